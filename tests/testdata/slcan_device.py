# An ECU on python-can. It answers each Command with a Status whose speed is twice the torque.
import struct
import sys

import can

bus = can.Bus(interface="slcan", channel=sys.argv[1], bitrate=500000, sleep_after_open=0)
print("ready", flush=True)
for message in bus:
    if message.arbitration_id == 0x100 and not message.is_extended_id:
        torque = (struct.unpack(">h", message.data[:2])[0] >> 4) / 2
        print("torque", torque, flush=True)
        bus.send(can.Message(arbitration_id=0x18FEF100, is_extended_id=True, data=struct.pack("<fBBBB", 2 * torque, 0, 130, 0, 0)))
