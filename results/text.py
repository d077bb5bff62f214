"""Values as a terminal, a CSV file or strict JSON can hold them. Users' text stays text."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np


def printable(text: object) -> str:
    """With control characters spelt out, so that none can steer a terminal."""
    return "".join(each if each.isprintable() or each == "\n" else repr(each)[1:-1] for each in str(text))


def literal(text: object, longest: int = 80) -> str:
    """A user's text, safe from Matplotlib's mathematics and short enough to fit."""
    text = printable(text).replace("\n", " ")
    return (text if len(text) <= longest else f"{text[: longest - 1]}…").replace("$", r"\$")


def with_unit(key: str, durations: Sequence[str], name: str = "") -> str:
    """A column of a sweep's table as a heading."""
    is_rate = key.endswith("rate") and "." not in key
    return (name or key) + (" (s)" if key in ("time", *durations) else " (1/s)" * is_rate)


def words(key: str) -> str:
    """A dotted key of the scenario, for a figure."""
    first, *rest = key.replace("_", " ").split(".")
    if first == "network" and rest[1:] and rest[0] in ("clusters", "agents"):
        return f"{' '.join(rest[1:])} between {rest[0]}"
    if first in ("clusters", "agents") and rest:
        counted = "clusters" if first == "clusters" else "agents per cluster"
        return counted if rest == ["count"] else " ".join([first[:-1], *rest])
    plain = first in ("method", "network", "system") and rest and rest not in (["name"], ["seed"])
    return " ".join(rest if plain else [first, *rest * (rest != ["name"])])


def _cell(value: Any) -> Any:
    # A spreadsheet would run text that starts like a formula.
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
    )


def as_csv(rows: Iterable[Iterable[Any]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return out.getvalue()


def plain(value: Any) -> Any:
    """As strict JSON would hold it: no arrays, and None for what is not finite."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
