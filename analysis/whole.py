"""The whole system, as a method's `About` sees it."""

from . import tuning
from .spectrum import THOROUGH, Effort, Rates, Stacked


class WholeSystem:
    def __init__(
        self, stacked: Stacked, gains: tuple[float, float], step: float | None, effort: Effort
    ) -> None:
        network, solutions = stacked.network, stacked.solutions
        self.A = stacked.whole
        self.largest, self.smallest = solutions.largest, solutions.smallest
        self.degrees, self.shapes = network.degrees, (network.m, network.n)
        self._stacked, self._gains, self._step, self._effort = stacked, gains, step, effort

    def rates(self, thorough: bool = False) -> Rates:
        """Once they have been found thoroughly, every later answer is that one."""
        self._effort = THOROUGH if thorough else self._effort
        return self._stacked.rates(*self._gains, self._effort)

    def step(self) -> float:
        return self._step or tuning.safe_step(self.rates())

    def rounded(self, value: float, digits: int = 2) -> float:
        return tuning.round_down(value, digits)
