"""Drives a Tidelock test from Python. "tidelock python" writes this file.

    with tidelock.Run("test.yaml", lockstep=True) as run:
        run.set("board.temperature", 18)
        run.wait("board.heater == 1", within=0.2)
        assert run.finish()["verdict"] == "pass"

With pytest, "from tidelock import start_test" in conftest.py gives a fixture that starts such runs.
The program is the one that the variable TIDELOCK names, or else "tidelock" on the PATH.
"""

from __future__ import annotations

import contextlib
import http.client
import itertools
import json
import math
import os
import re
import select
import signal
import subprocess
import sys
import tempfile
import threading
import urllib.parse
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

Json = dict[str, Any]


class Error(Exception):
    """Tidelock has refused something, or could not run."""


class Ended(Error):
    """The test's last frame has run."""


class Timeout(Error, AssertionError):
    """A condition did not hold in time."""


class Connection:
    """A run that listens, at the address that it printed."""

    def __init__(self, address: str) -> None:
        url = urllib.parse.urlsplit(address)
        self.address = address
        self._token = urllib.parse.parse_qs(url.fragment).get("token", [os.environ.get("TIDELOCK_TOKEN", "")])[0]
        self._http = http.client.HTTPConnection(url.netloc)

    def get(self, name: str) -> float:
        """Returns a signal's value in the latest frame."""
        value = self._ask("get?" + urllib.parse.urlencode({"signal": name}))["value"]
        return math.nan if value is None else float(value)

    def values(self) -> dict[str, float]:
        """Returns every signal's value in the latest frame."""
        return {name: math.nan if v is None else float(v) for name, v in self._ask("values")["values"].items()}

    def time(self) -> float:
        """Returns the latest frame's time, in seconds."""
        return float(self._ask("values")["time_s"])

    def set(self, name: str, value: float) -> None:
        """Holds a signal at a value, from the next frame until it is released."""
        self._command("set", name, repr(float(value)))

    def release(self, name: str) -> None:
        """Gives a signal back to whatever sets it."""
        self._command("release", name)

    def freeze(self) -> None:
        """Stops after the present frame. The devices keep their outputs."""
        self._command("freeze")

    def resume(self) -> None:
        """Lets the frames run by themselves."""
        self._command("resume")

    def step(self, frames: int = 1) -> None:
        """Runs this many frames, and stays frozen. Raises Ended if the test has fewer left."""
        ran = self._command("step", value=str(frames)).get("value", 0)
        if ran < frames:
            raise Ended(f"the test has ended after {ran:.0f} of {frames} frames")

    def wait(self, condition: str, within: float) -> float:
        """Returns the time of the first frame in which an expression holds, from the latest frame on.

        A frozen run is stepped up to that frame. Raises Timeout after so many seconds of the test's time.
        """
        state = self._ask("values")
        outcome = self._ask("wait", {"condition": condition, "within": "" if state["frozen"] else repr(float(within))})
        for _ in range(math.floor(within / state["frame_s"] + 1e-6) if state["frozen"] else 0):
            if outcome["held"]:
                break
            self.step()
            outcome = self._ask("wait", {"condition": condition})
        if not outcome["held"]:
            raise Timeout(f"{condition} did not hold within {within:g} s, up to {outcome['time_s']:g} s")
        return float(outcome["time_s"])

    def _command(self, action: str, target: str = "", value: str = "") -> Json:
        return self._ask("command", {"action": action, "target": target, "value": value})

    def _ask(self, route: str, body: Json | None = None) -> Json:
        try:
            status, text = self._exchange(route, body)
        except (OSError, http.client.HTTPException) as error:
            self._http.close()
            raise Ended(f"the run no longer answers: {error}") from error
        reply = json.loads(text) if status == 200 else {"error": text.strip()}
        if "error" in reply:
            raise (Ended if reply["error"] == "the run has ended" else Error)(reply["error"])
        return dict(reply["value"])

    def _exchange(self, route: str, body: Json | None) -> tuple[int, str]:
        if self._http.sock and select.select([self._http.sock], [], [], 0)[0]:
            self._http.close()  # the server has closed a connection that was idle
        data = None if body is None else json.dumps(body).encode()
        self._http.request("POST" if data else "GET", "/api/" + route, data, {"Authorization": "Bearer " + self._token})
        response = self._http.getresponse()
        return response.status, response.read().decode()


class Run(Connection):
    """One run of "tidelock test".

    In lockstep it stays frozen, and runs frames only in step, wait and finish. On the clock it runs by itself.
    The signals in "initial" are set before the first frame. "arguments" are more of the command's flags.
    """

    def __init__(
        self,
        test: str | Path,
        *,
        lockstep: bool = False,
        case: str | None = None,
        rig: str | Path | None = None,
        out: str | Path | None = None,
        initial: Mapping[str, float] | None = None,
        arguments: Sequence[str] = (),
    ) -> None:
        flags = [f"--{name}={value}" for name, value in {"case": case, "rig": rig, "out": out}.items() if value is not None]
        command = [os.environ.get("TIDELOCK", "tidelock"), "test", "--listen=0", "--frozen", "--json", *flags, *arguments]
        self.messages: list[str] = []  # what it has printed besides its summary
        self._summary: Json | None = None
        self._output = tempfile.TemporaryFile()
        self._process = subprocess.Popen(
            [*command, *["--lockstep"] * lockstep, "--", str(test)], stdin=subprocess.DEVNULL, stdout=self._output, stderr=subprocess.PIPE, text=True
        )
        lines = self._process.stderr or []
        for line in lines:
            self.messages.append(line)
            if found := re.match(r"Watch at (\S+)", line):
                break
        else:
            self._process.wait()
            self._output.close()
            raise Error("".join(self.messages).strip())
        self._reader = threading.Thread(target=self.messages.extend, args=(lines,), daemon=True)
        self._reader.start()
        super().__init__(found[1])
        try:
            for name, value in (initial or {}).items():
                self.set(name, value)
            if not lockstep:
                self.resume()
        except BaseException:
            self.close()
            raise

    def finish(self) -> Json:
        """Lets the test run to its end, and returns its summary: "verdict", and "cases" with their "checks"."""
        if self._summary is None:
            with contextlib.suppress(Ended):
                self.resume()
            self._http.close()
            self._process.wait()
            self._reader.join()
            self._output.seek(0)
            text = self._output.read()
            if not text:
                raise Error(f"tidelock has ended with status {self._process.returncode}: " + "".join(self.messages).strip())
            self._summary = dict(json.loads(text))
        return self._summary

    def verdicts(self) -> dict[str, str]:
        """Finishes the test, and returns the verdict of each check as "CASE/CHECK"."""
        return {
            f"{case['name']}/{check['name']}": "invalid" if case["verdict"] == "invalid" else check["verdict"]
            for case in self.finish().get("cases", [])
            for check in case["checks"]
        }

    def close(self) -> None:
        """Interrupts a test that has not finished. Its outputs go safe, and its log is completed."""
        if self._process.poll() is None:
            self._process.send_signal(signal.SIGINT)
        self._http.close()
        self._process.wait()
        self._reader.join()
        if self._process.stderr:
            self._process.stderr.close()
        self._output.close()

    def __enter__(self) -> Run:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


if "pytest" in sys.modules:
    import pytest

    @pytest.fixture
    def start_test(tmp_path: Path) -> Iterator[Callable[..., Run]]:
        """Starts runs as Run does, with their folders under tmp_path, and closes them afterwards."""
        numbers = itertools.count(1)
        with contextlib.ExitStack() as runs:
            yield lambda test, **options: runs.enter_context(Run(test, **{"out": tmp_path / f"run-{next(numbers)}", **options}))
