# Prints a line of JSON for each DBC file in a folder: how cantools decodes random frames, and encodes their values again.
import json
import logging
import pathlib
import random
import sys

import cantools

logging.disable()
random.seed(1)


def choose(message, tree, raw):
    for node in tree:
        if isinstance(node, dict):
            for name, pages in node.items():
                raw[name] = random.choice(list(pages))
                choose(message, pages[raw[name]], raw)
        else:
            signal = message.get_signal_by_name(node)
            bits = random.getrandbits(signal.length)
            bits &= ~0 << max(bits.bit_length() - 48, 0)  # a signal is a double
            raw[node] = random.uniform(-1e6, 1e6) if signal.is_float else bits - (signal.is_signed * bits >> signal.length - 1 << signal.length)


def frames(message):
    for n in range(40 if message.is_multiplexed() else 6):
        try:
            raw = {}
            choose(message, message.signal_tree, raw)
            data = message.encode(raw, scaling=False, strict=False) if n % 2 else random.randbytes(message.length)
            values = message.decode(data, decode_choices=False)
        except Exception:  # such as a page that the file lacks
            continue
        exact = n % 2 or all(s.length <= 48 for s in message.signals)
        encoded = message.encode({name: float(v) for name, v in values.items()}, strict=False).hex() if exact and all(v == v for v in values.values()) else ""
        yield {"Data": data.hex(), "Encoded": encoded, "Values": {name: repr(float(v)) for name, v in values.items()}}


for path in sorted(pathlib.Path(sys.argv[1]).rglob("*.dbc")):
    try:
        messages = cantools.database.load_file(path, "dbc").messages
    except Exception:
        print(json.dumps({"Path": str(path)}))
        continue
    described = [{"Name": m.name, "ID": m.frame_id | m.is_extended_frame << 31, "Cycle": m.cycle_time or 0, "Frames": list(frames(m))} for m in messages]
    print(json.dumps({"Path": str(path), "Reads": True, "Messages": described}))
