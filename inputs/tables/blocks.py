"""A table's data as a block of numbers, with its labels."""

import re
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from ..containers import Source
from ..errors import InputError
from ..limits import check_size
from ..options import SHEET_OPTIONS, TEXT_OPTIONS, ReadOptions
from ..remedies import add
from ..text import quote
from .delimited import SPACE, Table, read_table
from .frames import Frame
from .headers import are_default, counts
from .numerals import TRUTHS, is_label, is_missing, is_number, parse_numbers
from .sheets import read_sheet

_TOTALS = {"total", "totals", "sum", "grand total", "average", "mean"}


@dataclass(frozen=True)
class Block:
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
                "Give each a row and a column. Are there labels, or other data? "
                + add("header: true", "index: true", *["columns: [NAME, NAME]"] * (width > height)),
            )
        if not self.rows or not self.columns or self.rows == self.columns:
            return self.rows or self.columns, self.values
        order = matching(self.rows, self.columns)
        if None not in order:
            return self.rows, self.values[:, np.array(order)]
        if are_default(self.columns):
            return self.rows, self.values
        if counts(self.rows, 0, 1) and not any(map(str.isdigit, self.columns)):
            return self.columns, self.values
        raise InputError(
            f"the row {quote(self.rows[order.index(None)])} has no column of its own",
            "Give the rows and the columns the same names, each once.",
            line=self.lines[order.index(None)],
        )


def matching(rows: list[str], columns: list[str]) -> list[int | None]:
    """The column of each row's name, under the strictest spelling that finds the most."""
    found = []
    for fold in (str, str.casefold, _as_in_r):
        position = {fold(label): j for j, label in enumerate(columns)}
        found.append([position.pop(fold(label), None) for label in rows])
    return min(found, key=lambda order: order.count(None))


def _as_in_r(name: str) -> str:
    """R calls the columns `us-east` and `7` `us.east` and `X7` or `V7`."""
    return re.sub(r"\W", ".", re.sub(r"^[XV](?=\d)", "", name)).casefold()


def is_square(height: int, width: int) -> bool:
    return height == width


def table_of(source: Source, prefer: str = "") -> Table:
    """The cells of a text file or workbook."""
    if source.format == "xlsx":
        source.allow(*SHEET_OPTIONS)
        return read_sheet(source.data, source.options, prefer)
    if source.format != "text":
        raise source.is_not("a table of numbers")
    source.allow(*TEXT_OPTIONS)
    return read_table(source.data, source.options)


def read_block(
    frame: Frame, options: ReadOptions, warnings: list[str], *, gaps: bool = False, truths: bool = True
) -> Block:
    """The numbers and their labels. With `gaps`, an empty cell is NaN instead of an error."""
    table, rows, lines, width = frame.table, frame.rows, frame.lines, len(frame.columns)
    if not rows:
        raise InputError(
            "the file holds no rows of numbers",
            f"Is the separator or the encoding unusual? {add('separator: MARK', 'encoding: NAME')}",
            line=table.lines[-1],
        )
    if not width:
        raise InputError(f"{quote(rows[0][0])} is not a number", add("separator: MARK"), line=lines[0])
    check_size((len(rows), frame.width), len(rows) * frame.width)
    check_rows(frame, warnings, gaps)
    labels, titles = frame.index, list(map(frame.title, frame.columns))
    if labels and labels[-1].lower() in _TOTALS and sorted(labels) != sorted(titles):
        raise InputError(f"the last row is a {quote(labels[-1])}", "Remove it.", line=lines[-1])
    cells = cells_of(frame)
    if truths and not TRUTHS.keys().isdisjoint(cells):
        for j in range(width):  # among other numbers, a stray TRUE is more likely a slip
            if gaps or all(cell in TRUTHS or cell in ("0", "1") for cell in cells[j::width]):
                cells[j::width] = [TRUTHS.get(cell, cell) for cell in cells[j::width]]
    missing = [i for i, cell in enumerate(cells) if is_missing(cell)] if gaps else []
    for i in missing:
        cells[i] = "0"

    def where(i: int) -> tuple[str, int]:
        return f"row {i // width + 1}, column {i % width + 1}", lines[i // width]

    offer = partial(_offer, frame, cells)
    values = parse_numbers(cells, where, options.decimal, doubt_points=table.separator == ";", offer=offer)
    values[missing] = np.nan
    named = frame.header and len(frame.header) == frame.width
    return Block(values.reshape(-1, width), titles if named else None, labels, lines)


def _offer(frame: Frame, cells: list[str], i: int) -> str:
    """The options that may help with a cell that is no number."""
    width = len(frame.columns)
    if not i and not cells[0]:
        return f" Is it the corner above row labels? {add('header: true')}"
    if not is_label(cells[i]):
        several = not is_number(cells[i]) and re.search(r"\d[\s:;|/]+[-\d]", cells[i][:100])
        return f" Is it several? {add('separator: MARK')}" if several else ""
    if i % width and not any(map(is_number, cells[i % width :: width])):
        return f" Is the column a note? {add('columns: [NAME]')}"
    return f" Is it a label? {add('header: true', 'index: true')}"


def cells_of(frame: Frame) -> list[str]:
    """The data, row after row."""
    width, skip = frame.width, frame.skip
    rows = (row if len(row) == width else row + [""] * (width - len(row)) for row in frame.rows)
    if frame.chosen is not None:
        return [row[j] for row in rows for j in frame.chosen]
    return list(chain.from_iterable((row[skip:] for row in rows) if skip else rows))


def check_rows(frame: Frame, warnings: list[str], gaps: bool = False) -> None:
    """Refuse rows of the wrong length, and warn of empty ones."""
    table, header, width, lines = frame.table, frame.header, frame.width, frame.lines
    # In a single column, an empty line is also how a missing value is saved.
    above = table.lines[frame.first - 1] if header and width == 1 else lines[0]
    if lines[-1] - above >= len(lines) + (above < lines[0]):
        for line in sorted(set(range(above + 1, lines[-1])) - {*lines, *table.comments})[:1]:
            warnings.append(f"Empty rows among the numbers were skipped, first on line {line}.")
    lengths = list(map(len, frame.rows))
    if header and 1 < len(header) < width - frame.skip and table.separator != SPACE:
        raise _ragged(len(header), width, lines[lengths.index(width)], table)
    commas = not gaps and table.separator == "," and width == 2 and not frame.skip
    if min(lengths) < width and (table.separator == SPACE or commas):
        row = next(i for i, length in enumerate(lengths) if length < width)
        raise _ragged(width, lengths[row], lines[row], table)


def _ragged(expected: int, found: int, line: int, table: Table) -> InputError:
    remedy = "Give every row the same number of entries; write 0 for a zero."
    if table.separator == "," and min(expected, found) == 1:
        remedy += " Are these decimal commas? " + add('decimal: ","')
    elif abs(found - expected) == 1:
        remedy += f" Are there labels? {add('index: true' if found > expected else 'header: true')}"
    return InputError(f"rows differ in length: {found} here, {expected} elsewhere", remedy, line=line)
