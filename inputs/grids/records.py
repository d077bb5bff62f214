"""Tables that refer to a grid's buses: their areas, measurements, and loads over time."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..containers import Source, open_source
from ..errors import InputError, suggest
from ..files import reading
from ..options import NO_OPTIONS, ReadOptions
from ..remedies import read_with
from ..tables.blocks import cells_of, table_of
from ..tables.frames import read_frame
from ..tables.headers import Top, are_default, skip_titles
from ..tables.numerals import is_number, parse_numbers
from ..text import code_page_warnings, quote, tidy_name


@dataclass(frozen=True)
class Records:
    """Rows of text. The first may be a header."""

    path: Path
    rows: list[list[str]]
    lines: list[int]
    has_header: bool
    options: ReadOptions
    doubt_points: bool
    warnings: list[str]

    def error(self, row: int, problem: str, remedy: str) -> InputError:
        return InputError(problem, remedy, self.path, self.lines[row])

    def columns(self, required: tuple[str, ...], optional: tuple[str, ...]) -> dict[str, int]:
        """The places of those that the header names."""
        names = [each.lower() for each in self.rows[0]]
        if name := next((each for each in required if each not in names), None):
            remedy = f"Start with a header of {', '.join(required)}, and as needed {', '.join(optional)}."
            raise self.error(0, f"there is no column `{name}`", remedy)
        for name in filter(None, names):
            if name not in (known := required + optional) or names.count(name) > 1:
                raise self.error(0, f"the column {quote(name)} is unknown or repeated", suggest(name, known))
        return {name: i for i, name in enumerate(names)}

    def numbers(self, start: int, columns: list[int], gaps: bool = False) -> np.ndarray:
        """Of these columns from this row on. With `gaps`, an empty cell is NaN."""
        cells = [row[column] for row in self.rows[start:] for column in columns]

        def where(i: int) -> tuple[str, int]:
            return f"column {columns[i % len(columns)] + 1}", self.lines[start + i // len(columns)]

        with reading(self.path):
            filled = [cell or "0" for cell in cells] if gaps else cells
            values = parse_numbers(filled, where, self.options.decimal, doubt_points=self.doubt_points)
        return np.where([bool(cell) for cell in cells], values, np.nan).reshape(-1, len(columns))


def read_records(path: Path, options: ReadOptions = NO_OPTIONS, least: int = 1) -> Records:
    """Read a text table or a sheet, without row labels beyond `least` columns. Short rows are filled."""
    return read_with(path, options, lambda options: _read(path, open_source(path, options), least))


def _read(path: Path, source: Source, least: int) -> Records:
    table, options, warnings = table_of(source), source.options, []

    def top() -> Top:
        start = skip_titles(table)
        row = table.rows[start]
        headed = options.header is not False and (not is_number(row[0]) or are_default(row))  # no bus is 0
        return (row, start + 1) if headed else (None, start)

    frame = read_frame(table, options, warnings, top=top, least=least)
    frame = replace(frame, width=max(frame.width, len(frame.header or ())))
    cells, width = list(map(tidy_name, cells_of(frame))), len(frame.columns)
    if not width:
        raise InputError("the file holds only labels", "Check that it is the right file.")
    rows = [list(map(frame.title, frame.columns))] * bool(frame.header)
    rows += [cells[i : i + width] for i in range(0, len(cells), width)]
    warnings += code_page_warnings(table.guessed_encoding, [row[-1] for row in rows])
    lines = table.lines[-len(rows) :]
    return Records(path, rows, lines, bool(frame.header), options, table.separator == ";", warnings)
