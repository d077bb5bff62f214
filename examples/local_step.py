"""A method of one's own: the flow, but each agent scales its step to its own block and neighbours.

It needs no knowledge of the whole system, which `step: auto` does. Try it with

    duolayer run paper_rows --plugin examples/local_step.py --set method=local_step
"""

from typing import Any, ClassVar

from duolayer.agents import Heard, Method, State


class LocalStep(Method):
    name = "local_step"
    options: ClassVar[dict[str, Any]] = {"pace": 0.5}  # set with `method: {name: local_step, pace: 0.3}`
    pace: float

    def prepare(self) -> None:
        size = abs(self.A).sum(axis=0).max() * abs(self.A).sum(axis=1).max()  # at least ‖A_ij‖²
        self.h = self.pace / (size / 2 + max(self.block.consensus, self.block.conservation, 1))

    def step(self, state: State, heard: Heard) -> None:
        r = self.A @ state.x - self.b - (state.z - heard.z).sum(axis=0)
        state.x -= self.h * (self.At @ r + (state.x - heard.x).sum(axis=0))
        state.z += self.h * r
