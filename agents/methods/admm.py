"""Relaxed ADMM on the same two layers. It has no step size, and its fixed points solve least squares.

An agent keeps u per consensus link and v per conservation link. Its z is the amount by which the
flow on each conservation link exceeds that link's v.
"""

from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from .. import About, Heard, Key, Method, State

_DENSE = 160  # up to this many unknowns an explicit inverse beats sparse factors


class Admm(Method):
    """Relaxed ADMM."""

    name = "admm"
    options: ClassVar[dict[str, Any]] = {
        "rho": Key("auto", "The consensus penalty.", above=0),
        "sigma": Key("auto", "The conservation penalty.", above=0),
        "alpha": Key(0.9, "The relaxation.", above=0, below=1),
    }
    memory: ClassVar[dict[str, Any]] = {"u": "consensus", "v": "conservation"}
    per_link = True
    rho: float
    sigma: float
    alpha: float

    def prepare(self) -> None:
        block, n = self.block, self.A.shape[1]
        d_x, d_z = (
            (block.consensus, block.conservation)
            if block.complete
            else (each.sum(axis=0) for each in block.carried)
        )
        self.weight = 1 / (1 / block.sharers + d_z / self.sigma)
        # With no consensus link the matrix may be singular. A pull towards the agent's own
        # last x mends that and moves no fixed point.
        self.anchor = 1e-3 * self.rho * (d_x == 0)
        gram = self.At * self.weight @ self.A
        shift = (self.rho * d_x + self.anchor) * np.ones(n)
        self.inverse: Any = None
        self.factors: Any = None
        if sparse.issparse(gram) and n > _DENSE:
            from scipy.sparse.linalg import splu

            self.factors = splu(
                sparse.csc_array(gram + sparse.diags_array(shift)),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
        else:
            self.inverse = np.linalg.inv(gram + np.diag(shift))

    def start(self, state: State) -> None:
        state.u = state.x * self.block.carried.x

    def step(self, state: State, heard: Heard) -> None:
        state.u += self.alpha * (heard.x - state.u)
        state.v += self.alpha * (heard.z - state.v)
        if not self.block.complete:
            state.u *= self.block.carried.x
            state.v *= self.block.carried.z
        target = self.b + state.v.sum(axis=0)
        pull = self.At @ (self.weight * target) + self.rho * state.u.sum(axis=0) + self.anchor * state.x
        state.x = self.factors.solve(pull) if self.factors else self.inverse @ pull
        state.z = self.weight / self.sigma * (self.A @ state.x - target)

    def send(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        return 2 * state.x - state.u, -(state.v + 2 * state.z)

    class Facts(About):
        least_squares = stable = robust = affine = follows = True
        copies = ("all", "needed")
        cannot: ClassVar = {"directed": "each link's two ends must answer each other"}
        quicker = "other values of `method.rho` and `method.sigma`"

        def tune(self) -> dict[str, Any]:
            """The form balances A's strongest direction against its weakest; the constants are fitted.

            Beyond a condition of 10,000 the weakest are out of reach, and are not tuned for.
            """
            whole = self.whole
            largest = whole.largest or 1.0
            condition = min(largest / whole.smallest, 1e4) if whole.smallest else 100.0
            d_x, d_z = (float(degree.mean()) or 2.0 for degree in whole.degrees)
            return {
                "rho": whole.rounded(largest**2 / condition * (0.45 + 2 / condition) / d_x),
                "sigma": whole.rounded(d_z / (0.4 + condition / 7)),
            }

        def factors(self) -> np.ndarray:
            _, columns = self.whole.shapes
            return np.minimum(columns, _DENSE) * columns
