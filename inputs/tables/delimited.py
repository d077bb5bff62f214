"""Delimited text to rows of cells: finding the separator, and dropping comments and empty rows."""

import csv
import re
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..limits import MAX_DIMENSION, MAX_ENTRIES, within
from ..options import ReadOptions
from ..remedies import add
from ..text import decode, quote, split_words
from .numerals import is_gap, is_number

SPACE = " "  # as a separator: any run of white space
_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACE, "whitespace": SPACE, "comma": ",", "semicolon": ";"}
_QUOTED = re.compile(r'"[^"]*"')
_REMARK = re.compile(r"(?<=[ \t])(?:#[ \t].*|\{(?:'[^{}]*+)?\}\s*)$")  # a comment, or networkx's edge data
_NUMBER = r"[-+\d.eE]++(?:,[-+\deE]++)?"
_SPACED_NUMBERS = re.compile(rf"{_NUMBER}(?: +{_NUMBER})+")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?")
_LABELLED_NUMBERS = re.compile(rf"[^\d\s,.+-][^\s,]*+(?: +{_NUMBER})+")


@dataclass
class Table:
    """Rows that hold something, as trimmed text without the empty cells at their ends."""

    rows: list[list[str]]
    lines: list[int]  # each row's line in the file, or row in the sheet
    separator: str | None = None  # None for a sheet
    guessed_encoding: bool = False
    comments: dict[int, str] = field(default_factory=dict)
    quoted: list[str] = field(default_factory=list)  # the file's lines, if it has quotes

    def written(self, row: int) -> str:
        """A row with its quotes, which tell labels from numbers."""
        return self.quoted[self.lines[row] - 1].strip() if self.quoted else ""

    @classmethod
    def tidy(cls, rows: list[list[str]], lines: list[int], separator: str | None = None) -> "Table":
        """The table without its empty rows and margins."""
        for row in rows:
            while row and not row[-1]:
                row.pop()
        lines = [line for line, row in zip(lines, rows, strict=True) if row]
        rows = [row for row in rows if row]
        if not rows:
            raise InputError("the file holds no data", "Check that it is the right file and was saved.")
        if not rows[-1][0]:
            margin = min(next(i for i, cell in enumerate(row) if cell) for row in rows)
            rows = [row[margin:] for row in rows]
        return cls(rows, lines, separator)


def read_table(data: bytes, options: ReadOptions) -> Table:
    """Split a CSV, TSV or space-separated file."""
    _check_size(data)
    text, guessed = decode(data, options.encoding)
    separator = _NAMES.get((options.separator or "").lower(), options.separator)
    if separator is not None and (len(separator) != 1 or separator in '"\r\n.-+' or separator.isalnum()):
        raise InputError(f"`separator` cannot be {separator!r}", 'Use ",", ";", "|", tab or space.')
    if hint := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text, re.I):  # Excel's own line
        separator, text = separator or hint[1], text[hint.end() :]
    lines = text.split("\n")
    comments: dict[int, str] = {}
    if "#" in text or "%" in text or "{" in text:
        for i, line in enumerate(lines):
            if _is_comment(line.strip()):
                comments[i + 1], lines[i] = line.strip(), ""
        lines = _without_remarks(lines, separator)
    separator = separator or _separator(lines, options.decimal)
    table = Table.tidy(*_split(lines, separator, '"' in text), separator)
    table.guessed_encoding, table.comments = guessed, comments
    table.quoted = lines if '"' in text else []
    return table


def _check_size(data: bytes) -> None:
    """Count lines and cells in the bytes, before each becomes an object."""
    counts, step = np.zeros(256, np.int64), 1 << 20
    for start in range(0, len(data) if len(data) > MAX_DIMENSION else 0, step):
        chunk = np.frombuffer(data[start : start + step], np.uint8)
        for mark in b"\n\r,;|\t":
            counts[mark] += np.count_nonzero(chunk == mark)
        counts[32] += np.count_nonzero((chunk[:-1] == 32) & (chunk[1:] > 32))  # runs of spaces
        lines = int(counts[10] or counts[13])
        within(lines - 1, MAX_DIMENSION, "lines")
        within(int(counts[list(b",;|\t ")].max()) + lines, MAX_ENTRIES, "cells")


def _is_comment(line: str) -> bool:
    """`#N/A` is a spreadsheet's missing value, and a lone `#` heads a column of row numbers."""
    if not line.startswith(("#", "%")):
        return False
    first = re.split(r"[,;\t ]", line, maxsplit=1)[0]
    return not (re.match(r"#[,;]|#\t+\S", line) or (is_gap(first) and first.strip("#")))


def _without_remarks(lines: list[str], separator: str | None) -> list[str]:
    """Between delimiters a name may hold ` # `, so there a remark must follow a number."""
    sample = [_QUOTED.sub("q", line) for line in [line for line in lines if line.strip()][-50:]]
    delimited = separator != SPACE and (separator or any(_is_steady(mark, sample) for mark in "\t;|,"))

    def cut(line: str) -> str:
        before = line if '"' in line else _REMARK.sub("", line)
        if before == line or not delimited or line[len(before)] == "{":
            return before
        return before if is_number(re.split(r"[,;|\t]", before.strip())[-1].strip()) else line

    return list(map(cut, lines))


def _is_steady(mark: str, lines: list[str]) -> bool:
    """Whether the mark splits every line alike, which a mark inside a name seldom does."""
    counts = {line.rstrip(mark).count(mark) for line in lines}
    return len(counts) == 1 and 0 not in counts


def _separator(lines: list[str], decimal: str | None) -> str:
    # Titles are at the top, so the last lines show the separator best.
    last = [line[:10_000] for line in lines if line and not line.isspace()][-50:]
    sample = [_QUOTED.sub("q", line).strip() for line in last]
    sample = [line for line in sample if line.strip(",;|")]
    steady = [mark for mark in "\t;|," if _is_steady(mark, sample)]
    numeric = [line for line in sample if is_number(re.split(r"[\s,;|]", line.rstrip(" ,;|"))[-1])]
    commas = [line for line in sample if "," in line]
    if numeric and (len(sample) < 6 or 2 * len(numeric) >= len(sample)):
        sample = numeric

    def usual(mark: str) -> bool:
        return 2 * sum(mark in line for line in sample) >= max(len(sample), 1)

    for mark in ";|":
        if usual(mark) and (steady[:1] in ([], [mark]) or any(f"{mark}\t" in line for line in sample)):
            return mark
    # Under a header, a tab at the end of each line stands for an empty column.
    trailing = all("\t" in line for line in last) and any("\t" in line.strip() for line in last)
    if (usual("\t") or trailing) and not any(",\t" in line for line in sample):
        # Tabs that only line columns up come in runs, or mixed with spaces.
        cells = [cell.strip() for line in sample for cell in line.split("\t")]
        aligned = any(_SPACED_NUMBERS.fullmatch(cell) and not _THOUSANDS.fullmatch(cell) for cell in cells)
        ragged = len({line.strip(" ").count("\t") for line in last}) > 1
        even = len({len(line.split()) for line in sample}) == 1
        return SPACE if even and (aligned or ragged) else "\t"
    if decimal == ",":
        return "," if any('",' in line or ',"' in line for line in last) else SPACE
    if commas and decimal is None and all(map(_LABELLED_NUMBERS.fullmatch, commas)):
        if any(line.count(",") > 1 for line in commas):
            return SPACE
        raise InputError(
            f"in {quote(commas[0])} the comma may be a decimal mark or a separator",
            add('decimal: ","', 'separator: ","'),
        )
    if any("," in line for line in sample) and not any(map(_SPACED_NUMBERS.fullmatch, sample)):
        return ","
    return SPACE


def _split(lines: list[str], separator: str, quotes: bool) -> tuple[list[list[str]], list[int]]:
    numbers = list(range(1, len(lines) + 1))
    if separator == SPACE:
        return list(map(split_words if quotes else str.split, lines)), numbers
    if not quotes:
        return [list(map(str.strip, line.split(separator))) for line in lines], numbers
    tight = re.compile(rf'" +(?={re.escape(separator)}|$)')
    source = (tight.sub('"', line) + "\n" for line in lines)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    rows, starts = [], [1]
    try:
        for row in reader:
            rows.append(list(map(str.strip, row)))
            starts.append(reader.line_num + 1)
    except csv.Error:
        raise InputError(
            "a quote is not closed, or text follows its end",
            f"Correct the quotes. Is the separator not {separator!r}? {add('separator: MARK')}",
            line=starts[-1],
        ) from None
    return rows, starts[:-1]
