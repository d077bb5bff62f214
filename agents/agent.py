"""An agent's coroutine: at each tick of its own clock it sends, reads its inbox and steps."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..transport import pace
from ..transport.clock import STEP, VirtualClock
from ..transport.link import Inbox, Line
from ..transport.outages import Outage, down, restarts
from .stepper import Stepper


class Life(NamedTuple):
    """When an agent ticks, and when it is down."""

    pace: Any  # a `PACE` record
    crashes: list[Outage]
    initial: np.ndarray  # the state that a reset brings back
    tick: int
    due: int
    move: Callable[[int], None] | None = None  # brings its b up to a time


class Agent:
    """A subclass has the links."""

    def __init__(self, stepper: Stepper, life: Life) -> None:
        self.stepper = stepper
        self.tick, self.due = life.tick, life.due
        self.updates = 0
        self.waited = 0  # nanoseconds
        self._life = life
        self._stepped: int | None = None
        stepper.moment.watch = self
        if stepper.folded:
            stepper.publish()

    async def run(self, clock: VirtualClock) -> None:
        send, crashes, intervals = self.send, self._life.crashes, pace.intervals(self._life.pace, self.tick)
        send = self._move_and_send if self._life.move else send
        while True:
            now, gap = self.due, next(intervals)
            up = not (crashes and down(crashes, 0, len(crashes), now))
            await clock.at(now, STEP, send if up else None, now + gap)
            if up and self.step(now):
                self.updates += 1
                self._stepped = now
            elif up:
                self.waited += gap
            self.tick += 1
            self.due += gap
            if crashes and restarts(crashes, 0, len(crashes), now, self.due):
                self.stepper.stored[:] = self._life.initial
                if self.stepper.folded:
                    self.stepper.publish()

    def send(self) -> None:
        raise NotImplementedError

    def _move_and_send(self) -> None:
        assert self._life.move
        self._life.move(self.due)
        self.send()

    def step(self, now: int) -> bool:
        """False if it has to wait."""
        raise NotImplementedError

    def now(self) -> tuple[int, int]:
        return self.tick, self.due

    def freshness(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        raise NotImplementedError

    def last_step(self) -> int:
        """Its time, or -1. After a restore it is found from the clock, so no checkpoint has to hold it."""
        own, crashes, tick, time = self._life.pace, self._life.crashes, self.tick, self.due
        while self._stepped is None:
            tick -= 1
            time -= int(pace.interval(own["period"], own["jitter"], own["key"], max(tick, 0)))
            if tick < 0 or not down(crashes, 0, len(crashes), time):
                self._stepped = -1 if tick < 0 else time
        return self._stepped


class Uplink(Protocol):
    """The agent's own relay."""

    def hand_out(self, now: int) -> list[int]:
        """Put the other clusters' newest slices in place. Returns which links have expired."""
        ...


class Outlet(NamedTuple):
    """A link to a neighbour in the same cluster."""

    line: Line
    theirs: Inbox
    payload: memoryview


class Inlet(NamedTuple):
    """A link from a neighbour, or the agent's slice of one from another cluster."""

    inbox: Inbox
    heard: memoryview
    echo: memoryview  # its own payload for that neighbour


class SliceAgent(Agent):
    """It sends its x or z, or what stands for them, on every link at every tick."""

    def __init__(
        self,
        stepper: Stepper,
        life: Life,
        outlets: list[Outlet],
        posts: list[tuple[memoryview, memoryview]],
        inlets: tuple[list[Inlet], list[Inlet]],
        outer: int,
        relay: Uplink,
    ) -> None:
        """`posts` pairs each payload with where the relay picks it up. `inlets` are by kind of link."""
        super().__init__(stepper, life)
        self._outlets, self._posts, self._inlets, self._relay = outlets, posts, inlets, relay
        self._near, self._far = inlets[1 - outer], inlets[outer]
        self._unfolded = not stepper.folded

    def send(self) -> None:
        seq, now = self.tick, self.due
        if self._unfolded:
            self.stepper.publish()
        for line, theirs, payload in self._outlets:
            if (arrival := line.send(seq, now)) >= 0:
                theirs.put(arrival, now, line.encode(payload))
        for payload, posted in self._posts:
            posted[:] = payload

    def step(self, now: int) -> bool:
        # An expired link echoes the agent's own message, which cancels its term in every method.
        for inbox, heard, echo in self._near:
            if not inbox.read(now, heard):
                heard[:] = echo
        for link in self._relay.hand_out(now):
            _, heard, echo = self._far[link]
            heard[:] = echo
        self.stepper.step()
        return True

    def freshness(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        times = [
            np.array([each.inbox.held[:2] for each in kind], np.int64).reshape(-1, 2).T
            for kind in self._inlets
        ]
        return [(self.due - sent) / 1e9 for _, sent in times], [
            arrival > self.last_step() for arrival, _ in times
        ]
