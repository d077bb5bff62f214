"""Matrix Market text, in all its real forms. SciPy's reader is not used: it misreads several in silence."""

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import InputError, suggest
from ..limits import check_size
from ..options import Inapplicable, ReadOptions
from ..tables.numerals import complex_entries, parse_numbers
from ..text import quote
from .entries import assemble, mirror, positions

if TYPE_CHECKING:
    from scipy.sparse import coo_array

BANNER = re.compile(r"^[^\S\n]*+%++[^\S\n]*+matrix ?market\b(.*)", re.I | re.M)
_CONTENT = re.compile(r"^[^\S\n]*+([^%#\s].*)", re.M)
_COMMENT = re.compile(r"(?<!\S)[%#].*")
_DECIMAL_COMMA = re.compile(r",(?!\d{3}(?!\d))\d")  # one that cannot group thousands
_BANNER_WORDS = (
    ("matrix", "vector"),
    ("coordinate", "array"),
    ("real", "double", "integer", "unsigned-integer", "pattern", "complex"),
    ("general", "symmetric", "skew-symmetric", "hermitian"),
)
_EXAMPLE = "Start the file with a line like `%%MatrixMarket matrix coordinate real general`."


class _Header(NamedTuple):
    indices: int  # how many numbers of a line give its position
    field: str
    symmetry: str
    shape: tuple[int, int]
    entries: int
    line: int  # of the sizes
    end: int  # offset of the entries in the text


def read_market(text: str, options: ReadOptions, warnings: list[str]) -> "coo_array":
    """The matrix; a `vector` file gives one column."""
    header = _header(text)
    if options.base is not None and not header.indices:
        raise Inapplicable("`base` does not apply to an array, which has no indices", "Remove `base`.")
    entry = _CONTENT.search(text, header.end)
    if header.field == "pattern" and entry and len(_COMMENT.sub("", entry[1]).split()) == header.indices + 1:
        warnings.append("The banner says pattern, but the entries have values. They were read as written.")
        header = header._replace(field="real")
    body = _Body(text[header.end :], header, options.decimal)
    table = body.numbers()
    values = np.ones(len(table)) if header.field == "pattern" else table[:, -1]
    if "integer" in header.field and (fractions := np.flatnonzero(values % 1)).size:
        warnings.append(
            f"The banner says integer, but line {body.line(fractions[0])} holds {values[fractions[0]]}. "
            "The values were read as written."
        )
    rows, columns = _positions(table, header, body, 1 if options.base is None else options.base)
    if header.symmetry == "skew-symmetric" and values[rows == columns].any():
        warnings.append("The banner says skew-symmetric, but the diagonal is not zero. It was kept.")
    matrix = assemble(rows, columns, values, header.shape, warnings, header.field == "pattern")
    if header.symmetry == "general":
        return matrix
    sign = -1 if header.symmetry == "skew-symmetric" else 1
    return mirror(matrix, sign, lambda i, j: body.line(int(((rows == i) & (columns == j)).argmax())))


def _header(text: str) -> _Header:
    banner = BANNER.search(text, 0, 100_000)
    if not banner:
        raise InputError("there is no Matrix Market banner", _EXAMPLE, line=1)
    line = text.count("\n", 0, banner.start()) + 1
    words = banner[1].lower().replace("_", "-").split()
    if len(words) != 4:
        raise InputError("the banner needs four words after %%MatrixMarket", _EXAMPLE, line=line)
    for word, choices in zip(words, _BANNER_WORDS, strict=True):
        if word not in choices:
            raise InputError(f"unknown word {quote(word)} in the banner", suggest(word, choices), line=line)
    kind, layout, field, symmetry = words
    if field == "complex":
        raise complex_entries("the banner declares complex entries", line)
    if field == "pattern" and layout == "array":
        raise InputError("an array cannot be a pattern", "Write `coordinate`, or `real`.", line=line)

    sizes = _CONTENT.search(text, banner.end())
    names = ["rows", "columns"][: 1 + (kind == "matrix")] + ["entries"] * (layout == "coordinate")
    words = _COMMENT.sub("", sizes[1][:1000]).split() if sizes else []
    line = text.count("\n", 0, sizes.start() if sizes else len(text)) + 1
    if not sizes or len(words) != len(names) or not all(word.isdecimal() for word in words):
        raise InputError(
            f"expected the numbers of {', '.join(names)}, found {quote(' '.join(words))}",
            "Correct this line or the banner.",
            line=line,
        )
    size = dict(zip(names, map(int, words), strict=True))
    rows, columns = size["rows"], size.get("columns", 1)
    stored = {"general": rows * columns, "skew-symmetric": rows * (rows - 1) // 2}
    entries = size.get("entries", stored.get(symmetry, rows * (rows + 1) // 2))
    check_size((rows, columns), entries, line)
    if symmetry != "general" and rows != columns:
        raise InputError(f"a {rows} × {columns} matrix cannot be {symmetry}", "Write `general`.", line=line)
    indices = len(names) - 1 if layout == "coordinate" else 0
    return _Header(indices, field, symmetry, (rows, columns), entries, line, sizes.end())


class _Body:
    """The lines of entries."""

    def __init__(self, text: str, header: _Header, decimal: str | None) -> None:
        self.header = header
        self.decimal = decimal
        self.width = header.indices + (header.field != "pattern")
        text = _COMMENT.sub("", text) if "%" in text or "#" in text else text
        # Which respelling, if any, would let the quick reader have the file.
        commas = decimal == "," or (decimal is None and "," in text and _DECIMAL_COMMA.search(text))
        self.respell = {"D": "e", "d": "e"} | ({".": "?", ",": "."} if commas else {})
        self.respell = {old: new for old, new in self.respell.items() if old in text}
        # The split is bounded, so that a file far longer than it declares costs no memory.
        self.lines = text.rstrip().split("\n", 4 * header.entries + 100_000)
        if "\n" in self.lines[-1]:
            raise InputError(
                f"{header.entries} entries declared, but far more lines follow",
                "Correct the count, or remove the extra lines.",
                line=header.line,
            )

    def line(self, entry: int) -> int:
        return self.header.line + [i for i, line in enumerate(self.lines) if line.strip()][entry]

    def numbers(self) -> np.ndarray:
        """One row per entry."""
        table = self._plain()
        if table is None:
            table = self._spelled()
        declared = self.header.entries
        if len(table) != declared:
            cut = "The file is cut short: save or download it again."
            raise InputError(
                f"{declared} entries declared, {len(table)} found",
                cut if len(table) < declared else "Correct the count, or remove the extra entries.",
                line=self.header.line,
            )
        return table

    def _plain(self) -> np.ndarray | None:
        """The quick way, for a flawless file."""
        if not self.lines[-1]:
            return np.empty((0, self.width))
        lines = self.lines
        for old, new in self.respell.items():
            lines = [line.replace(old, new) for line in lines]
        try:
            table = np.loadtxt(lines, comments=None, ndmin=2)
        except ValueError:
            return None
        return table if table.shape[1] == self.width and np.isfinite(table).all() else None

    def _spelled(self) -> np.ndarray:
        words: list[str] = []
        indices = self.header.indices
        for number, line in enumerate(self.lines, self.header.line):
            row = line.split(None, self.width + 1)
            if row and len(row) != self.width:
                remedy = "Correct this line or the banner."
                if len(row) == self.width + 1 and self.header.field != "pattern":
                    remedy = "If the last is an imaginary part: complex entries cannot be used."
                if not indices:
                    remedy += " An array has one number a line, column after column."
                raise InputError(
                    f"expected {self.width} number{'s' * (self.width > 1)}, found {quote(line.strip())}",
                    remedy,
                    line=number,
                )
            words += row

        def where(index: int) -> tuple[str, int]:
            entry, part = divmod(index, self.width)
            position = words[index - part : index]
            place = f"entry ({', '.join(position)})" if indices else f"entry {entry + 1}"
            return place if part == indices else "an index", self.line(entry)

        return parse_numbers(words, where, self.decimal).reshape(-1, self.width)


def _positions(table: np.ndarray, header: _Header, body: _Body, base: int) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's row and column, from 0."""
    height = header.shape[0]
    if not header.indices:
        if header.symmetry == "general":
            columns, rows = np.divmod(np.arange(len(table)), max(height, 1))
        else:
            columns, rows = np.triu_indices(height, int(header.symmetry == "skew-symmetric"))
        return rows, columns
    index = positions(table[:, : header.indices], header.shape, base, body.line)
    return index[:, 0], index[:, 1] if header.indices == 2 else np.zeros(len(index), np.int64)
