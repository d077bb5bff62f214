"""The loops of `ring.py`. Window w reads frame w of a ring of frames, and writes frame w + 1."""

from typing import Any

import numpy as np

from ..transport import ledger
from ..transport.faults import NEVER
from .batches import LOST, account_all, draw
from .jit import inline, kernel
from .lanes import (
    END,
    FULL,
    HORIZON,
    OWN,
    START,
    STEP,
    TICK,
    UP,
    UPDATES,
    Errand,
    Lane,
    has_room,
    reach,
    stray,
)
from .layout import ROW, X_PORTS, Z_PORTS, M, N, Rules
from .octets import EIGHT, foresee, how_many, put, take, where
from .ring_tables import SPARE, Apart, Flight, Ring
from .rules import copy, copy_payloads, update
from .simd import peek, poke
from .windows import close_window, half, open_window, relays_tick

# Of a lane's progress: the window's number, the greatest lag in flight in it, and who has stepped early.
WINDOW, SPAN, AHEAD = range(OWN, OWN + 3)


@inline
def _frame(ring: Ring, window: int) -> int:
    return ring.start + window % ring.depth * ring.stride


@inline
def _point(ring: Ring, origin: np.ndarray, lags: np.ndarray, at: np.ndarray, window: int, most: int) -> None:
    slot, depth, stride = window % ring.depth, ring.depth, ring.stride
    for i in range(len(at)):
        held = slot - min(lags[i], most)
        # Both factors fit 32 bits, and only such products vectorise everywhere.
        start = np.uint64(np.uint32(held + depth if held < 0 else held)) * np.uint64(np.uint32(stride))
        at[i] = np.int64(start) + origin[i] - slot * stride


@inline
def _gather(rules: Rules, ring: Ring, apart: Apart, lane: Lane, pool: np.ndarray) -> None:
    clocks = apart.clocks
    (outer, side), (first, size) = (X_PORTS, N) if apart.by_rows else (Z_PORTS, M), apart.gathered
    progress, frame = lane.progress, _frame(ring, lane.progress[WINDOW])
    for late in range(2):
        for agent in clocks.up[half(lane, late)]:
            width = peek(rules.agents, agent * ROW + side)
            copy_payloads(rules, agent * ROW + outer, width, pool, frame, np.int64(0))
        if not late and relays_tick(clocks, lane):
            copy(pool, first, pool, frame + ring.stride - size, size)
            apart.windows[progress[TICK] % len(apart.windows)] = progress[WINDOW]
            progress[TICK] += 1


@inline
def _count_sent(lane: Lane, layer: int, count: int, numbers: int) -> None:
    lane.accounts[layer, ledger.SENT] += count
    lane.accounts[layer, ledger.BYTES] += 8 * numbers


@inline
def _send(ring: Ring, flight: Flight, apart: Apart | None, lane: Lane, lo: int, hi: int, pool: Any) -> int:
    """Draw this window's fates, and age what the links hold. Returns the greatest lag of that."""
    progress, layer = lane.progress, np.int64(lo >= flight.cluster_links)
    window, end, slot = progress[WINDOW], progress[END], progress[WINDOW] % ring.depth
    row, fresh = flight.sent[0 if apart is None else slot], flight.arrivals[slot]
    seqs, sent, now, lags = flight.seqs[lo:hi], row[lo:hi], flight.now[lo:hi], ring.lag[lo:hi]
    tick = progress[TICK] - 1
    time = tick * ring.period if tick * ring.period >= progress[START] else end
    for i in range(hi - lo if apart is None or not layer else 0):
        seqs[i], sent[i], now[i] = tick, time, end - 1
    if apart is not None:
        for i in range(hi - lo if layer else 0):
            source, target = peek(apart.source, lo + i), peek(apart.target, lo + i)
            poke(seqs, i, peek(apart.clocks.ticks, source))
            poke(sent, i, peek(apart.clocks.due, source))
            poke(now, i, peek(apart.clocks.due, target))
        widths, count, numbers = flight.width[lo:hi], 0, 0
        for i in range(hi - lo):
            count, numbers = count + (sent[i] < end), numbers + widths[i] * (sent[i] < end)
        _count_sent(lane, layer, count, numbers)
    first, oldest, oldest_kept = lo, 0, ring.depth - SPARE
    while first < hi:
        alike = slice(first, min(flight.alike_until[first], hi))
        profile = flight.profiles[flight.profile_of[first]]
        keys, drawn = flight.keys[alike], flight.drawn[alike]
        lost = draw(profile, flight.samples, keys, flight.seqs[alike], row[alike], end, drawn, fresh[alike])
        lane.accounts[layer, ledger.LOSS] += lost
        first = alike.stop
    for i in range(hi - lo):
        lags[i] += 1
        oldest = max(oldest, lags[i])
    for link in range(lo, hi if oldest >= oldest_kept else lo):
        if ring.lag[link] == oldest_kept:
            start = _frame(ring, window - oldest_kept) + ring.origin[link]
            copy(pool, start, pool, flight.parked[link], flight.width[link])
    return oldest


@inline
def _receive(ring: Ring, flight: Flight, lane: Lane, lo: int, hi: int, timed: bool) -> int:
    """Hold what has arrived, and strike out what the fresh messages overtake. Returns the next span."""
    progress, arrivals, links = lane.progress, flight.arrivals, len(ring.lag)
    horizon = progress[HORIZON]
    end = progress[END]
    oldest = progress[SPAN]
    layer = np.int64(lo >= flight.cluster_links)
    newest, first = progress[WINDOW] % ring.depth * links, (progress[WINDOW] - oldest) % ring.depth * links
    flying, overtaken = take(arrivals, 0, 0), 0  # in each lane, the greatest lag still in flight
    for link in range(lo, hi, EIGHT):
        left, lag, row = hi - link, oldest, first
        fresh, now = take(arrivals, newest + link, left), take(flight.now, link, left)
        fresh, now = where(fresh > LOST, fresh, NEVER), where(now <= end - 1, now, end - 1)
        held, since = take(ring.lag, link, left), take(flight.since, link, left * timed)
        while lag >= 0:
            arrival = take(arrivals, row + link, left)
            foresee(arrivals, row + link + 4 * EIGHT)
            passed, come = arrival > fresh, (arrival > LOST) & (arrival <= now)
            for i in range(link, min(link + EIGHT, hi) if how_many(passed & (arrival > horizon)) else link):
                if peek(arrivals, row + i) > peek(arrivals, newest + i) > LOST:
                    stray(lane, layer, peek(arrivals, row + i), np.int64(1))
            arrival, held = where(passed, LOST, where(come, LOST, arrival)), where(come, lag, held)
            if timed:
                foresee(flight.sent, row + link + 4 * EIGHT)
                since = where(come, take(flight.sent, row + link, left), since)
            put(arrivals, row + link, arrival, left)
            overtaken = overtaken + how_many(passed)
            flying = where((arrival > LOST) & (flying <= lag), lag, flying)
            lag, row = lag - 1, row + links if row + links < arrivals.size else 0
        put(ring.lag, link, held, left)
        if timed:
            put(flight.since, link, since, left)
    lane.accounts[layer, ledger.OVERTAKEN] += overtaken
    while oldest >= 0 and not how_many(flying > oldest - 1):
        oldest -= 1
    return oldest + 1


@inline
def _aim(ring: Ring, flight: Flight, lane: Lane, lo: int, hi: int, at: np.ndarray, oldest: int) -> None:
    """Point these links' ports at what they hold."""
    window = lane.progress[WINDOW]
    _point(ring, ring.origin[lo:hi], ring.lag[lo:hi], at[lo:hi], window, ring.depth)
    for link in range(lo, hi if oldest >= ring.depth - SPARE else lo):
        if peek(ring.lag, link) >= ring.depth - SPARE:
            at[link] = flight.parked[link] - _frame(ring, window)


@inline
def _count_together(
    ring: Ring, flight: Flight, lane: Lane, lo: int, hi: int, tally: Any, oldest: int
) -> None:
    """In lockstep an age is a lag."""
    layer = np.int64(lo >= flight.cluster_links)
    counts, lags, readers = tally[layer], ring.lag[lo:hi], flight.readers[lo:hi]
    if oldest < min(len(counts), 8) and hi - lo > 64:  # then a vector pass for each lag is quicker
        for lag in range(oldest + 1):
            uses = 0
            for i in range(hi - lo):
                uses += readers[i] * (lags[i] == lag)
            counts[lag] += uses
        return
    for link in range(lo, hi):
        lag, uses = peek(ring.lag, link), peek(flight.readers, link)
        if lag < len(counts):
            poke(counts, lag, peek(counts, lag) + uses)
        else:
            ledger.record_age(lane.accounts[layer], lag * ring.period, uses, ring.period)


@inline
def _count_apart(flight: Flight, apart: Apart, lane: Lane, period: int, layer: int, lo: int, hi: int) -> None:
    now = flight.now[lo:hi]
    since = flight.since[lo:hi]
    ages = apart.ages[: hi - lo]
    end = lane.progress[END]
    idle = 0
    for i in range(hi - lo):
        ages[i], idle = (now[i] - since[i]) * (now[i] < end), idle + (now[i] >= end)
    account_all(lane.accounts[layer], ages, period)
    lane.accounts[layer, ledger.AGES] -= idle  # those whose readers did not tick were counted with no age


@inline
def _hand_out(ring: Ring, flight: Flight, apart: Apart, lane: Lane, lo: int, hi: int, at: Any) -> None:
    """Each agent of a cluster reads these links at its own time, before they are brought up to date."""
    window, end, span, links = lane.progress[WINDOW], lane.progress[END], lane.progress[SPAN], len(ring.lag)
    slot, depth, due = window % ring.depth, ring.depth, apart.clocks.due
    for link in range(lo, hi):
        agent, agents = peek(apart.target, link), peek(flight.readers, link)
        first, ports, readings = apart.ports[link, 0], apart.ports[link, 1], apart.ports[link, 2]
        cell, since = peek(at, link), peek(flight.since, link)
        for i in range(agents):
            poke(at, first + i * ports, cell)
            poke(flight.now, readings + i, peek(due, agent + i))
            poke(flight.since, readings + i, since)
        for lag in range(span, -1, -1):
            row = slot - lag + depth * (slot < lag)
            arrival = peek(flight.arrivals, row * links + link)
            if np.uint64(arrival) < np.uint64(end):
                cell = (row - slot) * ring.stride + peek(ring.origin, link)
                since = peek(flight.sent, row * links + link)
                for i in range(agents):
                    come, port = -np.int64(arrival <= peek(due, agent + i)), first + i * ports
                    poke(at, port, cell & come | peek(at, port) & ~come)
                    poke(flight.since, readings + i, since & come | peek(flight.since, readings + i) & ~come)


@inline
def _carry(
    ring: Ring,
    flight: Flight,
    apart: Apart | None,
    lane: Lane,
    lo: int,
    hi: int,
    tally: Any,
    pool: Any,
    at: Any,
) -> int:
    """This window's messages on some links, from their sending to the accounts. Returns the next span."""
    oldest, outer = _send(ring, flight, apart, lane, lo, hi, pool), lo < flight.cluster_links
    if apart is None:
        span = _receive(ring, flight, lane, lo, hi, False)
        _aim(ring, flight, lane, lo, hi, at, oldest)
        _count_together(ring, flight, lane, lo, hi, tally, oldest)
    else:
        if outer:
            _aim(ring, flight, lane, lo, hi, at, oldest)
            _hand_out(ring, flight, apart, lane, lo, hi, at)
        span = _receive(ring, flight, lane, lo, hi, True)
        if outer:
            lo, hi = apart.ports[lo, 2], apart.ports[hi - 1, 2] + flight.readers[hi - 1]
        else:
            _aim(ring, flight, lane, lo, hi, at, oldest)
        _count_apart(flight, apart, lane, ring.period, np.int64(not outer), lo, hi)
    return span


@kernel
def run(
    rules: Rules,
    ring: Ring,
    flight: Flight | None,
    apart: Apart | None,
    lane: Lane,
    order: np.ndarray,
    stretches: np.ndarray,
    tally: np.ndarray,
    pool: np.ndarray,
    at: np.ndarray,
    errand: Errand,
) -> None:
    """`stretches` are the links into the lane's clusters: their ranges, layers, total widths and spans.

    The code for what is None is never compiled.
    """
    progress = lane.progress
    while progress[STEP] < errand.limit and has_room(lane):
        window, who, first = progress[WINDOW], order, progress[AHEAD]
        old, new = _frame(ring, window), _frame(ring, window + 1)
        if apart is None:
            progress[START], progress[TICK] = window * ring.period, window + 1 + (first > 0)
            progress[END] = progress[START] + 1
        else:
            if not progress[END]:
                open_window(apart.clocks, lane, errand)
                _gather(rules, ring, apart, lane, pool)
                copy(pool, old, pool, new, apart.clocks.frame)  # for those that do not tick
            who = apart.clocks.up[: progress[UP]]
        if progress[END] > errand.safe:
            return
        span = progress[SPAN] if first else 0
        for i in range(0 if first else len(stretches)):
            lo, hi = stretches[i, 0], stretches[i, 1]
            if apart is None:
                _count_sent(lane, stretches[i, 2], hi - lo, stretches[i, 3])
            if flight is not None:
                progress[SPAN] = stretches[i, 4]
                stretches[i, 4] = _carry(ring, flight, apart, lane, lo, hi, tally, pool, at)
                span = max(span, stretches[i, 4])
            elif ring.lagged:
                _point(ring, ring.origin[lo:hi], ring.lag[lo:hi], at[lo:hi], window, window)
        # If the next step must wait for letters, ours go first, and travel while the other agents step.
        waits = (window + 1) * ring.period >= errand.safe and window + 1 < errand.stops[-1]
        progress[SPAN], progress[AHEAD] = span, ring.border if waits and not first else 0
        update(rules, who[first : progress[AHEAD] or len(who)], pool, at, old, new, lane.scratch)
        if progress[AHEAD]:
            progress[TICK] += 1
            return
        progress[WINDOW], progress[UPDATES] = window + 1, progress[UPDATES] + len(who)
        progress[FULL] = span >= max(ring.depth - SPARE, 1)
        if apart is None:
            reach(lane, errand, pool, new, window + 1)
        else:
            close_window(rules, apart.clocks, lane, errand, pool, new)
