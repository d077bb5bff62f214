"""Thins the curves of a sweep's runs, and sums them up over their seeds."""

from collections import defaultdict
from typing import Any

import numpy as np

from . import definitions
from .groups import Row, labelled, runs_over, seed_key, some
from .look import Look

SERIES = ("time", "steps", "V", "error", "residual", "messages", "bytes")
_MOST_POINTS = 400
_CLOSE = 0.05  # how far a thinned curve's logarithm may stray from the trace's


def _logs(values: Any) -> np.ndarray:
    values = np.array(values, float)
    return np.log(np.where(values > 0, values, np.nan))


def shared_steps(last: int) -> np.ndarray:
    """Every step up to 16, then eight each time that the count doubles. Every run is sampled at these."""
    steps = np.append(np.arange(8), np.arange(8, 16) << np.arange(max(last.bit_length() - 3, 1))[:, None])
    return steps[steps <= last]


def thinned(curves: dict[str, list], name: str) -> dict[str, Any]:
    """Enough of a run's samples that straight lines between them follow it, on any kind of axis.

    `name` is what stands for V. Its samples go under `value`.
    """
    steps = np.array(curves["steps"])
    logs = np.array([_logs(curves[each]) for each in (name, "error", "bytes")])
    at = np.flatnonzero(np.isin(steps, shared_steps(int(steps[-1]))))
    at = np.union1d(np.append(at, len(steps) - 1), np.flatnonzero(np.isfinite(logs[0]))[-1:])
    while len(at) < _MOST_POINTS:
        strays = [abs(np.interp(steps, steps[at], each[at]) - each) for each in logs]
        stray = np.nan_to_num(strays).max(axis=0)
        worst = np.argsort(-stray)[: np.count_nonzero(stray > _CLOSE)]
        if not len(worst):
            break
        first_in_gap = np.sort(np.unique(np.searchsorted(at, worst), return_index=True)[1])
        at = np.union1d(at, worst[first_in_gap[: _MOST_POINTS - len(at)]])
    return {"of": name} | {"value" if key == name else key: [curves[key][i] for i in at] for key in SERIES}


def series(curve: dict[str, Any], name: str) -> np.ndarray | None:
    """Of a thinned curve, or a run's own. None if it was not measured, or is not kept in so old a one."""
    values = np.array(curve.get("value" if curve.get("of") == name else name, [None]), float)
    return None if np.isnan(values).all() else values


def kind_of(run: Row, curve: dict[str, Any], y: str | None) -> tuple[str, str]:
    """Which of a run's series to draw, and the name of its axis."""
    y = y or ("residual" if series(curve, "V") is None else "V")
    return y, definitions.AXES[definitions.residual_of(run) if y == "residual" else y]


def curves(manifest: dict[str, Any], rows: list[Row], look: Look) -> tuple[dict[str, list[Row]], str]:
    """By what they measure, bands of the least, median and greatest over the seeds; and their caption."""
    points = labelled(rows, list(manifest["vary"]), manifest["durations"], look.labels)
    drawn = some([line for line in points if any(run["curve"] for run in line.runs)])
    seeds, found = len(manifest["seeds"]), {name: [] for name in definitions.AXES.values()}
    for label, runs, marks in drawn:
        by_axis = defaultdict(list)
        for run in filter(lambda run: run["curve"], runs):
            y, axis = kind_of(run, run["curve"], look.y)
            across, values = series(run["curve"], look.x), series(run["curve"], y)
            if across is not None and values is not None:
                by_axis[axis].append((across, values))
        for axis, same in by_axis.items():
            fewer = f" ({len(same)} of {seeds} seeds)" * (len(same) < seeds)
            found[axis].append(
                {"label": (label or "all seeds") + fewer, "marks": [] if fewer else marks, **_band(same)}
            )
    kind = "network seeds" if seed_key(manifest) != "seed" else "seeds"
    caption = f"median and range over {seeds} {kind}, until the first ends" if seeds > 1 else "one seed"
    if len(drawn) < (total := runs_over(manifest, ()) // seeds):
        caption += f"; only {len(drawn)} of the {total:,} grid points are drawn"
    return {name: bands for name, bands in found.items() if bands}, caption


def _band(curves: list[tuple[np.ndarray, np.ndarray]]) -> Row:
    if len(curves) == 1:
        return {"x": curves[0][0]} | dict.fromkeys(("low", "middle", "high"), curves[0][1])
    # Only while every seed still runs, or the band would narrow as the quick ones leave it.
    # Nor is anything known of a seed between its start and its next sample.
    first, last = max(x[x > 0][:1].sum() for x, _ in curves), min(np.nanmax(x) for x, _ in curves)
    across = np.unique(np.concatenate([x for x, _ in curves]))
    across = across[(across == 0) | (across >= first) & (across <= last)]
    if 0 < first < last:  # the median has corners of its own, where the seeds cross
        even = [space(first, last, _MOST_POINTS) for space in (np.linspace, np.geomspace)]
        across = np.unique(np.concatenate([across[: None if len(across) < _MOST_POINTS else 1], *even]))
    values = np.exp([np.interp(across, x, _logs(y)) for x, y in curves])
    low, middle, high = np.quantile(values, [0, 0.5, 1], axis=0)
    return {"x": across, "low": low, "middle": middle, "high": high}
