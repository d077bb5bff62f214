"""Relaxed ADMM on the same two layers. It has no step size, and its fixed points solve least squares.

An agent keeps u per consensus link and v per conservation link. Its z is the amount by which the
flow on each conservation link exceeds that link's v.
"""

from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from ..method import Heard, Like, Method, State

_DENSE = 160  # up to this many unknowns an explicit inverse beats sparse factors


class Admm(Method):
    name = "admm"
    options: ClassVar[dict[str, Any]] = {"rho": None, "sigma": None, "alpha": None}
    memory: ClassVar[dict[str, Like]] = {"u": "consensus", "v": "conservation"}
    per_link = True
    rho: float
    sigma: float
    alpha: float

    def prepare(self) -> None:
        block, n = self.block, self.A.shape[1]
        self.weight = 1 / (1 / block.sharers + block.conservation / self.sigma)
        # With no consensus link the matrix may be singular. A pull towards the agent's own
        # last x mends that and moves no fixed point.
        self.anchor = 0.0 if block.consensus else 1e-3 * self.rho
        gram = self.weight * (self.At @ self.A)
        shift = self.rho * block.consensus + self.anchor
        self.inverse: Any = None
        self.factors: Any = None
        if sparse.issparse(gram) and n > _DENSE:
            from scipy.sparse.linalg import splu

            self.factors = splu(
                sparse.csc_array(gram + shift * sparse.eye_array(n)),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
        else:
            self.inverse = np.linalg.inv(gram + shift * np.eye(n))

    def start(self, state: State) -> None:
        state.u = state.x

    def step(self, state: State, heard: Heard) -> None:
        state.u += self.alpha * (heard.x - state.u)
        state.v += self.alpha * (heard.z - state.v)
        target = self.b + state.v.sum(axis=0)
        pull = self.weight * (self.At @ target) + self.rho * state.u.sum(axis=0) + self.anchor * state.x
        state.x = self.factors.solve(pull) if self.factors else self.inverse @ pull
        state.z = self.weight / self.sigma * (self.A @ state.x - target)

    def send(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        return 2 * state.x - state.u, -(state.v + 2 * state.z)
