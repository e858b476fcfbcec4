# Written by 'tidelock firmware'. To change it, change the rig and run that again.
"""The side of device "bench": serial, line framing, checksum none.

    with bench.Device("/dev/ttyUSB0") as device:
        while True:
            frame = device.receive()
            if frame:
                device.send(bench.Out(...))
            if device.stalled():
                ...  # make the outputs safe

Values are the rig's signals, with scale and offset applied.
"""
from __future__ import annotations

import dataclasses
import struct
import time
import typing

TIMEOUT = 1  # seconds


@dataclasses.dataclass
class In:
    """What the device is sent. In() has the safe values."""

    encounter: int = 0
    sequence: int = 0
    stimulus: float = 0.0


@dataclasses.dataclass
class Out:
    """What it answers."""

    encounter: int = 0  # filled in by encode
    sequence: int = 0  # filled in by encode
    actuations: int = 0


@dataclasses.dataclass
class _Field:
    name: str
    kind: str
    at: int
    size: int
    index: int | None = None
    shift: int = 0
    bits: int = 0
    scale: float = 1
    offset: float = 0
    commas: int = 0

    def limits(self) -> tuple[int, int]:
        span = 1 << (self.bits or 8 * self.size)
        return (-span // 2, span // 2 - 1) if self.kind == "i" else (0, span - 1)

    def store(self, frame: In, wire: float) -> None:
        value = wire * self.scale + self.offset
        if self.index is None:
            setattr(frame, self.name, value)
        else:
            getattr(frame, self.name)[self.index] = value

    def load(self, out: Out) -> float:
        """Returns the number on the wire. An integer is rounded, and saturates."""
        value = getattr(out, self.name) if self.index is None else getattr(out, self.name)[self.index]
        wire: float = value if (self.scale, self.offset) == (1, 0) else (value - self.offset) / self.scale
        if self.kind != "f":
            lowest, highest = self.limits()
            return round(max(lowest, min(wire, highest)))
        if self.size == 4 and abs(wire) >= 2.0**128 - 2.0**103:
            return wire * float("inf")
        return float(struct.unpack("f", struct.pack("f", wire))[0] if self.size == 4 else wire)


_IN: list[_Field] = [
    _Field("encounter", "u", 0, 4, commas=0),
    _Field("sequence", "u", 4, 4, commas=1),
    _Field("stimulus", "f", 8, 4, commas=1),
]
_OUT: list[_Field] = [
    _Field("encounter", "u", 0, 4, commas=0),
    _Field("sequence", "u", 4, 4, commas=1),
    _Field("actuations", "u", 8, 2, commas=1),
]


def _decode(piece: bytes) -> In | None:
    frame = In()
    text = piece.strip(b"\r")
    cells = text.split(b",")
    if len(cells) != len(_IN):
        return None
    for field, cell in zip(_IN, cells):
        try:
            wire = float(cell) if field.kind == "f" else int(cell)
        except ValueError:
            return None
        if field.kind != "f" and not field.limits()[0] <= wire <= field.limits()[1]:
            return None
        field.store(frame, wire)
    return frame


def _encode(out: Out) -> bytes:
    data = "".join("," * field.commas + repr(field.load(out)) for field in _OUT).encode()
    return data + b"\n"


class Link:
    """Turns bytes into frames, and answers into bytes."""

    def __init__(self) -> None:
        self.fresh = False  # the latest frame is new; in lockstep one may come again, and needs only its answer
        self.began = False  # it has another encounter than the one before: reset, or for 0 go safe
        self._latest: In | None = None
        self._fresh_at = float("-inf")
        self._waiting = b""

    def feed(self, data: bytes = b"") -> In | None:
        """Takes bytes, and returns the next good frame. Call it again without any for those that follow."""
        self._waiting += data
        end = b"\n"
        while end in self._waiting:
            piece, _, self._waiting = self._waiting.partition(end)
            frame = _decode(piece)
            if frame:
                return self._accept(frame)
        self._waiting = self._waiting[-65536:]
        return None

    def _accept(self, frame: In) -> In:
        self.began = frame.encounter != (self._latest or In()).encounter
        self.fresh = self.began or self._latest is None or frame.sequence != self._latest.sequence
        if self.fresh:
            self._fresh_at = time.monotonic()
        self._latest = dataclasses.replace(frame)
        return frame

    def encode(self, out: Out) -> bytes:
        """Returns an answer, with the echoes of the latest frame."""
        out = dataclasses.replace(out, encounter=typing.cast(typing.Any, self._latest or In()).encounter)
        out = dataclasses.replace(out, sequence=typing.cast(typing.Any, self._latest or In()).sequence)
        return _encode(out)

    def stalled(self) -> bool:
        """Is true until the first frame, and whenever no new one has come for TIMEOUT: the outputs must then be safe."""
        return time.monotonic() - self._fresh_at >= TIMEOUT


class Device(Link):
    """A link on a serial port, with the rig's settings. It needs pyserial."""

    def __init__(self, port: str) -> None:
        import serial  # type: ignore

        super().__init__()
        self._port = serial.serial_for_url(
            port, 115200, bytesize=8, parity="N", stopbits=1, timeout=TIMEOUT / 10
        )

    def _read(self) -> bytes:
        return bytes(self._port.read(max(self._port.in_waiting, 1)))

    def _write(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()

    def receive(self) -> In | None:
        """Returns the next frame, or None after a tenth of TIMEOUT."""
        frame, deadline = self.feed(), time.monotonic() + TIMEOUT / 10
        while frame is None and time.monotonic() < deadline:
            frame = self.feed(self._read())
        return frame

    def send(self, out: Out) -> None:
        """Sends an answer."""
        if data := self.encode(out):
            self._write(data)

    def __enter__(self) -> Device:
        return self

    def __exit__(self, *_: typing.Any) -> None:
        self.close()
