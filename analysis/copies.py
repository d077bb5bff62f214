"""The passes over a whole stacked x, or over A, that every sample needs. On large runs they set the pace."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

_BLOCK = 2**15  # numbers that stay in the cache between two passes


def multiplier(matrix: Any) -> Callable[[np.ndarray], np.ndarray]:
    """A function from rows to the matrix times each."""
    if matrix.nnz < _BLOCK:
        return lambda rows: (matrix @ rows.T).T
    # Long rows are dear to transpose.
    matrix = matrix.toarray() if 2 * matrix.nnz > matrix.shape[0] * matrix.shape[1] else matrix
    return lambda rows: np.array([matrix @ each for each in rows])


class Copies:
    """Of the unknowns, in rows of stacked x."""

    def __init__(self, columns: np.ndarray) -> None:
        self.counts = np.bincount(columns)
        self._columns, size = columns, len(self.counts)
        # As in the paper's `rows`, where x is a table with a line for each cluster.
        self._table = len(columns) >= _BLOCK and np.array_equal(columns, np.arange(len(columns)) % size)
        self._table &= len(columns) % size == 0 and size >= 16
        if not self._table:
            self._sum = multiplier(
                sparse.csc_array((np.ones(len(columns)), columns, np.arange(len(columns) + 1)))
            )

    def mean(self, x: np.ndarray) -> np.ndarray:
        total = x.reshape(len(x), -1, len(self.counts)).sum(axis=1) if self._table else self._sum(x)
        return np.ascontiguousarray(total) / self.counts

    def spread(self, x: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """The squared distance of the copies from their mean."""
        if not self._table:
            apart = mean.take(self._columns, axis=1)
            return np.square(np.subtract(x, apart, out=apart), out=apart).sum(axis=1)
        found, size = np.zeros(len(x)), len(self.counts)
        block = np.empty((max(_BLOCK // size, 1), size))
        for i, table in enumerate(x.reshape(len(x), -1, size)):
            for first in range(0, len(table), len(block)):
                apart = np.subtract(
                    table[first : first + len(block)], mean[i], out=block[: len(table) - first]
                )
                found[i] += np.vdot(apart, apart)
        return found
