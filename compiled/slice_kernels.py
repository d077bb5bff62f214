"""The loop of `queues.py`: what `SliceAgent` and `SliceRelay` do, on tables."""

from typing import Any, NamedTuple

import numpy as np

from .batches import account, account_all
from .jit import inline, kernel
from .lanes import END, START, STEP, TICK, UP, UPDATES, Errand, Lane
from .layout import ROW, X_PORTS, Z_PORTS, M, N, Rules
from .queue_kernels import Queues, box_of, decide, enqueue, has_room_here, held, newest, write
from .rules import copy_payloads, ports_at, update
from .simd import peek, poke
from .windows import Clocks, close_window, half, open_window, relays_tick


class Wires(NamedTuple):
    by_rows: bool
    gathers: bool  # whether relays need a copy of what was last sent, as it may not be the latest state
    outgoing: np.ndarray
    out: np.ndarray  # by agent, where its links start in `outgoing`
    into: np.ndarray  # by cluster
    cluster_of: np.ndarray
    awake: np.ndarray  # by cluster
    relayed: np.ndarray  # the cluster links out of the lane


@inline
def _send_all(rules: Rules, net: Queues, clocks: Clocks, wires: Wires, lane: Lane, pool: np.ndarray) -> None:
    outer, side = (X_PORTS, N) if wires.by_rows else (Z_PORTS, M)
    for late in range(2):
        who, count = clocks.up[half(lane, late)], np.int64(0)
        for i in range(len(who)):
            agent = peek(who, i)
            seq, now = peek(clocks.ticks, agent), peek(clocks.due, agent)
            each, last = peek(wires.out, agent), peek(wires.out, agent + 1)
            while each < last:
                link = peek(wires.outgoing, each)
                write(net, count, link, seq, now, box_of(net, link).size)
                each, count = each + 1, count + 1
        for i in range(len(who) if wires.gathers else 0):
            row = peek(who, i) * ROW
            copy_payloads(rules, row + outer, peek(rules.agents, row + side), pool, np.int64(0), clocks.frame)
        if not late and relays_tick(clocks, lane):
            tick = lane.progress[TICK]
            for link in wires.relayed:
                write(net, count, link, tick, tick * net.period, box_of(net, link).size)
                count += 1
            lane.progress[TICK] += 1
        decide(net, lane, count)
        enqueue(net, lane, pool, count)


@inline
def _point(rules: Rules, net: Queues, box: Any, at: np.ndarray, port: int, now: int) -> tuple[int, int]:
    """Point a port at the newest message, or at its echo. Returns the message's place and age."""
    index = newest(net, box, now, box.head)
    where, age = held(net, box, index, now)
    poke(at, port, where if where >= 0 else peek(rules.echo, port))
    return index, age


@inline
def _read_all(rules: Rules, net: Queues, clocks: Clocks, wires: Wires, lane: Lane, at: np.ndarray) -> None:
    ages, lockstep = net.desk.work, clocks.lockstep
    for layer in range(np.int64(lockstep), 2):
        kind, count = X_PORTS if wires.by_rows != layer else Z_PORTS, 0
        for i in range(lane.progress[UP]):
            agent = peek(clocks.up, i)
            (port, ports, _), now = ports_at(rules, agent * ROW + kind), peek(clocks.due, agent)
            link, last = port if layer else peek(wires.into, peek(wires.cluster_of, agent)), port + ports
            while port < last:
                box = box_of(net, link)
                index, age = _point(rules, net, box, at, port, now)
                poke(ages, count, age)
                if layer:  # a relay's queue must stay as it is, for agents that are earlier
                    box.head = index
                port, link, count = port + 1, link + 1, count + 1
        account_all(lane.accounts[layer], ages[:count], net.period)
    # In lockstep a relay reads once for all its agents. Otherwise it only lets go of what they have passed.
    if lockstep and len(clocks.crashes):
        for cluster in range(lane.first_cluster, lane.last_cluster):
            wires.awake[cluster] = 0
        for agent in clocks.up[: lane.progress[UP]]:
            wires.awake[wires.cluster_of[agent]] += 1
    now = lane.progress[START] if lockstep else lane.progress[END] - 1
    for cluster in range(lane.first_cluster, lane.last_cluster):
        for link in range(wires.into[cluster], wires.into[cluster + 1]):
            box = box_of(net, link)
            if not box.away:
                box.head, age = _point(rules, net, box, at, link, now)
                account(lane.accounts[0], age, wires.awake[cluster] * lockstep, net.period)


@kernel
def run(
    rules: Rules,
    net: Queues,
    clocks: Clocks,
    wires: Wires,
    lane: Lane,
    pool: np.ndarray,
    at: np.ndarray,
    errand: Errand,
) -> None:
    progress = lane.progress
    while progress[STEP] < errand.limit:
        if not progress[END]:
            if not has_room_here(net, lane):
                return
            open_window(clocks, lane, errand)
            _send_all(rules, net, clocks, wires, lane, pool)
        if progress[END] > errand.safe:
            return
        _read_all(rules, net, clocks, wires, lane, at)
        update(rules, clocks.up[: progress[UP]], pool, at, np.int64(0), np.int64(0), lane.scratch)
        progress[UPDATES] += progress[UP]
        close_window(rules, clocks, lane, errand, pool, np.int64(0))
