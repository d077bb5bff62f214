"""Factors for the rows and columns of A that take their units out. They are powers of two, so exact.

No one recipe suits every matrix: `norms` drifts on a rectangular one, and `logs` is swayed by tiny
entries. So callers try several, and judge each by the condition that it leaves.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

_WIDEST = 400  # binary orders; beyond this a factor's square would overflow


class Factors(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray

    def applied(self, A: Any) -> Any:
        entries = A.data * np.repeat(self.rows, np.diff(A.indptr)) * self.columns[A.indices]
        return sparse.csr_array((entries, A.indices, A.indptr), A.shape)


def factors(A: Any, recipe: str) -> Factors:
    with np.errstate(all="ignore"):
        logs = [np.floor(each + 0.500001) for each in RECIPES[recipe](A)]
    usable = all((np.abs(each) < _WIDEST).all() for each in logs)
    return Factors(*(2**each if usable else np.ones(len(each)) for each in logs))


def distinct(A: Any, recipes: Iterable[str]) -> Iterator[tuple[str, Factors]]:
    """The recipes' factors, less those that hardly differ from an earlier one's."""
    seen: list[Factors] = []
    for recipe in recipes:
        found = factors(A, recipe)
        if all(sum(np.ptp(np.log2(a / b)) for a, b in zip(found, old, strict=True)) > 2 for old in seen):
            seen.append(found)
            yield recipe, found


def row_weights(A: Any) -> np.ndarray:
    """They turn each equation's residual into the distance from its plane, which has no unit of the row."""
    return np.sqrt(_reciprocal(A.multiply(A) @ np.ones(A.shape[1])))


Logs = tuple[np.ndarray, np.ndarray]  # of the factors, to base 2


def _uniform(A: Any) -> Logs:
    return np.zeros(A.shape[0]), np.full(A.shape[1], -np.log2(A.data @ A.data / A.shape[1]) / 2)


def _reciprocal(norms: np.ndarray) -> np.ndarray:
    return 1 / np.where(norms > 0, norms, 1)


def _columns(A: Any) -> Logs:
    return np.zeros(A.shape[0]), np.log2(_reciprocal(A.multiply(A).T @ np.ones(A.shape[0]))) / 2


def _norms(A: Any, sweeps: int = 30) -> Logs:
    """Sinkhorn and Knopp's: rows and columns take turns to get a norm of 1."""
    squares, rows, columns = A.multiply(A), np.ones(A.shape[0]), np.ones(A.shape[1])
    for _ in range(sweeps):
        rows = _reciprocal(squares @ columns)
        columns = _reciprocal(squares.T @ rows)
    # The sweeps may drift all rows one way and all columns the other.
    drift = np.exp(np.log(columns).mean())
    return np.log2(rows * drift) / 2, np.log2(columns / drift) / 2


def _logs(A: Any) -> Logs:
    """Curtis and Reid's least squares on the entries' logarithms, then sweeps of `norms`.

    The matrix that results is the same whatever the units were.
    """
    (m, n), logs, pattern = A.shape, A.copy(), A.copy()
    logs.data, pattern.data = np.log2(np.abs(A.data)), np.ones(A.nnz)
    counts = np.maximum(np.concatenate([pattern.sum(axis=1), pattern.sum(axis=0)]), 1)
    normal = sparse.block_array([[None, pattern], [pattern.T, None]]) + sparse.diags_array(counts)
    sums, budget = -np.concatenate([logs.sum(axis=1), logs.sum(axis=0)]), int(2e8 / (A.nnz + 10 * (m + n)))
    found, _ = linalg.cg(
        normal, sums, rtol=1e-9, atol=1e-9, maxiter=max(budget, 30), M=sparse.diags_array(1 / counts)
    )
    rows, columns = np.split(found, [m])
    more = _norms(Factors(2**rows, 2**columns).applied(A), 30 if m == n else 3)
    return rows + more[0], columns + more[1]


RECIPES: dict[str, Callable[[Any], Logs]] = {
    "uniform": _uniform,
    "columns": _columns,
    "rows": lambda A: _norms(A, 1),
    "norms": _norms,
    "logs": _logs,
}
