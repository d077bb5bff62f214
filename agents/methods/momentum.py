"""The flow with a heavy-ball term on each agent's own x and z. Its messages are the flow's."""

from typing import Any, ClassVar

from ..method import Heard, Like, State
from .flow import Flow


class Momentum(Flow):
    name = "momentum"
    options: ClassVar[dict[str, Any]] = {**Flow.options, "beta": None}
    memory: ClassVar[dict[str, Like]] = {"dx": "x", "dz": "z"}
    beta: float

    def step(self, state: State, heard: Heard) -> None:
        dx, dz = self.velocity(state, heard)
        state.dx = self.beta * state.dx + self.h * dx
        state.dz = self.beta * state.dz + self.h * dz
        state.x += state.dx
        state.z += state.dz
