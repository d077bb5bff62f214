"""The numeric variables of a MATLAB file, up to version 7.

SciPy's reader of versions 5 to 7 can crash the interpreter on a damaged file, and allocates whatever a file
declares, so those are walked here. Version 4 goes to SciPy, whose reader of it is plain Python.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ..limits import MAX_DECOMPRESSED_BYTES, MAX_MEMBERS, MAX_NESTING, check_size, within
from .numpy_files import compressed

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15  # types of element
_STRUCT, _SPARSE, _NUMERIC = 2, 5, range(6, 16)  # classes of array
_COMPLEX, _LOGICAL = 0x800, 0x200  # flags

Element = tuple[int, memoryview]


def mat_variables(data: bytes) -> dict[str, Callable[[], Any]]:
    """A loader for each numeric variable, with dotted names for the fields of structs."""
    if 0 in data[:4]:
        return _version_4(data)
    if data[126:128] not in (b"IM", b"MI"):
        raise ValueError("no MATLAB header")
    walker = _Walker("<" if data[126:128] == b"IM" else ">")
    room = MAX_DECOMPRESSED_BYTES
    for kind, content in walker.elements(memoryview(data)[128:]):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            unpacked = stream.decompress(content, room + 1)
            room -= len(unpacked)
            within(MAX_DECOMPRESSED_BYTES - room, MAX_DECOMPRESSED_BYTES, "bytes after decompression")
            if not stream.eof:
                raise ValueError("a compressed variable ends early")
            kind, content = next(walker.elements(memoryview(unpacked)))
        if kind != _MATRIX:
            raise ValueError("an element is not a variable")
        walker.visit(content, ())
    return walker.found


def _version_4(data: bytes) -> dict[str, Callable[[], Any]]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Any:
        return loadmat(io.BytesIO(data), variable_names=[name], spmatrix=False)[name]

    # Negative sizes would send SciPy's reader round in a circle.
    order, position, names = "<" if 0 <= struct.unpack_from("<i", data)[0] < 5000 else ">", 0, 0
    while position < len(data):
        code, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", data, position)
        check_size((), rows * columns)
        within(names := names + 1, MAX_MEMBERS, "variables")
        parts = 2 if imaginary == 1 and code % 10 != 2 else 1
        position += 20 + length + rows * columns * parts * (8, 4, 4, 2, 2, 1)[code // 10 % 10]
    with warnings.catch_warnings(action="error", category=UserWarning):  # such as VAX numbers
        listed = whosmat(io.BytesIO(data))
    return {name: partial(load, name) for name, _, kind in listed if kind != "char"}


class _Walker:
    def __init__(self, order: str) -> None:
        self.order = order
        self.found: dict[str, Callable[[], Any]] = {}
        self.visited = 0

    def elements(self, data: memoryview) -> Iterator[Element]:
        position = 0
        while position < len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, position)
            if kind >> 16:  # a small element shares its eight bytes with its tag
                kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
            else:
                start, step = position + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(len(data), position + step):
                raise ValueError("a variable ends early")
            yield kind, data[start : start + size]
            position += step

    def numbers(self, element: Element) -> np.ndarray:
        if element[0] not in _TYPES:
            raise ValueError("unknown type of number")
        return np.frombuffer(element[1], self.order + _TYPES[element[0]])

    def visit(self, content: memoryview, path: tuple[str, ...]) -> None:
        self.visited += 1
        within(self.visited, MAX_MEMBERS, "variables")
        within(len(path), MAX_NESTING, "levels of nesting")
        if not content:
            return
        parts = self.elements(content)
        flags = int(self.numbers(next(parts))[0])
        kind = flags & 0xFF
        if kind not in (_STRUCT, _SPARSE, *_NUMERIC):
            return
        shape = tuple(self.numbers(next(parts))[:32].astype(int).tolist())
        name = _name(next(parts)[1])
        path = path or (name,)
        if kind != _STRUCT and path[0]:
            self.found[".".join(path)] = partial(self.array, flags, shape, list(islice(parts, 4)))
        elif kind == _STRUCT and math.prod(shape) == 1:
            length, fields = int(self.numbers(next(parts))[0]), next(parts)[1]
            for i, (_, field) in enumerate(parts):
                self.visit(field, (*path, _name(fields[i * length : (i + 1) * length])))

    def array(self, flags: int, shape: tuple[int, ...], parts: list[Element]) -> Any:
        if flags & 0xFF != _SPARSE:
            check_size(shape, math.prod(shape))
            return self.values(flags, parts).reshape(shape, order="F")
        rows, starts = self.numbers(parts[0]), self.numbers(parts[1])
        count = int(starts[-1])
        check_size(shape, count)
        # MATLAB tags the bytes of a logical sparse matrix as doubles.
        values = np.ones(count) if flags & _LOGICAL else self.values(flags, parts[2:])[:count]
        return compressed("csc", values.astype(np.result_type(values, float)), rows[:count], starts, shape)

    def values(self, flags: int, parts: list[Element]) -> np.ndarray:
        real = self.numbers(parts[0])
        return real + 1j * self.numbers(parts[1]) if flags & _COMPLEX else real


def _name(data: memoryview) -> str:
    return bytes(data[:256]).split(b"\0")[0].decode("latin-1")
