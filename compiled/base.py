"""What the compiled networks share: the rules, frames, clocks and strays, and the split over threads."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np

from ..clusters.engine import RunFailure, Samples
from ..clusters.network import LINK, spans
from ..clusters.plan import Plan
from ..clusters.snapshot import Snapshot
from ..clusters.threads import cores
from ..transport import ledger, log, pace
from ..transport.faults import NEVER
from .jit import address
from .kernels import kernel_of
from .lanes import (
    END,
    FULL,
    HORIZON,
    LOG_UNTIL,
    LOGGED,
    OWN,
    SAMPLE,
    START,
    STEP,
    STRAYS,
    TICK,
    UPDATES,
    Errand,
    Lane,
    has_room,
)
from .layout import Ports, bare_rules
from .rules import emit_all
from .simd import SLACK
from .windows import Clocks

_WORK_PER_THREAD = 150_000  # numbers touched in a step; with less, waking a thread costs more than it saves
FOREVER = 2 * NEVER


def within_reach(size: int) -> int:
    """Of the 32-bit places in the tables."""
    if size >= 2**31:
        raise RunFailure(
            "the messages in flight take over 16 GB", "Lengthen `network.period`, or cap the delay."
        )
    return size


class Compiled:
    pool: np.ndarray
    sends_apart = False  # whether, within a step, all threads must have sent before any reads

    def __init__(self, plan: Plan, ports: Ports, threads: int | None) -> None:
        self.plan = plan
        self.network = network = plan.network
        self.period = plan.conditions.period
        self.frame, self.origin = ports.frame, ports.origin
        self.at = np.zeros(len(ports.echo), np.int32)
        self.safe = FOREVER
        kernel, floats = kernel_of(plan), np.empty(0)
        rules = kernel.tabulate(plan, bare_rules(plan, ports))
        example = rules, self.at, floats, self.at, 0, 0, floats
        emit = address(kernel.emit, *example) if rules.rows else 0
        self.rules = rules._replace(update=address(kernel.update, *example), emit=emit)
        self._move: Any = plan.drift and kernel.mover(plan, self.rules)

        work = np.cumsum(np.diff(plan.A.indptr[network.z_offsets]) + 4 * (network.n + network.m))
        count = threads or min(cores(), max(1, int(work[-1]) // _WORK_PER_THREAD))
        shares = work[-1] * np.arange(1, count) / count
        cuts = np.unique(
            [0, *np.searchsorted(work[network.first[1:] - 1], shares, "right"), network.clusters]
        )
        # Enough for an agent's state and all that it hears, each piece padded.
        sides = zip((network.n, network.m), ports.by_kind, strict=True)
        room = sum((side + SLACK) * (count + 2) for side, (_, count, _) in sides)
        room = int((room + np.diff(plan.memory_offsets)).max()) + 2 * SLACK
        self.lanes = [
            self._lane(i, first, last, room) for i, (first, last) in enumerate(pairwise(cuts.tolist()))
        ]
        self.clocks = self._clocks()
        self._threads = ThreadPoolExecutor(len(self.lanes) - 1) if len(self.lanes) > 1 else None

    @property
    def step(self) -> int:
        return int(self.lanes[0].progress[STEP])

    @property
    def tick(self) -> int:
        """The relays' next one."""
        return int(self.lanes[0].progress[TICK])

    def advance(self, steps: Sequence[int]) -> Samples:
        errand = self.errand(steps)
        for _ in self.going(errand):
            raise AssertionError("a whole network waits for nobody")
        return Samples(errand.samples, self.z(), errand.traffic.sum(axis=0))

    def errand(self, steps: Sequence[int]) -> Errand:
        samples = np.empty((len(steps), self.rules.z_start))
        traffic = np.zeros((len(self.lanes), len(steps), 2), np.int64)
        return Errand(np.array(steps, np.int64), samples, traffic, 0, 0)

    def going(self, errand: Errand) -> Iterator[None]:
        """Run to each of its stops. It yields whenever it cannot go on unless `safe` is moved."""
        drift, last = self.plan.drift, int(errand.stops[-1])
        self._empty_lists()
        self._strays = self._strays[self._strays[:, 1] > last * self.period]
        for lane in self.lanes:
            lane.progress[SAMPLE], lane.progress[HORIZON] = 0, last * self.period
        while (step := self.step) < last:
            limit = step + 1 if self._threads else last
            if drift:
                self._move(drift.change(step * self.period))
                limit = min(limit, drift.next_change(step, self.period))
            if self._threads and self.sends_apart:
                self.go(errand._replace(limit=limit, safe=step * self.period))
            self.go(errand._replace(limit=limit, safe=self.safe))
            if self.step < limit:
                yield
        for lane in self.lanes:  # merging carries, so that sums cannot overflow
            lane.accounts[:] = ledger.merge([lane.accounts], self.period)

    def can_go(self) -> bool:
        return self.lanes[0].progress[END] <= self.safe

    def go(self, errand: Errand) -> None:
        """Have all lanes go as far as the errand lets them."""
        while True:
            others = range(1, len(self.lanes))
            futures = [self._threads.submit(self.loop, i, errand) for i in others] if self._threads else []
            self.loop(0, errand)
            for future in futures:
                future.result()
            if not self.make_room():
                return

    def make_room(self) -> bool:
        """Where a loop may have stopped for want of it. Returns whether there was such a place."""
        full = [int(lane.progress[FULL]) for lane in self.lanes if lane.progress[FULL]]
        if all(map(has_room.py_func, self.lanes)):  # type: ignore[attr-defined]
            return False
        if full:
            self.grow(full)
        for lane in self.lanes:
            lane.progress[FULL] = 0
        self._empty_lists()
        return True

    def loop(self, lane: int, errand: Errand) -> None:
        raise NotImplementedError

    def grow(self, full: list[int]) -> None:
        raise NotImplementedError

    def capacity(self) -> int:
        """The most messages that one window can make strays of."""
        raise NotImplementedError

    def messages(self) -> dict[str, Any]:
        """The network's own parts of a snapshot."""
        raise NotImplementedError

    def put_messages(self, snapshot: Snapshot) -> None:
        raise NotImplementedError

    def way(self, links: np.ndarray) -> np.ndarray:
        """What the next two need to know of the links to or from one other process."""
        raise NotImplementedError

    def letters(self, ways: list[np.ndarray], ticks: range) -> list[bytes]:
        """What the relays have sent on each way at these ticks, which are all since it was last asked."""
        raise NotImplementedError

    def accept(self, way: np.ndarray, ticks: range, known: int, data: bytes) -> int:
        """Take in another process's letters, from the tick `known` on. Returns up to which it has them."""
        raise NotImplementedError

    def snapshot(self) -> Snapshot:
        self._empty_lists()
        parts = {
            "step": self.step,
            "updates": sum(int(lane.progress[UPDATES]) for lane in self.lanes),
            "x": self.x(),
            "z": self.z(),
            "memory": self.rules.memory[:-SLACK].copy(),
            "ticks": self.clocks[0].ticks.copy(),
            "due": self.clocks[0].due.copy(),
            "strays": self._strays,
            "accounts": self.accounts(),
            "log": self._log and self._log.rows(),
        }
        return Snapshot(**parts | self.messages())

    def restore(self, snapshot: Snapshot) -> None:
        step, clocks, own = snapshot.step, self.clocks[0], self.network.runs
        for lane in self.lanes:
            first = lane is self.lanes[0]
            lane.accounts[:], lane.progress[:] = snapshot.accounts * first, 0
            lane.progress[[STEP, TICK, START, UPDATES]] = (
                step,
                step,
                step * self.period,
                snapshot.updates * first,
            )
        clocks.ticks[:], clocks.due[:] = snapshot.ticks, np.where(own, snapshot.due, FOREVER)
        period, jitter, key = clocks.paces
        clocks.then[:] = clocks.due + pace.interval(period, jitter, key, clocks.ticks)
        self._strays, self._log = snapshot.strays, snapshot.open_log(self.plan)
        self.put_messages(snapshot)
        self.load_state(snapshot, self.live())
        self._empty_lists()
        # This compiles now, outside the run's time.
        self.loop(0, self.errand([]))

    def facts(self) -> dict[str, Any]:
        return {"threads": len(self.lanes)}

    def close(self) -> None:
        if self._threads:
            self._threads.shutdown()

    def live(self) -> int:
        """The frame that holds the latest states."""
        return 0

    def load_state(self, snapshot: Snapshot, frame: int) -> None:
        state = np.concatenate([snapshot.x, snapshot.z])
        network, own = self.network, self.network.runs
        # A neighbour's place in a frame may hold its message.
        np.copyto(
            self.pool[frame:][: len(state)],
            state,
            where=np.repeat(np.tile(own, 2), np.append(network.n, network.m)),
        )
        self.rules.memory[:-SLACK] = snapshot.memory
        for lane in self.lanes if self.rules.rows else ():
            emit_all(self.rules, lane.agents, self.pool, self.at, frame, lane.scratch)

    def accounts(self) -> np.ndarray:
        return ledger.merge([lane.accounts for lane in self.lanes], self.period)

    def x(self) -> np.ndarray:
        return self.pool[self.live() :][: self.rules.z_start].copy()

    def z(self) -> np.ndarray:
        return self.pool[self.live() + self.rules.z_start :][: len(self.plan.z0)].copy()

    def cells(self, starts: np.ndarray, links: np.ndarray) -> np.ndarray:
        """The places in the pool of these links' payloads, given where each starts."""
        return spans(starts, self.network.width[links])

    def posted(self, frame: int) -> np.ndarray:
        """The places in a frame of the cluster links' payloads."""
        links = np.arange(0 if self.plan.by_channel else self.network.cluster_links)
        return self.cells(frame + self.origin[links], links)

    def _lane(self, number: int, first: int, last: int, room: int) -> Lane:
        network, own = self.network, self.network.own_agents
        agents = own[slice(*np.searchsorted(own, network.first[[first, last]]))].astype(np.int32)
        return Lane(
            number=number,
            first_cluster=first,
            last_cluster=last,
            first_x=int(network.x_offsets[agents[0]]),
            last_x=int(network.x_offsets[agents[-1] + 1]),
            agents=agents,
            scratch=np.zeros(room),
            accounts=np.zeros((2, ledger.WIDTH), np.int64),
            progress=np.zeros(OWN + 16, np.int64),  # the rest keeps threads off each other's cache lines
            strays=np.empty((0, 3), np.int64),
            log=np.empty(
                ((4 * network.links + 4096) * (self.plan.conditions.logged > 0), log.WIDTH), np.int64
            ),
        )

    def _clocks(self) -> list[Clocks]:
        conditions, crashes = self.plan.conditions, self.plan.conditions.crashes
        ticks, due, then = np.zeros((3, self.network.agents), np.int64)
        lists = [np.append(lane.agents, np.int32(0)) for lane in self.lanes]
        common = Clocks(
            period=self.period,
            lockstep=conditions.lockstep,
            frame=self.frame,
            ticks=ticks,
            due=due,
            then=then,
            paces=tuple(conditions.paces[name].copy() for name in ("period", "jitter", "key")),
            first_crash=crashes.first,
            crashes=crashes.table,
            initial_memory=self.rules.memory[: -SLACK if len(crashes.table) else 0].copy(),
            ticking=lists[0],
            up=lists[0],
        )
        return [
            common._replace(ticking=each, up=each.copy() if len(crashes.table) else each) for each in lists
        ]

    def _empty_lists(self) -> None:
        if self._log:
            rows = np.concatenate([lane.log[: lane.progress[LOGGED]] for lane in self.lanes])
            rows[:, log.LINK] = self.network.number(LINK, rows[:, log.LINK])
            self._log.extend(rows)
            for lane in self.lanes:
                lane.progress[LOGGED], lane.progress[LOG_UNTIL] = 0, self._log.until
        found = [lane.strays[: lane.progress[STRAYS]] for lane in self.lanes]
        if any(map(len, found)):
            rows = np.concatenate([self._strays[:, :3], *found])
            counts = np.concatenate([self._strays[:, 3], np.ones(len(rows) - len(self._strays))])
            rows, which = np.unique(rows, axis=0, return_inverse=True)
            self._strays = np.column_stack([rows, np.bincount(which.ravel(), counts).astype(np.int64)])
        # The lists grow with what is kept, or merging would take quadratic time. Most pages stay untouched.
        room = 2 * max(self.capacity(), len(self._strays), 2048)
        for i, lane in enumerate(self.lanes):
            lane.progress[STRAYS] = 0
            if len(lane.strays) < room:
                self.lanes[i] = lane._replace(strays=np.empty((room * 5 // 4, 3), np.int64))
