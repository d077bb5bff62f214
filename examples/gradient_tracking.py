"""Gradient tracking: z tracks the mean residual of a row, and y the mean gradient of an unknown.

A consensus link carries two vectors, x and y. It finds least squares, but only while the sums that it
tracks are kept, so under delay or loss it needs `network.sync: true`. Try it with

    duolayer run least_squares --plugin examples/gradient_tracking.py --set method=tracking
"""

from typing import Any, ClassVar

from duolayer.agents import About, Key, Link, Message, Messenger, State


class Tracking(Messenger):
    name = "tracking"
    options: ClassVar = {"h": None, "mix": Key("auto", "The weight of each neighbour.", above=0, below=1)}
    memory: ClassVar = {"y": "x", "b": "z"}

    def capacity(self, link: Link) -> int:
        return 2 * len(link.entries)

    def start(self, state: State) -> None:
        state.z, state.b = self.A @ state.x - self.b, self.b
        state.y = self.block.sharers * (self.At @ state.z)

    def send(self, state: State) -> list[Any]:
        x, y, z = state.x, state.y, state.z
        return [(x[at], y[at]) if kind == "consensus" else z[at] for kind, _, at, _ in self.block.outgoing]

    def step(self, state: State, heard: list[Message]) -> None:
        dx, dy, dz = -self.h * state.y, 0 * state.y, 0 * state.z
        for (kind, _, at, _), value, _, _ in heard:
            if kind == "consensus":
                dx[at] += self.mix * (value[0] - state.x[at])
                dy[at] += self.mix * (value[1] - state.y[at])
            else:
                dz[at] += self.mix * (value - state.z[at])
        dz += self.A @ dx - (self.b - state.b)  # b may have moved
        state.b = self.b
        state.x += dx
        state.z += dz
        state.y += dy + self.block.sharers * (self.At @ dz)

    class Facts(About):
        least_squares = True
        cannot: ClassVar = {"directed": "its weights must be doubly stochastic"}

        def tune(self) -> dict[str, float]:
            mix = 0.5 / max(*(each.max() for each in self.whole.degrees), 1)
            return {
                "mix": self.whole.rounded(mix),
                "h": self.whole.rounded(0.2 * mix / self.whole.largest**2),
            }
