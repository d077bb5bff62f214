"""The flow with a heavy-ball term on each agent's own x and z. Its messages are the flow's."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

from .. import Heard, Key, State
from .flow import Flow, decay_of


class Momentum(Flow):
    """The flow with a heavy-ball term."""

    name = "momentum"
    options: ClassVar[dict[str, Any]] = {
        **Flow.options,
        "beta": Key("auto", "The weight of the last move.", at_least=0, below=1),
    }
    memory: ClassVar[dict[str, Any]] = {"dx": "x", "dz": "z"}
    beta: float

    def step(self, state: State, heard: Heard) -> None:
        dx, dz = self.velocity(state, heard)
        state.dx = self.beta * state.dx + self.h * dx
        state.dz = self.beta * state.dz + self.h * dz
        state.x += state.dx
        state.z += state.dz

    class Facts(Flow.Facts):
        cannot: ClassVar = {"directed": "its tuning and its stability rest on a real spectrum"}
        quicker = "`method.gains: auto`"

        def tune(self) -> dict[str, Any]:
            """Polyak's step and weight, for whichever of the two is not given."""
            h, beta, rounded = self.options["h"], self.options["beta"], self.whole.rounded
            rates = self.whole.rates(thorough="auto" in (h, beta))
            # His step puts the fastest mode on the edge of stability, so leave it some room.
            slowest, fastest = rates.slowest or 1.0, 1.02 * rates.fastest or 1.0
            if h == "auto":
                ratio = (slowest / fastest) ** 0.5
                root = (1 - ratio) / (1 + ratio) if beta == "auto" else beta**0.5
                h = rounded((1 + root) ** 2 / fastest, 3)
            if beta == "auto":
                beta = round(1 - rounded(1 - max(1 - (h * slowest) ** 0.5, 0) ** 2 or 1e-12, 3), 15)
            return {"h": h, "beta": beta}

        def period(self) -> float:
            return self.whole.step()

        def largest_step(self) -> float:
            return (1 + self.options["beta"]) * super().largest_step()

        def decay(self) -> float:
            h, beta, rates = self.options["h"], self.options["beta"], self.whole.rates()

            def of(pull: float) -> float:
                # The modes are 1 - s, for the roots s of s² - 2 half s + pull.
                half = (1 - beta + pull) / 2
                if beta and half**2 <= pull:
                    return -math.log(beta) / 2
                far = half + max(half**2 - pull, 0) ** 0.5
                return min(decay_of(far), decay_of(pull / far)) if beta else decay_of(pull)

            return min(of(h * rates.slowest), of(h * rates.fastest))

        def warnings(self, tuned: Sequence[str], stale: bool) -> list[str]:
            text = "is tuned for a perfect network; one period of delay can destabilise it."
            return [f"{text} With `network.sync: true` it cannot."] * (stale and "beta" in tuned)
