"""Least squares by QR, in two halves: some variables are eliminated, and found once the rest are known."""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

PANEL = 600  # variables that are eliminated at once, unless the front is wider


class Fronts:
    """For rows [M, c] that stand for ‖Mv - c‖², of whose variables the first `count` occur nowhere else.

    `rest` is the triangle, with its right-hand side, that is left of them for the other variables.
    """

    def __init__(self, rows: Any, count: int) -> None:
        width, self._count = rows.shape[1], count
        self._order = np.append(_banded(rows[:, :count]), np.arange(count, width))
        rows = sparse.csr_array(rows[:, self._order]).sorted_indices()
        rows = rows[np.diff(rows.indptr) > 0]
        leading = rows.indices[rows.indptr[:-1]]
        self._panels: list[tuple[np.ndarray, np.ndarray]] = []
        columns, left, done = np.empty(0, np.int64), np.empty((0, 0)), 0
        while not self._panels or done < count:
            end = min(done + max(PANEL, len(columns)), count)
            fresh = rows[(leading >= done) & (leading < (end if end < count else width))]
            wider = np.unique(np.concatenate([columns, fresh.indices, np.arange(done, end), [width - 1]]))
            wider = wider if end < count else np.arange(done, width)
            front = np.zeros((max(len(left) + fresh.shape[0], end - done), len(wider)))
            front[: len(left), np.searchsorted(wider, columns)] = left
            entries = fresh.tocoo()
            front[len(left) + entries.row, np.searchsorted(wider, entries.col)] = entries.data
            top, left = _eliminate(front, end - done)
            columns = wider[end - done :]
            self._panels.append((wider, top))
            done = end
        self.rest = left

    def solve(self, others: np.ndarray) -> np.ndarray:
        """All the variables."""
        values = np.concatenate([np.zeros(self._count), others, [-1.0]])
        for columns, top in reversed(self._panels):
            if size := len(top):
                known = top[:, size:] @ values[columns[size:]]
                values[columns[:size]] = _substitute(top[:, :size], -known)
        return values[np.argsort(self._order)][:-1]


def _substitute(triangle: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A variable that rounding has left without a pivot is as good at zero as anywhere."""
    if len(lost := np.flatnonzero(triangle.diagonal() == 0)):
        triangle = triangle.copy()
        triangle[lost], right[lost] = 0, 0
        triangle[lost, lost] = 1
    return linalg.solve_triangular(triangle, right, check_finite=False)


def _banded(rows: Any) -> np.ndarray:
    """An order of the columns that keeps the front narrow."""
    height, count = rows.shape
    if count <= PANEL:
        return np.arange(count)
    graph = sparse.csr_array(sparse.block_array([[None, rows], [rows.T, None]]))
    order = csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)
    return order[order >= height] - height


def _eliminate(front: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows that fix the first columns, and the triangle that is left."""
    triangle: Any = (
        linalg.qr(_heaviest_first(front), mode="r", check_finite=False)[0] if len(front) else front
    )
    return triangle[:count].copy(), triangle[count : front.shape[1] - 1, count:].copy()


def _heaviest_first(rows: np.ndarray) -> np.ndarray:
    """In this order Householder's reflections do not drown a light row in a heavy one's rounding."""
    return rows[np.argsort(-np.abs(rows[:, :-1]).max(axis=1, initial=0), kind="stable")]
