"""A cluster's relay: it gathers, sends and hands out slices, and does no arithmetic."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..agents.stepper import raw
from ..transport.clock import RELAY, VirtualClock
from ..transport.frames import FrameError, letter
from ..transport.link import Inbox, Line


class Neighbour(NamedTuple):
    """The links to and from one neighbouring cluster."""

    link: int  # the outgoing one
    rank: int  # of the process that runs that cluster
    line: Line
    posted: memoryview  # the agents' pieces, side by side
    inbox: Inbox
    slots: np.ndarray  # where in `vectors` each number of an incoming message goes: the paper's E_ij
    lookahead: int | None  # whole periods that an incoming message takes at least; None if never awaited


class Relay:
    def __init__(
        self,
        neighbours: list[Neighbour],
        vectors: np.ndarray,
        post: Callable[[int, bytes], None],
        period: int,
        tick: int,
    ) -> None:
        self.neighbours = neighbours
        self._vectors = vectors
        self._post = post
        self._period = period
        self._tick = tick
        self._next = [tick] * len(neighbours)  # the sequence number that each neighbour sends next
        self._missing: dict[int, int] = {}
        self._caught_up: asyncio.Future[None] | None = None
        self._whole = np.empty(len(neighbours[0].slots) if neighbours else 0)
        self._buffer = raw(self._whole)
        # The instant of the last handing out, the links expired by then, and the steps that have used it.
        self._handed, self._expired, self._uses = -1, [], 0
        for each in neighbours:
            vectors[each.slots] = np.frombuffer(each.inbox.held[2])

    async def run(self, clock: VirtualClock) -> None:
        while True:
            now = self._tick * self._period
            await clock.at(now, RELAY)
            for link, rank, line, posted, *_ in self.neighbours:
                self._post(rank, letter(link, self._tick, line.send(self._tick, now), line.encode(posted)))
            # Time stands still here until every message that could arrive in this period is in hand.
            await self.catch_up(self._tick, True)
            self._collect(now)
            self._tick += 1

    async def catch_up(self, seq: int, look_ahead: bool) -> None:
        """Wait for each neighbour's letter `seq`, or for as early a one as its least delay allows."""
        for index, each in enumerate(self.neighbours):
            lookahead = each.lookahead if look_ahead else 0
            if lookahead is not None and self._next[index] <= seq - lookahead:
                self._missing[index] = seq - lookahead
        if self._missing:
            self._caught_up = asyncio.get_running_loop().create_future()
            await self._caught_up

    def deliver(self, index: int, seq: int, sent: int, arrival: int, payload: bytes) -> None:
        neighbour = self.neighbours[index]
        if seq != self._next[index] or (arrival >= 0 and len(payload) != len(self._buffer)):
            raise FrameError("a letter out of turn, or of the wrong size")
        self._next[index] += 1
        if arrival >= 0:
            neighbour.inbox.put(arrival, sent, payload)
        if self._missing.get(index) == seq:
            del self._missing[index]
            if not self._missing and self._caught_up and not self._caught_up.done():
                self._caught_up.set_result(None)

    def hand_out(self, now: int) -> list[int]:
        if now != self._handed:
            self._collect(now)
        self._uses += 1
        return self._expired

    def settle(self) -> None:
        """Enter the uses of the values last handed out in the accounts."""
        for each in self.neighbours if self._uses else ():
            each.inbox.use(self._handed, self._uses)
        self._uses = 0

    def _collect(self, now: int) -> None:
        self.settle()
        self._handed, self._expired = now, []
        for index, (_, _, _, _, inbox, slots, _) in enumerate(self.neighbours):
            if inbox.collect(now, self._buffer):
                self._vectors[slots] = self._whole
            if not inbox.use(now, 0):
                self._expired.append(index)
