"""One sheet of an .xlsx workbook as rows of cells."""

import io
import re
import warnings
from typing import Any

from ..containers import open_zip, read_member
from ..errors import InputError, suggest
from ..limits import MAX_SHEET_CELLS, within
from ..options import ReadOptions
from ..remedies import add
from .delimited import Table
from .numerals import is_number

_LAST_ROW = 1 << 20  # of any spreadsheet program


def read_sheet(data: bytes, options: ReadOptions, prefer: str = "") -> Table:
    """The sheet named in the options, else the one named `prefer`, else the only one with data."""
    import openpyxl

    has_formulas = _inspect(data)
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        title, rows = _choose(book, options, prefer)
        if has_formulas:
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            _require_results(rows, _rows(formulas[title]))
    cells = [[_text(value, options.decimal or ".") for value in row] for row in rows.values()]
    return Table.tidy(cells, list(rows))


def _inspect(data: bytes) -> bool:
    """Refuse what would make the XML parser swell, and say whether there are formulas."""
    archive = open_zip(data)
    cells, formulas = 0, False
    for name in archive.namelist():
        content = read_member(archive, name)
        if any("<!ENTITY".encode(code) in content for code in ("ascii", "utf-16-le", "utf-16-be")):
            raise InputError("the workbook declares XML entities, which are not expanded", "Save it again.")
        if name.endswith(".xml"):
            cells += max(content.count(tag) for tag in (b"<c ", b"<c>", b"<c/", b":c ", b"<si>"))
            within(cells, MAX_SHEET_CELLS, "cells in the workbook")
            formulas = formulas or any(tag in content for tag in (b"<f>", b"<f ", b":f>"))
    return formulas


def _rows(sheet: Any) -> dict[int, tuple[Any, ...]]:
    sheet.reset_dimensions()  # writers often declare them wrongly
    rows, cells = {}, 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        if row or number > _LAST_ROW:
            within(number, _LAST_ROW, "rows in the sheet")
            within(cells, MAX_SHEET_CELLS, "cells in the sheet")
            rows[number] = row
    return rows


def _choose(book: Any, options: ReadOptions, prefer: str) -> tuple[str, dict[int, tuple[Any, ...]]]:
    sheets = {sheet.title.strip().casefold(): sheet for sheet in book.worksheets}
    wanted = prefer if options.sheet is None else str(options.sheet)
    if sheet := sheets.get(wanted.strip().casefold()):
        return sheet.title, _rows(sheet)
    if options.sheet is not None:
        raise InputError(f"there is no sheet {wanted!r}", suggest(wanted, book.sheetnames))
    every = {sheet.title: _rows(sheet) for sheet in book.worksheets}
    filled = [title for title, rows in every.items() if any(map(_is_data, rows.values()))]
    if len(filled) > 1:
        raise InputError(f"several sheets hold data: {', '.join(map(repr, filled))}", add("sheet: NAME"))
    title = filled[0] if filled else max(every, key=lambda title: len(every[title]))
    return title, every[title]


def _is_data(row: tuple[Any, ...]) -> bool:
    """A row of notes is one piece of text."""
    cells = [_text(value, ".") for value in row if value is not None]
    return len(cells) > 1 or any(map(is_number, cells))


def _require_results(rows: dict[int, tuple[Any, ...]], formulas: dict[int, tuple[Any, ...]]) -> None:
    from openpyxl.utils import get_column_letter

    for number, row in formulas.items():
        for column, (formula, value) in enumerate(zip(row, rows[number], strict=True), 1):
            # A formula that can give empty text looks the same as one never computed.
            if value is None and formula is not None and not re.search(r'^$|""', str(formula)):
                raise InputError(
                    f"cell {get_column_letter(column)}{number} has a formula but no stored result",
                    "Open the workbook in a spreadsheet program and save it.",
                    line=number,
                )


def _text(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        # An exponent keeps a stored 1.234 from being taken for a grouped 1234.
        text = repr(value)
        return (text + "e0" if text[-4:-3] == "." and "e" not in text else text).replace(".", decimal)
    return "" if value is None else str(value).strip()
