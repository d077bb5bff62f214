"""A worker: it hosts some clusters, trades letters with the other workers, and obeys the runner."""

import asyncio
import contextlib
import pickle
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..clusters.crew import Steppers
from ..clusters.engine import BadMethod, RunFailure
from ..clusters.host import Host
from ..clusters.plan import Plan, tree
from ..clusters.schedule import Schedule
from ..clusters.snapshot import Snapshot
from ..clusters.threads import one_blas_thread
from ..transport.clock import WallClock
from ..transport.frames import FrameError, unpack
from ..transport.post import Post, endpoint
from ..transport.sockets import new_loop
from .protocol import CONTROL, LETTERS, RUNNER, STARTUP, Card, Ticket, control
from .slate import Slate

_COMMANDS = ("admit", "build", "join", "restore", "advance", "snapshot", "release", "pause", "facts")


@one_blas_thread
def serve(
    ticket: Ticket,
    host: str,
    advertised: str,
    announce: Callable[[Card], None],
    abandoned: Callable[[], bool] | None,
) -> None:
    """Work until told to quit. Given `abandoned`, also quit when it says so or the runner falls silent."""
    with asyncio.Runner(loop_factory=new_loop) as runner:
        runner.run(Worker(ticket, abandoned).serve(host, advertised, announce))


class Worker:
    def __init__(self, ticket: Ticket, abandoned: Callable[[], bool] | None) -> None:
        self._ticket = ticket
        self._abandoned = abandoned
        self._orders: asyncio.Queue[dict[str, Any]] = asyncio.Queue()
        self._quit = asyncio.Event()
        self._host: Host | None = None
        self._free: asyncio.Task[None] | None = None
        self._reported: set[int] = set()
        self._pausing = False
        self._slate = None if ticket.slate is None else Slate(ticket.slate)
        self._free_steps, self._free_seconds = 0, 0.0

    async def serve(self, host: str, advertised: str, announce: Callable[[Card], None]) -> None:
        ticket = self._ticket
        self._post = Post(ticket.rank, ticket.patience, self._receive, self._lost)
        obeying = asyncio.create_task(self._obey())
        try:
            try:
                port = self._post.listen(host, ticket.ports and range(ticket.ports[0], ticket.ports[1] + 1))
            except OSError as error:
                announce(Card(problem=str(error)))
                return
            self._post.expect(RUNNER, ticket.runner_key, within=STARTUP)
            announce(Card(endpoint(advertised, port), self._post.key))
            while not (self._quit.is_set() or (self._abandoned and self._abandoned())):
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._quit.wait(), 0.2)
        finally:
            for task in filter(None, (obeying, self._free)):
                task.cancel()
            if self._host:
                await self._host.close()
            self._post.close()

    async def _obey(self) -> None:
        while True:
            order = await self._orders.get()
            await self._reporting(self._answer(order))

    async def _answer(self, order: dict[str, Any]) -> None:
        self._tell(reply=await getattr(self, f"_{order.pop('do')}")(**order))

    async def _reporting(self, work: Any) -> None:
        try:
            await work
        except BadMethod as slip:
            self._tell(slip=[slip.cause, slip.remedy, slip.line])
        except RunFailure as failure:
            self._tell(failure=[failure.cause, failure.remedy])
        except Exception as error:
            self._tell(
                failure=[f"{type(error).__name__}: {error}", "Check that worker's memory and its log."]
            )

    def _tell(self, **message: Any) -> None:
        self._post.send(RUNNER, control(**message))

    def _receive(self, rank: int, message: bytes) -> None:
        if message[:1] == LETTERS and self._host:
            self._host.receive(rank, message[1:])
            return
        order = unpack(message[1:]) if message[:1] == CONTROL and rank == RUNNER else {}
        if order.get("do") == "quit":
            self._quit.set()
        elif order.get("do") in _COMMANDS:
            self._orders.put_nowait(order)
        else:
            raise FrameError("not an order")

    def _lost(self, rank: int) -> None:
        if rank == RUNNER and self._abandoned:
            self._quit.set()
        elif rank != RUNNER and rank not in self._reported:
            self._reported.add(rank)
            self._tell(lost=rank)

    @property
    def host(self) -> Host:
        assert self._host
        return self._host

    async def _build(self, plan: dict[str, Any], owners: np.ndarray, wall: bool, ring: bool | None) -> None:
        """`ring` is None for the coroutine engine. Threads keep the heartbeats going meanwhile."""
        part, rank = Plan.from_tree(plan, pickle.loads(self._ticket.method)), self._ticket.rank
        self._period, loop = part.conditions.period, asyncio.get_running_loop()

        def post(to: int, letters: bytes) -> None:
            self._post.send(to, LETTERS + letters)

        def say(text: str) -> None:
            loop.call_soon_threadsafe(lambda: self._tell(note=text))

        def compiled() -> Any:
            from ..compiled.host import CompiledHost

            return CompiledHost(part, bool(ring), owners, rank, post, say)

        if ring is None:
            self._host = Host(part, await asyncio.to_thread(Steppers, part), owners, rank, post, wall)
        else:
            self._host = await asyncio.to_thread(compiled)

    async def _admit(self, peers: list[tuple[int, str]]) -> None:
        for rank, key in peers:
            self._post.expect(rank, key, within=2 * self._ticket.patience)

    async def _join(self, peers: list[tuple[int, str, str]]) -> None:
        for rank, address, key in peers:
            self._post.connect(rank, address, key)

    async def _restore(self, snapshot: dict[str, Any]) -> None:
        await self.host.restore(Snapshot(**snapshot))

    async def _advance(self, steps: list[int]) -> tuple[Any, ...]:
        xs, z, traffic = await self.host.advance(steps)
        if not self._slate:
            return xs, z, traffic
        numbers = self._slate.array(xs.size + len(z))
        numbers[: xs.size].reshape(xs.shape)[:], numbers[xs.size :] = xs, z
        return xs.shape, len(z), traffic

    async def _snapshot(self) -> dict[str, Any]:
        await self._halt()
        return tree(await self.host.snapshot())

    async def _release(self, every: int | None, last: int) -> None:
        await self._pause()
        self._free = asyncio.create_task(self._reporting(self._run_free(Schedule(every), last)))

    async def _pause(self) -> int:
        await self._halt()
        return self.host.step

    async def _halt(self) -> None:
        self._pausing = True
        if self._free:
            await self._free
        self._free, self._pausing = None, False

    async def _run_free(self, schedule: Schedule, last: int) -> None:
        """Keep to the wall clock up to step `last`, sending samples unasked."""
        host = self.host
        assert isinstance(host.clock, WallClock)
        host.clock.restart()
        began, first = time.perf_counter(), host.step
        while host.step < last and not self._pausing:
            step = min(schedule.after(host.step), last, host.step + max(1, 50_000_000 // self._period))
            samples = await host.advance([step])
            if schedule.is_judged(step):
                self._tell(sample=[step, *samples])
        self._free_steps += host.step - first
        self._free_seconds += time.perf_counter() - began
        self._tell(reached=host.step)

    async def _facts(self) -> dict[str, Any]:
        peers = [channel for rank, channel in self._post.channels.items() if rank != RUNNER]
        clock = getattr(self.host, "clock", None)
        return {
            "strangers": self._post.strangers,
            "malformed": self._post.malformed,
            "resent": sum(channel.resent for channel in self._post.channels.values()),
            "trips": [[each.trips, each.trip_time, each.longest_trip] for each in peers],
            "period": self._free_seconds / max(self._free_steps, 1),
            "lag": clock.worst_lag if isinstance(clock, WallClock) else 0.0,
        }
