"""The extreme non-zero rates of the paper's Q, by a dense solve when it is small and by Lanczos otherwise.

With r = Âx - g_z L_z z, -Q maps (x, z) to (Âᵀr + g_x L_x x, -r). That is self-adjoint in the
inner product xᵀx + g_z zᵀ L_z z, which is why its rates are real and symmetric methods apply.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from ..clusters.network import CONSENSUS, CONSERVATION, Network
from ..clusters.plan import tree
from ..transport import draws
from .memo import digest, remembered
from .solutions import Solutions


class Effort(NamedTuple):
    """Budgets count operations, not seconds, so that every machine gets the same answer."""

    dense: int  # the most states for a dense solve
    work: float


_UNSEEN = 1e-27  # of the fastest rate: a dense solve gives only rounding below this

QUICK, CHECK, THOROUGH = Effort(300, 2e8), Effort(1500, 5e8), Effort(300, 1.5e9)


class Rates(NamedTuple):
    slowest: float
    fastest: float
    exact: bool = True
    settled: bool = True  # if not, `slowest` is only an upper bound
    # On a directed graph the rates are complex. Then `slowest` is the least real part, or NaN.
    bound: float = 0.0  # which no rate exceeds, and under 2 / bound any step is stable
    limit: float = 0.0  # the largest stable step, if it is known

    @property
    def real(self) -> bool:
        return not self.bound

    @property
    def largest_step(self) -> float:
        return self.limit or (2 / (self.bound or self.fastest) if self.fastest else np.inf)


class Stacked:
    """The paper's equations for the whole network."""

    def __init__(self, network: Network, A: Any, b: np.ndarray, solutions: Solutions) -> None:
        self.network = network
        self.whole, self.b = A, b
        self.A: Any = network.stack(A)
        self.solutions = solutions
        self.size = sum(self.A.shape)
        self.key = tuple(map(digest, (self.A, *tree(network).values())))

    @cached_property
    def laplacians(self) -> tuple[Any, Any]:
        return self.network.laplacian(CONSENSUS), self.network.laplacian(CONSERVATION)

    def rates(self, g_x: float, g_z: float, effort: Effort = QUICK) -> Rates:
        return remembered(lambda: self.compute(g_x, g_z, effort), self.key, g_x, g_z, effort)

    def compute(self, g_x: float, g_z: float, effort: Effort) -> Rates:
        if self.network.directed:
            return self._directed(g_x, g_z, effort)
        return self._dense(g_x, g_z) if self.size <= effort.dense else self._lanczos(g_x, g_z, effort.work)

    def _directed(self, g_x: float, g_z: float, effort: Effort) -> Rates:
        """Weighted by the left null vector of L_x, an Euler step is a mean of two that stretch nothing."""
        bound = self._lanczos(0, g_z, effort.work / 10).fastest + 2 * g_x * int(self.network.degrees[0].max())
        if self.size <= effort.dense and self.solutions.known:
            A = self.A.toarray()
            L_x = g_x * self.laplacians[0].toarray()
            L_z = g_z * self.laplacians[1].toarray()
            rates = np.linalg.eigvals(np.block([[A.T @ A + L_x, -A.T @ L_z], [-A, L_z]]))
            zeros = self.network.rows + self.network.columns - self.solutions.rank
            rates = rates[np.argsort(np.abs(rates))][zeros:]
            if rates.real.min() > 1e-12 * bound:
                limit = float((2 * rates.real / np.abs(rates) ** 2).min())
                return Rates(float(rates.real.min()), float(np.abs(rates).max()), True, True, bound, limit)
        return Rates(np.nan, bound, False, False, bound)

    @cached_property
    def _roots(self) -> list[np.ndarray]:
        """For each Laplacian L, a matrix R of full row rank with RᵀR = L."""
        roots = []
        for laplacian, zeros in zip(self.laplacians, (self.network.columns, self.network.rows), strict=True):
            values, vectors = np.linalg.eigh(laplacian.toarray())
            roots.append((vectors[:, zeros:] * np.sqrt(values[zeros:])).T)
        return roots

    def _dense(self, g_x: float, g_z: float) -> Rates:
        # The rates are this matrix's squared singular values; squaring last keeps the small ones accurate.
        x, z = self._roots
        root = np.block([[self.A.toarray(), -(g_z**0.5) * z.T], [g_x**0.5 * x, np.zeros((len(x), len(z)))]])
        rates = np.linalg.svd(root, compute_uv=False) ** 2
        nonzero = root.shape[1] - (self.network.columns - self.solutions.rank)
        slowest, fastest = float(rates[max(min(nonzero, len(rates)) - 1, 0)]), float(rates[0])
        if not self.solutions.known:  # then neither is the rank, and so which rates are zero
            return Rates(float(rates[rates >= _UNSEEN * fastest][-1]), fastest, settled=False)
        if slowest < _UNSEEN * fastest:
            return Rates(min(self._bound(), 2 * _UNSEEN * fastest), fastest, settled=False)
        return Rates(slowest, fastest)

    def _lanczos(self, g_x: float, g_z: float, work: float) -> Rates:
        A, At, rows = self.A, sparse.csr_array(self.A.T), self.network.row_of
        L_x, L_z, nx = g_x * self.laplacians[0], g_z * self.laplacians[1], A.shape[1]
        sharers = np.bincount(rows)
        steps = int(np.clip(work / (2 * A.nnz + L_x.nnz + L_z.nnz + 8 * self.size + 20_000), 60, 30_000))

        def apply(vector: np.ndarray, weighted: np.ndarray) -> np.ndarray:
            r = A @ vector[:nx] - weighted[nx:]
            return np.concatenate([At @ r + L_x @ vector[:nx], -r])

        def normalise(vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
            # Unseen by the norm, the mean of each row's z would grow.
            vector[nx:] -= (np.bincount(rows, vector[nx:]) / sharers)[rows]
            weighted = np.concatenate([vector[:nx], L_z @ vector[nx:]])
            length = max(float(vector @ weighted), 0.0) ** 0.5
            return vector / (length or 1), weighted / (length or 1), length

        # One product first, to start outside Q's kernel.
        vector, weighted, first = normalise(apply(*normalise(draws.normals(0, draws.PROBE, self.size))[:2]))
        if not first:
            return Rates(0.0, 0.0)
        previous, beta, diagonal, beside, look = vector, 0.0, [], [], 20
        while True:
            following = apply(vector, weighted) - beta * previous
            diagonal.append(float(following @ weighted))
            previous, (vector, weighted, beta) = vector, normalise(following - diagonal[-1] * vector)
            last = len(diagonal) == steps or beta <= 1e-13 * first
            if last or len(diagonal) == look:
                look += look // 4
                rates = _ritz(np.array(diagonal), np.array(beside), beta, first, self.size)
                if last or rates.settled:
                    # A mode too slow for double precision to show is known only by the bound.
                    bound = self._bound()
                    if rates.slowest > 1.01 * bound:
                        return Rates(bound, rates.fastest, False, False)
                    # Nor can it vouch for modes of an A of unknown condition, or of graphs that A dwarfs.
                    seen = bound < np.inf and min(g_x, g_z) > 1e-8 * rates.fastest
                    return rates._replace(settled=rates.settled and seen)
            beside.append(beta)

    def _bound(self) -> float:
        """The rate along A's weakest direction, with the agents in agreement: no less than the slowest."""
        if self.solutions.smallest is None:
            return np.inf
        copies = np.bincount(self.network.column_of).min()
        return self.solutions.smallest**2 / float(copies * self.network.sharers.min())


def _ritz(diagonal: np.ndarray, beside: np.ndarray, beta: float, first: float, size: int) -> Rates:
    count = len(diagonal)
    top, top_vector = linalg.eigh_tridiagonal(
        diagonal, beside, select="i", select_range=(count - 1, count - 1)
    )
    values, vectors = linalg.eigh_tridiagonal(
        diagonal, beside, select="i", select_range=(0, min(count - 1, 7))
    )
    # Rounding lets the kernel back in. A true mode has its fair share of the random start; that one has none.
    true = (values > 1e-14 * top[0]) & (np.abs(vectors[0]) * first > 1e-5 * values / size**0.5)
    i = int(np.argmax(true)) if true.any() else len(values) - 1
    settled = beta * abs(vectors[-1, i]) <= 1e-3 * values[i] and (
        beta * abs(top_vector[-1, 0]) <= 1e-4 * top[0] or count >= 200
    )
    return Rates(
        float(values[i] if true.any() else 1e-14 * top[0]),
        float(top[0]),
        exact=False,
        settled=bool(settled and true.any()),
    )
