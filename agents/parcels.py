"""A `Messenger`'s message as one flat vector: its form, then its numbers.

The form is its own length, the number of arrays (-1 for a bare one), then each one's type, rank and shape.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..transport import faults

_TYPES = [np.dtype(each) for each in ("f8", "f4", "f2", "i8", "i4", "i2", "i1", "u8", "u4", "u2", "u1", "?")]
_CODES = {kind: code for code, kind in enumerate(_TYPES)}


class Unsendable(ValueError):
    pass


def pack(message: Any, capacity: int) -> np.ndarray:
    try:
        arrays = [np.asarray(each) for each in (message if isinstance(message, tuple) else (message,))]
    except ValueError:
        raise Unsendable("a list of unlike arrays, where a tuple is needed") from None
    form = [0, len(arrays) if isinstance(message, tuple) else -1]
    for array in arrays:
        if array.dtype not in _CODES:
            raise Unsendable(
                f"{'None or an object' if array.dtype == object else array.dtype} in place of numbers"
            )
        if array.dtype.kind in "iu" and np.abs(array, dtype=float).max(initial=0) >= 2**53:
            raise Unsendable("a whole number of 2⁵³ or more")
        form += _CODES[array.dtype], array.ndim, *array.shape
    form[0] = len(form)
    parcel = np.concatenate([form, *(each.ravel() for each in arrays)], dtype=float)
    if len(parcel) - len(form) > capacity:
        raise Unsendable(f"{len(parcel) - len(form):,} numbers, beyond its `capacity` of {capacity:,},")
    return parcel


def unpack(parcel: np.ndarray) -> Any:
    """Read-only, since the link goes on holding it."""
    arrays = [parcel[part].astype(kind, subok=True).reshape(shape) for kind, shape, part in _contents(parcel)]
    for array in arrays:
        array.flags.writeable = False
    return arrays[0] if np.asarray(parcel)[1] < 0 else tuple(arrays)


def on_link(parcel: np.ndarray, profile: faults.Profile) -> int:
    """Round its floats as the link does, and return the bits that it takes. The form is free."""
    bits = 0
    for kind, _, part in _contents(parcel):
        each = 1 if kind.kind == "b" else 8 * kind.itemsize
        if kind.kind == "f" and profile.quantum:
            parcel[part], each = faults.quantise(profile, parcel[part]), min(each, profile.bits)
        bits += each * (part.stop - part.start)
    return bits


def is_doubles(parcel: np.ndarray) -> bool:
    return all(kind == _TYPES[0] for kind, _, _ in _contents(parcel))


def _contents(parcel: np.ndarray) -> list[tuple[np.dtype, list[int], slice]]:
    plain = np.asarray(parcel)
    return _read_form(plain[: int(plain[0])].tobytes())


@lru_cache(4096)
def _read_form(data: bytes) -> list[tuple[np.dtype, list[int], slice]]:
    at, _, *form = np.frombuffer(data).astype(int).tolist()
    contents = []
    while form:
        code, shape, form = form[0], form[2 : 2 + form[1]], form[2 + form[1] :]
        contents.append((_TYPES[code], shape, slice(at, at := at + math.prod(shape))))
    return contents
