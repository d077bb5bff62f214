"""The loops of `queues.py`: what `Line`, `Inbox`, `Agent` and `Relay` do, on tables.

A loop that runs out of room returns. Once there is more, it is called again and skips the sends
that it has made.
"""

from typing import Any, NamedTuple

import numpy as np

from ..transport import draws, faults, ledger, outages, pace
from .base import Lane
from .jit import inline, kernel
from .layout import MEMORY, Rules
from .rules import copy, copy_agent, memory_end, update

PUBLISH, LINKS, AGENTS = 1, 2, 4  # the parts of a step, which threads take one at a time
DONE, NO_ROOM_FOR_STRAYS = -1, -2  # any other answer is a box whose queue is full

# A box's row. Its queue is a ring of SIZE slots, a power of two, with the held message at HEAD.
SLOTS, SIZE, HEAD, COUNT, PAYLOADS, WIDTH, ORIGIN, PROFILE, NEXT, ROW = range(10)


class Queues(NamedTuple):
    """The pool starts with three frames: as published, the latest, and the initial one."""

    frame: int
    period: int
    expire: int
    clusters: int
    links: np.ndarray
    times: np.ndarray  # (sent, arrival) by slot
    lines: np.ndarray
    keys: np.ndarray
    profiles: Any  # records, whose fields Numba reads as attributes
    samples: np.ndarray
    first_outage: np.ndarray
    outages: np.ndarray
    target: np.ndarray
    into: np.ndarray
    outgoing: np.ndarray
    out: np.ndarray


class Agents(NamedTuple):
    ticks: np.ndarray
    due: Any
    paces: Any
    first_crash: np.ndarray
    crashes: np.ndarray
    initial_memory: np.ndarray
    cluster_of: np.ndarray
    awake: np.ndarray  # by node: how many agents read the links into it in this step
    heap: Any  # the agents, by when they are due
    ready: np.ndarray


class Tally(NamedTuple):
    strays: np.ndarray  # (layer, arrival, overtaken)
    counts: np.ndarray  # strays, updates, and the step reached


@inline
def _stray(row: Any, tally: Tally, horizon: int, layer: int, arrival: int, overtaken: int) -> None:
    row[ledger.OVERTAKEN] += overtaken
    if arrival > horizon:
        entry = tally.strays[tally.counts[0]]
        entry[0], entry[1], entry[2] = layer, arrival, overtaken
        tally.counts[0] += 1


@inline
def room(net: Queues, tally: Tally, box: int) -> int:
    own = net.links[box]
    if own[COUNT] == own[SIZE]:
        return box
    return NO_ROOM_FOR_STRAYS if tally.counts[0] + own[COUNT] >= len(tally.strays) else DONE


@inline
def fate(
    net: Queues, lane: Lane, tally: Tally, horizon: int, link: int, seq: int, now: int, size: int, full: int
) -> int:
    """Enter a message in the accounts. Returns when it arrives, or a negative number."""
    cause = outages.down(net.outages, net.first_outage[link], net.first_outage[link + 1], now)
    if cause == outages.SILENT:
        return -cause
    layer = np.int64(net.target[link] >= net.clusters)
    profile, key, row = net.profiles[net.links[link, PROFILE]], net.keys[link], lane.accounts[layer]
    row[ledger.SENT] += 1
    row[ledger.BYTES] += size
    if cause:
        row[cause] += 1
        return -cause
    lag = copy_lag = faults.delay(profile, net.samples, key, seq, draws.DELAY)
    doubled = profile.duplicate > 0 and draws.uniform(key, seq, draws.DUPLICATE) < profile.duplicate
    if doubled:
        copy_lag = faults.delay(profile, net.samples, key, seq, draws.COPY_DELAY)
    u_loss = draws.uniform(key, seq, draws.LOSS) if profile.loss or profile.enter else 1.0
    u_burst = draws.uniform(key, seq, draws.BURST) if profile.enter else 1.0
    arrival = faults.fate(profile, net.lines[link], now, size, full, min(lag, copy_lag), u_loss, u_burst)
    if arrival < 0:
        row[-arrival] += 1
    elif doubled:
        row[ledger.SENT] += 1
        row[ledger.DUPLICATES] += 1
        row[ledger.BYTES] += size
        _stray(row, tally, horizon, layer, arrival + abs(lag - copy_lag), np.int64(0))
    return arrival


@inline
def enqueue(net: Queues, lane: Lane, tally: Tally, horizon: int, box: int, now: int, arrival: int) -> int:
    """Returns where the message's payload goes. Only a link's own box counts what it overtakes."""
    own, layer = net.links[box], np.int64(net.target[box] >= net.clusters)
    count, mask, ordered = own[COUNT], own[SIZE] - 1, net.profiles[own[PROFILE]].ordered
    while count > 1:
        last = net.times[own[SLOTS] + ((own[HEAD] + count - 1) & mask), 1]
        if last < arrival + 1 - ordered:
            break
        if box < len(net.keys):
            _stray(lane.accounts[layer], tally, horizon, layer, last, np.int64(last > arrival))
        count -= 1
    slot, own[COUNT] = (own[HEAD] + count) & mask, count + 1
    net.times[own[SLOTS] + slot, 0], net.times[own[SLOTS] + slot, 1] = now, arrival
    return own[PAYLOADS] + slot * own[WIDTH]


@inline
def held(net: Queues, lane: Lane, box: int, now: int, uses: int) -> int:
    """Where the newest payload that has arrived lies, or -1 if it has expired. So many steps use it."""
    own = net.links[box]
    head, count, mask = own[HEAD], own[COUNT], own[SIZE] - 1
    while count > 1 and net.times[own[SLOTS] + ((head + 1) & mask), 1] <= now:
        head, count = (head + 1) & mask, count - 1
    own[HEAD], own[COUNT] = head, count
    row = lane.accounts[np.int64(net.target[box] >= net.clusters)]
    if now - net.times[own[SLOTS] + head, 1] >= net.expire:
        row[ledger.EXPIRED] += uses
        return -1
    if uses:
        ledger.record_age(row, now - net.times[own[SLOTS] + head, 0], uses, net.period)
    return own[PAYLOADS] + head * own[WIDTH]


@inline
def _send(
    net: Queues, lane: Lane, tally: Tally, horizon: int, pool: Any, link: int, seq: int, now: int
) -> int:
    answer, own = room(net, tally, link), net.links[link]
    if answer != DONE:
        return answer
    own[NEXT], profile = seq + 1, net.profiles[own[PROFILE]]
    size = faults.size(profile, own[WIDTH])
    arrival = fate(net, lane, tally, horizon, link, seq, now, size, size)
    if arrival >= 0:
        to = enqueue(net, lane, tally, horizon, link, now, arrival)
        copy(pool, own[ORIGIN], pool, to, own[WIDTH])
        for i in range(to, to + own[WIDTH] if profile.quantum else to):
            pool[i] = faults.quantise(profile, pool[i])
    return DONE


@inline
def _collect(rules: Rules, net: Queues, lane: Lane, at: np.ndarray, link: int, now: int, uses: int) -> None:
    where = held(net, lane, link, now, uses)
    at[link] = where if where >= 0 else rules.echo[link]


@inline
def is_up(agents: Agents, agent: int, now: int) -> bool:
    return not outages.down(agents.crashes, agents.first_crash[agent], agents.first_crash[agent + 1], now)


@inline
def _restart(
    rules: Rules, agents: Agents, agent: int, pool: np.ndarray, frame: int, now: int, due: int
) -> None:
    if outages.restarts(agents.crashes, agents.first_crash[agent], agents.first_crash[agent + 1], now, due):
        copy_agent(rules, agent, pool, 2 * frame, frame)
        for i in range(np.int64(rules.agents[agent, MEMORY]), memory_end(rules, agent)):
            rules.memory[i] = agents.initial_memory[i]


@inline
def _publish(rules: Rules, net: Queues, agents: Agents, pool: np.ndarray, now: int) -> None:
    if not len(agents.crashes):
        copy(pool, net.frame, pool, np.int64(0), net.frame)
        return
    for cluster in range(net.clusters):
        agents.awake[cluster] = 0
    for agent in range(len(agents.due)):
        agents.awake[net.clusters + agent] = is_up(agents, agent, now)
        if agents.awake[net.clusters + agent]:
            agents.awake[agents.cluster_of[agent]] += 1
            copy_agent(rules, agent, pool, net.frame, np.int64(0))


@kernel
def in_step(
    rules: Rules,
    net: Queues,
    agents: Agents,
    lane: Lane,
    tally: Tally,
    parts: int,
    pool: np.ndarray,
    at: np.ndarray,
    horizon: int,
    step: int,
    stop: int,
) -> int:
    """Run agents that all tick together, from `step` to `stop`."""
    for k in range(step, stop):
        now = k * net.period
        tally.counts[2] = k
        if parts & PUBLISH:
            _publish(rules, net, agents, pool, now)
        for link in range(lane.first_link, lane.last_link if parts & LINKS else 0):
            if net.links[link, NEXT] <= k:
                answer = _send(net, lane, tally, horizon, pool, link, k, now)
                if answer != DONE:
                    return answer
                _collect(rules, net, lane, at, link, now, agents.awake[net.target[link]])
        agent = np.int64(lane.first_agent)
        while parts & AGENTS and agent < lane.last_agent:
            last = agent + 1 if len(agents.crashes) else lane.last_agent
            if agents.awake[net.clusters + agent]:
                update(rules, agent, last, pool, at, np.int64(0), net.frame, lane.scratch)
                tally.counts[1] += last - agent
            _restart(rules, agents, agent, pool, net.frame, now, now + net.period)
            agent = last
    return DONE


@inline
def _sink(agents: Agents, place: int) -> None:
    heap, due = agents.heap, agents.due
    agent = heap[place]
    while 2 * place + 1 < len(heap):
        child = 2 * place + 1
        child += child + 1 < len(heap) and due[heap[child + 1]] < due[heap[child]]
        if due[heap[child]] >= due[agent]:
            break
        heap[place], place = heap[child], child
    heap[place] = agent


@inline
def find_ready(agents: Agents, now: int) -> int:
    """List the places in the heap of all agents that are due now, from the top down."""
    count = np.int64(agents.due[agents.heap[0]] == now)
    agents.ready[0] = i = 0
    while i < count:
        for child in range(2 * agents.ready[i] + 1, min(2 * agents.ready[i] + 3, len(agents.heap))):
            if agents.due[agents.heap[child]] == now:
                agents.ready[count] = child
                count += 1
        i += 1
    return int(count)


@inline
def next_tick(rules: Rules, net: Queues, agents: Agents, pool: np.ndarray, i: int, now: int) -> None:
    """Of the agent that was the i-th found ready. Those found after it must have had theirs."""
    agent = agents.heap[agents.ready[i]]
    own = agents.paces[agent]
    agents.due[agent] += pace.interval(own.period, own.jitter, own.key, agents.ticks[agent])
    agents.ticks[agent] += 1
    _restart(rules, agents, agent, pool, net.frame, now, agents.due[agent])
    _sink(agents, agents.ready[i])


@kernel
def out_of_step(
    rules: Rules,
    net: Queues,
    agents: Agents,
    lane: Lane,
    tally: Tally,
    parts: int,
    pool: np.ndarray,
    at: np.ndarray,
    horizon: int,
    step: int,
    stop: int,
) -> int:
    """Run agents that each keep their own time. `step` is the relays' next tick."""
    while True:
        now = min(agents.due[agents.heap[0]], step * net.period)
        if now >= stop * net.period:
            return DONE
        tally.counts[2] = step
        count, relays = find_ready(agents, now), now == step * net.period
        # The agents that are due send, then the relays if this is their tick.
        for i in range(count + relays):
            first, last, seq = 0, net.out[net.clusters], step
            if i < count:
                agent = agents.heap[agents.ready[i]]
                if not is_up(agents, agent, now):
                    continue
                copy_agent(rules, agent, pool, net.frame, np.int64(0))
                first, last = net.out[net.clusters + agent], net.out[net.clusters + agent + 1]
                seq = agents.ticks[agent]
            for link in net.outgoing[first:last]:
                if net.links[link, NEXT] <= seq:
                    answer = _send(net, lane, tally, horizon, pool, link, seq, now)
                    if answer != DONE:
                        return answer
                    _collect(
                        rules, net, lane, at, link, now, np.int64(0)
                    )  # keeps a slow reader's queue short
        step += relays
        for i in range(count - 1, -1, -1):
            agent = agents.heap[agents.ready[i]]
            if is_up(agents, agent, now):
                for node in (agents.cluster_of[agent], net.clusters + agent):
                    for link in range(net.into[node], net.into[node + 1]):
                        _collect(rules, net, lane, at, link, now, np.int64(1))
                update(rules, agent, agent + 1, pool, at, np.int64(0), net.frame, lane.scratch)
                tally.counts[1] += 1
            next_tick(rules, net, agents, pool, i, now)
