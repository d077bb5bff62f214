"""A sweep's runs by the values of its varied keys, and what a figure calls those."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .look import Look
from .text import words

Row = dict[str, Any]
Marks = list[tuple[int, str]]  # if two keys vary: the number and label of a colour, and of dashes
MOST_LINES = 16
_LONGEST_NAME = 40
_COLOURS, _DASHES = 8, 4


class Line(NamedTuple):
    label: str
    runs: list[Row]
    marks: Marks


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


def unfinished(manifest: dict[str, Any], rows: list[Row]) -> list[str]:
    """A caveat, if there is one."""
    total = runs_over(manifest, ())
    return [f"only {len(rows):,} of the {total:,} runs are done"] * (len(rows) < total)


def is_unstable(row: Row) -> bool:
    """Only on evidence: the run's own finding, or its blowing up."""
    return row["status"] == "diverged" or bool(row.get("unstable"))


def grouped(rows: list[Row], keys: list[str]) -> dict[tuple, list[Row]]:
    found = defaultdict(list)
    for row in rows:
        found[tuple(row["point"][key] for key in keys)].append(row)
    return found


def names(rows: list[Row], key: str, look: Look, unit: str = "") -> dict[Any, str]:
    """A short text for each value of a varied key. One that is cut short gets its number in the list."""
    values = [value for (value,) in grouped(rows, [key])]
    texts = _distinctions(values)
    if len(set(texts)) < len(texts):
        texts = [str(each) for each in values]
    found = {}
    for i, (value, text) in enumerate(zip(values, texts, strict=True)):
        text = text if len(text) <= _LONGEST_NAME else f"#{i + 1} {text[: _LONGEST_NAME - 4]}…"
        found[value] = look.called(text + unit * (not isinstance(value, str | None)), value)
    return found


def _distinctions(values: list[Any]) -> list[str]:
    """Of a mapping, which a table holds as JSON: its kind, and the keys in which it is unlike its kind."""
    found, mappings = [], [_settings(each) for each in values]
    for value, (kind, own) in zip(values, mappings, strict=True):
        alike = [settings for other, settings in mappings if other == kind] if own else []
        told = [f"{key} {each}" for key, each in own.items() if any(rest.get(key) != each for rest in alike)]
        text = ", ".join([kind, *told] if kind else told or [f"{key} {each}" for key, each in own.items()])
        found.append(text or (f"{value:.4g}" if isinstance(value, float) else json.dumps(value)))
    return found


def _settings(value: Any) -> tuple[str, dict[str, str]]:
    def flat(given: dict[str, Any], within: str = "") -> Iterator[tuple[str, str]]:
        for key, each in given.items():
            name = f"{within} {key}".removesuffix(" kind").strip() if within else key
            yield from flat(each, name) if isinstance(each, dict) else [(name, str(each))]

    try:
        own = dict(flat(json.loads(value)))
    except (TypeError, ValueError, AttributeError):
        return value if isinstance(value, str) else "", {}
    return own.pop("kind", "") or own.pop("name", ""), own


def labelled(rows: list[Row], keys: list[str], durations: list[str], look: Look) -> list[Line]:
    """The runs at each combination of these keys' values. If two vary, they get colours and dashes."""
    short = {key: names(rows, key, look, " s" * (key in durations)) for key in keys}

    def label(key: str, value: Any) -> str:
        name = look.called(words(key), key)
        return short[key][value] if name == "method" else f"{name} = {short[key][value]}"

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
