"""Thins the curves of a sweep's runs, and sums them up over their seeds."""

from collections import defaultdict
from typing import Any

import numpy as np

from . import definitions
from .groups import Row, is_unstable, labelled, seed_key, some
from .look import Look

MEASURES: tuple[str, ...] = ("V", "error", "residual", "disagreement")
SERIES = ("time", "steps", "V", "error", "residual", "messages", "bytes")
_MOST_POINTS = 400
_CLOSE, _ROUGH = 0.05, 0.4  # how far a thinned curve's logarithm should stray from the trace's, and may
ROUGH = "the samples are too far apart to show every swing"


def _logs(values: Any) -> np.ndarray:
    values = np.array(values, float)
    return np.log(np.where(values > 0, values, np.nan))


def shared_steps(last: int) -> np.ndarray:
    """Every step up to 16, then eight each time that the count doubles. Every run is sampled at these."""
    steps = np.append(np.arange(8), np.arange(8, 16) << np.arange(max(last.bit_length() - 3, 1))[:, None])
    return steps[steps <= last]


def thinned(curves: dict[str, list], name: str) -> dict[str, Any]:
    """Enough of a run's samples that straight lines between them follow it, on any kind of axis.

    `name` stands for V, and goes under `value`. `rough` names the series that the samples do not follow.
    """
    steps = np.array(curves["steps"])
    names = list(dict.fromkeys([name, "error", "residual", "bytes"]))
    logs = np.array([_logs(curves[each]) for each in names])
    at = np.flatnonzero(np.isin(steps, shared_steps(int(steps[-1]))))
    at = np.union1d(np.append(at, len(steps) - 1), np.flatnonzero(np.isfinite(logs[0]))[-1:])
    at = np.union1d(at, np.flatnonzero(np.array(curves[name], float) == 0)[:1])
    while True:
        strays = np.nan_to_num([abs(np.interp(steps, steps[at], each[at]) - each) for each in logs])
        stray = strays.max(axis=0)
        worst = np.argsort(-stray)[: np.count_nonzero(stray > _CLOSE)]
        if not len(worst) or len(at) >= _MOST_POINTS:
            break
        first_in_gap = np.sort(np.unique(np.searchsorted(at, worst), return_index=True)[1])
        at = np.union1d(at, worst[first_in_gap[: _MOST_POINTS - len(at)]])
    rough = [each for each, own in zip(names, strays, strict=True) if own.max() > _ROUGH]
    kept = {"value" if key == name else key: [curves[key][i] for i in at] for key in SERIES}
    return {"of": name, "rough": curves["rough"] or rough} | kept


def too_rough(times: Any, scales: list[list[float]]) -> list[str]:
    """The measures, if the samples miss what a scenario does. A scale is a time and the longest gap."""
    gaps = np.maximum.accumulate(np.diff(times, prepend=0))
    found = [(gaps[min(np.searchsorted(times, time, "right"), len(gaps) - 1)], most) for time, most in scales]
    return list(MEASURES) * any(gap > 1.01 * most for gap, most in found)


def extremes(columns: list[np.ndarray], most: int) -> np.ndarray:
    """At most so many rows, which keep each column's least and greatest value in every short stretch."""
    count, stretches = len(columns[0]), most // (2 * len(columns))
    if count <= most:
        return np.arange(count)
    width = -(-count // stretches)
    tables = [np.pad(np.nan_to_num(each), (0, -count % width), "edge").reshape(-1, width) for each in columns]
    picks = [
        pick(each, axis=1) + np.arange(0, count, width) for each in tables for pick in (np.argmin, np.argmax)
    ]
    return np.unique(picks)


def series(curve: dict[str, Any], name: str) -> np.ndarray | None:
    """Of a thinned curve, or a run's own. None if it was not measured, or is not kept in so old a one."""
    values = np.array(curve.get("value" if curve.get("of") == name else name, [None]), float)
    return None if np.isnan(values).all() else values


def kind_of(run: Row, curve: dict[str, Any], y: str | None) -> tuple[str, str]:
    """Which of a run's series to draw, and the name of its axis."""
    y = y or ("residual" if series(curve, "V") is None else "V")
    return y, definitions.AXES[definitions.residual_of(run) if y == "residual" else y]


def curves(manifest: dict[str, Any], rows: list[Row], look: Look) -> tuple[dict[str, list[Row]], str]:
    """By what they measure, a `line` for each point of the grid; and their caption."""
    points = labelled(rows, list(manifest["vary"]), manifest["durations"], look)
    drawn = some([each for each in points if any(run["curve"] for run in each.runs)])
    lacking = len(points) - len(drawn)
    seeds, found = len(manifest["seeds"]), {name: [] for name in definitions.AXES.values()}
    for label, runs, marks in drawn:
        by_axis = defaultdict(list)
        for run in filter(lambda run: run["curve"], runs):
            y, axis = kind_of(run, run["curve"], look.y)
            if all(series(run["curve"], name) is not None for name in (look.x, y)):
                by_axis[y, axis].append(run)
        lacking += not by_axis
        for (y, axis), same in by_axis.items():
            fewer = f" ({len(same)} of {seeds} seeds)" * (len(same) < seeds)
            name = (label or look.called("all seeds")) + fewer
            found[axis].append(line(name, same, look.x, y) | {"marks": [] if fewer else marks})
    kind = "network seeds" if seed_key(manifest) != "seed" else "seeds"
    caption = f"median and range over {seeds} {kind}" if seeds > 1 else "one seed"
    if lacking:
        look.caveats.append(f"only {len(points) - lacking} of the {len(points):,} grid points are drawn")
    return {name: lines for name, lines in found.items() if lines}, caption


def line(label: str, runs: list[Row], x: str, y: str) -> Row:
    """The least, median and greatest of some runs. `diverging` has the unstable ones' own curves."""
    curves: list[Any] = [(series(run["curve"], x), series(run["curve"], y)) for run in runs]
    calm = [values[: 2 if is_unstable(run) else None] for run, (_, values) in zip(runs, curves, strict=True)]
    return _band(curves) | {
        "label": label,
        "calm": np.nanmax(positive(np.concatenate(calm)), initial=0),
        "diverging": [curve for run, curve in zip(runs, curves, strict=True) if is_unstable(run)],
        "rough": any(y in run["curve"].get("rough", ()) for run in runs),
    }


def ceiling(lines: list[Row]) -> float | None:
    """Where to end an axis that runs which blow up would stretch, at the cost of the others."""
    wild = [np.nanmax(positive(values), initial=0) for each in lines for _, values in each["diverging"]]
    calm = max(each["calm"] for each in lines)
    others = any(each["runs"] > len(each["diverging"]) for each in lines)
    return 100 * calm if others and max(wild, default=0) > 1000 * calm > 0 else None


def positive(values: Any) -> np.ndarray:
    """For a log axis: gaps in place of missing values and overflow. A line to 0 leaves through the bottom."""
    values = np.array(values, float)
    return np.where(values < 1e200, np.where(values > 1e-200, values, 0), np.nan)


def _between(x: np.ndarray, y: np.ndarray, across: np.ndarray) -> np.ndarray:
    """Straight on a log axis. Next to a zero or an overflow, which keep their ranks, the last value holds."""
    held = np.nan_to_num(y, nan=1e300)[np.searchsorted(x, across, "right") - 1]
    found = np.exp(np.interp(across, x, _logs(y)))
    return np.where(np.isnan(found), held, found)


def _band(curves: list[tuple[np.ndarray, np.ndarray]]) -> Row:
    """A run that has ended keeps its last value. Left out, it would leave the line to the slow ones."""
    if len(curves) == 1:
        return {"runs": 1, "x": curves[0][0], "middle": curves[0][1]}
    # Nothing is known of a seed between its start and its next sample.
    first, last = max(x[x > 0][:1].sum() for x, _ in curves), max(np.nanmax(x) for x, _ in curves)
    across = np.unique(np.concatenate([x for x, _ in curves]))
    across = across[(across == 0) | (across >= first)]
    if 0 < first < last:  # the median has corners of its own, where the seeds cross
        even = [space(first, last, _MOST_POINTS) for space in (np.linspace, np.geomspace)]
        own = across if len(across) < _MOST_POINTS else [0, *(x[-1] for x, _ in curves if x[-1] >= first)]
        across = np.unique(np.concatenate([own, *even]))
    low, middle, high = positive(
        np.quantile([_between(*each, across) for each in curves], [0, 0.5, 1], axis=0)
    )
    return {"runs": len(curves), "x": across, "low": low, "middle": middle, "high": high}
