"""The loop of `channel_queues.py`: what `ChannelAgent` and `transport/envelopes.py` do, on tables."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..transport import faults
from ..transport.envelopes import BITS, BORN, NUMBERS, ROUND_BITS
from .batches import account
from .jit import inline, kernel
from .lanes import END, STEP, TICK, UP, UPDATES, Errand, Lane
from .layout import Rules
from .queue_kernels import Queues, box_of, decide, enqueue, has_room_here, held, newest, write
from .rules import update
from .slice_kernels import Wires
from .windows import Clocks, close_window, half, open_window, relays_tick

ROUND, WAITED = range(2)


class Mail(NamedTuple):
    sync: bool
    threshold: float
    shrink: float
    refresh: int
    formed: bool  # whether a parcel starts with its form, which is neither rounded nor counted
    regular: bool
    on: np.ndarray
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
    rounds: np.ndarray


@inline
def _profile(net: Queues, channel: int) -> Any:
    return net.profiles[box_of(net, len(net.lines) + channel).profile]


@inline
def _number(net: Queues, mail: Mail, pool: Any, channel: int, i: int, form: int) -> float:
    """Of the parcel that the sender has for a channel now, as the link rounds it."""
    value = pool[mail.sent[mail.at[channel] + i]]
    profile = _profile(net, channel)
    return faults.quantise(profile, value) if profile.quantum and i >= form else value


@inline
def _offer(net: Queues, mail: Mail, pool: Any, channel: int, tick: int) -> None:
    entry, size = mail.outbox[channel] + 1, mail.at[channel + 1] - mail.at[channel]
    form, fresh = np.int64(pool[mail.sent[mail.at[channel]]]) if mail.formed else 0, True
    if mail.threshold >= 0 and tick - pool[entry + BORN] < mail.refresh:
        change = 0.0
        for i in range(size):
            change += (_number(net, mail, pool, channel, i, form) - pool[entry + NUMBERS + i]) ** 2
        fresh = not math.sqrt(change) <= mail.threshold * math.exp(-mail.shrink * tick)
    for i in range(mail.outbox[channel + 1] - 1, entry + NUMBERS + size - 1, -1):
        pool[i] = pool[i - NUMBERS - size]
    pool[entry - 1] = tick
    if fresh:
        bits = _profile(net, channel).bits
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
def _bundle(net: Queues, mail: Mail, pool: Any, count: int, link: int, seq: int, now: int) -> int:
    """Put what is pending on a link on the desk, as one message. Returns the new count."""
    bits, some = 0, False
    for channel in range(mail.on[link], mail.on[link + 1]):
        mail.pending[channel] |= mail.regular and not box_of(net, link).layer
        if mail.pending[channel]:
            some, bits = True, bits + _bits(mail, pool, channel)
    write(net, count, link, seq, now, (bits + 7) // 8)
    return count + some


@inline
def _send_all(net: Queues, clocks: Clocks, wires: Wires, mail: Mail, lane: Lane, pool: Any) -> None:
    desk, tick = net.desk, lane.progress[TICK]
    for late in range(2):
        count = np.int64(0)
        for agent in clocks.up[half(lane, late)]:
            own = mail.rounds[agent, ROUND] if mail.sync else clocks.ticks[agent]
            for channel in mail.outgoing[mail.out[agent] : mail.out[agent + 1]]:
                if pool[mail.outbox[channel]] < own:
                    _offer(net, mail, pool, channel, own)
                mail.pending[channel] |= mail.sync
            for link in wires.outgoing[wires.out[agent] : wires.out[agent + 1]]:
                count = _bundle(net, mail, pool, count, link, clocks.ticks[agent], clocks.due[agent])
        if not late and relays_tick(clocks, lane):
            for link in wires.relayed:
                count = _bundle(net, mail, pool, count, link, tick, tick * net.period)
            lane.progress[TICK] += 1
        decide(net, lane, count)
        for i in range(count):  # each envelope shares its bundle's fate
            for channel in range(mail.on[desk.box[i]], mail.on[desk.box[i] + 1]):
                desk.box[count], desk.sent[count] = len(net.lines) + channel, desk.sent[i]
                desk.arrival[count] = desk.arrival[i]
                count, mail.pending[channel] = count + mail.pending[channel], 0
        enqueue(net, lane, pool, count)


@inline
def _listen(net: Queues, mail: Mail, lane: Lane, pool: Any, agent: int, now: int) -> bool:
    """Fill the agent's ports, unless it has to wait."""
    own, channels = mail.rounds[agent, ROUND], mail.incoming[mail.into[agent] : mail.into[agent + 1]]
    for channel in channels:
        box = box_of(net, len(net.lines) + channel)
        box.head = newest(net, box, now, box.head)
        envelope = held(net, box, box.head, now)[0] if mail.sync else -1
        if envelope >= 0 and pool[envelope] < own:
            return False
    for channel in channels:
        box, first = box_of(net, len(net.lines) + channel), mail.at[channel]
        envelope, age = held(net, box, box.head, now)
        account(lane.accounts[box.layer], age, np.int64(1), net.period)
        size, back = mail.at[channel + 1] - first, mail.back[channel]
        oldest = mail.outbox[channel + 1] - mail.outbox[channel] - 1 - NUMBERS - size
        behind = (
            min((np.int64(pool[envelope]) - own) * (NUMBERS + size), oldest)
            if mail.sync and envelope >= 0
            else 0
        )
        for i in range(size):
            value = pool[envelope + 1 + behind + NUMBERS + i] if envelope >= 0 else pool[mail.echo[first + i]]
            if back >= 0 and envelope >= 0:
                value += pool[mail.echo[first + i]] - pool[mail.outbox[back] + 1 + NUMBERS + i]
            pool[mail.heard[first + i]] = value
    for i in range(mail.gaps_at[agent], mail.gaps_at[agent + 1]):
        pool[mail.gaps[i, 0]] = pool[mail.gaps[i, 1]]
    return True


@kernel
def run(
    rules: Rules,
    net: Queues,
    clocks: Clocks,
    wires: Wires,
    mail: Mail,
    lane: Lane,
    steppers: np.ndarray,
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
            _send_all(net, clocks, wires, mail, lane, pool)
        if progress[END] > errand.safe:
            return
        count = 0
        for agent in clocks.up[: progress[UP]]:
            if _listen(net, mail, lane, pool, np.int64(agent), clocks.due[agent]):
                steppers[count], count = agent, count + 1
                mail.rounds[agent, ROUND] += 1
            else:
                mail.rounds[agent, WAITED] += clocks.then[agent] - clocks.due[agent]
        update(rules, steppers[:count], pool, at, np.int64(0), np.int64(0), lane.scratch)
        progress[UPDATES] += count
        close_window(rules, clocks, lane, errand, pool, np.int64(0))
