"""Tables that refer to a grid's buses: their areas, measurements, and loads over time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..containers import open_source
from ..errors import InputError, suggest
from ..files import reading
from ..options import NO_OPTIONS, ReadOptions
from ..tables.grids import skip_titles, table_of
from ..tables.numerals import is_number, parse_numbers
from ..text import code_page_warnings, quote, tidy_name


@dataclass(frozen=True)
class Records:
    """Rows of text. The first may be a header."""

    path: Path
    rows: list[list[str]]
    lines: list[int]
    options: ReadOptions
    doubt_points: bool
    warnings: list[str]

    @property
    def has_header(self) -> bool:
        return not is_number(self.rows[0][0]) if self.options.header is None else self.options.header

    def error(self, row: int, problem: str, remedy: str) -> InputError:
        return InputError(problem, remedy, self.path, self.lines[row])

    def columns(self, required: tuple[str, ...], optional: tuple[str, ...]) -> dict[str, int]:
        """The places of those that the header names."""
        names = [each.lower() for each in self.rows[0]]
        for name in (each for each in required if each not in names):
            remedy = f"Start with a header of {', '.join(required)}, and as needed {', '.join(optional)}."
            raise self.error(0, f"there is no column `{name}`", remedy)
        for name in (
            each for each in names if each and (each not in required + optional or names.count(each) > 1)
        ):
            raise self.error(
                0, f"the column {quote(name)} is unknown or repeated", suggest(name, required + optional)
            )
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


def read_records(path: Path, options: ReadOptions = NO_OPTIONS) -> Records:
    """Read a text table or a sheet. Short rows are filled with empty cells."""
    with reading(path):
        source = open_source(path, options)
        table = table_of(source)
        start, width = skip_titles(table), max(map(len, table.rows))
        rows = [[*map(tidy_name, row), *[""] * (width - len(row))] for row in table.rows[start:]]
        warnings = code_page_warnings(table.guessed_encoding, [row[-1] for row in rows])
        return Records(path, rows, table.lines[start:], source.options, table.separator == ";", warnings)
