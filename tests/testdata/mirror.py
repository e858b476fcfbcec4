# A device on a generated module. It answers with what it is sent.
import dataclasses
import sys

sys.path.insert(0, ".")
import bench

with bench.Device(*sys.argv[1:]) as device:
    assert device.stalled() and bench.In().small == -3
    print("ready", flush=True)
    while True:
        if frame := device.receive():
            assert not device.stalled()
            device.send(bench.Out(**dataclasses.asdict(frame) | {"sequence": 0, "encounter": 0}))
