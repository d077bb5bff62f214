"""Runs the coroutines of one process's clusters, and looks at their state between periods."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..agents.blame import WrongSend, as_input_error
from ..transport.clock import OBSERVE, VirtualClock, WallClock
from ..transport.exchange import Exchange
from ..transport.frames import FrameError
from .channel_crew import ChannelCrew
from .crew import Steppers
from .engine import BadMethod, RunFailure, Samples
from .network import LINK
from .plan import Plan
from .slice_crew import SliceCrew
from .snapshot import Snapshot


class Host:
    """It is a member of the clock, so time passes only inside `advance`."""

    def __init__(
        self,
        plan: Plan,
        steppers: Steppers,
        owners: np.ndarray,
        rank: int = 0,
        forward: Callable[[int, bytes], None] | None = None,
        wall: bool = False,
    ) -> None:
        self._exchange = Exchange(self._deliver, rank, forward)
        self._plan = plan
        self._steppers = steppers
        self._owners = owners
        self._wall = wall
        self._watched = forward is not None  # then the loop must stay free for heartbeats
        self._awaited = owners == rank if wall else np.ones(len(owners), bool)
        self._tasks: list[asyncio.Task[None]] = []
        self._failure: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()

    async def restore(self, snapshot: Snapshot) -> None:
        await self._stop()
        self.step = snapshot.step
        crew = ChannelCrew if self._plan.by_channel else SliceCrew
        wire = partial(
            crew, self._plan, self._steppers, snapshot, self._owners, self._awaited, self._exchange.send
        )
        self._crew = await asyncio.to_thread(wire) if self._watched else wire()
        network = self._plan.network
        self._routes = {
            int(network.number(LINK, network.into[cluster] + index)): (relay, index, source.lookahead is None)
            for cluster, relay in self._crew.relays.items()
            for index, source in enumerate(relay.sources)
        }
        members = [*self._crew.agents.values(), *self._crew.relays.values()]
        now = self.step * self._plan.conditions.period
        self.clock = (WallClock if self._wall else VirtualClock)(len(members) + 1, now)
        # A diverging run may overflow between two samples. Tasks keep the setting that they are made with.
        with np.errstate(all="ignore"):
            self._tasks = [asyncio.create_task(member.run(self.clock)) for member in members]
        for task in self._tasks:
            task.add_done_callback(self._ended)
        await asyncio.sleep(0)

    async def advance(self, steps: Sequence[int]) -> Samples:
        """Run to each of these steps. Returns this host's part."""
        observing = asyncio.create_task(self._observe(steps))
        try:
            await asyncio.wait([observing, self._failure], return_when=asyncio.FIRST_COMPLETED)
            # Sends are made by whichever task is the last to wait, and that may be the observer.
            if error := self._failure.result() if self._failure.done() else observing.exception():
                slip = as_input_error(self._plan.method, error)
                if isinstance(slip, WrongSend):
                    raise BadMethod(slip.problem, slip.remedy, slip.line) from error
                raise RunFailure(
                    slip.problem + f", in line {slip.line}" * bool(slip.line), slip.remedy
                ) from error
            return observing.result()
        finally:
            observing.cancel()

    async def _drain(self) -> None:
        """Wait for every letter sent so far. Then the sockets are empty and a snapshot misses nothing."""
        for relay in self._crew.relays.values():
            await relay.catch_up(self.step - 1, False)

    def receive(self, rank: int, letters: bytes) -> None:
        self._exchange.receive(letters)

    async def snapshot(self) -> Snapshot:
        await self._drain()
        return self._crew.snapshot(self.step)

    async def close(self) -> None:
        await self._stop()
        self._exchange.close()

    async def _observe(self, steps: Sequence[int]) -> Samples:
        period, vectors, (x, z, _) = self._plan.conditions.period, self._steppers.vectors, self._steppers.here
        for ledger in self._crew.ledgers:
            ledger.extend(steps[-1] * period)
        samples, traffic = np.empty((len(steps), len(x))), []
        for sample, step in zip(samples, steps, strict=True):
            await self.clock.at(step * period, OBSERVE)
            vectors.take(x, out=sample)
            traffic.append((self._crew.traffic(0), self._crew.traffic(1)))
        self.step = steps[-1]
        if not self._wall:
            await self._drain()
        return Samples(samples, vectors[z], np.sum(traffic, axis=1))

    def _deliver(self, link: int, seq: int, arrival: int, payload: bytes) -> None:
        if link not in self._routes:
            raise FrameError("a letter for a link that does not end here")
        relay, index, by_real_network = self._routes[link]
        sent = seq * self._plan.conditions.period
        if by_real_network and arrival >= 0:
            assert isinstance(self.clock, WallClock)
            now = self.clock.reading() + 1  # after any step of this instant
            sent, arrival = min(sent, now), now + arrival - sent
        relay.deliver(index, seq, sent, arrival, payload)

    def _ended(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()) and not self._failure.done():
            self._failure.set_result(error)

    async def _stop(self) -> None:
        if self._tasks:
            self.clock.close()
            for task in self._tasks:
                task.cancel()
            await asyncio.wait(self._tasks)
            self._tasks = []
