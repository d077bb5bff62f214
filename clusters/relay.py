"""A cluster's relay: it gathers, sends and hands out its agents' pieces, and does no arithmetic."""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..agents.stepper import raw
from ..transport.clock import RELAY, VirtualClock
from ..transport.frames import FrameError, letter
from ..transport.link import Inbox


class Route(NamedTuple):
    """A link to another cluster."""

    link: int
    rank: int  # of the process that runs that cluster
    send: Callable[[int, int], tuple[int, bytes]]  # from the tick and the time to the arrival and the payload


class Source(NamedTuple):
    """A link from another cluster."""

    put: Callable[[int, int, bytes], None]
    lookahead: int | None  # whole periods that a message takes at least; None if it is never awaited


class Relay:
    def __init__(
        self,
        routes: list[Route],
        sources: list[Source],
        post: Callable[[int, bytes], None],
        period: int,
        tick: int,
    ) -> None:
        self.sources = sources
        self._routes = routes
        self._post = post
        self._period = period
        self._tick = tick
        self._next = [tick] * len(sources)  # the sequence number that each neighbour sends next
        self._missing: dict[int, int] = {}
        self._caught_up: asyncio.Future[None] | None = None

    async def run(self, clock: VirtualClock) -> None:
        while True:
            now = self._tick * self._period
            await clock.at(now, RELAY)
            for link, rank, send in self._routes:
                self._post(rank, letter(link, self._tick, *send(self._tick, now)))
            # Time stands still here until every message that could arrive in this period is in hand.
            await self.catch_up(self._tick, True)
            self.collect(now)
            self._tick += 1

    async def catch_up(self, seq: int, look_ahead: bool) -> None:
        """Wait for each neighbour's letter `seq`, or for as early a one as its least delay allows."""
        for index, each in enumerate(self.sources):
            lookahead = each.lookahead if look_ahead else 0
            if lookahead is not None and self._next[index] <= seq - lookahead:
                self._missing[index] = seq - lookahead
        if self._missing:
            self._caught_up = asyncio.get_running_loop().create_future()
            await self._caught_up

    def deliver(self, index: int, seq: int, sent: int, arrival: int, payload: bytes) -> None:
        if seq != self._next[index] or (arrival >= 0 and not self.fits(payload)):
            raise FrameError("a letter out of turn, or of the wrong size")
        if arrival >= 0:
            self.sources[index].put(arrival, sent, payload)
        self._next[index] += 1
        if self._missing.get(index) == seq:
            del self._missing[index]
            if not self._missing and self._caught_up and not self._caught_up.done():
                self._caught_up.set_result(None)

    def fits(self, payload: bytes) -> bool:
        return True

    def collect(self, now: int) -> None:
        """Take in what has arrived, unless each agent has its own queues."""

    def settle(self) -> None:
        """Bring the accounts up to date."""


class SliceRelay(Relay):
    """It cuts each message into the paper's E_ij slices, and writes them into the agents' vectors."""

    def __init__(self, inboxes: list[tuple[Inbox, np.ndarray]], vectors: np.ndarray, *rest: Any) -> None:
        """Each inbox comes with where in `vectors` the numbers of its messages go."""
        super().__init__(*rest)
        self._inboxes = inboxes
        self._vectors = vectors
        self._whole = np.empty(len(inboxes[0][1]) if inboxes else 0)
        self._buffer = raw(self._whole)
        # The instant of the last handing out, the links expired by then, and the steps that have used it.
        self._handed, self._expired, self._uses = -1, [], 0
        for inbox, slots in inboxes:
            vectors[slots] = np.frombuffer(inbox.held[2])

    def fits(self, payload: bytes) -> bool:
        return len(payload) == len(self._buffer)

    def hand_out(self, now: int) -> list[int]:
        if now == self._handed:
            self._uses += 1
            return self._expired
        if self._uses:
            self.settle()
        self._handed, self._expired = now, []
        for index, (inbox, slots) in enumerate(self._inboxes):
            before = inbox.held
            if not inbox.read(now, self._buffer):
                self._expired.append(index)
            if inbox.held is not before:
                self._vectors[slots] = self._whole
        return self._expired

    def settle(self) -> None:
        for inbox, _ in self._inboxes if self._uses else ():
            inbox.use(self._handed, self._uses)
        self._uses = 0

    def collect(self, now: int) -> None:
        handed, uses, self._handed, self._expired, self._uses = self._handed, self._uses, now, [], 0
        for index, (inbox, slots) in enumerate(self._inboxes):
            if uses:
                inbox.use(handed, uses)
            if inbox.collect(now, self._buffer):
                self._vectors[slots] = self._whole
            if inbox.expires and not inbox.use(now, 0):
                self._expired.append(index)
