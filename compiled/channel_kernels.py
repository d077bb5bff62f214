"""The loop of `channel_queues.py`: what `ChannelAgent` and `transport/envelopes.py` do, on tables."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..transport import faults
from ..transport.envelopes import BITS, BORN, NUMBERS, ROUND_BITS
from .base import Lane
from .jit import inline, kernel
from .layout import Rules
from .queue_kernels import (
    DONE,
    NEXT,
    PROFILE,
    Agents,
    Queues,
    Tally,
    enqueue,
    fate,
    find_ready,
    held,
    is_up,
    next_tick,
    room,
)
from .rules import copy, update

ROUND, WAITED = range(2)


class Mail(NamedTuple):
    sync: bool
    threshold: float
    shrink: float
    refresh: int
    formed: bool  # whether a parcel starts with its form, which is neither rounded nor counted
    regular: bool
    full: np.ndarray  # the most numbers in each link's bundle
    on: np.ndarray
    link: np.ndarray
    incoming: np.ndarray
    into: np.ndarray
    outgoing: np.ndarray
    out: np.ndarray
    back: np.ndarray  # the channel whose last parcel stands in for the receiver's own value, or -1
    at: np.ndarray  # channel c has `at[c]` up to `at[c + 1]` of the next three
    sent: np.ndarray
    heard: np.ndarray
    echo: np.ndarray
    gaps: np.ndarray  # a place in a port that no channel fills, and that of its echo
    gaps_at: np.ndarray  # by agent
    outbox: np.ndarray  # where each channel's envelope starts in the pool, and the last one ends
    pending: np.ndarray
    offered: np.ndarray  # by agent: the tick after the last one at which it sent
    rounds: np.ndarray


@inline
def _number(net: Queues, mail: Mail, pool: Any, channel: int, i: int, form: int) -> float:
    """Of the parcel that the sender has for a channel now, as the link rounds it."""
    value, profile = (
        pool[net.frame + mail.sent[mail.at[channel] + i]],
        net.profiles[net.links[mail.link[channel], PROFILE]],
    )
    return faults.quantise(profile, value) if profile.quantum and i >= form else value


@inline
def _offer(net: Queues, mail: Mail, pool: Any, channel: int, tick: int) -> None:
    entry, size = mail.outbox[channel] + 1, mail.at[channel + 1] - mail.at[channel]
    form, fresh = np.int64(pool[net.frame + mail.sent[mail.at[channel]]]) if mail.formed else 0, True
    if mail.threshold >= 0 and tick - pool[entry + BORN] < mail.refresh:
        change = 0.0
        for i in range(size):
            change += (_number(net, mail, pool, channel, i, form) - pool[entry + NUMBERS + i]) ** 2
        fresh = not math.sqrt(change) <= mail.threshold * math.exp(-mail.shrink * tick)
    for i in range(mail.outbox[channel + 1] - 1, entry + NUMBERS + size - 1, -1):
        pool[i] = pool[i - NUMBERS - size]
    pool[entry - 1] = tick
    if fresh:
        bits = net.profiles[net.links[mail.link[channel], PROFILE]].bits
        pool[entry + BORN], pool[entry + BITS], mail.pending[channel] = tick, (size - form) * bits, 1
        for i in range(size):
            pool[entry + NUMBERS + i] = _number(net, mail, pool, channel, i, form)


@inline
def _bits(mail: Mail, pool: Any, channel: int) -> Any:
    first, stride = mail.outbox[channel] + 1, NUMBERS + mail.at[channel + 1] - mail.at[channel]
    if not mail.sync:
        return np.int64(pool[first + BITS])
    bits, made = ROUND_BITS, pool[first - 1]
    for entry in range(first, mail.outbox[channel + 1], stride):
        bits += np.int64(pool[entry + BITS]) if 0 <= made == pool[entry + BORN] else 0
        made -= 1
    return bits


@inline
def _dispatch(
    net: Queues, mail: Mail, lane: Lane, tally: Tally, horizon: int, pool: Any, link: int, seq: int, now: int
) -> int:
    links, answer, bits, some = len(net.keys), room(net, tally, link), 0, False
    for channel in range(mail.on[link], mail.on[link + 1]):
        mail.pending[channel] |= mail.regular and link < net.out[net.clusters]
        if mail.pending[channel]:
            some, bits = True, bits + _bits(mail, pool, channel)
            answer = room(net, tally, links + channel) if answer == DONE else answer
    if answer != DONE or not some:
        return answer
    net.links[link, NEXT], full = (
        seq + 1,
        faults.size(net.profiles[net.links[link, PROFILE]], mail.full[link]),
    )
    arrival = fate(net, lane, tally, horizon, link, seq, now, (bits + 7) // 8, full)
    if arrival >= 0:
        enqueue(net, lane, tally, horizon, link, now, arrival)
        held(net, lane, link, now, np.int64(0))
    for channel in range(mail.on[link], mail.on[link + 1]):
        if mail.pending[channel] and arrival >= 0:
            start, to = (
                mail.outbox[channel],
                enqueue(net, lane, tally, horizon, links + channel, now, arrival),
            )
            copy(pool, start, pool, to, mail.outbox[channel + 1] - start)
            held(net, lane, links + channel, now, np.int64(0))  # keeps a slow reader's queue short
        mail.pending[channel] = 0
    return DONE


@inline
def _listen(net: Queues, mail: Mail, lane: Lane, pool: Any, agent: int, now: int) -> bool:
    """Fill the agent's ports, unless it has to wait."""
    links, own, channels = (
        len(net.keys),
        mail.rounds[agent, ROUND],
        mail.incoming[mail.into[agent] : mail.into[agent + 1]],
    )
    for channel in channels[: len(channels) * mail.sync]:
        envelope = held(net, lane, links + channel, now, np.int64(0))
        if envelope >= 0 and pool[envelope] < own:
            return False
    for channel in channels:
        envelope, first = held(net, lane, links + channel, now, np.int64(1)), mail.at[channel]
        size, back = mail.at[channel + 1] - first, mail.back[channel]
        oldest = mail.outbox[channel + 1] - mail.outbox[channel] - 1 - NUMBERS - size
        behind = (
            min((np.int64(pool[envelope]) - own) * (NUMBERS + size), oldest)
            if mail.sync and envelope >= 0
            else 0
        )
        for i in range(size):
            value = (
                pool[envelope + 1 + behind + NUMBERS + i]
                if envelope >= 0
                else pool[net.frame + mail.echo[first + i]]
            )
            if back >= 0 and envelope >= 0:
                value += pool[net.frame + mail.echo[first + i]] - pool[mail.outbox[back] + 1 + NUMBERS + i]
            pool[mail.heard[first + i]] = value
    for i in range(mail.gaps_at[agent], mail.gaps_at[agent + 1]):
        pool[mail.gaps[i, 0]] = pool[net.frame + mail.gaps[i, 1]]
    return True


@kernel
def run(
    rules: Rules,
    net: Queues,
    agents: Agents,
    mail: Mail,
    lane: Lane,
    tally: Tally,
    pool: np.ndarray,
    at: np.ndarray,
    horizon: int,
    step: int,
    stop: int,
) -> int:
    """`step` is the relays' next tick."""
    while True:
        now = min(agents.due[agents.heap[0]], step * net.period)
        if now >= stop * net.period:
            return DONE
        tally.counts[2] = step
        count, relays = find_ready(agents, now), now == step * net.period
        for i in range(count + relays):
            first, last, seq = 0, net.out[net.clusters], step
            if i < count:
                agent = agents.heap[agents.ready[i]]
                if not is_up(agents, agent, now):
                    continue
                first, last, seq = (
                    net.out[net.clusters + agent],
                    net.out[net.clusters + agent + 1],
                    agents.ticks[agent],
                )
                tick = mail.rounds[agent, ROUND] if mail.sync else seq
                for channel in mail.outgoing[
                    mail.out[agent] : mail.out[agent + 1] * (mail.offered[agent] <= seq)
                ]:
                    if pool[mail.outbox[channel]] < tick:
                        _offer(net, mail, pool, channel, tick)
                    mail.pending[channel] |= mail.sync
                mail.offered[agent] = seq + 1
            for link in net.outgoing[first:last]:
                if net.links[link, NEXT] <= seq:
                    answer = _dispatch(net, mail, lane, tally, horizon, pool, link, seq, now)
                    if answer != DONE:
                        return answer
        step += relays
        for i in range(count - 1, -1, -1):
            agent = agents.heap[agents.ready[i]]
            up = is_up(agents, agent, now)
            steps = up and _listen(net, mail, lane, pool, agent, now)
            if steps:
                update(rules, agent, agent + 1, pool, at, net.frame, net.frame, lane.scratch)
                tally.counts[1] += 1
                mail.rounds[agent, ROUND] += 1
            next_tick(rules, net, agents, pool, i, now)
            mail.rounds[agent, WAITED] += (agents.due[agent] - now) * (up and not steps)
