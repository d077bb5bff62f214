"""The quick compiled network, for agents in lockstep with bounded delays and independent loss.

No message is copied. The last few frames are kept in a ring, and a link points at the frame that
its newest message came from.
"""

from collections.abc import Sequence

import numpy as np

from ..clusters.network import offsets, spans
from ..clusters.plan import Plan
from ..clusters.snapshot import Snapshot
from ..transport import draws, faults, ledger
from .base import Compiled
from .layout import Ports
from .ring_kernels import AGENTS, LINKS, LOST, Ring, run
from .simd import SLACK

_LONGEST_RANDOM = 64  # periods; each costs a pass over the links, so beyond this the queues are quicker
_LARGEST_POOL = 2**26  # numbers


def _longest(plan: Plan) -> np.ndarray:
    """The greatest delay of each profile, in nanoseconds."""
    conditions, bounded = plan.conditions, (faults.CONSTANT, faults.UNIFORM, faults.SAMPLES)
    return np.array(
        [
            faults.delay_range(each, conditions.samples)[2] if each.kind in bounded else each.cap
            for each in conditions.profile_list
        ]
    )


def suits(plan: Plan, frame: int) -> bool:
    conditions, profiles = plan.conditions, plan.conditions.profile_list
    if conditions.expire or len(conditions.outages.table) or len(conditions.crashes.table):
        return False
    lag = -(-int(_longest(plan).max()) // conditions.period)
    return (
        conditions.lockstep
        and all(each.memoryless and not each.quantum for each in profiles)
        and (lag <= _LONGEST_RANDOM or all(each.steady for each in profiles))
        and lag * frame <= _LARGEST_POOL
    )


class RingEngine(Compiled):
    def __init__(self, plan: Plan, ports: Ports, threads: int | None) -> None:
        super().__init__(plan, ports, threads)
        network, conditions = self.network, plan.conditions
        self._steady = all(each.steady for each in conditions.profile_list)
        self._delays = _longest(plan)[conditions.profile_of]
        lags = -(-self._delays // self.period)
        self._longest = int(lags.max(initial=0))
        depth = self._longest + (2 if self._steady else 3)
        links = 0 if self._steady else network.links
        parked = depth * self.frame + offsets(network.width[:links])
        self._uses = np.concatenate([np.diff(network.first), np.ones(network.agents, np.int64)])[
            network.target
        ]
        changes = np.append(np.flatnonzero(np.diff(conditions.profile_of)) + 1, network.links)
        self._ring = Ring(
            depth=depth,
            frame=self.frame,
            period=self.period,
            cluster_links=network.cluster_links,
            origin=self.origin,
            lag=lags,
            arrivals=np.empty((0 if self._steady else self._longest + 1, links), np.int64),
            parked=parked[:-1],
            width=network.width,
            uses=self._uses,
            keys=np.empty(0, np.uint64) if self._steady else network.keys(conditions.seed),
            profile_of=conditions.profile_of,
            alike_until=changes[np.searchsorted(changes, np.arange(links), "right")],
            profiles=conditions.profiles,
            samples=conditions.samples,
        )
        self.pool = np.zeros(parked[-1] + SLACK)
        self._tallies = [np.zeros((2, len(self._ring.arrivals) + 16), np.int64) for _ in self.lanes]

    def advance(self, steps: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        samples = np.empty((len(steps), self.rules.z_start))
        if len(self.lanes) == 1:
            self._run(0, LINKS | AGENTS, np.array(steps, np.int64), samples)
            self.step = steps[-1]
        for sample, stop in zip(samples, steps, strict=True):
            while self.step < stop:
                for half in (LINKS, AGENTS):
                    self.on_lanes(self._run, half, np.array([self.step + 1]), samples[:0])
                self.step += 1
                if self.step == stop:
                    sample[:] = self.x(self._frame_of(stop))
        return samples, self.z(self._frame_of(self.step))

    def restore(self, snapshot: Snapshot) -> None:
        self.load_accounts(snapshot)
        self._since = snapshot.step
        for tally in self._tallies:
            tally[:] = 0
        ring, (links, sent, arrival) = self._ring, snapshot.messages.T
        seqs, held = sent // self.period, np.diff(links, prepend=-1) > 0
        if not self._steady:
            ring.lag[:] = self.step - 1 - seqs[held]
            ring.arrivals[:] = LOST
            ring.arrivals[seqs[~held] % len(ring.arrivals), links[~held]] = arrival[~held]
        self.pool[self._cells(links, seqs)] = snapshot.payloads
        self.load_state(snapshot, self._frame_of(self.step))
        self._run(0, 0, np.empty(0, np.int64), np.empty((0, 0)))  # compiles now, outside the run's time

    def snapshot(self) -> Snapshot:
        network, step, frame = self.network, self.step, self._frame_of(self.step)
        links, seqs, arrival, strays = self._steady_flight() if self._steady else self._random_flight()
        held = np.maximum(step - 1 - self._ring.lag, 0)
        # Nothing here expires, so a held message's own arrival is of no account.
        table = np.column_stack([np.arange(network.links), held * self.period, held * self.period])
        table = np.concatenate([table, np.column_stack([links, seqs * self.period, arrival])])
        if len(links):
            table = table[np.argsort(table[:, 0], kind="stable")]
        return Snapshot(
            step=step,
            updates=step * network.agents,
            x=self.x(frame),
            z=self.z(frame),
            memory=self.rules.memory[:-SLACK].copy(),
            ticks=np.full(network.agents, step),
            due=np.full(network.agents, step * self.period),
            posted=self.pool[self.posted(frame)],
            lines=np.zeros((network.links, 3), np.int64),
            messages=table,
            payloads=self.pool[self._cells(table[:, 0], table[:, 1] // self.period)],
            strays=strays,
            accounts=self._accounts(),
        )

    def _run(self, lane: int, halves: int, stops: np.ndarray, samples: np.ndarray) -> None:
        own = self.lanes[lane], self._tallies[lane]
        run(self.rules, self._ring, *own, halves, self.pool, self.at, self.step, stops, samples)

    def _frame_of(self, step: int) -> int:
        return step % self._ring.depth * self.frame

    def _cells(self, links: np.ndarray, seqs: np.ndarray) -> np.ndarray:
        starts = seqs % self._ring.depth * self.frame + self.origin[links]
        if not self._steady:
            starts = np.where(self.step - 1 - seqs > self._longest, self._ring.parked[links], starts)
        return self.cells(starts, links)

    def _steady_flight(self) -> tuple[np.ndarray, ...]:
        counts = np.minimum(self._ring.lag, self.step)
        links, seqs = np.repeat(np.arange(len(counts)), counts), spans(self.step - counts, counts)
        return links, seqs, seqs * self.period + self._delays[links], np.zeros((0, 4), np.int64)

    def _random_flight(self) -> tuple[np.ndarray, ...]:
        """The messages that can still be used, and the strays, whose arrivals have to be drawn again."""
        ring, conditions, now = self._ring, self.plan.conditions, self.step * self.period
        recent = np.arange(max(self.step - self._longest, 0), self.step)
        arrivals = ring.arrivals[recent % len(ring.arrivals)].T
        links, column = np.nonzero(arrivals > now - self.period)
        gone, gone_column = np.nonzero(arrivals == LOST)
        strays: list[np.ndarray] = [np.zeros((0, 4), np.int64)]
        for index in np.unique(conditions.profile_of[gone]):
            own, profile = conditions.profile_of[gone] == index, conditions.profile_list[index]
            keys, seqs = ring.keys[gone[own]], recent[gone_column[own]]
            arrival = seqs * self.period + faults.delay(profile, ring.samples, keys, seqs, draws.DELAY)
            flying = (draws.uniform(keys, seqs, draws.LOSS) >= profile.loss) & (arrival > now)
            ones = np.ones(len(seqs), np.int64)
            strays.append(np.column_stack([gone[own] >= ring.cluster_links, arrival, ones, ones])[flying])
        return links, recent[column], arrivals[links, column], np.concatenate(strays)

    def _accounts(self) -> np.ndarray:
        """The loops count only what is random; the rest follows from the number of steps."""
        accounts, network, steps = self.accounts().tolist(), self.network, self.step - self._since
        layers = slice(network.cluster_links), slice(network.cluster_links, None)
        for row, links, tally in zip(accounts, layers, np.sum(self._tallies, axis=0).tolist(), strict=True):
            row[ledger.SENT] += steps * len(network.width[links])
            row[ledger.BYTES] += steps * 8 * int(network.width[links].sum())
            if self._steady:
                tally = self._steady_tally(
                    np.bincount(self._ring.lag[links], self._uses[links]).astype(np.int64)
                )
            for lag, uses in enumerate(tally):
                if uses:
                    ledger.record_age(row, lag * self.period, uses, self.period)
        return np.array(accounts)

    def _steady_tally(self, uses: np.ndarray) -> list[int]:
        """Uses by age, from uses per step by lag: at step k a link of lag d holds a value min(k, d) old."""
        ages = np.arange(len(uses))
        settled = uses * np.maximum(self.step - np.maximum(ages, self._since), 0)
        filling = (uses.sum() - np.cumsum(uses)) * ((self._since <= ages) & (ages < self.step))
        return (settled + filling).tolist()
