"""Takes agents that each keep their own time in *windows*, in which nobody ticks twice.

What an agent sends in a window it worked out before it. So all can send, and then all can step, in any
order, with no queue of events. For agents in lockstep a window is a period.
"""

from typing import Any, NamedTuple

import numpy as np

from ..transport import outages, pace
from .jit import inline
from .lanes import EARLY, END, SAMPLE, START, STEP, TICK, TICKING, UP, Errand, Lane, reach
from .layout import MEMORY, Rules
from .rules import copy_agent, memory_end
from .simd import peek, poke


class Clocks(NamedTuple):
    period: int
    lockstep: bool
    frame: int  # the pool's second one is what relays gather from, and the third is what a reset restores
    ticks: np.ndarray
    due: Any
    then: Any  # the time of the tick after that
    paces: Any  # periods, jitters and keys
    first_crash: Any
    crashes: np.ndarray
    initial_memory: np.ndarray
    ticking: np.ndarray  # this and the next are the lane's own, and one array if nobody crashes
    up: np.ndarray


@inline
def open_window(clocks: Clocks, lane: Lane, errand: Errand) -> None:
    progress, ticking = lane.progress, clocks.ticking
    tick, lo, hi = progress[TICK] * clocks.period, np.int64(lane.agents[0]), lane.agents[-1] + 1
    end = min(min(errand.limit, errand.stops[progress[SAMPLE]]) * clocks.period, tick + clocks.period)
    early = count = len(lane.agents)
    if not clocks.lockstep:
        for agent in range(lo, hi):
            end = min(end, peek(clocks.then, agent))
        count, last = 0, min(tick, end - 1)
        for agent in range(lo, hi):
            poke(ticking, count, agent)
            count += peek(clocks.due, agent) <= last
        early = count
        for agent in range(lo, hi if last < end - 1 else lo):
            poke(ticking, count, agent)
            count += (last < peek(clocks.due, agent)) & (peek(clocks.due, agent) < end)
    progress[END], progress[TICKING], progress[UP], progress[EARLY] = end, count, count, early
    if len(clocks.crashes):
        progress[UP] = progress[EARLY] = 0
        for i in range(count):
            agent = peek(ticking, i)
            first, final = clocks.first_crash[agent], clocks.first_crash[agent + 1]
            if not outages.down(clocks.crashes, first, final, clocks.due[agent]):
                clocks.up[progress[UP]] = agent
                progress[UP] += 1
                progress[EARLY] += i < early


@inline
def half(lane: Lane, late: int) -> slice:
    """Of the agents that are up, those that send before the relays' tick, or after it."""
    return slice(lane.progress[EARLY] * late, lane.progress[UP if late else EARLY])


@inline
def relays_tick(clocks: Clocks, lane: Lane) -> bool:
    return lane.progress[TICK] * clocks.period < lane.progress[END]


@inline
def close_window(
    rules: Rules, clocks: Clocks, lane: Lane, errand: Errand, pool: np.ndarray, frame: int
) -> None:
    """`frame` holds the latest states."""
    progress = lane.progress
    for i in range(progress[TICKING] if len(clocks.crashes) else 0):
        agent = peek(clocks.ticking, i)
        first, last = clocks.first_crash[agent], clocks.first_crash[agent + 1]
        if outages.restarts(clocks.crashes, first, last, clocks.due[agent], clocks.then[agent]):
            copy_agent(rules, agent, pool, 2 * clocks.frame, frame)
            for cell in range(np.int64(rules.agents[agent, MEMORY]), memory_end(rules, agent)):
                rules.memory[cell] = clocks.initial_memory[cell]
    lo, hi, end = lane.agents[0], lane.agents[-1] + 1, progress[END]
    ticks, due, then, paces = clocks.ticks[lo:hi], clocks.due[lo:hi], clocks.then[lo:hi], clocks.paces
    periods, jitters, keys = paces[0][lo:hi], paces[1][lo:hi], paces[2][lo:hi]
    if 8 * progress[TICKING] > len(due):  # then it is quicker to go through all, many at a time
        for i in range(len(due)):
            ticked = due[i] < end
            ticks[i], due[i] = ticks[i] + ticked, then[i] if ticked else due[i]
        for i in range(len(due)):
            then[i] = due[i] + pace.interval(periods[i], jitters[i], keys[i], ticks[i])
    else:
        for agent in clocks.ticking[: progress[TICKING]]:
            i = agent - lo
            ticks[i], due[i] = ticks[i] + 1, then[i]
            then[i] += pace.interval(periods[i], jitters[i], keys[i], ticks[i])
    progress[START], progress[END] = progress[END], 0
    while (progress[STEP] + 1) * clocks.period <= progress[START]:
        reach(lane, errand, pool, frame, progress[STEP] + 1)
