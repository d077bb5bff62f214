"""The quick compiled network, for links without memory or outages, and delays that are mostly short.

No message is copied. The last few frames are kept in a ring, and a link points at the frame that
its newest message came from. All else is rows of numbers by link, which take vector instructions.
"""

from typing import Any

import numpy as np

from ..clusters.network import offsets, spans
from ..clusters.plan import Plan
from ..clusters.snapshot import Snapshot
from ..transport import ledger
from ..transport.frames import FrameError
from . import ring_tables as tables
from .base import Compiled, within_reach
from .batches import LOST
from .lanes import Errand, Lane
from .layout import Ports, aligned
from .ring_kernels import WINDOW, run
from .ring_tables import SPARE


class RingEngine(Compiled):
    def __init__(self, plan: Plan, ports: Ports, threads: int | None) -> None:
        network, self._lockstep = plan.network, plan.conditions.lockstep
        super().__init__(plan, ports, threads if self._lockstep else 1)  # lanes' windows would differ
        self._read = np.flatnonzero(network.own[network.home[network.target]])  # the links accounted for here
        self._stretches = [*map(self._stretches_of, self.lanes)]
        inside = ~tables.on_border(plan)
        self._orders = [lane.agents[np.argsort(inside[lane.agents], kind="stable")] for lane in self.lanes]
        self._ring, self._delays = tables.ring_of(plan, ports), tables.longest(plan)
        self._flight = None if tables.is_steady(plan) else tables.flight_of(plan, ports)
        self._apart = None if self._lockstep else tables.apart_of(plan, ports, self.clocks[0])
        self.at[: network.links] = self._ring.origin

    def loop(self, lane: int, errand: Errand) -> None:
        own = self.lanes[lane], self._orders[lane], self._stretches[lane], self._tallies[lane]
        run(self.rules, self._ring, self._flight, self._apart, *own, self.pool, self.at, errand)

    def way(self, links: np.ndarray) -> np.ndarray:
        return np.unique(self.cells(self._ring.origin[links], links))

    def letters(self, ways: list[np.ndarray], ticks: range) -> list[bytes]:
        """Just the payloads, as the receiver draws their fates."""
        frames = self._frames_at(ticks)
        return [self.pool[frames + cells].tobytes() for cells in ways]

    def accept(self, way: np.ndarray, ticks: range, known: int, data: bytes) -> int:
        if len(data) != 8 * len(ticks) * len(way):
            raise FrameError("letters of the wrong size")
        wanted = range(known, min(ticks.stop, self.tick))  # later ones have no frame yet
        payloads = np.frombuffer(data).reshape(len(ticks), -1)[known - ticks.start :][: len(wanted)]
        self.pool[self._frames_at(wanted) + way] = payloads
        return known + len(wanted)

    def live(self) -> int:
        return self._frame_of(self._window)

    def capacity(self) -> int:
        return self._flight.arrivals.size if self._flight else 0

    def grow(self, full: list[int]) -> None:
        ring, pool, tallies, queued = self._ring, self.pool, self._tallies, self._queued()
        self._lay_out(2 * ring.depth, *queued)
        self.pool[: self.frame * (not self._lockstep)] = pool[: self.frame * (not self._lockstep)]
        self._tallies[..., : ring.depth] = tallies
        for window in range(self._window - ring.depth + 1, self._window + 1):
            frame = pool[ring.start + window % ring.depth * ring.stride :][: ring.stride]
            self.pool[self._frame_of(window) :][: ring.stride] = frame

    def messages(self) -> dict[str, Any]:
        (messages, _, payloads), network = self._queued(), self.network
        ticks, due = self.clocks[0].ticks.copy(), self.clocks[0].due.copy()
        if self._lockstep:
            ticks[:], due[:] = self.step, self.step * self.period
        return {
            "ticks": ticks,
            "due": due,
            "posted": self.pool[self.posted(self.live() * self._lockstep)],
            "lines": np.zeros((network.links, 3), np.int64),
            "messages": messages,
            "payloads": payloads,
            "accounts": self._accounts(),
        }

    def put_messages(self, snapshot: Snapshot) -> None:
        self._since = snapshot.step
        (links, sent, _), window = snapshot.messages.T, snapshot.step
        lags = window - 1 - sent // self.period
        if not self._lockstep:
            # Any windows will do that keep each sender's messages apart and in order.
            moments, which = np.unique([self.network.source[links], -sent], axis=1, return_inverse=True)
            lags = which.ravel() - np.searchsorted(moments[0], self.network.source[links])
        for lane in self.lanes:
            lane.progress[WINDOW] = window
        oldest = lags[np.diff(links, prepend=-1) == 0].max(initial=0)
        depth = max(tables.least_depth(self.plan), oldest + SPARE + 2 if self._flight else 0)
        self._lay_out(int(depth), snapshot.messages, lags, snapshot.payloads)
        if not self._lockstep:
            self.pool[self.posted(0)] = snapshot.posted

    @property
    def _window(self) -> int:
        return int(self.lanes[0].progress[WINDOW])

    def _frame_of(self, window: Any) -> Any:
        return self._ring.start + window % self._ring.depth * self._ring.stride

    def _frames_at(self, ticks: range) -> np.ndarray:
        """Of these ticks of the relays, as a column."""
        column = np.arange(ticks.start, ticks.stop)[:, None]
        return self._frame_of(
            self._apart.windows[column % len(self._apart.windows)] if self._apart else column
        )

    def _cells(self, links: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """Of messages' payloads, by their lags in the last window."""
        starts = self._frame_of(self._window - 1 - lags) + self._ring.origin[links]
        if self._flight:
            starts = np.where(lags < self._ring.depth - SPARE, starts, self._flight.parked[links])
        return self.cells(starts, links)

    def _lay_out(self, depth: int, messages: np.ndarray, lags: np.ndarray, payloads: np.ndarray) -> None:
        self._ring = ring = self._ring._replace(depth=depth)
        self.pool = aligned(within_reach(ring.start + depth * ring.stride))
        links, sent, arrival = messages.T
        self.pool[self._cells(links, lags)] = payloads
        self._tallies = np.zeros((len(self.lanes), 2, depth if self._flight else 0), np.int64)
        if not self._flight:
            return
        held, rows = np.diff(links, prepend=-1) > 0, (self._window - 1 - lags) % depth
        arrivals = np.full((depth, len(ring.lag)), LOST)
        times = np.zeros((1 if self._lockstep else depth, len(ring.lag)), np.int64)
        ring.lag[links[held]], arrivals[rows[~held], links[~held]] = lags[held], arrival[~held]
        times[rows[~held] % len(times), links[~held]] = sent[~held]
        self._flight.since[links[held]] = sent[held]
        self._flight = self._flight._replace(arrivals=arrivals, sent=times)
        for stretches in self._stretches:
            stretches[:, 4] = 1 + lags[~held].max(initial=0)

    def _queued(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The messages as a snapshot lists them, their lags in the last window, and their payloads."""
        ring, flight, read, last = self._ring, self._flight, self._read, self._window - 1
        if not flight:
            counts = 1 + np.minimum(ring.lag[read], last + 1)
            links, lags = np.repeat(read, counts), -spans(1 - counts, counts)
            lags = np.minimum(lags, last)
            arrival = (last - lags) * self.period + self._delays[self.plan.conditions.profile_of[links]]
        else:
            ages = np.arange(ring.depth - SPARE, -1, -1)
            rows = np.column_stack(
                [np.zeros(len(read), np.int64), flight.arrivals[(last - ages) % ring.depth].T[read]]
            )
            which, column = np.nonzero(rows >= 0)
            links, arrival = read[which], rows[which, column]
            lags = np.where(column, ages[column - 1], ring.lag[links])
        held, sent = np.diff(links, prepend=-1) > 0, (last - lags) * self.period
        if flight and not self._lockstep:
            sent = np.where(held, flight.since[links], flight.sent[(last - lags) % ring.depth, links])
        # Nothing here expires, so a held message's own arrival is of no account.
        arrival = np.where(held, sent, arrival)
        return np.column_stack([links, sent, arrival]), lags, self.pool[self._cells(links, lags)]

    def _stretches_of(self, lane: Lane) -> np.ndarray:
        network, links = self.network, self._read
        home = network.home[network.target[links]]
        links = links[(lane.first_cluster <= home) & (home < lane.last_cluster)]
        starts = (np.diff(links, prepend=-2) > 1) | (links == network.cluster_links)
        lo, hi, widths = links[starts], links[np.roll(starts, -1)] + 1, offsets(network.width)
        return np.column_stack([lo, hi, lo >= network.cluster_links, widths[hi] - widths[lo], 0 * lo])

    def _accounts(self) -> np.ndarray:
        """With the ages in lockstep, which the loops only tally by lag, or need not even count."""
        accounts, network = self.accounts().tolist(), self.network
        layers = np.split(self._read, [np.searchsorted(self._read, network.cluster_links)])
        for row, links, tally in zip(accounts, layers, self._tallies.sum(axis=0).tolist(), strict=True):
            if not self._flight:
                tally = self._steady_tally(
                    np.bincount(self._ring.lag[links], tables.readers_of(self.plan)[links]).astype(np.int64)
                )
            for lag, uses in enumerate(tally):
                if uses:
                    ledger.record_age(row, lag * self.period, uses, self.period)
        return np.array(accounts)

    def _steady_tally(self, uses: np.ndarray) -> list[int]:
        """Uses by age, from uses per step by lag: at step k a link of lag d holds a value min(k, d) old."""
        ages, since = np.arange(len(uses)), self._since
        settled = uses * np.maximum(self.step - np.maximum(ages, since), 0)
        filling = (uses.sum() - np.cumsum(uses)) * ((since <= ages) & (ages < self.step))
        return (settled + filling).tolist()
