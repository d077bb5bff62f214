"""Decides from the samples when a run is over. It never sees x*, and it never touches the agents."""

import math
from dataclasses import dataclass

import numpy as np

from ..clusters.schedule import is_regular
from . import diagnosis
from .setup import Setup

BLOWN_UP = 1e10  # times the first residual


@dataclass
class Memory:
    """What the judge carries from sample to sample, and a checkpoint from run to run."""

    anchor: np.ndarray  # x at the start of the window
    previous: np.ndarray  # x at the last regular sample
    first_error: float = 1.0
    start: int = -1  # of the window
    total: float = 0.0  # of log(error) over the window
    count: int = 0
    level: float = math.inf  # the mean of log(error) over the window before


class Judge:
    def __init__(self, setup: Setup, memory: Memory) -> None:
        self.memory = memory
        self._tolerance = setup.tolerance
        self._calm = setup.calm
        conditions = setup.plan.conditions
        wait = 20 * setup.silence + conditions.expire + int(conditions.paces["phase"].max())
        self._patience = max(100, math.ceil(wait / setup.period))
        self._doubtful = bool(diagnosis.obstacle(setup)) or setup.solutions.consistent is None
        self._still = 1e-6 if setup.hopeless else 1e-9 if self._doubtful else 1e-14

    def verdict(self, step: int, error: float) -> str | None:
        """From one sample alone. `error` is the larger of its residual and its disagreement."""
        if step <= 2 and math.isfinite(error):  # a large initial z takes a step or two to show in x
            self.memory.first_error = max(error, self.memory.first_error)
        if not error <= BLOWN_UP * self.memory.first_error:
            return "diverged"
        return "converged" if self._tolerance and error <= self._tolerance and step >= self._calm else None

    def see(self, step: int, error: float, x: np.ndarray) -> str | None:
        """From a sample and those before it."""
        verdict = self.verdict(step, error)
        if (
            verdict != "diverged"
            and is_regular(step)
            and step >= self._calm
            and self._has_stalled(step, error, x)
        ):
            return verdict or ("stalled" if self._tolerance else None)
        return verdict

    def _has_stalled(self, step: int, error: float, x: np.ndarray) -> bool:
        """Whether a whole window, far longer than any message takes, has brought nothing.

        Slow is not stalled: x must have stopped, or merely tremble for a known reason.
        """
        memory = self.memory
        previous, memory.previous = memory.previous, x
        memory.total += math.log(max(error, 1e-300))
        memory.count += 1
        if memory.start >= 0 and step < memory.start + max(self._patience, (memory.start - self._calm) // 4):
            return False
        level = memory.total / memory.count if memory.start >= 0 else math.inf
        moved = float(np.linalg.norm(x - memory.anchor))
        stopped = moved <= self._still * np.linalg.norm(x)
        trembles = (
            (self._doubtful or error < 1e-12)
            and moved <= 3 * np.linalg.norm(x - previous)
            and memory.count > 20
        )
        stalled = abs(level - memory.level) < 0.005 and bool(stopped or trembles)
        memory.anchor, memory.start, memory.total, memory.count, memory.level = x, step, 0.0, 0, level
        return stalled
