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
        self.solution = self.basis.T @ (left[:, :rank].T @ self.b / values[:rank])

    def project(self, vector: np.ndarray) -> np.ndarray:
        """Onto the kernel of the agent's rows."""
        return vector - self.basis.T @ (self.basis @ vector)

    def start(self, state: State) -> None:
        state.x = self.solution + self.project(state.x)

    def step(self, state: State, heard: Heard) -> None:
        state.x -= self.project((state.x - heard.x).sum(axis=0) / (self.block.consensus + 1))

    class Facts(About):
        stable = affine = differences = merged = True
        cannot: ClassVar = {"columns": "it needs whole rows in each cluster"}

        def factors(self) -> np.ndarray:
            rows, columns = self.whole.shapes
            return rows * columns
