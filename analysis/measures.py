"""V, the residual and the disagreement of many samples at once.

A sample's figures do not depend, even in the last bit, on which others it is measured with.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..clusters.network import Network
from .solutions import Solutions


class Measured(NamedTuple):
    V: np.ndarray  # NaN where x* is not known
    residual: np.ndarray
    disagreement: np.ndarray
    by_cluster: np.ndarray  # each cluster's part of V, or failing that of the distance from x̄


def _norms(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(rows, order="C").sum(axis=1))


class Measures:
    def __init__(
        self,
        network: Network,
        A: sparse.csr_array,
        b: np.ndarray,
        solutions: Solutions,
        fixed: np.ndarray | None,
        scale: np.ndarray,
        least_squares: bool,
    ) -> None:
        """`scale` turns the agents' unknowns into the user's."""
        self.least_squares = least_squares
        self._A, self._b, self._solutions = A, b, solutions
        self._target = solutions.unique if fixed is None else fixed
        self._columns = columns = network.column_of
        self._scale = scale[columns]
        self._clusters = network.x_offsets[network.first[:-1]]
        self._copies = np.bincount(columns)
        self._sum = sparse.csr_array((np.ones(len(columns)), (columns, np.arange(len(columns)))))
        self._size = float(np.linalg.norm(b))

    @property
    def knows_V(self) -> bool:
        return self._target is not None or self._solutions.nearest is not None

    def unscaled(self, x: np.ndarray) -> np.ndarray:
        return x * self._scale

    def mean(self, x: np.ndarray) -> np.ndarray:
        """x̄ of an unscaled stacked x, or of rows of them."""
        return np.ascontiguousarray((self._sum @ x.T).T) / self._copies

    def plain_residual(self, mean: np.ndarray) -> float:
        return float(np.linalg.norm(self._A @ mean - self._b)) / (self._size or 1)

    def __call__(self, samples: np.ndarray) -> Measured:
        with np.errstate(all="ignore"):
            x = self.unscaled(samples)
            mean = self.mean(x)
            apart = x - mean.take(self._columns, axis=1)
            r = (self._A @ mean.T).T - self._b
            if self.least_squares:
                residual = _norms((self._A.T @ r.T).T) / _norms(r) / (self._solutions.largest or 1)
            else:
                residual = _norms(r) / (self._size or 1)
            # With b = 0 the answer may be x = 0, and nothing is small relative to that.
            disagreement = _norms(apart) / np.maximum(_norms(x), 1e-300 if self._size else 1)
            if self._target is not None:
                apart = x - self._target[self._columns]
            elif nearest := self._solutions.nearest:
                apart = x - np.array([nearest(each) for each in mean]).take(self._columns, axis=1)
            halves = np.square(apart, order="C") / 2
            V = halves.sum(axis=1) if self.knows_V else np.full(len(x), np.nan)
            return Measured(V, residual, disagreement, np.add.reduceat(halves, self._clusters, axis=1))
