"""How b moves while a run goes on: by a matrix times a few signals, which depend on nothing but the time."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..transport import draws


@dataclass(frozen=True)
class Drift:
    """Every signal starts at 0. Times are nanoseconds."""

    kind: str  # sine, walk or table
    matrix: Any
    every: int  # a sine's period, or else the time for which the signals hold
    seed: int = 0
    table: np.ndarray | None = None  # a row of signals for each interval; the last one stays

    def epoch(self, time: int) -> int:
        """Two times with the same one have the same b."""
        if self.kind == "sine":
            return time
        return time // self.every if self.table is None else min(time // self.every, len(self.table) - 1)

    def next_change(self, step: int, period: int) -> int:
        """A later step, before which b stays as it is."""
        return (
            step + 1 if self.kind == "sine" else -(-(step * period // self.every + 1) * self.every // period)
        )

    def change(self, time: int) -> np.ndarray:
        """Of b, since the start. While it stays the same, so does the array."""
        kept, epoch = self._kept, self.epoch(time)
        if kept.get("epoch") != epoch:
            kept.update(epoch=epoch, change=self.matrix @ self.signals(time))
        return kept["change"]

    def signals(self, time: int) -> np.ndarray:
        if self.kind == "sine":
            return np.array([math.sin(2 * math.pi * (time % self.every / self.every))])
        if self.table is not None:
            return self.table[self.epoch(time)]
        epoch, keys = self.epoch(time), self._keys
        done, walk = self._kept.get("walk", (math.inf, None))
        if done > epoch:
            done, walk = 0, np.zeros(len(keys))
        for each in range(done, epoch):
            walk = walk + draws.normal(keys, each, 0)
        self._kept["walk"] = epoch, walk
        return walk

    def of(self, rows: Any, weights: np.ndarray) -> "Drift":
        """For these rows of b, each times its weight."""
        matrix = sparse.csr_array(sparse.diags_array(weights.astype(float)) @ self.matrix[rows])
        matrix.eliminate_zeros()
        return replace(self, matrix=matrix.sorted_indices())

    @cached_property
    def _keys(self) -> np.ndarray:
        return draws.keys(self.seed, draws.DRIFT, np.arange(self.matrix.shape[1]))

    @cached_property
    def _kept(self) -> dict[str, Any]:
        return {}
