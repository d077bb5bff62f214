"""V, the residual, the disagreement and the error, of many samples at once.

A sample's figures do not depend, even in the last bit, on which others it is measured with.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..clusters.drift import Drift
from ..clusters.network import Network, offsets, spans
from .copies import Copies, multiplier
from .equilibration import row_weights
from .inverses import EPS
from .solutions import Solutions


class Measured(NamedTuple):
    V: np.ndarray  # NaN where x* is not known
    residual: np.ndarray
    disagreement: np.ndarray
    target: np.ndarray  # x* for each sample, or failing that x̄
    error: np.ndarray  # NaN where the solutions are not known


def _squares(rows: np.ndarray, weights: np.ndarray | int = 1) -> np.ndarray:
    return (np.square(rows, order="C") * weights).sum(axis=1)


class Moved:
    """How far b, and with it every solution, has moved by a time."""

    def __init__(self, drift: Drift, solutions: Solutions) -> None:
        self._drift, self._inverse = drift, solutions.inverse
        self._last: tuple[Any, Any] = None, 0
        few = self._inverse and drift.matrix.shape[1] <= 16
        self._responses = (
            np.transpose([*map(self._inverse, drift.matrix.toarray().T)]) if few and self._inverse else None
        )

    def at(self, time: int) -> tuple[np.ndarray, Any]:
        change = self._drift.change(time)
        if change is not self._last[0] and self._inverse:
            few = self._responses
            self._last = change, self._inverse(change) if few is None else few @ self._drift.signals(time)
        return change, self._last[1]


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
        moved: Moved | None = None,
    ) -> None:
        """`scale` turns the agents' unknowns into the user's."""
        self.least_squares, self._moved = least_squares, moved
        self._A, self._b, self._solutions = A, b, solutions
        self._target, self._fixed = solutions.unique if fixed is None else fixed, fixed is not None
        self._columns = columns = network.column_of
        self._scale = scale[columns] if (scale != 1).any() else None
        self._clusters = network.x_offsets[network.first]
        self._copies, self._times_A = Copies(columns), multiplier(A)
        # Where the answer may be x = 0, nothing is small relative to it, and a fixed size stands in.
        length, norm = float(np.linalg.norm(b)), solutions.largest or 1
        self._size = length or norm
        self._least_x = max(1e-6 * length / norm * least_squares, 1e-150) if length else 1
        vanishes = (np.abs(A.T @ b) <= 16 * EPS * (abs(A).T @ np.abs(b))).all()
        self._least_solution = self._least_x if vanishes else 1e-150
        # The error that the last bits of A and b alone can cause, in the two digits that a warning gives.
        self.rounding = float(f"{solutions.rounding / max(solutions.size, self._least_solution):.2g}")

    @property
    def knows_V(self) -> bool:
        return self._target is not None or self._solutions.known

    def unscaled(self, x: np.ndarray) -> np.ndarray:
        return x if self._scale is None else x * self._scale

    def mean(self, x: np.ndarray) -> np.ndarray:
        """x̄ of an unscaled stacked x, or of rows of them."""
        return self._copies.mean(np.atleast_2d(x)).reshape(*x.shape[:-1], -1)

    def b_at(self, time: int) -> np.ndarray:
        return self._b + self._moved.at(time)[0] if self._moved else self._b

    def plain_residual(self, mean: np.ndarray, time: int = 0) -> float:
        return float(np.linalg.norm(self._A @ mean - self.b_at(time))) / self._size

    def error(self, x: np.ndarray, time: int = 0) -> float:
        """Of a stacked x as the agents hold it. Where the solutions are too costly, a residual stands in."""
        if not self._solutions.known:
            return self.equilibrated_residual(x, time)
        with np.errstate(all="ignore"):
            return self.distance(self.mean(self.unscaled(x)), time)

    def distance(self, point: np.ndarray, time: int = 0) -> float:
        """From the nearest solution, relative to that."""
        solution = self._solutions.closest(point) + (self._moved.at(time)[1] if self._moved else 0)
        return float(np.linalg.norm(point - solution) / max(np.linalg.norm(solution), self._least_solution))

    def equilibrated_residual(self, x: np.ndarray, time: int = 0) -> float:
        """The residual with the units of the rows taken out; for least squares, those of the columns."""
        weights = self._weights
        with np.errstate(all="ignore"):
            r = self._A @ self.mean(self.unscaled(x)) - self.b_at(time)
            if self._solutions.consistent is False:
                return float(np.linalg.norm(weights * (self._A.T @ r)) / np.linalg.norm(self._b))
            return float(np.linalg.norm(weights * r) / (np.linalg.norm(weights * self._b) or 1))

    @cached_property
    def _weights(self) -> np.ndarray:
        return row_weights(self._A.T if self._solutions.consistent is False else self._A)

    def __call__(self, samples: np.ndarray, times: Sequence[int] = ()) -> Measured:
        """The times matter only if b moves."""
        moves = [*map(self._moved.at, times)] if self._moved else []
        with np.errstate(all="ignore"):
            x = self.unscaled(samples)
            target = mean = self.mean(x)
            # A distance from the copies to any point splits into theirs from x̄ and x̄'s from the point.
            # So the long stacked vector is gone through only here.
            spread, copies = self._copies.spread(x, mean), self._copies.counts
            size = np.maximum(spread + _squares(mean, copies), self._least_x**2)
            r = self._times_A(mean) - (self._b + [change for change, _ in moves] if moves else self._b)
            if self.least_squares:
                slope = _squares((self._A.T @ r.T).T) / np.maximum(_squares(r), 1e-300)
                residual = np.sqrt(slope) / (self._solutions.largest or 1)
            else:
                residual = np.sqrt(_squares(r)) / self._size
            if self._target is not None:
                target = np.broadcast_to(self._target, mean.shape)
            elif nearest := self._solutions.nearest:
                target = np.array([nearest(each) for each in mean])
            solution = target
            if self._fixed and self._solutions.known and not moves:
                solution = np.array([*map(self._solutions.closest, mean)])
            if moves and self.knows_V:
                target = solution = target + [shift for _, shift in moves]
            error = np.sqrt(
                _squares(mean - solution) / np.maximum(_squares(solution), self._least_solution**2)
            )
            error *= 1 if self._solutions.known or (moves and self.knows_V) else np.nan
            V = (spread + _squares(mean - target, copies)) / 2
            return Measured(
                V if self.knows_V else V * np.nan, residual, np.sqrt(spread / size), target, error
            )

    def by_cluster(self, clusters: np.ndarray) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """A function from a sample and its `target` to these clusters' parts of V."""
        sizes = np.diff(self._clusters)[clusters]
        cells, starts = spans(self._clusters[clusters], sizes), offsets(sizes)[:-1]
        columns, scale = self._columns[cells], 1 if self._scale is None else self._scale[cells]

        def parts(x: np.ndarray, target: np.ndarray) -> np.ndarray:
            with np.errstate(all="ignore"):
                squares = np.append(np.square(x[cells] * scale - target[columns]), 0)
                return np.where(sizes > 0, np.add.reduceat(squares, starts) / 2, 0)

        return parts
