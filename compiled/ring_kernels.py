"""The loops of `ring.py`. Step k reads frame k of a ring of frames, and writes frame k + 1."""

from typing import Any, NamedTuple

import numpy as np

from ..transport import draws, faults, ledger
from .base import Lane
from .jit import inline, inner, kernel
from .layout import Rules
from .rules import copy, update
from .simd import peek

LINKS, AGENTS = 1, 2  # the halves of a step, which threads take one at a time
LOST = -1


class Ring(NamedTuple):
    depth: int
    frame: int
    period: int
    cluster_links: int
    origin: np.ndarray
    lag: np.ndarray  # in steps, of the message that each link holds
    # The rest serves random delay and loss, and is empty without them.
    arrivals: np.ndarray  # of each link's last few messages, a row per step; LOST if dropped or overtaken
    parked: np.ndarray  # where a link keeps its payload once that is too old for the ring
    width: np.ndarray
    uses: np.ndarray  # how many agents read each link
    keys: np.ndarray
    profile_of: np.ndarray
    alike_until: np.ndarray  # for each link, the next one with another profile
    profiles: np.ndarray
    samples: np.ndarray


@inline
def _point(ring: Ring, origin: np.ndarray, lags: np.ndarray, at: np.ndarray, step: int) -> None:
    slot, depth, frame = step % ring.depth, ring.depth, ring.frame
    for i in range(len(at)):
        held = slot - min(lags[i], step)
        # Both factors fit 32 bits, and only such products vectorise everywhere.
        at[i] = np.uint64(np.uint32(held + depth if held < 0 else held)) * np.uint64(np.uint32(frame))
        at[i] += origin[i]


@inline
def _compare(older: np.ndarray, fresh: np.ndarray, lags: np.ndarray, lag: int, now: int) -> int:
    """Hold the messages of one age that have arrived, and count those that the fresh ones overtake."""
    overtaken = 0
    for i in range(len(lags)):
        arrival = older[i]
        passed = (arrival > fresh[i]) & (fresh[i] != LOST)
        overtaken += passed
        older[i] = LOST if passed else arrival
        lags[i] = min(lags[i], lag) if (arrival != LOST) & (arrival <= now) else lags[i]
    return overtaken


@inline
def _send(ring: Ring, profile: Any, keys: np.ndarray, fresh: np.ndarray, lags: np.ndarray, step: int) -> int:
    """Draw the fates on links with one profile. Returns how many are lost."""
    now, lost = step * ring.period, 0
    if profile.kind <= faults.UNIFORM:  # apart from the other kinds' calls, this loop vectorises
        a, b, offset, cap = profile.a, profile.b, profile.offset, profile.cap
        for i in range(len(keys)):
            fresh[i] = now + faults.whole(a + b * draws.uniform(keys[i], step, draws.DELAY), offset, cap)
    else:
        for i in range(len(keys)):
            fresh[i] = now + faults.delay(profile, ring.samples, keys[i], step, draws.DELAY)
    loss = profile.loss
    for i in range(len(keys) if loss else 0):
        dropped = draws.uniform(keys[i], step, draws.LOSS) < loss
        fresh[i] = LOST if dropped else fresh[i]
        lost += dropped
    for i in range(len(keys)):
        lags[i] = 0 if fresh[i] == now else lags[i] + 1
    return lost


@inner
def _draw(
    ring: Ring, lo: int, hi: int, step: int, pool: np.ndarray, at: np.ndarray, row: Any, tally: Any
) -> None:
    now, rows, first = step * ring.period, len(ring.arrivals), lo
    while first < hi:
        alike = slice(first, min(ring.alike_until[first], hi))
        profile, fresh = ring.profiles[ring.profile_of[first]], ring.arrivals[step % rows, alike]
        row[ledger.LOSS] += _send(ring, profile, ring.keys[alike], fresh, ring.lag[alike], step)
        first = alike.stop
    fresh, lags = ring.arrivals[step % rows, lo:hi], ring.lag[lo:hi]
    for lag in range(min(rows - 1, step), 0, -1):
        row[ledger.OVERTAKEN] += _compare(ring.arrivals[(step - lag) % rows, lo:hi], fresh, lags, lag, now)
    _point(ring, ring.origin[lo:hi], lags, at[lo:hi], step)
    for link in range(lo, hi):
        lag, uses = peek(ring.lag, link), peek(ring.uses, link)
        if lag < rows:
            tally[np.uint64(lag)] += uses
            continue
        if lag == rows:
            copy(pool, at[link], pool, ring.parked[link], ring.width[link])
        at[link] = ring.parked[link]
        ledger.record_age(row, lag * ring.period, uses, ring.period)


@kernel
def run(
    rules: Rules,
    ring: Ring,
    lane: Lane,
    tally: np.ndarray,
    halves: int,
    pool: np.ndarray,
    at: np.ndarray,
    step: int,
    stops: np.ndarray,
    samples: np.ndarray,
) -> None:
    """From `step` through each of `stops`, copying x into `samples` there if that has rows."""
    lo, hi = lane.first_link, lane.last_link
    middle = min(max(ring.cluster_links, lo), hi)
    for i in range(len(stops)):
        while step < stops[i]:
            if halves & LINKS and len(ring.arrivals):
                _draw(ring, lo, middle, step, pool, at, lane.accounts[0], tally[0])
                _draw(ring, middle, hi, step, pool, at, lane.accounts[1], tally[1])
            elif halves & LINKS:
                _point(ring, ring.origin[lo:hi], ring.lag[lo:hi], at[lo:hi], step)
            if halves & AGENTS:
                old, new = step % ring.depth * ring.frame, (step + 1) % ring.depth * ring.frame
                update(rules, lane.first_agent, lane.last_agent, pool, at, old, new, lane.scratch)
            step += 1
        if len(samples):
            copy(pool, step % ring.depth * ring.frame, samples[i], 0, rules.z_start)
