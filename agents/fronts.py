"""Least squares by QR, in two halves: some variables are eliminated, and found once the rest are known."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

PANEL = 600  # variables that are eliminated at once, unless the front is wider

_lapack: Any = linalg.lapack  # while b moves, SciPy's checks would cost more than the work


class _Turn(NamedTuple):
    """What one panel does to the right-hand side."""

    fresh: np.ndarray  # the rows that join those which are left from the last
    order: np.ndarray
    reflectors: np.ndarray
    factors: np.ndarray


class Fronts:
    """For the rows M of ‖Mv - c‖², of whose variables the first `count` occur nowhere else.

    `rest` is the triangle that is left of them for the other variables.
    """

    def __init__(self, rows: Any, count: int) -> None:
        width, self._count = rows.shape[1], count
        self._order = np.append(_banded(rows[:, :count]), np.arange(count, width))
        rows = sparse.csr_array(rows[:, self._order]).sorted_indices()
        leading = np.where(np.diff(rows.indptr), np.append(rows.indices, 0)[rows.indptr[:-1]], -1)
        self._panels: list[tuple[np.ndarray, np.ndarray]] = []
        self._turns: list[_Turn] = []
        columns, left, done = np.empty(0, np.int64), np.empty((0, 0)), 0
        while not self._panels or done < count:
            end = min(done + max(PANEL, len(columns)), count)
            fresh = np.flatnonzero((leading >= done) & (leading < (end if end < count else width)))
            entries = rows[fresh].tocoo()
            wider = np.unique(
                np.concatenate([columns, entries.col, np.arange(done, end if end < count else width)])
            )
            front = np.zeros((max(len(left) + len(fresh), end - done), len(wider)))
            front[: len(left), np.searchsorted(wider, columns)] = left
            front[len(left) + entries.row, np.searchsorted(wider, entries.col)] = entries.data
            # In this order Householder's reflections do not drown a light row in a heavy one's rounding.
            order = np.argsort(-np.abs(front).max(axis=1, initial=0), kind="stable")
            found: Any = linalg.qr(front[order], mode="raw", check_finite=False)
            (reflectors, factors), triangle = found
            self._turns.append(_Turn(fresh, order, reflectors[:, : len(factors)], factors))
            self._panels.append((wider, triangle[: end - done].copy()))
            left, columns, done = triangle[end - done :, end - done :].copy(), wider[end - done :], end
        self.rest = left

    def turn(self, c: np.ndarray, again: bool) -> None:
        """Take this right-hand side, of which `right` is then left. Unless `again`, it is the last."""
        self._rights, left = [], np.empty(0)
        for (fresh, order, reflectors, factors), (_, top) in zip(self._turns, self._panels, strict=True):
            column = np.zeros((len(order), 1))
            column[: len(left) + len(fresh), 0] = np.concatenate([left, c[fresh]])
            if len(factors):
                column = _lapack.dormqr("L", "T", reflectors, factors, column[order], 1)[0]
            self._rights.append(column[: len(top), 0])
            left = column[len(top) : len(factors), 0]
        self.right = left
        self._turns = self._turns if again else []

    def solve(self, others: np.ndarray) -> np.ndarray:
        """All the variables."""
        values = np.concatenate([np.zeros(self._count), others])
        for (columns, top), right in zip(self._panels[::-1], self._rights[::-1], strict=True):
            if size := len(top):
                values[columns[:size]] = _substitute(
                    top[:, :size], right - top[:, size:] @ values[columns[size:]]
                )
        values[self._order] = values.copy()
        return values


def _substitute(triangle: np.ndarray, right: np.ndarray) -> np.ndarray:
    """A variable that rounding has left without a pivot is as good at zero as anywhere."""
    if not triangle.diagonal().all():
        lost, triangle = np.flatnonzero(triangle.diagonal() == 0), triangle.copy()
        triangle[lost], right[lost] = 0, 0
        triangle[lost, lost] = 1
    return _lapack.dtrtrs(triangle, right)[0]


def _banded(rows: Any) -> np.ndarray:
    """An order of the columns that keeps the front narrow."""
    height, count = rows.shape
    if count <= PANEL:
        return np.arange(count)
    graph = sparse.csr_array(sparse.block_array([[None, rows], [rows.T, None]]))
    order = csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)
    return order[order >= height] - height
