"""Methods of a user's own, for the tests of the interface."""

from typing import ClassVar

import numpy as np
from helpers import ROOT

from duolayer.agents import About, Messenger, Method

EXAMPLES = [ROOT / "examples" / f"{name}.py" for name in ("gradient_tracking", "error_feedback")]


class Restated(Method):
    name = "restated"
    options: ClassVar = {"h": None}

    def step(self, state, heard):
        r = self.A @ state.x - self.b - (state.z - heard.z).sum(axis=0)
        state.x -= self.h * (self.At @ r + (state.x - heard.x).sum(axis=0))
        state.z += self.h * r


class Leaning(Restated):
    """It sends another value than it holds, the same on every link."""

    name = "leaning"
    memory: ClassVar = {"last": "x", "pair": (2,)}

    def step(self, state, heard):
        state.last = state.x
        state.pair += np.array([1, float(self.block.number)])
        super().step(state, heard)

    def send(self, state):
        return 1.1 * state.x - 0.1 * state.last, state.z


class Lettered(Messenger):
    """The flow, message by message."""

    name = "lettered"
    options: ClassVar = {"h": None}

    def step(self, state, heard):
        own, gaps = (
            {"consensus": state.x, "conservation": state.z},
            {"consensus": 0 * state.x, "conservation": 0 * state.z},
        )
        for link, value, _, _ in heard:
            gaps[link.kind][link.entries] += own[link.kind][link.entries] - self.value_of(value)
        r = self.A @ state.x - self.b - gaps["conservation"]
        state.x -= self.h * (self.At @ r + gaps["consensus"])
        state.z += self.h * r

    def value_of(self, value):
        return value


class Gossip(Lettered):
    """It keeps silent at random, pads its messages at random, and counts all that it can know."""

    name = "gossip"
    memory: ClassVar = dict.fromkeys(("sent", "bytes", "new", "age", "clock"), "scalar")

    def capacity(self, link):
        return len(link.entries) + 6

    def send(self, state):
        messages = []
        for value in super().send(state):
            padding = np.ones((state.random.integers(4), 2), np.int16)
            messages.append((value, padding) if state.random.random() < 0.6 else None)
            state.sent += messages[-1] is not None
            state.bytes += (value.nbytes + padding.nbytes) * (messages[-1] is not None)
        return messages

    def step(self, state, heard):
        state.new += sum(each.new for each in heard)
        state.age += sum(each.age for each in heard)
        state.clock += state.time + state.tick + state.random.normal()
        super().step(state, heard)

    def value_of(self, value):
        return value[0]


class Curious(Restated):
    """A method of the older kind that reads its clock, its draws, and the ages of what it hears."""

    name = "curious"
    memory: ClassVar = {"age": "scalar", "new": "scalar", "clock": (2,)}

    def step(self, state, heard):
        state.age += heard.age.x.sum() + heard.age.z.sum()
        state.new += heard.new.x.sum() + heard.new.z.sum()
        state.clock = state.tick, state.time
        super().step(state, heard)

    def send(self, state):
        return state.x + 1e-3 * state.random.normal(size=len(state.x)), state.z


class PushSum(Messenger):
    """Averages the first x over a directed graph, by Kempe, Dobra and Gehrke's push-sum."""

    name = "push_sum"
    memory: ClassVar = {"mass": "x", "weight": "scalar"}

    def capacity(self, link):
        return len(link.entries) + 1

    def start(self, state):
        state.mass, state.weight = state.x, 1

    def send(self, state):
        share = 1 / (len(self.block.outgoing) + 1)
        return [(share * state.mass, share * state.weight)] * len(self.block.outgoing)

    def step(self, state, heard):
        share = 1 / (len(self.block.outgoing) + 1)
        state.mass = share * state.mass + sum(each.value[0] for each in heard)
        state.weight = share * state.weight + sum(each.value[1] for each in heard)
        state.x = state.mass / state.weight

    class Facts(About):
        merged = True


ALL = [Restated, Leaning, Lettered, Gossip, Curious, PushSum, *EXAMPLES]
