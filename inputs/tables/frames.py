"""Telling a table's titles, header and row labels from its data, for every reader of tables."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from ..errors import InputError, suggest
from ..options import ReadOptions
from ..remedies import add
from ..text import quote, tidy_name
from .delimited import SPACE, Table
from .numerals import TRUTHS, is_gap, is_label, is_number, is_whole

Rows = list[list[str]]
Fits = Callable[[int, int], bool]  # whether so many rows and columns of data are what is needed
Top = tuple[list[str] | None, int]  # the header, if any, and the position of the first row of data

_NAMELESS = re.compile(
    r"|unnamed: \d+(\.\d+)?|\.\.\.\d+", re.I
)  # as pandas and readr call an index they read
_INDEX_NAME = re.compile(r"#|id|idx|index|level_\d|no\.?|nr|rn|row([ ._]?(id|names?))?", re.I)
_ALL_QUOTED = re.compile(r'\s*(?:"[^"]*"[\s,;|]*)+')


@dataclass(frozen=True)
class Frame:
    table: Table
    first: int  # the table's first row of data
    header: list[str] | None  # lined up with the rows
    width: int
    skip: int = 0  # how many columns on the left hold labels
    chosen: Sequence[int] | None = None  # the columns of data, unless they are all the others

    @property
    def rows(self) -> Rows:
        return self.table.rows[self.first :]

    @property
    def lines(self) -> list[int]:
        return self.table.lines[self.first :]

    @property
    def columns(self) -> Sequence[int]:
        return range(self.skip, self.width) if self.chosen is None else self.chosen

    @property
    def index(self) -> list[str] | None:
        return list(map(tidy_name, self.column(self.skip - 1))) if self.skip else None

    def column(self, j: int) -> list[str]:
        return [row[j] if j < len(row) else "" for row in self.rows]

    def title(self, j: int) -> str:
        return tidy_name(self.header[j]) if self.header and j < len(self.header) else ""


def read_frame(
    table: Table,
    options: ReadOptions,
    warnings: list[str],
    *,
    top: Callable[[], Top] | None = None,
    least: int = 1,
    fits: Fits | None = None,
) -> Frame:
    """The options decide, then the marks that programs leave, then what `fits`, then likelihood.

    A reader whose data may be words brings its own `top`. Labels always leave `least` columns of data.
    """
    rows, start = table.rows, skip_titles(table)
    near = () if options.header is False else range(max(start - 1, 0), min(start + 1, len(rows) - 1))
    marked = next((i for i in near if _is_marked(table, i, least)), None)
    if marked is not None and (top or not _is_header(rows[marked + 1], below_another=True)):
        header, first = rows[marked], marked + 1
    else:
        header, first = top() if top else _above_numbers(rows, start, options)
    if not header and (options.header or any(isinstance(each, str) for each in options.columns or ())):
        header, first = rows[first], first + 1
    frame = Frame(table, first, header, max(map(len, rows[first:]), default=0))
    if not frame.width:
        return frame
    frame = _with_index(frame, options, warnings, marked is not None, least, bool(top))
    if options.columns:
        return replace(frame, chosen=[_place(frame, each, options) for each in options.columns])
    return _settled(frame, options, warnings, fits) if fits or (not top and least == 1) else frame


def counts(cells: Sequence[str], *starts: int) -> bool:
    """Whether the cells are 0, 1, 2, ... or the like."""
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in starts)


def are_default(names: Sequence[str]) -> bool:
    """Whether these are what pandas and R call columns that have no names."""
    return counts(names, 0) or any(all(n == f"{c}{i}" for i, n in enumerate(names, 1)) for c in "VX")


def are_keys(cells: Sequence[str]) -> bool:
    """Whether the cells could each name a row."""
    return all(cell.isdigit() or not is_number(cell) for cell in cells) and len({*cells} - {""}) == len(cells)


def are_rising(cells: Sequence[str]) -> bool:
    """Whether the cells could be the numbers of the rows that a filter kept."""
    return all(map(str.isdecimal, cells)) and all(a < b for a, b in pairwise(map(int, cells)))


def _written_apart(cells: Iterable[str], rest: Iterable[list[str]]) -> bool:
    """Programs write labels as whole numbers, and every value with a decimal mark."""
    return all(map(str.isdigit, cells)) and not any(is_whole(cell) for row in rest for cell in row)


def cross_labelled(rows: Rows) -> bool:
    """Whether the first row names the same things as the first column, after a corner cell or without."""
    top, size = rows[0], len(rows) - 1
    if not size or not (len(top) == size or (len(top) == size + 1 and not is_number(top[0]))):
        return False
    wide = top[-1] not in TRUTHS and (len(top) > size or max(map(len, rows[1:])) > size)
    return wide and sorted(cell.casefold() for cell in top[-size:]) == sorted(
        r[0].casefold() for r in rows[1:]
    )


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


def _is_marked(table: Table, i: int, least: int) -> bool:
    """Whether this row is a header as only R, pandas and their like write one."""
    row, below = table.rows[i], table.rows[i + 1 : i + 51]
    side, width = [each[0] for each in below], max(map(len, below))
    written = [table.written(k) for k in range(i, i + len(below) + 1)]
    quoted = bool(_ALL_QUOTED.fullmatch(written[0]))
    if len(row) == width - 1 and row[0] and width > least:  # the corner is left out
        if quoted and len(set(side)) == len(side) and all(line.startswith('"') for line in written[1:]):
            return True
        even = all(len(each) == width for each in below)
        apart = len(row) > 2 and are_rising(row) and _written_apart(row + side, (each[1:] for each in below))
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
    if all(_NAMELESS.fullmatch(cell) or _INDEX_NAME.fullmatch(cell) for cell in corner):
        rest = [each[len(corner) :] for each in below]
        from_one = counts(numbers, 1) and (counts(side, 0, 1) or all(map(is_label, side)))
        apart = are_keys(side) and are_keys(numbers) and _written_apart(numbers, rest)
        cross = sorted(numbers) == sorted(each[len(corner) - 1] for each in below if len(each) == width)
        return all(side) and (counts(numbers, 0) or from_one or apart or quoted or cross)
    return counts(numbers, 0) and all(map(str.isdigit, side)) and all(map(is_label, filter(None, corner)))


def _above_numbers(rows: Rows, start: int, options: ReadOptions) -> Top:
    if options.header is False:
        return None, start
    if cross_labelled(rows[start:]):
        return rows[start], start + 1
    first = start
    while first < len(rows) and _is_header(rows[first], first > start and len(rows[-1]) > 1):
        first += 1
    # A line of units may follow the names.
    return max(rows[start:first], key=len, default=None), first


def _is_header(row: list[str], below_another: bool) -> bool:
    filled = [cell for cell in row if cell]
    labels = sum(map(is_label, filled))
    if below_another and row[0] and labels == 1:  # a labelled row whose numbers are missing
        return False
    return 2 * labels > len(filled) and not any(map(is_number, filled))


def _with_index(
    frame: Frame, options: ReadOptions, warnings: list[str], marked: bool, least: int, words: bool
) -> Frame:
    """With its columns of labels counted, and the header lined up."""
    table, header, width, side = frame.table, frame.header, frame.width, frame.column(0)
    cross = bool(header) and not words and cross_labelled([header, *frame.rows])
    if header and (table.separator != SPACE or cross):
        width = max(width, len(side) + 1 if cross else len(header))
    frame, short = replace(frame, width=width), bool(header and header[0] and len(header) == width - 1)
    if options.index is False or (options.index is None and width <= least):
        return frame
    sure = bool(options.index or cross or (short and marked))
    if sure or (not words and _are_names(side)):
        # Among nodes, a bare `0 1` above longer rows may be more than a header.
        found, sure = True, bool(options.index or not words or table.quoted or not counts(header or (), 0))
    elif short:
        even = all(len(row) == width for row in frame.rows)
        found = even and are_keys(side) and (words or counts(side, 0, 1) or len(side) == width - 1 > 2)
        sure = not words and counts(side, 0, 1) and len(side) != width
    elif header:
        sure = _is_index(frame, 0)
        nameless = len(header) == width and _NAMELESS.fullmatch(header[0]) and all(side)
        found = sure or bool(nameless) or (marked and are_keys(side) and counts(header[1:], 0))
    else:  # R quotes the names of rows, and no number
        found = sure = all(map(str.isdigit, side)) and are_keys(side) and _quoted_alone(frame)
    if not found:
        return frame
    if not sure:
        warnings.append(f"The first column was read as row labels. Is it data? {add('index: false')}")
    frame = replace(frame, header=["", *header] if header and short else header, skip=1)
    # Each round trip through a file adds an index, and the real names may follow those.
    while frame.header and frame.skip < width - least and _NAMELESS.fullmatch(frame.title(frame.skip - 1)):
        cells = frame.column(frame.skip)
        level = marked and not frame.title(frame.skip) and all(map(str.isdigit, cells))
        if not (level or _is_index(frame, frame.skip) or (not words and _are_names(cells))):
            break
        frame = replace(frame, skip=frame.skip + 1)
    if (
        not (words or options.columns)
        and frame.title(frame.skip) == "X"
        and are_rising(frame.column(frame.skip))
    ):
        warnings.append(f"Column 'X' was read as data. Is it row names that R read? {add('columns: [NAME]')}")
    return frame


def _are_names(cells: list[str]) -> bool:
    return all(cell and not is_number(cell) for cell in cells) and any(map(is_label, cells))


def _is_index(frame: Frame, j: int) -> bool:
    name, others = frame.title(j), (frame.header or [])[j + 1 :]
    known = _NAMELESS.fullmatch(name) or _INDEX_NAME.fullmatch(name)
    reread = name == "X" and others[:1] in (["V1"], ["X0"], ["X1"])  # by R's read.csv
    return bool(known or reread) and len(others) == frame.width - j - 1 and are_keys(frame.column(j))


def _quoted_alone(frame: Frame) -> bool:
    lines = [frame.table.written(i) for i in range(frame.first, len(frame.table.rows))[:50]]
    return all(re.match(r'"\d+"', line) and re.search(r"\d", re.sub(r'"[^"]*"', "", line)) for line in lines)


def _place(frame: Frame, wanted: str | int, options: ReadOptions) -> int:
    """The column that an entry of the option `columns` means."""
    titles = [frame.title(j) for j in range(frame.width)]
    if isinstance(wanted, str):
        found = [j for j, title in enumerate(titles) if title == tidy_name(wanted)]
        if len(found) != 1:
            remedy = suggest(wanted, filter(None, titles)) if frame.header and not found else ""
            problem = f"{len(found) or 'no'} columns are called {quote(wanted)}"
            raise InputError(problem, remedy or "Give `columns` as numbers, from 1.")
        return found[0]
    if not 0 < wanted <= frame.width:
        raise InputError(f"there is no column {wanted}", f"`columns` counts from 1 to {frame.width}.")
    by_header = all(str(each) in titles for each in options.columns or ())
    if options.header is None and by_header and titles.index(str(wanted)) != wanted - 1:
        raise InputError(
            f"column {wanted} may be meant by its place or by its header",
            f"For headers, put the numbers of `columns` in quotes. Is it the place? {add('header: true')}",
        )
    if options.index is None and wanted <= frame.skip and not titles[wanted - 1]:
        raise InputError(
            f"column {wanted} holds the row labels",
            f"Count it too in `columns`. Is it data? {add('index: false')}",
        )
    return wanted - 1


@dataclass(frozen=True)
class _Doubt:
    """A first row or column of whole numbers, which may be labels."""

    option: str  # that settles it
    cells: list[str]
    apart: bool  # it is written unlike the other numbers
    excess: int  # by how many rows, or columns, the table is off square
    sizes: bool = False

    @property
    def problem(self) -> str:
        shown = ", ".join(self.cells[:3]) + ", ..." * (len(self.cells) > 3)
        what = "give the size" if self.sizes else "be labels or data"
        return f"the first {'row' if self.option == 'header' else 'column'} ({shown}) may {what}"

    @property
    def remedy(self) -> str:
        return add(f"{self.option}: true", f"{self.option}: false")

    def warning(self, outcome: str) -> str:
        return f"{self.problem.capitalize()}; it was {outcome}. {self.remedy}"


def _doubts(frame: Frame, options: ReadOptions) -> Iterator[_Doubt]:
    rows, skip = frame.rows, frame.skip
    height, width, top = len(rows), frame.width - skip, rows[0][skip:]
    if height > 1 and options.header is None and not frame.header and top:
        apart, counting = _written_apart(top, (row[skip:] for row in rows[1:20])), counts(top, 0, 1)
        sizes = not counting and top == [str(height - 1), "2"][:width]
        if counting or sizes or (len(top) > 2 and are_rising(top)):
            yield _Doubt("header", top, apart, height - width, sizes)
    if height > 1 and width > 1 and options.index is None and not skip:
        side = frame.column(0)
        if all(map(str.isdecimal, side)) and len(set(side)) == height:
            yield _Doubt("index", side, _written_apart(side, (row[1:] for row in rows[:20])), width - height)


def _settled(frame: Frame, options: ReadOptions, warnings: list[str], fits: Fits | None) -> Frame:
    """Without a doubtful first row or column if only the rest fits; else whole, or refused."""
    doubts, height, width = list(_doubts(frame, options)), len(frame.rows), len(frame.columns)

    def fitting(*dropped: _Doubt) -> bool:
        rows = sum(each.option == "header" for each in dropped)
        return bool(fits and fits(height - rows, width - len(dropped) + rows))

    spare = [] if fitting() else [each for each in doubts if fitting(each)] or doubts * fitting(*doubts)
    for doubt in doubts:
        cells, row = doubt.cells, doubt.option == "header"
        numbering = counts(cells, 0) if row else counts(sorted(cells, key=int), 0, 1)
        filtered = len(cells) > 2 and are_rising(cells) and (doubt.apart or (not row and width == 2))
        likely = numbering or doubt.sizes or filtered
        # Even in a square table, 0, 1, 2 beside 4.0, 1.0, 0.0 was not written as data.
        evident = not (doubt.excess or frame.header) and doubt.apart and len(cells) > 2 and counts(cells, 0)
        if (doubt in spare and likely) or (evident and not (row and fitting())):
            if not (doubt in spare and numbering and (doubt.apart or len(cells) > 2)):
                warnings.append(doubt.warning("left out"))
            rest = (
                replace(frame, first=frame.first + 1, header=frame.rows[0]) if row else replace(frame, skip=1)
            )
            return _settled(rest, replace(options, **{doubt.option: True}), warnings, fits)
    for doubt in doubts:
        settled = fitting() and not fitting(doubt)
        if not (settled and 1 in (height, width)) and _is_suspect(doubt, frame, settled):
            warnings.append(doubt.warning("read as data"))
    return frame


def _is_suspect(doubt: _Doubt, frame: Frame, settled: bool) -> bool:
    """Whether it deserves a warning. One as likely to be labels as data is refused, unless `settled`."""
    cells, apart, from_zero = doubt.cells, doubt.apart, counts(doubt.cells, 0)
    square_without = doubt.excess == 1 and len(cells) > (1 if from_zero else 2)
    if doubt.sizes:
        return len(cells) == 2 and doubt.excess != 0
    if not doubt.excess and not frame.header:
        return from_zero and len(cells) > 2 and (apart or not settled)
    if not counts(cells, 0, 1):
        short = len(frame.header or ()) == frame.width - 1
        return are_rising(cells) and (short or square_without or (apart and len(cells) > 2))
    if not settled and ((square_without and from_zero) or (apart and (from_zero or len(cells) > 2))):
        raise InputError(doubt.problem, doubt.remedy, line=frame.lines[0])
    return square_without or len(cells) > (1 if from_zero or frame.header or apart else 3)
