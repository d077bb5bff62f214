"""What a run must reach to have converged."""

from dataclasses import dataclass

import numpy as np

from ...analysis.measures import Measures
from ..schema.root_keys import StopPart


@dataclass(frozen=True)
class Goal:
    tolerance: float  # for the residual and the disagreement
    asked: float  # for the error
    measures: Measures

    @classmethod
    def of(cls, stop: StopPart, measures: Measures) -> "Goal":
        return cls(stop.tolerance, stop.tolerance**0.5 if stop.error is None else stop.error, measures)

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
