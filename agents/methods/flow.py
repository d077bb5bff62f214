"""The update of Wang, Mou and Anderson, as a forward Euler step. One rule serves both layouts."""

from typing import Any, ClassVar

import numpy as np

from ..method import Heard, Method, State


class Flow(Method):
    name = "flow"
    options: ClassVar[dict[str, Any]] = {"h": None, "g_x": 1.0, "g_z": 1.0}
    h: float
    g_x: float
    g_z: float

    def velocity(self, state: State, heard: Heard) -> tuple[np.ndarray, np.ndarray]:
        x, z = state.x, state.z
        r = self.A @ x - self.b - self.g_z * (z - heard.z).sum(axis=0)
        return -(self.At @ r + self.g_x * (x - heard.x).sum(axis=0)), r

    def step(self, state: State, heard: Heard) -> None:
        dx, dz = self.velocity(state, heard)
        state.x += self.h * dx
        state.z += self.h * dz
