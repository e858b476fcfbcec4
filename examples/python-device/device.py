"""A device on a serial line: it counts each time the stimulus rises to 1.

Without a cable, socat gives the two ends:

    socat pty,raw,echo=0,link=rig.tty pty,raw,echo=0,link=device.tty &
    python3 device.py device.tty &
    tidelock run --rig rig.yaml
"""
import sys
import time

import serial

TIMEOUT = 1.0  # the rig's

port = serial.Serial(sys.argv[1], 115200, timeout=TIMEOUT / 10)
print("ready", flush=True)
current, last, fresh, driven, high, actuations = 0, None, 0.0, False, False, 0
while True:
    try:
        encounter, sequence, stimulus = map(float, port.readline().split(b","))
    except ValueError:  # silence or noise
        pass
    else:
        if encounter != current:
            current, high, actuations = encounter, False, 0
        if sequence != last:
            last, fresh = sequence, time.monotonic()
        was_high, high = high, current != 0 and stimulus >= 1
        actuations += high and not was_high
        port.write(b"%d,%d,%d\n" % (encounter, sequence, actuations))
    was_driven, driven = driven, current != 0 and time.monotonic() - fresh < TIMEOUT
    if was_driven and not driven:
        print("safe", flush=True)  # switch the outputs off here
