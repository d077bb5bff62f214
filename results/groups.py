"""A sweep's runs by the values of its varied keys, and what a figure calls those."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .text import words

Row = dict[str, Any]
MOST_LINES = 16
_LONGEST_NAME = 40
_COLOURS, _DASHES = 8, 4


class Line(NamedTuple):
    label: str
    runs: list[Row]
    marks: list[tuple[int, str]]  # if two keys vary: the number and label of its colour, and of its dashes


def kinds(manifest: dict[str, Any], rows: list[Row]) -> list[str]:
    """The plots that a sweep has."""
    outcomes = ["time_to_converge", "stability"][: len(manifest["vary"]) * bool(rows)]
    moving = any("tracking_mean" in row for row in rows)  # such runs never converge
    return ["curves", *(["tracking"] if moving and outcomes else outcomes)]


def seed_key(manifest: dict[str, Any]) -> str:
    return manifest.get("seed_key", "seed")


def period_of(row: Row) -> int:
    """In nanoseconds; 0 for a run that took no step."""
    return round(row["time"] / row["steps"] * 1e9) if row.get("steps") else 0


def runs_over(manifest: dict[str, Any], fixed: Any) -> int:
    """How many runs the whole sweep has for given values of the `fixed` keys."""
    sizes = [len(values) for key, values in manifest["vary"].items() if key not in fixed]
    return len(manifest["seeds"]) * int(np.prod(sizes))


def is_unstable(row: Row) -> bool:
    """Only on evidence: the run's own finding, or its blowing up."""
    return row["status"] == "diverged" or bool(row.get("unstable"))


def grouped(rows: list[Row], keys: list[str]) -> dict[tuple, list[Row]]:
    found = defaultdict(list)
    for row in rows:
        found[tuple(row["point"][key] for key in keys)].append(row)
    return found


def names(rows: list[Row], key: str, longest: int = _LONGEST_NAME) -> dict[Any, str]:
    """A short text for each value of a varied key. One that is cut short gets its number in the list."""
    values = [value for (value,) in grouped(rows, [key])]
    texts = [f"{each:.4g}" if isinstance(each, float) else str(each) for each in values]
    if len(set(texts)) < len(texts):
        texts = [str(each) for each in values]
    texts = [
        each if len(each) <= longest else f"#{i + 1} {each[: longest - 4]}…" for i, each in enumerate(texts)
    ]
    return dict(zip(values, texts, strict=True))


def labelled(rows: list[Row], keys: list[str], durations: list[str], labels: Mapping[Any, str]) -> list[Line]:
    """The runs at each combination of these keys' values. If two vary, they get colours and dashes."""
    short = {key: names(rows, key) for key in keys}

    def label(key: str, value: Any) -> str:
        unit = " s" * (key in durations and not isinstance(value, str | None))
        text = short[key][value] + unit
        text = labels.get(value, text) if isinstance(value, str) else text
        return text if words(key) == "method" else f"{labels.get(key, words(key))} = {text}"

    pair = [key for key in keys if len(short[key]) > 1]
    pair = pair[::-1] if pair and len(short[pair[-1]]) > _DASHES else pair
    if len(pair) != 2 or len(short[pair[0]]) > _COLOURS or len(short[pair[1]]) > _DASHES:
        pair = []
    lines = []
    for values, runs in grouped(rows, keys).items():
        point = dict(zip(keys, values, strict=True))
        marks = [(list(short[key]).index(point[key]), label(key, point[key])) for key in pair]
        lines.append(Line(", ".join(map(label, keys, values)), runs, marks))
    return lines


def evenly(count: int, most: int) -> np.ndarray:
    """So many of the numbers below `count`, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def some(lines: list[Line]) -> list[Line]:
    """As many as a plot can tell apart."""
    return lines if lines and lines[0].marks else [lines[i] for i in evenly(len(lines), MOST_LINES)]
