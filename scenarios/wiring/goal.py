"""What a run must reach to have converged."""

from dataclasses import dataclass

import numpy as np

from ...agents.about import about_of
from ...analysis.measures import Measures, Moved
from ...analysis.solutions import Solutions
from .problem import Problem


@dataclass(frozen=True)
class Goal:
    tolerance: float  # for the residual and the disagreement
    asked: float  # for the error
    solutions: Solutions  # of the system as the user gave it
    measures: Measures
    hopeless: bool  # the tolerance lies below the least residual, and the method seeks no least squares
    fits_V: bool  # whether rates are fitted to V, and not to the residual

    @classmethod
    def of(cls, problem: Problem, solutions: Solutions, columns: np.ndarray) -> "Goal":
        stop, system = problem.script.model.stop, problem.system
        unsolvable = solutions.consistent is False and (solutions.floor or 0) > stop.tolerance
        fits = unsolvable and about_of(problem.method).least_squares
        moved = Moved(system.drift, solutions) if system.drift else None
        measures = Measures(
            problem.topology.network, system.A, system.b, solutions, system.solution, columns, fits, moved
        )
        asked = stop.tolerance**0.5 if stop.error is None else stop.error
        fits_V = solutions.known and system.solution is None
        return cls(
            0 if moved else stop.tolerance, asked, solutions, measures, unsolvable and not fits, fits_V
        )

    @property
    def error(self) -> float:
        """The bound that applies: the one asked for, or more if rounding alone leaves more."""
        return max(self.asked, self.measures.rounding)

    def is_right(self, x: np.ndarray) -> bool:
        measures = self.measures
        # The solution that the error is measured from has its own share of the rounding.
        if not measures.error(x) <= self.error - measures.rounding / 2:
            return False
        # A wide bound must not excuse what A and b do determine.
        return self.error == self.asked or measures.equilibrated_residual(x) <= max(
            self.asked, self.tolerance
        )
