"""Methods as users wrote them for the first release. Never bring this file up to date."""

from typing import ClassVar

import numpy as np

from duolayer.agents import Method


class Relaxed(Method):
    """Uses all of the interface: options, every kind of memory, a start, and a payload per link."""

    name = "relaxed"
    options: ClassVar = {"h": None, "mix": 0.75, "label": "plain"}
    memory: ClassVar = {"u": "consensus", "v": "conservation", "dx": "x", "dz": "z", "count": "scalar"}
    per_link = True

    def prepare(self):
        block = self.block
        self.damping = 1 / (1 + 0.01 * (block.consensus + block.conservation + block.sharers))

    def start(self, state):
        state.u = state.x
        state.v = state.z

    def step(self, state, heard):
        theirs_x, theirs_z = heard
        state.u += self.mix * (theirs_x - state.u)
        state.v += self.mix * (theirs_z - state.v)
        r = self.A @ state.x - self.b - (state.z - state.v).sum(axis=0)
        state.dx = -self.h * self.damping * (self.At @ r + (state.x - state.u).sum(axis=0))
        state.dz = self.h * r
        state.x += state.dx
        state.z += state.dz
        state.count += 1

    def send(self, state):
        return 0.99 * state.x + 0.01 * state.u, 0.99 * state.z + 0.01 * state.v


class Clipped(Method):
    """Not affine, sends what only broadcasts to the right shape, and takes names that were free then."""

    name = "clipped"
    options: ClassVar = {"period": 3, "threshold": 0.5, "random": False, "keys": None, "traits": 1}
    memory: ClassVar = {"tick": "scalar", "sent": "x"}
    least_squares = "never"

    def __init__(self, block, options):
        super().__init__(block, options)
        self.number, self.neighbours, self.clock = 0.1, [], None

    def tune(self, r):
        return np.clip(r, -self.threshold, self.threshold)

    def step(self, state, heard):
        r = self.tune(self.A @ state.x - self.b - (state.z - heard.z).sum(axis=0))
        state.x -= self.number * (self.At @ r + (state.x - heard.x).sum(axis=0))
        state.z += self.number * r
        state.tick += self.traits
        if state.tick % self.period == 0:
            state.sent = state.x

    def send(self, state):
        return state.sent.tolist(), state.z if state.tick else 0
