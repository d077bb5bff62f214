"""The whole system, as a method's `About` sees it."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..clusters.holdings import table
from . import tuning
from .spectrum import THOROUGH, Effort, Rates, Stacked


class WholeSystem:
    def __init__(
        self, stacked: Stacked, gains: tuple[float, float], step: float | None, effort: Effort, moving: bool
    ) -> None:
        network, solutions = stacked.network, stacked.solutions
        self.A, self.b, self.moving = stacked.whole, stacked.b, moving
        self.rank, self.consistent = solutions.rank if solutions.known else None, solutions.consistent
        self.largest, self.smallest = solutions.largest, solutions.smallest
        self.shapes, self.first = (network.m, network.n), network.first
        self._stacked, self._gains, self._step, self._effort = stacked, gains, step, effort

    @cached_property
    def degrees(self) -> tuple[np.ndarray, np.ndarray]:
        if self._stacked.network.complete:
            return self._stacked.network.degrees
        x, z = (each.diagonal() for each in self._stacked.laplacians)
        return x[x > 0] if x.any() else np.zeros(1), z[z > 0] if z.any() else np.zeros(1)

    @cached_property
    def holdings(self) -> tuple[Any, Any]:
        network = self._stacked.network
        columns, rows = (
            sparse.csr_array((np.ones(len(entries)), entries, cuts), shape=(network.agents, total))
            for cuts, entries, total in map(network.side, range(2))
        )
        return rows, columns

    @cached_property
    def graphs(self) -> tuple[Any, Any]:
        network = self._stacked.network
        both, count = table(network.source, network.target, (len(network.home),) * 2), network.clusters
        return both[:count, :count], both[count:, count:]

    def rates(self, thorough: bool = False) -> Rates:
        """Once they have been found thoroughly, every later answer is that one."""
        self._effort = THOROUGH if thorough else self._effort
        return self._stacked.rates(*self._gains, self._effort)

    def step(self) -> float:
        return self._step or tuning.safe_step(self.rates())

    def rounded(self, value: float, digits: int = 2) -> float:
        return tuning.round_down(value, digits)
