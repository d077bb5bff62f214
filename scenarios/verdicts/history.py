"""The regular samples of a run, for its plot, its report and its measured rate. A few thousand at most."""

import math

import numpy as np

from ...clusters.schedule import stride
from ...results.groups import evenly

SHOWN_CLUSTERS = 48


def shown_clusters(count: int) -> np.ndarray:
    return evenly(count, SHOWN_CLUSTERS)


def shows_clusters(step: int) -> bool:
    return step < 64 or step % (8 * stride(step)) == 0


def _floor(steps: np.ndarray, error: np.ndarray) -> np.ndarray:
    """For each sample, the error below which rounding rules and what is seen is no decay."""
    peak = np.fmax.accumulate(error)
    earlier, later = (
        error[(steps > steps[-1] * share) & (steps <= steps[-1] * (share + 0.15))] for share in (0.7, 0.85)
    )
    # On an ill-conditioned system the floor lies higher, and shows by being flat.
    if len(earlier) and len(later) and np.median(earlier) < 1.5 * np.median(later) < 1e-8 * peak[-1]:
        return np.maximum(1e-10 * peak, 100 * np.median(later))
    return 1e-10 * peak


class History:
    def __init__(self, rows: np.ndarray | None = None, clusters: np.ndarray | None = None) -> None:
        self.rows: list = [] if rows is None else rows.tolist()  # step, V, residual, disagreement
        self.clusters: list = [] if clusters is None else clusters.tolist()  # step, then each one's error

    def steady_growth(self, since: int, use_V: bool) -> float:
        """By how many powers of e the error rose over the later half; 0 unless it rose throughout."""
        steps, error = self._errors(use_V)
        edges = np.searchsorted(steps, np.linspace((since + steps[-1]) / 2, steps[-1], 5), "right")
        if np.diff(edges).min() < 4 or not (error[edges[0] :] > 1e-10 * error[0]).all():
            return 0.0
        rises = np.diff([np.log(np.mean(each**2)) / 2 for each in np.split(error, edges)[1:-1]])
        return float(rises.mean() * 4) if rises.min() > rises.mean() / 4 > 0 else 0.0

    def decay_per_step(self, since: int, use_V: bool) -> float | None:
        """The slope of the error's logarithm over the later half of the steps after `since`."""
        steps, error = self._errors(use_V)
        floor = np.flatnonzero((error <= _floor(steps, error)) & (steps >= since))
        end = steps[floor[0]] if len(floor) else steps.max(initial=0)
        used = (steps >= (since + end) / 2) & (steps <= end) & (error > 0) & np.isfinite(error)
        if used.sum() < 4:
            return None
        slope = np.polyfit(steps[used] - end, np.log(error[used]), 1, w=np.sqrt(np.gradient(steps[used])))[0]
        return -float(slope) if math.isfinite(slope) else None

    def _errors(self, use_V: bool) -> tuple[np.ndarray, np.ndarray]:
        steps, V, residual, _ = np.array(self.rows, float).reshape(-1, 4).T
        return steps, np.sqrt(V) if use_V else residual
