"""The flow, with messages cut down to the few largest corrections, each a 32-bit float with its place.

Both ends of a link keep the sum of the corrections. What was left out or rounded off stays in the
difference from that sum, and so is fed back into a later message. Each must arrive, so under loss or random
delay it needs `network.sync: true`. Try it with

    duolayer run paper_rows --plugin examples/error_feedback.py --set method=feedback
"""

from typing import Any, ClassVar

import numpy as np

from duolayer.agents import About, Key, Link, Message, Messenger, State


class Feedback(Messenger):
    name = "feedback"
    options: ClassVar = {"h": None, "keep": Key(1, "How many corrections a message holds.", at_least=1)}
    memory: ClassVar = {
        "told_x": "consensus",
        "told_z": "conservation",
        "got_x": "consensus",
        "got_z": "conservation",
    }

    def capacity(self, link: Link) -> int:
        return 2 * self.keep

    def send(self, state: State) -> list[Any]:
        messages = []
        for kind, _, entries, row in self.block.outgoing:
            own, told = (state.x, state.told_x) if kind == "consensus" else (state.z, state.told_z)
            error = own[entries] - told[row, entries]
            places = np.argsort(-np.abs(error), kind="stable")[: self.keep]
            messages.append((places.astype(np.uint32), error[places].astype(np.float32)))
            told[row, entries[places]] += messages[-1][1]
        return messages

    def step(self, state: State, heard: list[Message]) -> None:
        for (kind, _, entries, row), (places, corrections), _, new in heard:
            if new:
                (state.got_x if kind == "consensus" else state.got_z)[row, entries[places]] += corrections
        r = self.A @ state.x - self.b - (state.told_z - state.got_z).sum(axis=0)
        state.x -= self.h * (self.At @ r + (state.told_x - state.got_x).sum(axis=0))
        state.z += self.h * r

    class Facts(About):
        cannot: ClassVar = {"directed": "it keeps one row of memory for both ways of a link"}

        def tune(self) -> dict[str, float]:
            return {"h": self.whole.rounded(self.whole.step() / 3)}
