"""The solutions of Ax = b: rank, consistency, and the (least-squares) solution nearest to a point."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from ..transport import draws
from .memo import digest, remembered

EXACT = 1e-10  # a least residual below this is rounding

_DENSE_WORK, _DENSE_SIZE, _SPARSE_WORK = 8e9, 2.5e7, 3e10
_EPS = float(np.finfo(float).eps)

Nearest = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Solutions:
    rank: int
    floor: float | None  # the least ‖Ax - b‖ / ‖b‖, if known
    largest: float  # singular values, the smallest among the non-zero ones
    smallest: float | None
    unique: np.ndarray | None = None  # the solution, if there is just one
    nearest: Nearest | None = None  # or else the projection onto them; neither if too costly
    estimated: bool = False

    @property
    def consistent(self) -> bool | None:
        return None if self.floor is None else self.floor <= EXACT


def solve(A: Any, b: np.ndarray, planted: np.ndarray | None = None) -> Solutions:
    m, n = A.shape
    dense = m * n * min(m, n) <= _DENSE_WORK and m * n <= _DENSE_SIZE
    key = digest("solutions", A, b, planted is None)
    found = remembered(
        key, lambda: _by_svd(A, b) if dense else _by_factors(A, b) or _by_iteration(A, b, planted)
    )
    # The planted x is exact, where a computed one loses digits to the condition number.
    return replace(found, unique=planted) if planted is not None and found.unique is not None else found


def _relative(residual: np.ndarray, b: np.ndarray) -> float:
    return float(np.linalg.norm(residual) / (np.linalg.norm(b) or 1))


def _by_svd(A: Any, b: np.ndarray) -> Solutions:
    left, values, right = np.linalg.svd(A.toarray(), full_matrices=False)
    rank = int((values > values[0] * max(A.shape) * _EPS).sum())
    left, basis = left[:, :rank], right[:rank]
    along = left.T @ b / values[:rank]
    smallest = float(values[rank - 1]) if rank else None
    facts = rank, _relative(b - left @ (left.T @ b), b), float(values[0]), smallest
    if rank == A.shape[1]:
        return Solutions(*facts, unique=basis.T @ along)
    return Solutions(*facts, nearest=lambda x: x - basis.T @ (basis @ x - along))


def _norm(apply: Callable[[np.ndarray], np.ndarray], size: int) -> float:
    """The square root of the largest eigenvalue of a Gram matrix, by power iteration."""
    vector, length = draws.normals(0, draws.PROBE, size), 0.0
    for _ in range(30):
        vector = apply(vector / np.linalg.norm(vector))
        if not 0 < (length := float(np.linalg.norm(vector))) < np.inf:
            break
    return length**0.5


def _largest(A: Any) -> float:
    return _norm(lambda x: A.T @ (A @ x), A.shape[1])


def _factorise(matrix: Any) -> Any:
    """Sparse LU factors, or None if the matrix is singular or its band suggests that they take long."""
    pattern = sparse.csr_array(abs(matrix) + abs(matrix.T) + sparse.eye_array(matrix.shape[0]))
    order = csgraph.reverse_cuthill_mckee(pattern, symmetric_mode=True)
    banded = pattern[order][:, order]
    reach = np.arange(len(order)) - np.minimum.reduceat(banded.indices, banded.indptr[:-1])
    if np.square(reach, dtype=float).sum() > _SPARSE_WORK:
        return None
    try:
        return linalg.splu(sparse.csc_array(matrix))
    except RuntimeError:
        return None


def _by_factors(A: Any, b: np.ndarray) -> Solutions | None:
    """For a large matrix of full rank: factors of itself if square, else of its smaller Gram matrix."""
    m, n = A.shape
    tall = sparse.csr_array(A if m >= n else A.T)
    if m != n and np.square(np.diff(tall.indptr), dtype=float).sum() > _DENSE_SIZE:
        return None
    factors = _factorise(A if m == n else tall.T @ tall)
    if factors is None:
        return None
    with np.errstate(all="ignore"):
        inverse = _norm(
            (lambda x: factors.solve(factors.solve(x), "T")) if m == n else factors.solve, min(m, n)
        )
    largest = _largest(A)
    if not largest * inverse < (1e11 if m == n else 1e6):  # a Gram matrix squares the condition number
        return None

    def nearest(x: np.ndarray) -> np.ndarray:
        for _ in range(2):  # the second pass wins back the lost digits
            r = A @ x - b
            x = x - (
                factors.solve(r) if m == n else factors.solve(A.T @ r) if m > n else A.T @ factors.solve(r)
            )
        return x

    if m < n:
        return Solutions(m, 0.0, largest, 1 / inverse, nearest=nearest, estimated=True)
    x = nearest(np.zeros(n))
    return Solutions(n, 0.0 if m == n else _relative(A @ x - b, b), largest, 1 / inverse, x, estimated=True)


def _by_iteration(A: Any, b: np.ndarray, planted: np.ndarray | None) -> Solutions:
    floor = 0.0
    if planted is None:
        budget = int(np.clip(3e8 / (A.nnz + 10 * sum(A.shape)), 30, 20_000))
        x, stop, *_ = linalg.lsmr(A, b, atol=1e-13, btol=1e-13, conlim=0, maxiter=budget)
        floor = _relative(A @ x - b, b)
        floor = floor if floor <= EXACT or stop in (2, 5) else None
    return Solutions(int(csgraph.structural_rank(A)), floor, _largest(A), None, estimated=True)
