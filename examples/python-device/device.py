"""A device on a serial line: it counts each time the stimulus rises to 1.

bench.py has its framing and its fields, and comes from 'tidelock firmware --rig rig.yaml --lang python'.
Without a cable, socat gives the two ends:

    socat pty,raw,echo=0,link=rig.tty pty,raw,echo=0,link=device.tty &
    python3 device.py device.tty &
    tidelock run --rig rig.yaml
"""
import sys

import bench

with bench.Device(sys.argv[1]) as device:
    print("ready", flush=True)
    frame, out, high, driven = bench.In(), bench.Out(), False, False
    while True:
        if received := device.receive():
            if device.began:
                out, high = bench.Out(), False
            frame, was_high = received, high
            high = frame.encounter != 0 and frame.stimulus >= 1
            out.actuations += high and not was_high
            device.send(out)
        was_driven, driven = driven, frame.encounter != 0 and not device.stalled()
        if was_driven and not driven:
            print("safe", flush=True)  # switch the outputs off here
