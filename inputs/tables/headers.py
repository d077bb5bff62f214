"""Recognising a table's titles and its header, and cells that could be labels."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise, takewhile

from ..options import ReadOptions
from .delimited import SPACE, Table
from .numerals import TRUTHS, is_gap, is_label, is_number, is_whole

Rows = list[list[str]]
Top = tuple[list[str] | None, int]  # the header, if any, and the position of the first row of data
NAMELESS = re.compile(r"|unnamed: \d+(\.\d+)?|\.\.\.\d+", re.I)  # as pandas and readr call an index they read
INDEX_NAME = re.compile(r"#|id|idx|index|level_\d|no\.?|nr|rn|row([ ._]?(id|names?))?", re.I)
_ALL_QUOTED = re.compile(r'\s*(?:"[^"]*"[\s,;|]*)+')


def counts(cells: Sequence[str], *starts: int) -> bool:
    """Whether the cells are 0, 1, 2, ... or the like."""
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in starts)


def are_default(names: Sequence[str]) -> bool:
    """Whether these are what pandas and R call columns that have no names."""
    return counts(names, 0) or any(all(n == f"{c}{i}" for i, n in enumerate(names, 1)) for c in "VX")


def are_keys(cells: Sequence[str]) -> bool:
    """Whether the cells could each name a row."""
    return all(cell.isdigit() or not is_number(cell) for cell in cells) and len({*cells} - {""}) == len(cells)


def are_numbering(cells: Sequence[str]) -> bool:
    """Whether the cells number all the rows, from 0 or 1, in any order: sorting keeps the labels."""
    numbers = sorted(map(int, cells)) if all(map(str.isdecimal, cells)) else None
    return numbers in ([*range(len(cells))], [*range(1, len(cells) + 1)])


def are_rising(cells: Sequence[str]) -> bool:
    """Whether the cells could be the numbers of the rows that a filter kept."""
    return all(map(str.isdecimal, cells)) and all(a < b for a, b in pairwise(map(int, cells)))


def are_row_numbers(cells: Sequence[str]) -> bool:
    return are_rising(cells) or are_numbering(cells)


def written_apart(cells: Iterable[str], rest: Iterable[list[str]]) -> bool:
    """Programs write labels as whole numbers, and every value with a decimal mark."""
    return all(map(str.isdigit, cells)) and not any(is_whole(cell) for row in rest for cell in row)


def cross_labelled(rows: Rows) -> bool:
    """Whether the first row names the same things as the first column, after a corner cell or without."""
    top, size = rows[0], len(rows) - 1
    if not size or not (len(top) == size or (len(top) == size + 1 and not is_number(top[0]))):
        return False
    wide = top[-1] not in TRUTHS and (len(top) > size or max(map(len, rows[1:])) > size)
    return wide and sorted(map(str.casefold, top[-size:])) == sorted(row[0].casefold() for row in rows[1:])


def skip_titles(table: Table) -> int:
    """The position of the first row that is no title: text that does not span the table, or its size."""
    width = len(table.rows[-1]) if table.separator == SPACE else max(map(len, table.rows[-20:]))
    for i, row in enumerate(table.rows[:-1]):
        filled, height = [cell for cell in row if cell], len(table.rows) - i - 1
        if len(row) != width and row in ([str(height), str(width)], [str(height)] * (height == width)):
            title = all(len(each) == width for each in table.rows[i + 1 :])
        elif len(filled) == 1:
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
    labelled = not is_label(below[-1]) or below[0].isdigit() or below[0] in row
    return len(row) == width - 1 and len(below) == width and labelled


def is_marked(table: Table, i: int, least: int) -> bool:
    """Whether this row is a header as only R, pandas and their like write one."""
    row, below = table.rows[i], table.rows[i + 1 : i + 51]
    side, width = [each[0] for each in below], max(map(len, below))
    written = [table.written(k) for k in range(i, i + len(below) + 1)]
    quoted = bool(_ALL_QUOTED.fullmatch(written[0]))
    if len(row) == width - 1 and row[0] and width > least:  # the corner is left out
        if quoted and len(set(side)) == len(side) and all(line.startswith('"') for line in written[1:]):
            return True
        even = all(len(each) == width for each in below)
        apart = len(row) > 2 and are_rising(row) and written_apart(row + side, (each[1:] for each in below))
        return even and (apart or are_default(row))
    if len(row) != width:
        return False
    if quoted and all(map(str.isdigit, row)):
        return all(re.search(r"\d", re.sub(r'"[^"]*"', "", line)) for line in written[1:])
    if row[0] in ("V1", "X1") and are_default(row):
        return not any(cell in row for each in table.rows[i + 1 :] for cell in each)
    corner = list(takewhile(lambda cell: not is_number(cell), row))
    numbers = row[len(corner) :]
    if not corner or width < max(least, 2) + (least == 2):
        return False
    if not numbers:
        return not row[0] and all(side) and (all(row[1:]) or least > 1) and not is_gap(row[-1])
    if all(NAMELESS.fullmatch(cell) or INDEX_NAME.fullmatch(cell) for cell in corner):
        rest = [each[len(corner) :] for each in below]
        from_one = counts(numbers, 1) and (counts(side, 0, 1) or all(map(is_label, side)))
        apart = are_keys(side) and are_keys(numbers) and written_apart(numbers, rest)
        names = sorted(each[len(corner) - 1] for each in below if len(each) == width)
        cross = names in (sorted(numbers), sorted(filter(is_number, numbers)))
        return all(side) and (counts(numbers, 0) or from_one or apart or quoted or cross)
    return counts(numbers, 0) and all(map(str.isdigit, side)) and all(map(is_label, filter(None, corner)))


def above_numbers(rows: Rows, start: int, options: ReadOptions) -> Top:
    if options.header is False:
        return None, start
    if cross_labelled(rows[start:]):
        return rows[start], start + 1
    first = start
    while first < len(rows) and is_header(rows[first], first > start and len(rows[-1]) > 1):
        first += 1
    # A line of units may follow the names.
    return max(rows[start:first], key=len, default=None), first


def is_header(row: list[str], below_another: bool) -> bool:
    filled = [cell for cell in row if cell]
    labels = sum(map(is_label, filled))
    if below_another and row[0] and labels == 1:  # a labelled row whose numbers are missing
        return False
    return 2 * labels > len(filled) and not any(map(is_number, filled))
