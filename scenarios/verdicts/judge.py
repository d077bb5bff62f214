"""Decides from the samples when a run is over. It never touches the agents."""

import math
from dataclasses import dataclass

import numpy as np

from ...clusters.schedule import is_regular
from ...clusters.snapshot import Snapshot
from ..wiring.setup import Setup
from . import obstacles, stability

BLOWN_UP = 1e10  # times the first residual
_ROUNDING = 1e-12  # of x, or of the residual


@dataclass
class Memory:
    """What the judge carries from sample to sample, and a checkpoint from run to run."""

    anchor: np.ndarray  # x at the start of the window
    previous: np.ndarray  # x at the last regular sample
    first_error: float = 1.0
    start: int = -1  # of the window
    total: float = 0.0  # of log(gap) over the window
    count: int = 0
    level: float = math.inf  # the mean of log(gap) over the window before


class Judge:
    """A sample's *gap* is the larger of its residual and its disagreement."""

    def __init__(self, setup: Setup, memory: Memory) -> None:
        self.memory = memory
        self._setup = setup
        self._tolerance = setup.goal.tolerance
        self._calm = setup.timing.calm
        self._broken = bool(obstacles.lasting(setup))
        self._still = 1e-6 if setup.goal.hopeless else 1e-9 if self._broken else 1e-14
        self._since = 0  # the start of the last window that ended

    def verdict(self, step: int, gap: float, x: np.ndarray) -> str | None:
        """From one sample alone."""
        if step <= 2 and math.isfinite(gap):  # a large initial z takes a step or two to show in x
            self.memory.first_error = max(gap, self.memory.first_error)
        if not gap <= BLOWN_UP * self.memory.first_error and not (math.isfinite(gap) and self._may_return(x)):
            return "diverged"
        near = self._tolerance and gap <= self._tolerance and step >= self._calm
        return "converged" if near and self._setup.goal.is_right(x) else None

    def see(self, step: int, gap: float, x: np.ndarray) -> str | None:
        """From a sample and those before it. `stalled` stands only once `confirms_stall` agrees."""
        verdict = self.verdict(step, gap, x)
        if verdict != "diverged" and is_regular(step) and step >= self._calm and self._is_idle(step, gap, x):
            return verdict or ("stalled" if self._tolerance else None)
        return verdict

    def confirms_stall(self, snapshot: Snapshot) -> bool:
        """x also stands still while it waits: for a message, or for whatever a method may be counting."""
        setup = self._setup
        if obstacles.waiting(setup, snapshot, self._since).any():
            return False
        if setup.choice.about.finishes:
            return self._broken or obstacles.is_silent(setup, snapshot)
        explained = self._broken or self.memory.level < math.log(1e-9) or obstacles.grain(setup) > 0
        return explained or setup.choice.about.affine or not isinstance(setup.plan.affine, str)

    def _may_return(self, x: np.ndarray) -> bool:
        """A huge residual can pass: in a row of large units, or on the first swing of a stable method."""
        setup, solved = self._setup, self._setup.stacked.solutions
        reach = max(
            solved.size, np.linalg.norm(setup.plan.b) / (solved.largest or 1), np.linalg.norm(setup.plan.x0)
        )
        return stability.is_proved(setup) or bool(np.linalg.norm(x) < 1e6 * reach)

    def _is_idle(self, step: int, gap: float, x: np.ndarray) -> bool:
        """Whether a whole window has brought nothing.

        Slow is not idle: x must have stopped, or merely tremble with a noise that is known to be there.
        """
        setup, memory = self._setup, self.memory
        previous, memory.previous = memory.previous, x
        memory.total += math.log(max(gap, 1e-300))
        memory.count += 1
        if memory.start >= 0 and step < memory.start + max(
            setup.timing.patience, (memory.start - self._calm) // 4
        ):
            return False
        level = memory.total / memory.count if memory.start >= 0 else math.inf
        moved, size = float(np.linalg.norm(x - memory.anchor)), float(np.linalg.norm(x))
        noisy = (
            setup.goal.hopeless
            or (self._broken and setup.timing.is_random)
            or moved <= _ROUNDING * size
            or (
                gap > setup.goal.tolerance
                and gap * size <= obstacles.grain(setup)
                and moved <= obstacles.grain(setup) / 10
            )
        )
        trembles = noisy and moved <= 3 * np.linalg.norm(x - previous) and memory.count > 20
        idle = abs(level - memory.level) < 0.005 and bool(moved <= self._still * size or trembles)
        self._since = memory.start
        memory.anchor, memory.start, memory.total, memory.count, memory.level = x, step, 0.0, 0, level
        return idle
