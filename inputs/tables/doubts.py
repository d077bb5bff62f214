"""A first row or column of whole numbers that no program marked: labels, or data?"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..errors import InputError
from ..options import ReadOptions
from ..remedies import add
from .headers import are_numbering, are_rising, counts, written_apart

if TYPE_CHECKING:
    from .frames import Frame

Fits = Callable[[int, int], bool]  # whether so many rows and columns of data are what is needed


@dataclass(frozen=True)
class _Doubt:
    option: str  # that settles it
    cells: list[str]
    apart: bool  # it is written unlike the other numbers
    excess: int  # by how many rows, or columns, the table is off square
    numbering: bool  # as a program numbers all the rows, or all the columns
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


def _doubts(frame: "Frame", options: ReadOptions) -> Iterator[_Doubt]:
    rows, skip = frame.rows, frame.skip
    height, width, top = len(rows), frame.width - skip, rows[0][skip:]
    if height > 1 and options.header is None and not frame.header and top:
        apart, counting = written_apart(top, (row[skip:] for row in rows[1:20])), counts(top, 0, 1)
        sizes = not counting and top == [str(height - 1), "2"][:width]
        if counting or sizes or (len(top) > 2 and are_rising(top) and (apart or height == width + 1)):
            yield _Doubt("header", top, apart, height - width, counts(top, 0), sizes)
    if height > 1 and width > 1 and options.index is None and not skip:
        side = frame.column(0)
        if all(map(str.isdecimal, side)) and len(set(side)) == height:
            apart = written_apart(side, (row[1:] for row in rows[:20]))
            yield _Doubt("index", side, apart, width - height, are_numbering(side))


def settle(frame: "Frame", options: ReadOptions, warnings: list[str], fits: Fits | None) -> "Frame":
    """Without a doubtful first row or column if only the rest fits; else whole, or refused."""
    doubts, height, width = list(_doubts(frame, options)), len(frame.rows), len(frame.columns)

    def fitting(*dropped: _Doubt) -> bool:
        rows = sum(each.option == "header" for each in dropped)
        return bool(fits and fits(height - rows, width - len(dropped) + rows))

    spare = [] if fitting() else [each for each in doubts if fitting(each)] or doubts * fitting(*doubts)
    for doubt in doubts:
        cells, row = doubt.cells, doubt.option == "header"
        filtered = len(cells) > 2 and are_rising(cells) and (doubt.apart or (not row and width == 2))
        likely = doubt.numbering or doubt.sizes or filtered
        # Even in a square table, 0, 1, 2 beside 4.0, 1.0, 0.0 was not written as data.
        evident = not (doubt.excess or frame.header) and doubt.apart and len(cells) > 2 and counts(cells, 0)
        if (doubt in spare and likely) or (evident and not (row and fitting())):
            if not (doubt in spare and doubt.numbering and (doubt.apart or len(cells) > 2)):
                warnings.append(doubt.warning("left out"))
            rest = {"first": frame.first + 1, "header": frame.rows[0]} if row else {"skip": 1}
            return settle(replace(frame, **rest), replace(options, **{doubt.option: True}), warnings, fits)
    for doubt in doubts:
        settled = fitting() and not fitting(doubt)
        if not (settled and 1 in (height, width)) and _is_suspect(doubt, frame, settled):
            warnings.append(doubt.warning("read as data"))
    return frame


def _is_suspect(doubt: _Doubt, frame: "Frame", settled: bool) -> bool:
    """Whether it deserves a warning. One as likely to be labels as data is refused, unless `settled`."""
    cells, apart, from_zero = doubt.cells, doubt.apart, counts(doubt.cells, 0)
    if doubt.sizes:
        return len(cells) == 2 and doubt.excess != 0
    order = 1 if doubt.numbering else 0 if are_rising(cells) else -1 if apart else -len(cells)
    if frame.header and len(frame.header) == frame.width - 1 and (doubt.excess or order > -2):
        return True  # R itself would take the column for row names
    square = not doubt.excess and not frame.header
    square_without = doubt.excess == 1 and len(cells) > 1
    even_odds = (apart or square_without) if from_zero else (apart and len(cells) > 2 and counts(cells, 1))
    if even_odds and not (settled or square):
        raise InputError(doubt.problem, doubt.remedy, line=frame.lines[0])
    # Data falls into order by chance the less often the longer it is, and each other sign counts as much.
    return len(cells) + order + from_zero + apart + (square_without and len(cells) + order > 2) - square > 3
