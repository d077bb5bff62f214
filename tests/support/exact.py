"""Systems in wild units, and their solutions in 250 digits."""

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 250


class Wild:
    """A = diag(rows) U V diag(columns), where U and V hold small whole numbers and fix the rank."""

    def __init__(self, seed, decades=12):
        rng = np.random.default_rng(seed)
        m, n = rng.integers(2, 7, 2).tolist()
        self.rank = rank = min(m, n) - (seed % 4 == 3)
        while True:
            U, V = (
                rng.integers(-4, 5, shape) * (rng.random(shape) < 0.7) for shape in ((m, rank), (rank, n))
            )
            U, V = (np.eye(m), V) if m == rank else (U, np.eye(n)) if n == rank else (U, V)
            if np.linalg.matrix_rank(U @ V) == rank and np.abs(U @ V).sum(axis=1).all():
                break
        spread = decades * rng.choice([0, 0.3, 1, 1], 2)
        rows, columns = (
            10 ** rng.uniform(-each, each, size) for each, size in zip(spread, (m, n), strict=True)
        )
        self.A = rows[:, None] * (U @ V) * columns
        # x in the columns' own units, or in others, where b's rounding hides some of it.
        self.b = self.A @ (rng.normal(size=n) / columns ** (seed % 3 > 0))
        self.consistent = rank == m or seed % 5 > 1
        if not self.consistent:
            self.b += rows * rng.normal(size=m) * np.abs(self.b / rows).max()
        left = mp.diag(rows.tolist()) * mp.matrix(U.tolist())
        right = mp.matrix(V.tolist()) * mp.diag(columns.tolist())
        if (
            rank == m
        ):  # then the rounding of A cannot turn rows that depend on each other into ones that do not
            left, right = mp.eye(m), mp.matrix(self.A.tolist())
        self._A = left * right
        self._inverse = right.T * (right * right.T) ** -1 * (left.T * left) ** -1 * left.T

    def nearest(self, x):
        x = mp.matrix(x.tolist())
        return np.array(
            (x - self._inverse * (self._A * x - mp.matrix(self.b.tolist()))).tolist(), float
        ).ravel()

    def error(self, x):
        return np.linalg.norm(x - self.nearest(x)) / np.linalg.norm(self.nearest(x))
