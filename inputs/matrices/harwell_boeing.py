"""Harwell-Boeing and Rutherford-Boeing files.

SciPy's reader takes only real, square, unsymmetric ones with no right-hand side, and few Fortran formats.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import check_size
from ..tables.numerals import complex_entries, parse_numbers
from ..text import quote
from .entries import assemble, mirror, positions

HEADING = re.compile(r".*\n[ \d]+\n([RCPIQ][SUHZR][AE]) +(\d+) +(\d+) +(\d+).*\n", re.I)
_FORMAT = re.compile(r"\((?:(-?\d+)P,?)?(\d*)\(?(?:(-?\d+)P,?)?[IEDFG](\d+)(?:\.(\d+))?(?:E\d+)?\)?\)")
_ELSEWHERE = "Take the Matrix Market version, which sparse.tamu.edu has for the public collections."


def read_harwell_boeing(text: str, warnings: list[str]) -> tuple[Any, Callable[[], Any] | None]:
    """The matrix, and a loader of its right-hand side."""
    if not (heading := HEADING.match(text)):
        raise InputError("the file does not start as Harwell-Boeing does", "Check `format`.", line=1)
    lines = text.split("\n")
    kind, (height, width, count) = heading[1].upper(), map(int, heading.groups()[1:])
    if kind[0] == "C":
        raise complex_entries("the file declares complex entries", 3)
    if kind[0] == "Q" or kind[2] == "E":
        raise InputError(f"a matrix of the type {kind} has no assembled values", _ELSEWHERE, line=3)
    check_size((height, width), count, 3)
    formats = [*re.findall(r"\((?:[^()]|\([^()]*\))*\)", lines[3].upper().replace(" ", "")), *[""] * 4]
    has_rhs = any(map(int, lines[1].split()[4:5]))
    starts, at = _numbers(lines, 4 + has_rhs, width + 1, formats[0])
    rows, end = _numbers(lines, at, count, formats[1])
    if starts[0] != 1 or starts[-1] != count + 1 or (np.diff(starts) < 0).any():
        raise InputError("the columns' offsets do not rise from 1 to the entries' end", _ELSEWHERE, line=at)
    values, end = (np.ones(count), end) if kind[0] == "P" else _numbers(lines, end, count, formats[2])
    columns = np.repeat(np.arange(1, width + 1), np.diff(starts).astype(int))
    rows, columns = positions(np.c_[rows, columns], (height, width), 1, lambda _: at + 1).T
    matrix = assemble(rows, columns, values, (height, width), warnings, kind[0] == "P")
    if kind[1] in "SHZ":
        if height != width:
            raise InputError(f"the type {kind} needs a square", "Write R as its second letter.", line=3)
        matrix = mirror(matrix, -1 if kind[1] == "Z" else 1, lambda *_: 3)

    def rhs() -> np.ndarray:
        if lines[4][:1].upper() != "F" or lines[4][3:].split()[:1] != ["1"]:
            raise InputError("only a single, full right-hand side is read", _ELSEWHERE, line=5)
        return _numbers(lines, end, height, formats[2 if kind[0] == "P" and not formats[3] else 3])[0]

    return matrix, rhs if has_rhs else None


def _numbers(lines: list[str], start: int, count: int, form: str) -> tuple[np.ndarray, int]:
    """So many numbers in a Fortran format, and the line after them."""
    if not (match := _FORMAT.fullmatch(form)):
        raise InputError(f"the Fortran format {quote(form)} is not read", _ELSEWHERE, line=4)
    scale, each = int(match[1] or match[3] or 0), int(match[2] or 1)
    size, digits = int(match[4]), int(match[5] or 0)
    end, words = start - (-count // each), []
    for number, line in enumerate(lines[start:end], start + 1):
        wanted = min(each, count - len(words))
        # Fields may touch, or hold a space; and some writers do not keep to the width that they declare.
        cells = line.split()
        if len(cells) != wanted or re.search(r"[EDed] ", line):
            cells = [line[i * size : (i + 1) * size].replace(" ", "") for i in range(min(wanted, len(line)))]
        words += cells
        if len(cells) != wanted or not all(cells):
            raise InputError(
                f"expected {wanted} numbers in the format {form}", "Download it again.", line=number
            )
    if len(words) != count:
        raise InputError("the file is cut short", "Download it again.", line=len(lines))
    words = [re.sub(r"(?<=[\d.])(?=[-+])", "E", word) for word in words] if digits else words  # as in 1.0-100
    values = parse_numbers(words, lambda i: ("an entry", start + i // each + 1), ".")
    if digits or scale:  # Fortran implies a missing point, and scales only numbers that have no exponent
        values /= [10.0 ** (digits * ("." not in w) + scale * (not re.search("[EDed]", w))) for w in words]
    return values, end
