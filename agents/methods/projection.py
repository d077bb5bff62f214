"""The single-layer solver of Mou, Liu and Morse: a whole cluster is one agent, which holds a full x."""

from typing import ClassVar

import numpy as np
from scipy import sparse

from .. import About, Heard, Method, State


class Projection(Method):
    """The single-layer solver of Mou, Liu and Morse."""

    name = "projection"

    def prepare(self) -> None:
        rows = self.A.toarray() if sparse.issparse(self.A) else self.A
        left, values, right = np.linalg.svd(rows, full_matrices=False)
        rank = int((values > values[0] * max(rows.shape) * np.finfo(float).eps).sum())
        self.basis = right[:rank]  # orthonormal, and spans the rows
        self.along = (left[:, :rank] / values[:rank]).T

    def settle(self, x: np.ndarray) -> np.ndarray:
        """The nearest solution of the agent's rows."""
        return self.basis.T @ (self.along @ self.b) + self.project(x)

    def project(self, vector: np.ndarray) -> np.ndarray:
        """Onto the kernel of the agent's rows."""
        return vector - self.basis.T @ (self.basis @ vector)

    def start(self, state: State) -> None:
        state.x = self.settle(state.x)

    def step(self, state: State, heard: Heard) -> None:
        state.x -= self.project((state.x - heard.x).sum(axis=0) / (self.block.consensus + 1))
        if self.block.moving:
            state.x = self.settle(state.x)

    class Facts(About):
        stable = affine = differences = merged = follows = True
        cannot: ClassVar = {"columns": "it needs whole rows in each cluster"}

        def factors(self) -> np.ndarray:
            rows, columns = self.whole.shapes
            return rows * columns
