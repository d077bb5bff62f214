"""Text to numbers, however they are spelled: Fortran exponents, decimal commas, grouped thousands."""

import re
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..remedies import add
from ..text import quote

Where = Callable[[int], tuple[str, int | None]]  # a cell's position in words, and its line

_SPELLING = str.maketrans("dD−–－．\xa0\u202f\u2009’", "ee---.   '")
_NUMBER = re.compile(r"[-+−–－]?(?:\d[\d.．,'’\s]*+|[.,]\d++)(?:[eEdD][-+−]?\d+)?")
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity|∞)", re.I)
_COMPLEX = re.compile(r"\(?[-+\d.eE ]*\d ?\*?[ijI]m?\)?")
_NO_VALUE = re.compile(r"|-+|\?|n/?a|null|none|true|false|#(?:n/a|nv|[\w/]+[!?]|#+)", re.I)
TRUTHS = {
    spell(word): digit
    for word, digit in (("true", "1"), ("false", "0"))
    for spell in (str, str.title, str.upper)
}
_ALMOST = re.compile(r"\W{0,3}\d|[lIoO][.,]\d")
# Thousands set apart by a space, an apostrophe, or the mark that is not the decimal one.
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*(?:[{decimal}]\d*)?")
    for decimal, other in (".,", ",.")
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _NOT_FINITE.fullmatch(cell))


def is_finite(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_whole(cell: str) -> bool:
    """Whether the cell is a whole number, written as one."""
    return cell.lstrip("-").isdigit()


def is_gap(cell: str) -> bool:
    """Whether the cell is empty, or holds a program's sign for a value that is no number."""
    return bool(_NO_VALUE.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return is_gap(cell) or cell.lower() == "nan"


def is_label(cell: str) -> bool:
    """Whether the cell is surely a name, and not a missing or mistyped number."""
    return not (is_gap(cell) or is_number(cell) or _ALMOST.match(cell))


def parse_numbers(
    cells: list[str],
    where: Where,
    decimal: str | None = None,
    *,
    doubt_points: bool = False,
    offer: Callable[[int], str] = lambda _: "",
) -> np.ndarray:
    """Finite numbers, one per cell. `doubt_points` is for files in which 1.234 may mean 1234.

    `offer` gives the options that may help with the cell at a position.
    """
    if not cells:
        return np.empty(0)
    joined = "\0".join(cells)
    if not joined.isascii() or "d" in joined or "D" in joined:
        joined = joined.translate(_SPELLING)
    words = joined.split("\0")
    if decimal is None and ("," in joined or (doubt_points and "." in joined)):
        decimal = _decimal_mark(words, where)
    decimal = decimal or "."
    other = "," if decimal == "." else "."
    if any(mark in joined for mark in (other, " ", "'", "_")):
        words = [_ungroup(word, decimal, other) for word in words]
    if decimal == ",":
        words = [word.replace(",", ".") for word in words]
    try:
        values = np.array(words, dtype=float)
    except ValueError:
        values = np.array([_float_or_nan(word) for word in words])
    if not np.isfinite(values).all():
        index = int(np.isfinite(values).argmin())
        error = _refusal(cells[index], values[index], decimal, *where(index))
        error.remedy += offer(index)
        raise error
    return values


def _float_or_nan(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def _ungroup(word: str, decimal: str, other: str) -> str:
    if grouped := _GROUPED[decimal].fullmatch(word):
        return word.replace(grouped[1], "")
    return "" if other in word or "_" in word else word


def _decimal_mark(words: list[str], where: Where) -> str:
    """The decimal mark that the numbers themselves prove."""
    proof: dict[str, int] = {}
    doubtful: dict[str, int] = {}
    grouping = False
    for index, word in enumerate(words):
        mark = word[max(word.rfind(","), word.rfind("."))] if "," in word or "." in word else ""
        if not mark or (mark in proof and len(word) < 7) or not _NUMBER.fullmatch(word):
            continue
        if _EITHER.fullmatch(word):
            doubtful.setdefault(mark, index)
        elif word.count(mark) == 1:
            proof.setdefault(mark, index)
            grouping |= "," in word and "." in word
        elif _GROUPED[other := ".,"[mark == "."]].fullmatch(word):
            proof.setdefault(other, index)
            grouping = True
    if len(proof) > 1:
        first, second = sorted(proof.values())
        place, line = where(second)
        raise InputError(
            f"{place} is {quote(words[second])}, but {where(first)[0]} is {quote(words[first])}: "
            "decimal points and decimal commas are mixed",
            "Use one decimal mark throughout.",
            line=line,
        )
    unsettled = [index for mark, index in doubtful.items() if mark not in proof and not grouping]
    if unsettled:
        place, line = where(word := min(unsettled))
        raise InputError(
            f"{place} is {quote(words[word])}, which may have a decimal mark or a thousands separator",
            add('decimal: ","', 'decimal: "."'),
            line=line,
        )
    return next(iter(proof), ".")


def _refusal(cell: str, value: float, decimal: str, place: str, line: int | None) -> InputError:
    if not cell:
        return InputError(f"{place} is empty", "Fill it in; write 0 for a zero.", line=line)
    if np.isinf(value) or _NOT_FINITE.fullmatch(cell):
        return not_finite(np.nan if "nan" in cell.lower() else np.inf, place, line)
    if _COMPLEX.fullmatch(cell[:100]):
        return complex_entries(f"{place} is complex ({quote(cell)})", line)
    remedy = "Write a plain number, such as -1.5 or 2e-3."
    if is_number(cell):
        remedy = f"The decimal mark is taken to be {decimal!r}. Check `decimal` and `separator`."
    return InputError(f"{place} is {quote(cell)}, which is not a number", remedy, line=line)


def not_finite(value: float, place: str, line: int | None = None) -> InputError:
    name = "NaN" if np.isnan(value) else "infinite"
    return InputError(f"{place} is {name}", "Every entry must be a finite number.", line=line)


def complex_entries(problem: str, line: int | None = None) -> InputError:
    return InputError(
        problem, "Only real systems are solved. Use the real form [[Re A, -Im A], [Im A, Re A]].", line=line
    )
