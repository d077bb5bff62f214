"""The update of Wang, Mou and Anderson, as a forward Euler step. One rule serves both layouts."""

import math
from typing import Any, ClassVar

import numpy as np

from .. import About, Heard, Method, State


class Flow(Method):
    """The paper's algorithm."""

    name = "flow"
    options: ClassVar[dict[str, Any]] = {"h": None, "gains": None}
    h: float
    gains: dict[str, float]

    def velocity(self, state: State, heard: Heard) -> tuple[np.ndarray, np.ndarray]:
        x, z, g_x, g_z = state.x, state.z, self.gains["consensus"], self.gains["conservation"]
        r = self.A @ x - self.b - g_z * (z - heard.z).sum(axis=0)
        return -(self.At @ r + g_x * (x - heard.x).sum(axis=0)), r

    def step(self, state: State, heard: Heard) -> None:
        dx, dz = self.velocity(state, heard)
        state.x += self.h * dx
        state.z += self.h * dz

    class Facts(About):
        stable = affine = differences = follows = True
        copies = ("all", "needed")
        cannot: ClassVar = {"unbalanced": "its convergence is proved there only for balanced graphs"}

        def largest_step(self) -> float:
            return self.whole.rates().largest_step

        def decay(self) -> float | None:
            rates = self.whole.rates()
            pulls = self.options["h"] * rates.slowest, self.options["h"] * rates.fastest
            return min(map(decay_of, pulls)) if rates.real else None


def decay_of(pull: float) -> float:
    """Of the mode 1 - pull. Near 1, only the pull keeps its digits."""
    return -math.log1p(-pull) if pull < 1 else -math.log(max(pull - 1, 1e-300))
