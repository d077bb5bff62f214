"""Rows of cells to a block of numbers: telling titles, headers and row labels from the data."""

import re
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..containers import FORMATS, Source
from ..errors import InputError
from ..limits import check_size
from ..options import SHEET_OPTIONS, TEXT_OPTIONS, ReadOptions, add
from ..text import quote, tidy_name
from .delimited import SPACE, Table, read_table
from .numerals import is_gap, is_label, is_number, parse_numbers
from .sheets import read_sheet

_INDEX_NAMES = {"", "#", "id", "idx", "index", "no", "no.", "nr", "row", "unnamed: 0"}
_TOTALS = {"total", "totals", "sum", "grand total", "average", "mean"}


@dataclass(frozen=True)
class Grid:
    values: np.ndarray
    columns: list[str] | None  # labels
    rows: list[str] | None
    lines: list[int]

    def aligned(self) -> tuple[list[str] | None, np.ndarray]:
        """The labels and values of a square table, with the columns in the order of the rows."""
        height, width = self.values.shape
        if height != width:
            raise InputError(
                f"the table has {height} rows and {width} columns of numbers, but must be square",
                f"Are labels among them? {add('header: true', 'index: true')}",
            )
        if not self.rows or not self.columns or self.rows == self.columns:
            return self.rows or self.columns, self.values
        exact = set(self.rows) == set(self.columns)
        fold = str if exact else str.casefold
        position = {fold(label): i for i, label in enumerate(self.columns)}
        order: list[int] = []
        for label, line in zip(self.rows, self.lines, strict=True):
            if fold(label) not in position:
                raise InputError(
                    f"the row {quote(label)} has no column of its own",
                    "Give the rows and the columns the same names, each once.",
                    line=line,
                )
            order.append(position.pop(fold(label)))
        return self.rows, self.values[:, order]


def table_of(source: Source, prefer: str = "") -> Table:
    """The cells of a text file or workbook."""
    if source.format == "xlsx":
        source.allow(*SHEET_OPTIONS)
        return read_sheet(source.data, source.options, prefer)
    if source.format != "text":
        raise InputError(f"this is {FORMATS[source.format]}, not a table of numbers", "Give another file.")
    source.allow(*TEXT_OPTIONS)
    return read_table(source.data, source.options)


def cross_labelled(rows: list[list[str]]) -> bool:
    """Whether the first row names the same things as the first column, after a corner cell or without."""
    top, side = rows[0], [row[0].casefold() for row in rows[1:]]
    if not side or not (len(top) == len(side) or (len(top) == len(side) + 1 and not is_number(top[0]))):
        return False
    wide = max(map(len, rows[1:])) > len(side) or len(top) > len(side)
    return wide and sorted(cell.casefold() for cell in top[-len(side) :]) == sorted(side)


def skip_titles(table: Table) -> int:
    """The position of the first row that is no title: text that does not span the table."""
    width = len(table.rows[-1]) if table.separator == SPACE else max(map(len, table.rows[-20:]))
    for i, row in enumerate(table.rows[:-1]):
        filled = [cell for cell in row if cell]
        if len(filled) == 1:
            # A lone cell may head the second column, or name a row whose cells are all empty.
            title = width > 1 and not is_number(filled[0]) and not is_gap(filled[0]) and (row[0] or width > 2)
        elif table.separator == SPACE or row[0].endswith(":"):
            words = sum(map(is_label, row))
            title = is_label(row[0]) and len(row) != width and (words > 1 or len(row) < width - 1)
            title = (title or row[0].endswith(":")) and not _heads(row, table.rows[i + 1], width)
        else:
            title = False
        if not title:
            return i
    return len(table.rows) - 1


def _heads(row: list[str], below: list[str], width: int) -> bool:
    """Whether a row with a colon labels data like the next, or a short row is a header with no corner."""
    if row[0].endswith(":"):
        return len(row) == width and all(map(is_number, row[1:])) and below[0].endswith(":")
    return len(row) == width - 1 and len(below) == width and is_number(below[-1])


def read_grid(table: Table, options: ReadOptions, warnings: list[str], *, gaps: bool = False) -> Grid:
    """The numbers and their labels. With `gaps`, an empty cell is NaN instead of an error."""
    start = skip_titles(table)
    rows, lines = table.rows[start:], table.lines[start:]
    cross = options.header is not False and cross_labelled(rows)
    header, first = None, 0
    if options.header is not False and not cross:
        while first < len(rows) and _is_header(rows[first], below_another=first > 0 and len(rows[-1]) > 1):
            first += 1
    if not first and (cross or options.header or (options.header is None and _numbered_frame(rows))):
        first = 1
    if first:
        header = max(rows[:first], key=len)  # a line of units may follow the names
    rows, lines = rows[first:], lines[first:]
    if not rows:
        raise InputError(
            "the file holds no rows of numbers",
            f"Is the separator or the encoding unusual? {add('separator: MARK', 'encoding: NAME')}",
            line=table.lines[-1],
        )
    width = max(map(len, rows))
    if header and (table.separator != SPACE or cross):
        width = max(width, len(rows) + 1 if cross else len(header))
    index = (cross or _has_index(rows, header, width)) if options.index is None else options.index
    _check_counting(rows, lines[0], header, index, options, warnings)
    check_size((len(rows), width), len(rows) * width)
    # In a single column, an empty line is also how a missing value is saved.
    above = table.lines[start + first - 1] if first and width == 1 else lines[0]
    if lines[-1] - above >= len(lines) + (above < lines[0]):
        for line in sorted(set(range(above + 1, lines[-1])) - {*lines, *table.comments})[:1]:
            warnings.append(f"Empty rows among the numbers were skipped, first on line {line}.")
    if header and options.header is None and re.match(r"(?i)(row|i),(col|column|j),[^,]*$", ",".join(header)):
        raise InputError(
            "the header suggests a list of entries (row, column, value), not the rows of a matrix",
            f"Save such a list as Matrix Market. Is it a matrix after all? {add('header: true')}",
            line=table.lines[start],
        )
    if header and 1 < len(header) < width - index and table.separator != SPACE:
        raise _ragged(len(header), width, lines[[len(row) for row in rows].index(width)], table)
    for row, line in zip(rows, lines, strict=True):
        if len(row) < width:
            if table.separator == SPACE or (not gaps and table.separator == "," and width == 2 and not index):
                raise _ragged(width, len(row), line, table)
            row += [""] * (width - len(row))

    labels = [tidy_name(row[0]) for row in rows] if index else None
    if labels and not cross and labels[-1].lower() in _TOTALS:
        raise InputError(f"the last row is a {quote(labels[-1])}", "Remove it.", line=lines[-1])
    cells = list(chain.from_iterable([row[1:] for row in rows] if index else rows))
    width -= index
    if not width:
        raise InputError(f"{quote(rows[0][0])} is not a number", add("separator: MARK"), line=lines[0])
    missing = [i for i, cell in enumerate(cells) if is_gap(cell) or cell.lower() == "nan"] if gaps else []
    for i in missing:
        cells[i] = "0"

    def where(i: int) -> tuple[str, int]:
        return f"row {i // width + 1}, column {i % width + 1}", lines[i // width]

    values = parse_numbers(cells, where, options.decimal, doubt_points=table.separator == ";")
    values[missing] = np.nan
    columns = (
        list(map(tidy_name, header[-width:])) if header and len(header) in (width, width + index) else None
    )
    return Grid(values.reshape(-1, width), columns, labels, lines)


def _ragged(expected: int, found: int, line: int, table: Table) -> InputError:
    remedy = "Give every row the same number of entries; write 0 for a zero."
    if table.separator == "," and min(expected, found) == 1:
        remedy += " Are these decimal commas? " + add('decimal: ","')
    return InputError(f"rows differ in length: {found} here, {expected} elsewhere", remedy, line=line)


def _is_header(row: list[str], below_another: bool) -> bool:
    filled = [cell for cell in row if cell]
    labels = sum(map(is_label, filled))
    if below_another and row[0] and labels == 1:  # a labelled row whose numbers are missing
        return False
    return 2 * labels > len(filled) and not any(map(is_number, filled))


def _counts(cells: list[str], *starts: int) -> bool:
    """Whether the cells are 0, 1, 2, ... or the like."""
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in starts)


def _numbered_frame(rows: list[list[str]]) -> bool:
    """Whether the first row is column numbers, as pandas writes them, above labelled rows."""
    top, side = rows[0], [row[0] for row in rows[1:]]
    if len(top) < 2 or not side:
        return False
    if top[0].lower() in _INDEX_NAMES and _counts(top[1:], 0, 1):
        return all(map(is_label, side)) or _counts(side, int(top[1]))
    return len(top) == len(rows[1]) - 1 and _counts(top, 0) and _counts(side, 0)


def _has_index(rows: list[list[str]], header: list[str] | None, width: int) -> bool:
    if width < 2:
        return False
    if all(row[0] and not is_number(row[0]) for row in rows) and any(is_label(row[0]) for row in rows):
        return True
    if not header:
        return False
    side = [row[0] for row in rows]
    if len(header) == width - 1:  # R leaves out the corner cell
        return _counts(side, 0, 1) and all(len(row) == width for row in rows)
    if len(header) != width or header[0].lower() not in _INDEX_NAMES:
        return False
    return all(cell.isdigit() or not is_number(cell) for cell in side) and len(set(side)) == len(side)


def _check_counting(
    rows: list[list[str]],
    line: int,
    header: list[str] | None,
    index: bool,
    options: ReadOptions,
    out: list[str],
) -> None:
    """A first row or column that counts up may be labels. Refuse it, or warn, by how likely that is."""
    height, width = len(rows), len(rows[0]) - index
    if height < 2 or (height == width and not header):
        return
    if options.header is None and not header and rows[0] == [str(height - 1), "2"]:
        out.append(
            f"The first row may give the size; it was read as data. {add('header: true', 'header: false')}"
        )
    doubts = []
    if options.header is None and not header:
        doubts.append(("row", "header", rows[0][index:], [row[index:] for row in rows[1:20]], height - width))
    if options.index is None and not index and width > 1:
        doubts.append(("column", "index", [r[0] for r in rows], [r[1:] for r in rows[:20]], width - height))
    for kind, option, cells, rest, excess in doubts:
        if not cells or not _counts(cells, 0, 1):
            continue
        # Programs write labels as whole numbers, and every value with a decimal mark.
        written_apart = all(not cell.lstrip("-").isdigit() for row in rest for cell in row)
        from_zero = cells[0] == "0"
        square_without = excess == 1 and len(cells) > (1 if from_zero else 2)
        problem = (
            f"the first {kind} ({', '.join(cells[:3])}{', ...' * (len(cells) > 3)}) may be labels or data"
        )
        remedy = add(f"{option}: true", f"{option}: false")
        if (square_without and from_zero) or (written_apart and (from_zero or len(cells) > 2)):
            raise InputError(problem, remedy, line=line)
        if square_without or len(cells) > (1 if from_zero or header else 3):
            out.append(f"{problem.capitalize()}; it was read as data. {remedy}")
