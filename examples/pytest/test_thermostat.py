"""Run it in this folder: tidelock python --out tidelock.py && pytest"""

from pathlib import Path

import pytest
import tidelock

BENCH = Path(__file__).with_name("bench.yaml")


def test_the_heater_follows_the_temperature(start_test):
    run = start_test(BENCH, lockstep=True, initial={"board.temperature": 25})
    run.step(10)
    assert run.get("board.heater") == 0

    run.set("board.temperature", 18)
    assert run.wait("board.heater == 1", within=0.1) == pytest.approx(0.22)
    with pytest.raises(tidelock.Timeout):
        run.wait("board.heater == 0", within=0.5)

    assert run.verdicts() == {"bench/reacts": "pass", "bench/cuts out": "pass"}


def test_a_room_written_in_python_is_held_at_21_degrees(start_test):
    run = start_test(BENCH, lockstep=True)
    room, seen = 15.0, []
    for _ in range(500):
        run.set("board.temperature", room)
        run.step()
        room += 0.02 * (3 * run.get("board.heater") - 0.05 * (room - 5))
        seen.append(room)
    assert all(abs(degrees - 21) < 0.4 for degrees in seen[250:])
    assert run.finish()["verdict"] == "pass"


def test_the_same_on_the_clock(start_test):
    run = start_test(BENCH, initial={"board.temperature": 18})
    run.wait("board.heater == 1", within=5)
    run.set("board.temperature", 25)
    run.wait("board.heater == 0", within=5)
