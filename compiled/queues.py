"""The general compiled network: a queue per link, for every fault, event and clock."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..clusters.network import offsets, spans
from ..clusters.plan import Plan
from ..clusters.snapshot import Snapshot
from ..transport import ledger
from ..transport.faults import NEVER
from . import queue_kernels as loops
from .base import Compiled
from .layout import Ports
from .queue_kernels import COUNT, DONE, HEAD, NEXT, PAYLOADS, SIZE, SLOTS, WIDTH, Agents, Queues, Tally
from .simd import SLACK


class Boxes(NamedTuple):
    link: np.ndarray  # that each is on
    width: np.ndarray
    reserved: int  # cells of the pool between the frames and the queues


class QueueEngine(Compiled):
    def __init__(self, plan: Plan, ports: Ports, threads: int | None, boxes: Boxes | None = None) -> None:
        super().__init__(plan, ports, threads)
        network, conditions = self.network, plan.conditions
        boxes = boxes or Boxes(np.arange(network.links), network.width, 0)
        self._in_step = conditions.lockstep and not plan.by_channel
        self._queues_start = 3 * self.frame + boxes.reserved
        links = np.zeros((len(boxes.link), loops.ROW), np.int64)
        links[:, WIDTH], links[: len(self.origin), loops.ORIGIN] = boxes.width, self.origin
        links[:, loops.PROFILE], links[:, SIZE] = conditions.profile_of[boxes.link], 2
        self._net = Queues(
            frame=self.frame,
            period=self.period,
            expire=conditions.expire or 2 * NEVER,
            clusters=network.clusters,
            links=links,
            times=np.zeros((0, 2), np.int64),
            lines=np.zeros((network.links, 3), np.int64),
            keys=network.keys(conditions.seed),
            profiles=conditions.profiles,
            samples=conditions.samples,
            first_outage=conditions.outages.first,
            outages=conditions.outages.table,
            target=network.target[boxes.link],
            into=network.into,
            outgoing=network.outgoing,
            out=network.out,
        )
        self.pool = np.zeros(self._queues_start + SLACK)
        if len(conditions.crashes.table):
            self.load_state(Snapshot.initial(plan), 2 * self.frame)
        ticks, due, heap, ready = np.zeros((4, network.agents), np.int64)
        self._agents = Agents(
            ticks=ticks,
            due=due,
            paces=conditions.paces,
            first_crash=conditions.crashes.first,
            crashes=conditions.crashes.table,
            initial_memory=self.rules.memory[:-SLACK].copy(),
            cluster_of=network.cluster_of,
            awake=np.concatenate([np.diff(network.first), np.ones(network.agents, np.int64)]),
            heap=heap,
            ready=ready,
        )
        self._horizon = 0

    def advance(self, steps: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        self._horizon = steps[-1] * self.period
        self._strays = self._strays[self._strays[:, 1] > self._horizon]
        samples = np.empty((len(steps), self.rules.z_start))
        for sample, stop in zip(samples, steps, strict=True):
            while self.step < stop:
                self._go(stop)
            sample[:] = self.x(self.frame)
        self._keep_strays()
        for lane in self.lanes:
            lane.accounts[:] = ledger.merge(
                [lane.accounts], self.period
            )  # carries, so that sums cannot overflow
        return samples, self.z(self.frame)

    def restore(self, snapshot: Snapshot) -> None:
        self.load_accounts(snapshot)
        self.load_state(snapshot, self.frame)
        self.pool[self.posted(0)] = snapshot.posted
        self._updates, self._strays = snapshot.updates, snapshot.strays
        self._tallies = [Tally(np.zeros((4096, 3), np.int64), np.zeros(16, np.int64)) for _ in self.lanes]
        agents, net = self._agents, self._net
        agents.ticks[:], agents.due[:], agents.heap[:] = (
            snapshot.ticks,
            snapshot.due,
            np.argsort(snapshot.due),
        )
        net.lines[:], net.links[:, NEXT] = snapshot.lines, 0
        self._fill(snapshot.messages, snapshot.payloads)
        self._call(0, 0, self.step)  # compiles now, outside the run's time

    def snapshot(self) -> Snapshot:
        agents, lockstep = self._agents, self._in_step
        messages, payloads = self._messages()
        return Snapshot(
            step=self.step,
            updates=self._updates + sum(int(tally.counts[1]) for tally in self._tallies),
            x=self.x(self.frame),
            z=self.z(self.frame),
            memory=self.rules.memory[:-SLACK].copy(),
            ticks=np.full_like(agents.ticks, self.step) if lockstep else agents.ticks.copy(),
            due=np.full_like(agents.due, self.step * self.period) if lockstep else agents.due.copy(),
            posted=self.pool[self.posted(0)],
            lines=self._net.lines.copy(),
            messages=messages,
            payloads=payloads,
            strays=self._strays,
            accounts=self.accounts(),
        )

    def _go(self, stop: int) -> None:
        """Get nearer to `stop`, making room if a loop has run out of it."""
        if len(self.lanes) == 1:
            while (answer := self._call(0, loops.PUBLISH | loops.LINKS | loops.AGENTS, stop)) != DONE:
                self.step = int(self._tallies[0].counts[2])
                self._make_room([answer])
            self.step = stop
            return
        self._call(0, loops.PUBLISH, self.step + 1)
        while set(answers := self.on_lanes(self._call, loops.LINKS, self.step + 1)) != {DONE}:
            self._make_room(answers)
        self.on_lanes(self._call, loops.AGENTS, self.step + 1)
        self.step += 1

    def _call(self, lane: int, parts: int, stop: int) -> int:
        tables = self.rules, self._net, self._agents, self.lanes[lane], self._tallies[lane]
        loop = loops.in_step if self._in_step else loops.out_of_step
        return loop(*tables, parts, self.pool, self.at, self._horizon, self.step, stop)

    def _make_room(self, answers: list[int]) -> None:
        self._keep_strays()
        links, profile_of = self._net.links, self._net.links[:, loops.PROFILE]
        if full := [link for link in answers if link >= 0]:
            messages, payloads = self._messages()
            # Links with the same faults are about to fill up too.
            links[
                np.isin(profile_of, profile_of[full]) & (links[:, SIZE] <= links[full, SIZE].max()), SIZE
            ] *= 2
            self._fill(messages, payloads)

    def _keep_strays(self) -> None:
        found = [tally.strays[: tally.counts[0]] for tally in self._tallies]
        if any(map(len, found)):
            rows = np.concatenate([self._strays[:, :3], *found])
            counts = np.concatenate([self._strays[:, 3], np.ones(len(rows) - len(self._strays))])
            rows, which = np.unique(rows, axis=0, return_inverse=True)
            self._strays = np.column_stack([rows, np.bincount(which.ravel(), counts).astype(np.int64)])
        # The buffers grow with what is kept, or merging would take quadratic time.
        room = 2 * max(int(self._net.links[:, SIZE].max(initial=0)), len(self._strays))
        for i, tally in enumerate(self._tallies):
            tally.counts[0] = 0
            if len(tally.strays) < room:
                self._tallies[i] = tally._replace(strays=np.zeros((2 * room, 3), np.int64))

    def _places(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The link, the slot and the payload's cells of every queued message."""
        table = self._net.links
        links = np.repeat(np.arange(len(table)), table[:, COUNT])
        within = spans(table[:, HEAD], table[:, COUNT]) % table[links, SIZE]
        cells = spans(table[links, PAYLOADS] + within * table[links, WIDTH], table[links, WIDTH])
        return links, table[links, SLOTS] + within, cells

    def _messages(self) -> tuple[np.ndarray, np.ndarray]:
        links, slots, cells = self._places()
        return np.column_stack([links, self._net.times[slots]]), self.pool[cells]

    def _fill(self, messages: np.ndarray, payloads: np.ndarray) -> None:
        """Lay the queues out afresh around these messages."""
        table = self._net.links
        # A link that has been read in this step points at its held message, which is about to move.
        queued = np.flatnonzero(self.at >= self._queues_start)
        table[:, HEAD], table[:, COUNT] = 0, np.bincount(messages[:, 0], minlength=len(table))
        table[:, SIZE] = np.maximum(table[:, SIZE], 1 << np.frexp(table[:, COUNT])[1].astype(np.int64))
        slots, cells = offsets(table[:, SIZE]), self._queues_start + offsets(table[:, SIZE] * table[:, WIDTH])
        table[:, SLOTS], table[:, PAYLOADS] = slots[:-1], cells[:-1]
        self.at[queued] = table[queued, PAYLOADS]
        self.pool = np.concatenate([self.pool[: self._queues_start], np.zeros(cells[-1] - cells[0] + SLACK)])
        self._net = self._net._replace(times=np.zeros((slots[-1], 2), np.int64))
        _, slots, cells = self._places()
        self._net.times[slots], self.pool[cells] = messages[:, 1:], payloads
