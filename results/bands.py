"""Thins the curves of a sweep's runs, and sums them up over their seeds."""

from collections import defaultdict
from typing import Any, TypeVar

import numpy as np

from . import definitions

Row = dict[str, Any]
T = TypeVar("T")

MOST_LINES = 16

_FIRST_POINTS, _MOST_POINTS = 60, 400
_CLOSE = 0.05  # how far a thinned curve's logarithm may stray from the trace's
_LONGEST_NAME = 40


def _logs(values: Any) -> np.ndarray:
    values = np.array(values, float)
    return np.log(np.where(values > 0, values, np.nan))


def _spread(time: np.ndarray, count: int) -> np.ndarray:
    """The indices of times that lie evenly along a linear axis, and of others that do along a log one."""
    if len(time) <= 2 * count:
        return np.arange(len(time))
    wanted = np.concatenate([np.linspace(0, time[-1], count), np.geomspace(time[1], time[-1], count)])
    return np.unique(np.searchsorted(time, wanted))


def thinned(curves: dict[str, list], name: str) -> dict[str, list]:
    """Enough of a run's samples that straight lines between them follow it, on either kind of time axis."""
    time, logs = np.array(curves["time"]), _logs(curves[name])
    at = np.union1d(_spread(time, _FIRST_POINTS), np.flatnonzero(np.isfinite(logs))[-1:])
    while len(at) < _MOST_POINTS:
        stray = np.nan_to_num(np.abs(np.interp(time, time[at], logs[at]) - logs))
        worst = np.argsort(-stray)[: np.count_nonzero(stray > _CLOSE)]
        if not len(worst):
            break
        first_in_gap = np.sort(np.unique(np.searchsorted(at, worst), return_index=True)[1])
        at = np.union1d(at, worst[first_in_gap[: _MOST_POINTS - len(at)]])
    return {"time": [curves["time"][i] for i in at], "value": [curves[name][i] for i in at]}


def grouped(rows: list[Row], keys: list[str]) -> dict[tuple, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row["point"][key] for key in keys)].append(row)
    return groups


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


def labelled(rows: list[Row], keys: list[str], durations: list[str]) -> list[tuple[str, list[Row]]]:
    """The runs at each combination of these keys' values."""
    short = {key: names(rows, key) for key in keys}

    def label(key: str, value: Any) -> str:
        unit = " s" * (key in durations and not isinstance(value, str | None))
        return f"{key.removeprefix('network.').removeprefix('method.')} = {short[key][value]}{unit}"

    return [(", ".join(map(label, keys, values)), runs) for values, runs in grouped(rows, keys).items()]


def some(lines: list[T]) -> list[T]:
    """As many as a plot can tell apart, evenly spread."""
    at = np.linspace(0, len(lines) - 1, min(len(lines), MOST_LINES))
    return [lines[i] for i in at.round().astype(int)]


def curves(manifest: dict[str, Any], rows: list[Row]) -> tuple[dict[str, list[Row]], str]:
    """By what they measure, bands of the least, median and greatest over the seeds; and their caption."""
    points = labelled(rows, list(manifest["vary"]), manifest["durations"])
    drawn = some([(label, runs) for label, runs in points if any(run["curve"] for run in runs)])
    seeds, found = len(manifest["seeds"]), {name: [] for name in definitions.AXES.values()}
    for label, runs in drawn:
        kinds = defaultdict(list)
        for run in runs:
            if curve := run["curve"]:
                kinds[curve["of"] if curve["of"] == "V" else definitions.residual_of(run)].append(curve)
        for kind, same in kinds.items():
            fewer = f" ({len(same)} of {seeds} seeds)" * (len(same) < seeds)
            found[definitions.AXES[kind]].append({"label": (label or "all seeds") + fewer, **_band(same)})
    caption = f"median and range over {seeds} seeds, until the first ends" if seeds > 1 else "one seed"
    if len(drawn) < (total := runs_over(manifest, ()) // seeds):
        caption += f"; only {len(drawn)} of the {total:,} grid points are drawn"
    return {name: bands for name, bands in found.items() if bands}, caption


def runs_over(manifest: dict[str, Any], fixed: Any) -> int:
    """How many runs the whole sweep has for given values of the `fixed` keys."""
    sizes = [len(values) for key, values in manifest["vary"].items() if key not in fixed]
    return len(manifest["seeds"]) * int(np.prod(sizes))


def _band(curves: list[Row]) -> Row:
    # Only while every seed still runs, or the band would narrow as the quick ones leave it.
    # Nor is anything known of a seed between its start and its next sample.
    first, last = max(each["time"][:2][-1] for each in curves), min(each["time"][-1] for each in curves)
    time = np.unique(np.concatenate([each["time"] for each in curves]))
    time = time[(time == 0) | (time >= first) & (time <= last)]
    time = time[_spread(time, _MOST_POINTS)]
    values = np.exp([np.interp(time, each["time"], _logs(each["value"])) for each in curves])
    low, middle, high = np.quantile(values, [0, 0.5, 1], axis=0)
    return {"time": time, "low": low, "middle": middle, "high": high}


def is_unstable(row: Row) -> bool:
    """Only on evidence: the run's own finding, or its blowing up."""
    return row["status"] == "diverged" or bool(row.get("unstable"))
