"""Telling a table's titles, header and row labels from its data, for every reader of tables."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..errors import InputError, suggest
from ..options import ReadOptions
from ..remedies import add
from ..text import quote, tidy_name
from .delimited import SPACE, Table
from .doubts import Fits, settle
from .headers import (
    INDEX_NAME,
    NAMELESS,
    Rows,
    Top,
    above_numbers,
    are_keys,
    are_numbering,
    are_rising,
    are_row_numbers,
    counts,
    cross_labelled,
    is_header,
    is_marked,
    skip_titles,
)
from .numerals import is_label, is_number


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
    marked = next((i for i in near if is_marked(table, i, least)), None)
    if marked is not None and (top or not is_header(rows[marked + 1], below_another=True)):
        header, first = rows[marked], marked + 1
    else:
        header, first = top() if top else above_numbers(rows, start, options)
    if not header and (options.header or any(isinstance(each, str) for each in options.columns or ())):
        header, first = rows[first], first + 1
    frame = Frame(table, first, header, max(map(len, rows[first:]), default=0))
    if not frame.width:
        return frame
    # An unmarked short row is a title, and the numbers below it are data, if only the whole width fits.
    height, titled = len(frame.rows), marked is None and not top and len(header or ()) == frame.width - 1
    whole = titled and fits and fits(height, frame.width) and not fits(height, frame.width - 1)
    if not (whole and options.index is None and all(map(is_number, frame.column(0)))):
        frame = _with_index(frame, options, warnings, marked is not None, least, bool(top))
    if options.columns:
        return replace(frame, chosen=[_place(frame, each, options) for each in options.columns])
    return settle(frame, options, warnings, fits) if fits or (not top and least == 1) else frame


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
        # The short row may be a title, and then a few small numbers are as likely data.
        numbered = counts(side, 0, 1) or (3 < len(side) != width and are_numbering(side))
        square = len(side) == width - 1 > 2 and (are_row_numbers(side) or not all(map(str.isdigit, side)))
        found = even and are_keys(side) and (words or least > 1 or numbered or square)
        sure = not words and numbered and len(side) != width
    elif header:
        sure = _is_index(frame, 0)
        nameless = len(header) == width and NAMELESS.fullmatch(header[0]) and all(side)
        found = sure or bool(nameless) or (marked and are_keys(side) and counts(header[1:], 0))
    else:  # R quotes the names of rows, and no number
        found = sure = all(map(str.isdigit, side)) and are_keys(side) and _quoted_alone(frame)
    if not found:
        return frame
    if not sure:
        warnings.append(f"The first column was read as row labels. Is it data? {add('index: false')}")
    frame = replace(frame, header=["", *header] if header and short else header, skip=1)
    # Each round trip through a file adds an index, and the real names may follow those.
    while frame.header and frame.skip < width - least and NAMELESS.fullmatch(frame.title(frame.skip - 1)):
        cells = frame.column(frame.skip)
        level = marked and not frame.title(frame.skip) and all(map(str.isdigit, cells))
        if not (level or _is_index(frame, frame.skip) or (not words and _are_names(cells))):
            break
        frame = replace(frame, skip=frame.skip + 1)
    reread = frame.title(frame.skip) == "X" and are_rising(frame.column(frame.skip))
    if reread and not (words or options.columns):
        warnings.append(f"Column 'X' was read as data. Is it row names that R read? {add('columns: [NAME]')}")
    return frame


def _are_names(cells: list[str]) -> bool:
    return all(cell and not is_number(cell) for cell in cells) and any(map(is_label, cells))


def _is_index(frame: Frame, j: int) -> bool:
    name, others = frame.title(j), (frame.header or [])[j + 1 :]
    known = NAMELESS.fullmatch(name) or INDEX_NAME.fullmatch(name)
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
