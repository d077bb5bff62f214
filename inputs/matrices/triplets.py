"""Tables of row, column and value, and noticing one that is about to be read as a matrix."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..limits import MAX_DIMENSION, within
from ..options import ReadOptions
from ..remedies import add
from ..tables.blocks import read_block
from ..tables.delimited import SPACE, Table
from ..tables.doubts import Fits
from ..tables.frames import Frame, read_frame
from .entries import assemble, positions

if TYPE_CHECKING:
    from scipy.sparse import coo_array

LOOK_LIKE = "The rows look like entries (row, column, value), but were read as a matrix of three columns."
_INDEX = r"s?([ ._]?(id|idx|ind|index|indices|no|number))?"
_ROW, _COLUMN = re.compile(rf"ii?|r|i?row{_INDEX}", re.I), re.compile(rf"jj?|c|[ij]?col(umn)?{_INDEX}", re.I)


def _named(frame: Frame) -> list[int] | None:
    """The row's and the column's place by the header, and then the other data."""
    ends = [[j for j in range(frame.width) if name.fullmatch(frame.title(j))] for name in (_ROW, _COLUMN)]
    found = [each[0] for each in ends if len(each) == 1]
    # A column past the header's end counts, since the header may lack its corner.
    others = [j for j in frame.columns if frame.title(j) or j >= len(frame.header or ())]
    return found + [j for j in others if j not in found] if len(found) == 2 else None


def read_triplets(table: Table, options: ReadOptions, warnings: list[str]) -> "coo_array":
    fits = (lambda _, width: width == 3) if len(table.rows[-1]) == 4 else None
    frame = read_frame(table, options, warnings, least=3, fits=fits)
    frame = replace(frame, chosen=frame.chosen or _named(frame))
    if frame.rows and len(frame.columns) != 3:
        raise InputError(
            f"triplets have three columns, not {len(frame.columns)}",
            "Write row, column and value. Are there others? "
            + add("index: true", "columns: [NAME, NAME, NAME]"),
            line=frame.lines[0],
        )
    block = read_block(frame, options, warnings)
    values, lines, above = block.values, block.lines, table.rows[frame.first - 1] if frame.first else []
    shape = None
    if options.header is None and not frame.header and len(values) > 1:
        which = add("header: true", "header: false")
        if frame.rows[0] == ["0", "1", "2"]:
            if table.separator != SPACE or values[1:, :2].min() > 0:
                problem = "the first line may be an entry, or a header from pandas"
                raise InputError(problem, which, line=lines[0])
            warnings.append(f"The first line was read as an entry. Is it a header from pandas? {which}")
        if values[0, 2] == len(values) - 1 and (values[0, :2] >= values[1:, :2].max(axis=0)).all():
            warnings.append(
                f"Line {lines[0]} may be an entry or the sizes; it was read as the sizes. {which}"
            )
            above, values, lines = frame.rows[0], values[1:], lines[1:]
    if len(above) == 3 and all(map(str.isdecimal, above)) and int(above[2]) == len(values) and int(above[0]):
        shape = int(above[0]), int(above[1])
    return from_triplets(values, options.base, warnings, lines, shape)


def from_triplets(
    table: np.ndarray,
    base: int | None,
    warnings: list[str],
    lines: list[int] | None = None,
    shape: tuple[int, int] | None = None,
) -> "coo_array":
    """Without a `shape`, the largest indices give it."""
    given = table[:, :2]
    if base is None:
        base = int(given.min() > 0)
        if given.min() > 1:
            warnings.append(f"No index is 0 or 1; they were counted from 1. {add('base: 0', 'base: 1')}")
    height, width = shape or (max(int(each) + 1 - base, 1) for each in given.max(axis=0))
    within(max(height, width), MAX_DIMENSION, "rows or columns")
    index = positions(given, (height, width), base, lambda entry: lines[entry] if lines else None)
    return assemble(index[:, 0], index[:, 1], table[:, 2], (height, width), warnings)


def check_not_triplets(frame: Frame, values: np.ndarray, fits: Fits | None, warnings: list[str]) -> None:
    """Refuse a table that is far more likely a list of entries than a matrix, and warn of one that may be."""
    as_it_is = "header: true" if frame.header else "header: false"
    remedy = f"Is it such a list, or a matrix? {add('format: triplets', as_it_is)}"
    if len(_named(frame) or ()) == 3 and frame.chosen is None:
        problem = "the header suggests a list of entries (row, column, value), not the rows of a matrix"
        raise InputError(problem, remedy, line=frame.table.lines[frame.first - 1])
    if not look_like_triplets(values):
        return
    if fits and not fits(*values.shape):
        problem = "the rows look like entries (row, column, value), and do not fit as a matrix"
        raise InputError(problem, add("format: triplets"), line=frame.lines[0])
    warnings.append(f"{LOOK_LIKE} {remedy}")


def look_like_triplets(values: Any) -> bool:
    dense = isinstance(values, np.ndarray) and values.dtype.kind in "iuf"
    if not dense or values.shape[1:] != (3,) or len(values) < 2:
        return False
    given = values[:, :2].astype(float)
    if not (0 <= given.min() <= 1 and given.max() <= len(values)) or (given % 1).any():
        return False
    # In a list that is still to be summed, positions repeat; but then the diagonal is whole.
    diagonal = len(np.unique(given[given[:, 0] == given[:, 1], 0])) > max(given.max() - given.min(), 1)
    return diagonal or len(np.unique(given @ [1, 1j])) >= max(len(values) - 1, 4)
