"""Runs one process's part on a compiled network, and trades its relays' letters with the other processes.

It runs ahead of each of them by the least delay of the links from it, and waits only when it must.
"""

import asyncio
import os
import struct
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..clusters.engine import Samples
from ..clusters.plan import Plan
from ..clusters.snapshot import Snapshot
from ..transport import faults
from ..transport.frames import FrameError
from .base import FOREVER
from .engine import heralded, network_of

_TICKS = struct.Struct("<qq")
_ALERT = 0.001  # seconds to poll for letters, since a core that has gone to sleep wakes slowly
_make_way = getattr(os, "sched_yield", bool)


@dataclass
class _Source:
    way: np.ndarray
    least_delay: int
    known: int = 0  # the first tick whose letters the network lacks
    come: int = 0  # and the first whose letters have yet to come
    waiting: deque[tuple[range, bytes]] = field(default_factory=deque)


def _held(agents: np.ndarray, sizes: np.ndarray) -> slice | np.ndarray:
    places = np.flatnonzero(np.repeat(agents, sizes))
    return slice(places[0], places[-1] + 1) if len(places) and np.ptp(places) < len(places) else places


class CompiledHost:
    def __init__(
        self,
        plan: Plan,
        ring: bool,
        owners: np.ndarray,
        rank: int,
        post: Callable[[int, bytes], None],
        say: Callable[[str], None],
    ) -> None:
        with heralded(say):
            engine, network, self._say = network_of(plan, ring, 1), plan.network, say
        self._engine, self._post, self._mail = engine, post, asyncio.Event()
        source, target = (owners[each[: network.cluster_links]] for each in (network.source, network.target))
        self._ways = {to: engine.way(np.flatnonzero(target == to)) for to in set(target.tolist()) - {rank}}
        self._x, self._z = (_held(network.runs, each) for each in (network.n, network.m))
        self._sources = {}
        for other in set(source.tolist()) - {rank}:
            links = np.flatnonzero(source == other)
            least = min(
                faults.delay_range(each, plan.conditions.samples)[0]
                for each in set(map(plan.profile, links.tolist()))
            )
            self._sources[other] = _Source(engine.way(links), least)

    async def restore(self, snapshot: Snapshot) -> None:
        with heralded(self._say):  # on a thread, since heartbeats must go on while it compiles
            await asyncio.to_thread(self._engine.restore, snapshot)
        self._sent = snapshot.step
        for each in self._sources.values():
            each.known = each.come = snapshot.step

    async def advance(self, steps: Sequence[int]) -> Samples:
        """Run to each of these steps. Returns this host's part."""
        engine = self._engine
        errand, engine.safe = engine.errand(steps), self._safe()
        for _ in engine.going(errand):
            self._send()
            self._take()
            while not engine.can_go():
                await self._more()
                self._take()
        self._send()
        while any(each.come < steps[-1] for each in self._sources.values()):
            await self._more()
        self._take()
        return Samples(errand.samples[:, self._x], engine.z()[self._z], errand.traffic[0])

    def receive(self, rank: int, message: bytes) -> None:
        source = self._sources.get(rank)
        ticks = range(*_TICKS.unpack_from(message.ljust(_TICKS.size, b"\xff")))
        if source is None or ticks.start != source.come or not ticks:
            raise FrameError("letters out of turn")
        source.come = ticks.stop
        source.waiting.append((ticks, message[_TICKS.size :]))
        self._mail.set()

    async def snapshot(self) -> Snapshot:
        return self._engine.snapshot()

    async def close(self) -> None:
        self._engine.close()

    async def _more(self) -> None:
        self._mail.clear()
        until = time.perf_counter() + _ALERT
        while not self._mail.is_set() and time.perf_counter() < until:
            _make_way()
            await asyncio.sleep(0)
        await self._mail.wait()

    def _safe(self) -> int:
        period = self._engine.period
        return min(
            (each.known * period + each.least_delay for each in self._sources.values()), default=FOREVER
        )

    def _send(self) -> None:
        ticks, self._sent = range(self._sent, self._engine.tick), self._engine.tick
        if ticks:
            for rank, letters in zip(
                self._ways, self._engine.letters([*self._ways.values()], ticks), strict=True
            ):
                self._post(rank, _TICKS.pack(ticks.start, ticks.stop) + letters)

    def _take(self) -> None:
        engine = self._engine
        for source in self._sources.values():
            while source.waiting:
                ticks, letters = source.waiting[0]
                source.known = engine.accept(source.way, ticks, source.known, letters)
                if source.known < ticks.stop:
                    break
                source.waiting.popleft()
        engine.safe = self._safe()
