"""An agent's coroutine: at each tick of its own clock it sends, reads its inbox and steps."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ..transport.clock import STEP, VirtualClock
from ..transport.link import Inbox, Line
from ..transport.outages import Outage, down, restarts
from .stepper import Stepper


class Uplink(Protocol):
    """The agent's own relay."""

    def hand_out(self, now: int) -> list[int]:
        """Put the other clusters' newest slices in place. Returns which links have expired."""
        ...


class Port(NamedTuple):
    """The links to and from one neighbour in the same cluster."""

    line: Line
    theirs: Inbox
    payload: memoryview
    inbox: Inbox
    heard: memoryview


class RelayPort(NamedTuple):
    """The agent's slice of the links to and from one neighbouring cluster."""

    payload: memoryview
    posted: memoryview  # where the relay picks it up
    heard: memoryview


@dataclass(slots=True)
class Agent:
    stepper: Stepper
    relay: Uplink
    ports: list[Port]
    relay_ports: list[RelayPort]
    intervals: Iterator[int]
    crashes: list[Outage]
    initial: np.ndarray
    tick: int
    due: int
    updates: int = 0
    _posts: list[RelayPort] = field(init=False)

    def __post_init__(self) -> None:
        self.stepper.publish()
        self._posts = self.relay_ports if self.stepper.method.per_link else self.relay_ports[:1]

    async def run(self, clock: VirtualClock) -> None:
        send, crashes = self.send, self.crashes
        while True:
            now = self.due
            up = not (crashes and down(crashes, 0, len(crashes), now))
            await clock.at(now, STEP, send if up else None)
            if up:
                self.receive(now)
                self.stepper.step()
                self.updates += 1
            self.tick += 1
            self.due += next(self.intervals)
            if crashes and restarts(crashes, 0, len(crashes), now, self.due):
                self.stepper.stored[:] = self.initial
                self.stepper.publish()

    def send(self) -> None:
        seq, now = self.tick, self.due
        for line, theirs, payload, _, _ in self.ports:
            if (arrival := line.send(seq, now)) >= 0:
                theirs.put(arrival, now, line.encode(payload))
        for payload, posted, _ in self._posts:
            posted[:] = payload

    def receive(self, now: int) -> None:
        # An expired link echoes the agent's own message, which cancels its term in every method.
        for _, _, payload, inbox, heard in self.ports:
            inbox.collect(now, heard)
            if not inbox.use(now):
                heard[:] = payload
        for link in self.relay.hand_out(now):
            payload, _, heard = self.relay_ports[link]
            heard[:] = payload
