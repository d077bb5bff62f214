"""A sweep's tables beyond its rows: the summary of each grid point, and every run's curve on one grid."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from . import bands, definitions, groups
from .groups import Row
from .text import with_unit

_COSTS = ("time", "steps", "messages", "bytes")
_QUANTILES = {"q10": 0.1, "median": 0.5, "q90": 0.9}
_NEVER = 1e300
_DRAWN = ("V", "error", "residual", "messages", "bytes")


def summary(manifest: dict[str, Any], rows: list[Row]) -> list[Row]:
    """A run that did not get to its end counts as never, so that no quantile is one of survivors."""
    keys, points = list(manifest["vary"]), []
    figures = [*_COSTS, "error", *["tracking_mean"] * any("tracking_mean" in row for row in rows)]
    for values, runs in groups.grouped(rows, keys).items():
        point = dict(zip(keys, values, strict=True)) | {"runs": len(runs)}
        statuses = [run["status"] for run in runs]
        point["share_converged"] = None if "finished" in statuses else statuses.count("converged") / len(runs)
        point["share_unstable"] = sum(map(groups.is_unstable, runs)) / len(runs)
        for name in figures:
            found = _quantiles(runs, name)
            point |= {f"{name}_{quantile}": each for quantile, each in zip(_QUANTILES, found, strict=True)}
        points.append(point)
    return points


def _quantiles(runs: list[Row], name: str) -> list[float | None]:
    """An error counts however its run ended, unless it was unstable, which can leave it near 1."""
    if name == "error":
        values = [_NEVER if run.get(name) is None or groups.is_unstable(run) else run[name] for run in runs]
    else:
        values = [run.get(name) if run["status"] in ("converged", "finished") else _NEVER for run in runs]
    if None in values:  # an older release did not keep it
        return [None] * len(_QUANTILES)
    found = np.quantile(np.array(values, float), [*_QUANTILES.values()]).tolist()
    return [each if each < _NEVER / 1e20 else None for each in found]


def summed_up(points: list[Row], durations: Sequence[str]) -> tuple[list[str], list[list[Any]]]:
    """The head and rows of a short table."""
    if not points:
        return [], []
    keys = list(points[0])[: list(points[0]).index("runs") + 1]
    medians = [key for key in points[0] if key.endswith("_median") and key != "messages_median"]
    shares = ["converged"] * any(each["share_converged"] is not None for each in points)
    shares += ["unstable"] * any(each["share_unstable"] for each in points)
    head = [with_unit(key, durations) for key in keys] + shares
    head += ["median " + with_unit(key.removesuffix("_median"), ()).replace("_", " ") for key in medians]

    def cells(point: Row) -> list[Any]:
        found = [point[f"share_{name}"] for name in shares]
        percents = [None if each is None else f"{each:.0%}" for each in found]
        return [*map(point.get, keys), *percents, *map(point.get, medians)]

    return head, [*map(cells, points)]


def curves(rows: list[Row]) -> Iterator[Row]:
    """A row for each run and each of the shared times. A run that has `ended` keeps its last figures.

    The times are samples of the runs with the shortest period. For others, V and the errors are interpolated.
    """
    runs = [(row, groups.period_of(row)) for row in rows if row["curve"]]
    least = min((period for _, period in runs if period), default=1)
    last = max((-(-round(row["curve"]["time"][-1] * 1e9) // least) for row, _ in runs), default=0)
    times = bands.shared_steps(2 * last)
    times = times[: np.searchsorted(times, last) + 1] * least
    mixed = len({definitions.residual_of(row) for row, _ in runs}) > 1
    for row, period in runs:
        own = np.rint(np.array(row["curve"]["time"]) * 1e9 / (period or least))
        steps = np.minimum(times // (period or least), int(own[-1]))
        columns = {"time": (times / 1e9).tolist(), "step": steps.tolist()}
        columns |= {
            name: _at(steps, own, bands.series(row["curve"], name), name in _COSTS) for name in _DRAWN
        }
        columns["ended"] = (steps == own[-1]).astype(int).tolist()
        if mixed:  # as in sweep.csv, a column holds one definition
            pair = columns["residual"], [None] * len(steps)
            columns["residual"], columns["least_squares_residual"] = (
                pair[::-1] if row.get("least_squares") else pair
            )
        for cells in zip(*columns.values(), strict=True):
            yield row["point"] | dict(zip(columns, cells, strict=True))


def _at(steps: np.ndarray, own: np.ndarray, values: np.ndarray | None, counts: bool) -> list[Any]:
    if values is None:
        return [None] * len(steps)
    with np.errstate(all="ignore"):
        found = np.interp(steps, own, values) if counts else np.exp(np.interp(steps, own, np.log(values)))
    found = np.where(np.isin(steps, own), values[np.searchsorted(own, steps)], found).tolist()
    return [None if each != each else round(each) if counts else each for each in found]
