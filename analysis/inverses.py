"""The pseudo-inverse A⁺, with a rank that the units of A's rows and columns cannot hide.

The rank is read off an equilibrated matrix. A⁺ is still that of A as given: the scale factors come
back as the weights of a least-squares problem on each side.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from ..transport import draws
from .equilibration import Factors, distinct, row_weights

EPS = float(np.finfo(float).eps)
WELL = 1e4  # up to this condition a matrix needs no care

_DENSE_WORK, _DENSE_SIZE, _SPARSE_WORK = 8e9, 2.5e7, 3e10
_RECIPES = ("uniform", "logs", "rows", "norms")  # none, then the one that no units can sway

Product = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Inverse:
    rank: int
    largest: float  # A's singular values, the smallest among the non-zero ones
    smallest: float | None
    times: Product
    transposed: Product
    misfit: Callable[[np.ndarray], float]  # the share of a vector outside A's range, once equilibrated
    along: Product | None = None  # for a well-conditioned A: a vector to A⁺ times it, in `basis`
    basis: np.ndarray | None = None  # orthonormal rows that span A's, if they were found
    estimated: bool = False


def invert(A: Any, regular: bool = False) -> Inverse | None:
    """None if it is too costly. A `regular` one is sparse, and expected to have full rank."""
    if regular and min(A.shape) > 600 and (found := _by_factors(A)):
        return found
    return _by_svd(A) if _is_small(A) else _by_factors(A)


def condition(A: Any, rank: int) -> float:
    """Of A as it stands, given its rank. Infinite if that is too large or too costly to find."""
    if not _is_small(A):
        return found.condition if (found := _factorise(A)) else np.inf
    values = linalg.svdvals(A.toarray())
    return float(values[0] / values[rank - 1]) if values[rank - 1] > EPS * values[0] else np.inf


def norm(times: Product, transposed: Product, size: int) -> float:
    """A matrix's largest singular value, from below, by power iteration on vectors of this size."""
    vector, length = draws.normals(0, draws.PROBE, size), 0.0
    for _ in range(30):
        with np.errstate(all="ignore"):
            vector = transposed(times(vector / np.linalg.norm(vector)))
        if not 0 < (length := float(np.linalg.norm(vector))) < np.inf:
            break
    return length**0.5


def largest(A: Any) -> float:
    return norm(A.dot, A.T.dot, A.shape[1])


def relative(residual: np.ndarray, b: np.ndarray, weights: Any = 1) -> float:
    return float(np.linalg.norm(weights * residual) / (np.linalg.norm(weights * b) or 1))


def _is_small(A: Any) -> bool:
    m, n = A.shape
    return m * n * min(m, n) <= _DENSE_WORK and m * n <= _DENSE_SIZE


class _Trial(NamedTuple):
    """One equilibration, and what it shows."""

    rank: int
    condition: float
    factors: Factors
    parts: Any


def _best(trials: Iterable[_Trial], full: int, enough: float) -> _Trial | None:
    """The first good one of the highest rank, since no scaling can show a rank that is not there."""
    best = None
    for trial in trials:
        if not best or (trial.rank, best.condition) > (best.rank, max(100 * trial.condition, enough)):
            best = trial
        if trial.rank == full and trial.condition <= enough:
            break
    return best


def _by_svd(A: Any) -> Inverse:
    def tried(factors: Factors) -> _Trial:
        left, values, right = np.linalg.svd(factors.applied(A).toarray(), full_matrices=False)
        rank = int((values > values[0] * max(A.shape) * EPS).sum())
        parts = left[:, :rank], values, right[:rank]
        return _Trial(rank, values[0] / values[rank - 1] if rank else 1, factors, parts)

    trials = (tried(factors) for _, factors in distinct(A, _RECIPES))
    best = given = next(trials)
    # Rows of full rank fit any b. Otherwise even a well-conditioned A may hide a misfit in small units.
    if given.rank < A.shape[0] or given.condition > WELL:
        best = _best(chain(trials, [given]), min(A.shape), WELL) or given
    rank, (rows, columns), plain = best.rank, best.factors, given.parts[1] / given.factors.columns[0]
    facts = rank, float(plain[0]), float(plain[rank - 1]) if rank else None

    def misfit(b: np.ndarray) -> float:
        return relative(rows * b - best.parts[0] @ (best.parts[0].T @ (rows * b)), rows * b)

    if given.rank == rank and given.condition <= WELL:
        left, _, right = given.parts

        def along(r: np.ndarray) -> np.ndarray:
            return left.T @ r / plain[:rank]

        products = lambda r: right.T @ along(r), lambda x: left @ (right @ x / plain[:rank])
        return Inverse(*facts, *products, misfit, along, right)
    left, values, right = best.parts
    noise = min(4 * max(A.shape) * EPS * best.condition, 1e-6)
    (inner, _), (outer, span) = _weighted(left, 1 / rows, noise), _weighted(right.T, 1 / columns, noise)
    inverse = outer.T @ (inner / values[:rank, None])
    smallest = facts[2] if plain[rank - 1] > 1e-10 * plain[0] else 1 / float(np.linalg.norm(inverse, 2))
    basis = np.linalg.qr(span)[0].T if rank < A.shape[1] else None
    return Inverse(*facts[:2], smallest, inverse.dot, inverse.T.dot, misfit, None, basis)


def _weighted(basis: np.ndarray, weights: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """The pseudo-inverse of an orthonormal basis with weighted rows, and a tame basis of its range.

    After Hough and Vavasis: what is left of a heavy row beside the heavier ones is set to zero if it is
    mere `noise`, which would otherwise outweigh the light rows.
    """
    count, rank = basis.shape
    if count == rank or not np.ptp(weights):
        return basis.T / weights, basis
    stairs, pivots = basis.copy(), []
    while len(pivots) < rank:
        rest = stairs[:, len(pivots) :]
        factors: Any = linalg.qr((weights[:, None] * rest).T, mode="economic", pivoting=True)
        turn, triangle, order = factors
        # Beyond these, a heavy row's noise may pass for a pivot.
        sure = max(int((np.abs(np.diag(triangle)) > 10 * noise * weights[rest.any(axis=1)].max()).sum()), 1)
        rest[:] = rest @ turn
        rest[np.cumsum(rest[:, ::-1] ** 2, axis=1)[:, ::-1] < noise**2] = 0
        pivots += order[:sure].tolist()
    mixes = linalg.solve_triangular(stairs[pivots], stairs.T, trans=1, lower=True).T
    span = weights[:, None] * mixes / weights[pivots]
    fit = linalg.cho_solve(linalg.cho_factor(span.T @ span), span.T)
    return np.linalg.solve(basis[pivots], fit / weights[pivots, None]), span


class _Factored(NamedTuple):
    times: Product
    transposed: Product
    condition: float


def _factorise(A: Any) -> _Factored | None:
    """By sparse factors of A if it is square, else of its smaller Gram matrix.

    None if that is singular, or its band suggests that they take long.
    """
    m, n = A.shape
    if m < n:
        found = _factorise(sparse.csr_array(A.T))
        return found and _Factored(found.transposed, found.times, found.condition)
    if m > n and np.square(np.diff(A.indptr), dtype=float).sum() > _DENSE_SIZE:
        return None
    matrix = A if m == n else A.T @ A
    pattern = sparse.csr_array(abs(matrix) + abs(matrix.T) + sparse.eye_array(n))
    order = csgraph.reverse_cuthill_mckee(pattern, symmetric_mode=True)
    banded = pattern[order][:, order]
    reach = np.arange(n) - np.minimum.reduceat(banded.indices, banded.indptr[:-1])
    if np.square(reach, dtype=float).sum() > _SPARSE_WORK:
        return None
    try:
        solve = splu(sparse.csc_array(matrix)).solve
    except RuntimeError:
        return None
    products = (
        (solve, lambda x: solve(x, "T")) if m == n else (lambda r: solve(A.T @ r), lambda x: A @ solve(x))
    )
    found = _Factored(*products, largest(A) * norm(*products, m))
    if m > n and not found.condition < 1e5:  # a Gram matrix squares it
        found = _augmented(A, largest(A) / min(found.condition, 1e8))
    return found if found and found.condition < 1e11 else None


def _augmented(A: Any, weight: float) -> _Factored | None:
    """By factors of [wI, A; Aᵀ, 0], which is conditioned like A if w is near its least singular value."""
    m, n = A.shape
    try:
        solve = splu(
            sparse.csc_array(sparse.block_array([[weight * sparse.eye_array(m), A], [A.T, None]]))
        ).solve
    except RuntimeError:
        return None
    products = lambda r: solve(np.append(r, np.zeros(n)))[m:], lambda x: solve(np.append(np.zeros(m), x))[:m]
    return _Factored(*products, largest(A) * norm(*products, m))


def _by_factors(A: Any) -> Inverse | None:
    """For a large matrix of full rank. Only a square one may be scaled on both sides."""
    m, n = A.shape
    tall = sparse.csr_array(A if m >= n else A.T)
    trials = (
        _Trial(min(m, n), found.condition, factors, found)
        for _, factors in distinct(tall, _RECIPES if m == n else ("uniform", "columns"))
        if (found := _factorise(factors.applied(tall)))
    )
    if not (best := _best(trials, min(m, n), 1e8)):
        return None
    (rows, columns), parts = best.factors, best.parts
    products = lambda r: columns * parts.times(rows * r), lambda x: rows * parts.transposed(columns * x)
    times, transposed = products if m >= n else products[::-1]
    facts = best.rank, largest(A), 1 / norm(times, transposed, m)

    def misfit(b: np.ndarray) -> float:
        r = b - A @ times(b)
        return relative(r - A @ times(r), b, row_weights(best.factors.applied(A))) if m > n else 0.0

    return Inverse(*facts, times, transposed, misfit, estimated=True)
