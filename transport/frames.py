"""The bytes on the wire. Decoding accepts anything and answers with a value or `FrameError`; no pickle."""

import json
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

VERSION = 1
MAX_BODY = 256 * 1024  # longer messages travel as several frames
MAX_MESSAGE = 2**32

LAST, MORE, BEAT, ECHO, RESEND = range(5)

_MAGIC = b"DUOL"
_HEADER = struct.Struct("<4sBBiQQ")
_LETTER = struct.Struct("<IIqq")
_TYPES = {"<f8", "<i8", "<i4", "<u8", "|b1"}
MAX_FRAME = _HEADER.size + MAX_BODY


class FrameError(ValueError):
    """Bytes that are not what this version sends."""


class Frame(NamedTuple):
    kind: int
    sender: int
    number: int  # in the sender's stream; a frame without data carries the next one
    ack: int  # the number that the sender expects next from us
    body: bytes = b""

    def encode(self) -> bytes:
        return _HEADER.pack(_MAGIC, VERSION, *self[:4]) + self.body

    @classmethod
    def decode(cls, data: bytes) -> "Frame":
        if not _HEADER.size <= len(data) <= MAX_FRAME:
            raise FrameError(f"a frame of {len(data)} bytes")
        magic, version, kind, sender, number, ack = _HEADER.unpack_from(data)
        if magic != _MAGIC or version != VERSION or kind > RESEND:
            raise FrameError(f"not a frame of version {VERSION}")
        return cls(kind, sender, number, ack, data[_HEADER.size :])


def letter(link: int, seq: int, arrival: int, payload: bytes) -> bytes:
    """One relay's message to another. A dropped one goes without payload, to say that none is coming."""
    if arrival < 0:
        return _LETTER.pack(link, 0, seq, arrival)
    return _LETTER.pack(link, len(payload), seq, arrival) + payload


def letters(data: bytes) -> Iterator[tuple[int, int, int, bytes]]:
    """The (link, seq, arrival, payload) of each letter in a bundle."""
    at = 0
    while at < len(data):
        if at + _LETTER.size > len(data):
            raise FrameError("a letter is cut short")
        link, size, seq, arrival = _LETTER.unpack_from(data, at)
        start = at + _LETTER.size
        at = start + size
        if at > len(data):
            raise FrameError("a payload is cut short")
        yield link, seq, arrival, data[start:at]


def pack(message: dict[str, Any]) -> bytes:
    """A control message: JSON values and arrays of numbers or of records, in any nesting."""
    buffers = []

    def describe(array: np.ndarray) -> dict[str, Any]:
        data = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
        raw = data.tobytes()
        # Squeezing is worth it only for what is mostly zeros, and a sample of the bytes tells.
        some = np.frombuffer(raw, np.uint8)[:: 8 * (len(raw) >> 16) + 1]
        squeeze = len(raw) > 4096 and 2 * np.count_nonzero(some) < len(some)
        buffers.append(zlib.compress(raw, 1) if squeeze else raw)
        kind = data.dtype.descr if data.dtype.names else data.dtype.str
        return {"$array": [kind, array.shape, len(buffers[-1]), bool(squeeze)]}

    text = json.dumps(message, default=describe).encode()
    return b"".join([len(text).to_bytes(4, "little"), text, *buffers])


def unpack(data: bytes) -> dict[str, Any]:
    at = 4 + int.from_bytes(data[:4], "little")

    def restore(entry: dict[str, Any]) -> Any:
        nonlocal at
        if "$array" not in entry:
            return entry
        kind, shape, length, squeezed = entry["$array"]
        fields = None if isinstance(kind, str) else [(name, each) for name, each in kind]
        if not ({each for _, each in fields} if fields else {kind}) <= _TYPES:
            raise FrameError("an array of an unknown type")
        dtype = np.dtype(fields or kind)
        size = math.prod(map(int, shape)) * dtype.itemsize
        if not 0 <= size <= MAX_MESSAGE:
            raise FrameError("an array that is too large")
        raw = data[at : at + length]
        at += length
        raw = zlib.decompressobj().decompress(raw, size + 1) if squeezed else raw
        return np.frombuffer(raw, dtype).reshape(shape).copy()

    try:
        message = json.loads(data[4:at], object_hook=restore)
    except (ValueError, TypeError, OverflowError, RecursionError, zlib.error) as error:
        raise FrameError(f"not a control message: {error}") from error
    if not isinstance(message, dict):
        raise FrameError("not a control message")
    return message
