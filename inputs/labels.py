"""Files of labels, whole numbers or names: one for each row or column of a system."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .containers import Source, open_source
from .errors import InputError
from .matrices.any_matrix import load
from .matrices.entries import to_sparse
from .options import ReadOptions
from .remedies import add, read_with
from .tables.blocks import cells_of, check_rows, read_block, table_of
from .tables.delimited import SPACE, Table
from .tables.doubts import Fits
from .tables.frames import Frame, read_frame
from .tables.headers import Top, are_keys, are_numbering, are_rising, skip_titles
from .tables.numerals import is_gap, is_label, is_missing, is_number
from .text import code_page_warnings, quote, tidy_name


@dataclass(frozen=True)
class LabelFile:
    labels: Any  # rows of them: a sparse array of whole numbers, or a dense one of names
    warnings: list[str]


def read_labels(path: Path, options: ReadOptions, length: int, several: bool = False) -> LabelFile:
    """A row or column of `length` labels, or with `several` any number of rows."""

    def fits(height: int, width: int) -> bool:
        return (height, width) == (length, 1) or (width == length and (several or height == 1))

    def read(options: ReadOptions) -> LabelFile:
        from scipy.sparse import csr_array

        warnings: list[str] = []
        source = open_source(path, options)
        labels = _from_table(source, fits, warnings) if source.is_table else load(source, "A", warnings)[0]
        if source.is_table and labels.dtype.kind == "U":
            return LabelFile(labels.T if labels.shape == (length, 1) else labels, warnings)
        labels = to_sparse(labels)
        _check(labels.data)
        return LabelFile(csr_array(labels.T) if labels.shape == (length, 1) else labels, warnings)

    return read_with(path, options, read)


def _check(numbers: Any) -> None:
    """Refuse numbers that are not whole, or so large that two could be taken for one."""
    if len(broken := numbers[numbers % 1 != 0]):
        raise InputError(f"the label {broken[0]:g} is no whole number", "Give whole numbers, or names.")
    if (abs(numbers) >= 10**15).any():
        remedy = "Use smaller numbers, or names that start with a letter."
        raise InputError("a label has more than 15 digits", remedy)


def _from_table(source: Source, fits: Fits, warnings: list[str]) -> np.ndarray:
    table, options = table_of(source), source.options
    if table.separator == SPACE and options.separator is None and not table.quoted:
        side = [row[0] for row in table.rows]
        column = fits(len(side), 1) or fits(len(side) - 1, 1)
        if column and all(map(is_label, side)) and not are_keys(side):  # names that hold spaces
            table = replace(table, rows=[[" ".join(row)] for row in table.rows])
    frame = read_frame(table, options, warnings, top=lambda: _top(table, options, fits, warnings), fits=fits)
    if not frame.rows or not frame.columns:
        raise InputError("the file holds no labels", "Check that it is the right file.")
    paired = len(frame.columns) == 2 and not fits(len(frame.rows), 2)
    if paired and options.index is None and frame.chosen is None and are_keys(frame.column(frame.skip)):
        frame = replace(frame, skip=frame.skip + 1)
    height, width = len(frame.rows), len(frame.columns)
    if width > 1 and not fits(height, width) and fits(height, 1):
        raise InputError(
            f"it has {width} columns of labels", f"Keep one. {add('columns: [NAME]')}", line=frame.lines[0]
        )
    cells = cells_of(frame)
    if not any(map(is_label, cells)) or 2 * sum(map(is_number, cells)) > len(cells):
        labels = read_block(frame, options, warnings).values
    else:
        check_rows(frame, warnings)
        names = list(map(tidy_name, cells))
        if "" in names:
            raise InputError("a label is missing", "Fill it in.", line=frame.lines[names.index("") // width])
        for name in sorted(filter(is_missing, set(names)))[:1]:
            warnings.append(f"{quote(name)} was read as a name, not as a missing label.")
        warnings += code_page_warnings(table.guessed_encoding, names)
        labels = np.array(names).reshape(-1, width)
    return labels[_order(frame, warnings)]


def _top(table: Table, options: ReadOptions, fits: Fits, warnings: list[str]) -> Top:
    """A header is one row too many, or words above numbers; and it is never a label again."""
    start = skip_titles(table)
    row, below = table.rows[start], table.rows[start + 1 :]
    if options.header is not None or not below:
        return None, start
    seen, width = Counter(cell for each in below for cell in each), max(map(len, below))
    if any(cell in seen or is_number(cell) for cell in row):
        return None, start
    if all(is_number(each[-1]) for each in below) and not is_gap(row[-1]):
        return row, start + 1
    if fits(len(below), 1) or (fits(len(below), width) and not fits(len(below) + 1, width)):
        return row, start + 1
    if len(below) > 2 and min(Counter(each[-1] for each in below).values()) > 1:
        warnings.append(
            f"{quote(row[-1])} was read as a label. Is it a header? {add('header: true', 'header: false')}"
        )
    return None, start


def _order(frame: Frame, warnings: list[str]) -> Any:
    """Row labels that number all the rows, from 0 or 1, say where each belongs."""
    if not (index := frame.index) or frame.chosen is not None:
        return slice(None)
    in_file_order = f"Is the file's order meant? {add(f'columns: {[j + 1 for j in frame.columns]}')}"
    if not are_numbering(index):
        warnings.append(
            f"The row labels ({', '.join(index[:3])}, ...) do not number the rows, so they were not used. "
            + in_file_order
        )
        return slice(None)
    if not are_rising(index):
        warnings.append(f"The labels were put in the order of the row numbers beside them. {in_file_order}")
    return np.argsort(list(map(int, index)))
