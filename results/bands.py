"""Sums a sweep's runs up over their seeds."""

from collections import defaultdict
from typing import Any

import numpy as np

Row = dict[str, Any]

MOST_BANDS = 8


def grouped(rows: list[Row], keys: list[str]) -> dict[tuple, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row["point"][key] for key in keys)].append(row)
    return groups


def short(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def label(keys: list[str], values: tuple, durations: list[str]) -> str:
    return ", ".join(
        f"{key.removeprefix('network.').removeprefix('method.')} = {short(value)}"
        + " s" * (key in durations and not isinstance(value, str | None))
        for key, value in zip(keys, values, strict=True)
    )


def caption(seeds: int) -> str:
    return f"median and range over {seeds} seeds" if seeds > 1 else "one seed"


def bands(rows: list[Row], keys: list[str], durations: list[str]) -> list[dict[str, Any]]:
    """For a spread of grid points: the least, the median and the greatest V(t) over the seeds."""
    groups = list(grouped([row for row in rows if row["curve"]], keys).items())
    found = []
    for i in np.unique(np.linspace(0, len(groups) - 1, min(len(groups), MOST_BANDS)).round().astype(int)):
        values, runs = groups[i]
        curves = [run["curve"] for run in runs]
        # Only while every seed still runs, or the band would narrow as the quick ones leave it.
        time = np.linspace(0, min(curve["time"][-1] for curve in curves), 120)
        logs = [
            np.interp(time, each["time"], np.log(np.maximum(np.array(each["value"], float), 1e-200)))
            for each in curves
        ]
        low, middle, high = np.exp(np.quantile(logs, [0, 0.5, 1], axis=0))
        found.append(
            {
                "label": label(keys, values, durations) or "all seeds",
                "of": curves[0]["of"],
                "time": time,
                "low": low,
                "middle": middle,
                "high": high,
            }
        )
    return found


def is_unstable(row: Row) -> bool:
    """Whether it blew up, or its error grew e-fold in the time that it ran."""
    return row["status"] == "diverged" or (
        row["status"] != "converged" and (row["rate"] or 0) * (row["time"] or 0) < -1
    )
