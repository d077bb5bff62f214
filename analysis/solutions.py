"""The solutions of Ax = b: rank, consistency, and the (least-squares) solution nearest to a point."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csgraph, linalg

from ..transport import draws
from . import inverses
from .equilibration import Factors, row_weights
from .inverses import EPS, Inverse, Product, relative
from .memo import remembered

EXACT = 1e-10  # a least residual below this is rounding

_PROBES = 4


@dataclass(frozen=True)
class Solutions:
    rank: int
    consistent: bool | None  # whatever the units of the rows
    floor: float | None  # the least ‖Ax - b‖ / ‖b‖, if known
    largest: float  # singular values, the smallest among the non-zero ones
    smallest: float | None
    unique: np.ndarray | None = None  # the solution, if there is just one
    nearest: Product | None = None  # or else the nearest to a point; neither if too costly
    size: float = 0.0  # the norm of the smallest solution
    rounding: float = 0.0  # how far the last bits of A and b can move it
    estimated: bool = False
    inverse: Product | None = None  # A⁺, which moves them as b moves

    @property
    def known(self) -> bool:
        return self.unique is not None or self.nearest is not None

    def closest(self, point: np.ndarray) -> Any:
        """The solution nearest to a point, if they are known."""
        return self.nearest(point) if self.nearest else self.unique

    @property
    def condition(self) -> float | None:
        return self.smallest and self.largest / self.smallest


def solve(A: Any, b: np.ndarray, planted: np.ndarray | None = None, regular: bool = False) -> Solutions:
    def compute() -> Solutions:
        inverse = inverses.invert(A, regular)
        return _by_inverse(A, b, inverse, planted) if inverse else _by_iteration(A, b, planted)

    return remembered(compute, A, b, planted, regular)


def _by_inverse(A: Any, b: np.ndarray, inverse: Inverse, planted: np.ndarray | None) -> Solutions:
    (m, n), rank, basis = A.shape, inverse.rank, inverse.basis
    # The planted x is exact, where a computed one has the rounding of b.
    x = planted if planted is not None and rank == n else inverse.times(b)
    if x is not planted and not inverse.along:
        x = _refined(A, b, inverse.times, x)
    reach = abs(A) @ np.abs(x) + np.abs(b)
    consistent = rank == m or planted is not None or inverse.misfit(b) <= EXACT
    misfit = np.maximum(np.abs(b - A @ x) - 16 * EPS * reach, 0)
    pull = abs(A).T @ misfit * (not consistent)
    moves = [
        inverse.times(reach * noise[:m]) + inverse.times(inverse.transposed(pull * noise[m:]))
        for noise in draws.normals(0, draws.PROBE, _PROBES * (m + n)).reshape(_PROBES, -1)
    ]
    found = Solutions(
        rank=rank,
        consistent=consistent,
        floor=relative(misfit if consistent else b - A @ x, b),
        largest=inverse.largest,
        smallest=inverse.smallest,
        size=float(np.linalg.norm(x)),
        rounding=8 * EPS * float(np.linalg.norm(moves)) / _PROBES**0.5,
        estimated=inverse.estimated,
        inverse=inverse.times,
    )
    if rank == n:
        return replace(found, unique=x)
    if basis is not None:
        along = inverse.along(b) if inverse.along else basis @ x
        return replace(found, nearest=lambda x: x - basis.T @ (basis @ x - along))

    def nearest(x: np.ndarray) -> np.ndarray:
        for _ in range(2):  # the second pass wins back the lost digits
            x = x - inverse.times(A @ x - b)
        return x

    return replace(found, nearest=nearest)


def _refined(A: Any, b: np.ndarray, inverse: Product, x: np.ndarray) -> np.ndarray:
    """Wins back the digits that the condition took, however unlike the sizes of x's entries are."""
    before = np.inf
    for _ in range(12):
        change = inverse(_exact_residual(A, b, x))
        x, size = x + change, np.linalg.norm(change)
        if not EPS * np.linalg.norm(x) < size < before / 2:
            break
        before = size
    return x


def _exact_residual(A: Any, b: np.ndarray, x: np.ndarray) -> np.ndarray:
    """b - Ax in twice the working precision, by Dekker's product and Rump's extraction."""

    def halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        high = 134217729.0 * values
        high -= high - values
        return high, values - high

    rows, terms = np.repeat(np.arange(len(b)), np.diff(A.indptr)), A.data * x[A.indices]
    (a, a_low), (c, c_low) = halves(A.data), halves(x[A.indices])
    lost = a * c - terms + a * c_low + a_low * c + a_low * c_low
    # Multiples of a row's last bit add up exactly.
    top = np.ldexp(2.0, np.frexp(np.bincount(rows, np.abs(terms), len(b)))[1])[rows]
    coarse = top + terms - top
    return b - np.bincount(rows, coarse, len(b)) - np.bincount(rows, terms - coarse + lost, len(b))


def _by_iteration(A: Any, b: np.ndarray, planted: np.ndarray | None) -> Solutions:
    facts = {"rank": int(csgraph.structural_rank(A)), "largest": inverses.largest(A), "smallest": None}
    budget = int(np.clip(3e8 / (A.nnz + 10 * sum(A.shape)), 30, 20_000))

    def least(weights: np.ndarray) -> float | None:
        weighted = Factors(weights, np.ones(A.shape[1])).applied(A)
        x, stop, *_ = linalg.lsmr(weighted, weights * b, atol=1e-13, btol=1e-13, conlim=0, maxiter=budget)
        floor = relative(A @ x - b, b, weights)
        return floor if floor <= EXACT or stop in (2, 5) else None

    floor = 0.0 if planted is not None else least(row_weights(A))
    consistent = None if floor is None else floor <= EXACT
    floor = least(np.ones(len(b))) if consistent is False else floor
    return Solutions(consistent=consistent, floor=floor, estimated=True, **facts)
