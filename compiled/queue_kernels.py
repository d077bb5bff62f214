"""What `Line` and `Inbox` do, on tables, for many messages at once.

Each stage is a short loop with few branches that chance decides, so the processor works on many at a time.
"""

from typing import Any, NamedTuple

import numpy as np

from ..transport import draws, faults, ledger, outages
from .batches import draw
from .jit import inline, kernel
from .lanes import FULL, HORIZON, LOG_UNTIL, OWN, START, Lane, has_room, log, stray
from .octets import EIGHT, how_many, put, take, where
from .rules import copy
from .simd import peek, poke

# A queue is a ring of mask + 1 slots. Head and tail count on for ever, and the head is the held message.
# Boxes of one `sort` share a layer and a profile; it is negative unless a draw alone decides a fate.
# Only a link's own box `counts` what is overtaken, and one that is `away` lies in another process.
BOX = np.dtype(
    [(name, "i8") for name in ("head", "tail", "key")]
    + [(name, "i4") for name in ("size", "slots", "mask", "payloads", "width", "origin", "profile", "sort")]
    + [(name, "i1") for name in ("layer", "ordered", "counts", "rounds", "away")],
    align=True,
)

_SHORT = 32  # slots. So short a queue is searched all at once, and its free slots hold no future time.

LETTERS, LETTER_CELLS = OWN, OWN + 1  # of a lane's progress: how many it has written, and their numbers


class Desk(NamedTuple):
    """A list of messages, as it passes through the stages."""

    box: np.ndarray
    seq: np.ndarray
    sent: np.ndarray
    key: np.ndarray
    size: np.ndarray
    arrival: np.ndarray  # or minus the cause of its drop
    work: np.ndarray


class Queues(NamedTuple):
    period: int
    expire: int
    boxes: Any  # records, whose fields Numba reads as attributes
    sent: np.ndarray  # by slot
    arrivals: np.ndarray
    lines: np.ndarray
    profiles: Any
    samples: np.ndarray
    first_outage: np.ndarray
    outages: np.ndarray
    desk: Desk  # the lane's own
    letters: np.ndarray  # (box, sent, arrival), for boxes that are away in another process
    letter_cells: int  # where their payloads go in the pool


@inline
def box_of(net: Queues, index: int) -> Any:
    return net.boxes[np.uint64(index)]


@inline
def _slot(box: Any, index: int) -> int:
    return box.slots + (index & box.mask)


@inline
def _arrival(net: Queues, box: Any, index: int) -> int:
    return peek(net.arrivals, _slot(box, index))


@inline
def write(net: Queues, i: int, link: int, seq: int, now: int, size: int) -> None:
    """Put a message on the desk."""
    desk, box = net.desk, box_of(net, link)
    poke(desk.box, i, link)
    poke(desk.seq, i, seq)
    poke(desk.sent, i, now)
    poke(desk.key, i, box.key)
    poke(desk.size, i, size)
    poke(desk.work, i, box.sort)


@inline
def _fate(net: Queues, lane: Lane, link: int, seq: int, now: int, size: int) -> int:
    cause = outages.down(net.outages, net.first_outage[link], net.first_outage[link + 1], now)
    box = net.boxes[link]
    if cause == outages.SILENT:
        return -cause
    profile, key, row = net.profiles[box.profile], np.uint64(box.key), lane.accounts[box.layer]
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
    arrival = faults.fate(profile, net.lines[link], now, size, box.size, min(lag, copy_lag), u_loss, u_burst)
    if arrival < 0:
        row[-arrival] += 1
    elif doubled:
        row[ledger.SENT] += 1
        row[ledger.DUPLICATES] += 1
        row[ledger.BYTES] += size
        stray(lane, np.int64(box.layer), arrival + abs(lag - copy_lag), np.int64(0))
        log(lane, now, link, np.int64(1), seq, size, arrival + abs(lag - copy_lag))
    return arrival


@inline
def decide(net: Queues, lane: Lane, count: int) -> None:
    """Give the messages on the desk their fates, and enter them in the accounts."""
    desk, lo = net.desk, np.int64(0)
    while lo < count:
        link, sort, hi = peek(desk.box, lo), peek(desk.work, lo), lo + 1
        if sort < 0:
            desk.arrival[lo] = _fate(net, lane, link, desk.seq[lo], desk.sent[lo], desk.size[lo])
        else:
            while hi < count and peek(desk.work, hi) == sort:
                hi += 1
            box, drawn = box_of(net, link), desk.work[lo:hi].view(np.float64)
            row, profile = lane.accounts[box.layer], net.profiles[box.profile]
            keys, seqs, sent = desk.key[lo:hi].view(np.uint64), desk.seq[lo:hi], desk.sent[lo:hi]
            row[ledger.LOSS] += draw(
                profile, net.samples, keys, seqs, sent, faults.NEVER, drawn, desk.arrival[lo:hi]
            )
            row[ledger.SENT] += hi - lo
            row[ledger.BYTES] += desk.size[lo:hi].sum()
        lo = hi
    for i in range(count if lane.progress[START] < lane.progress[LOG_UNTIL] else 0):
        if desk.arrival[i] != -outages.SILENT:
            log(lane, desk.sent[i], desk.box[i], np.int64(0), desk.seq[i], desk.size[i], desk.arrival[i])


@inline
def newest(net: Queues, box: Any, time: int, guess: int) -> int:
    """Of the messages that arrive by this time."""
    if box.mask < _SHORT:
        later = slot = 0
        while slot < box.mask:
            later, slot = later + how_many(take(net.arrivals, box.slots + slot, EIGHT) > time), slot + EIGHT
        return box.tail - later
    while guess < box.tail and _arrival(net, box, guess + 1) <= time:
        guess += 1
    while guess > box.head and _arrival(net, box, guess) > time:
        guess -= 1
    return guess


@inline
def _append(net: Queues, lane: Lane, index: int, sent: int, arrival: int) -> tuple[int, int]:
    """Returns where the payload goes, and how many messages are passed over."""
    box = box_of(net, index)
    latest, head, last, mask = arrival - box.ordered, box.head, box.tail, box.mask
    tail = max(newest(net, box, latest, last), head) + 1
    if _arrival(net, box, last) > lane.progress[HORIZON] and index < len(net.lines):
        for each in range(tail, last + 1):
            stray(lane, np.int64(box.layer), _arrival(net, box, each), np.int64(1 - box.ordered))
    slot, first, to = 0, box.slots, box.payloads + (tail & mask) * box.width
    while slot < mask < _SHORT:
        arrivals = take(net.arrivals, first + slot, EIGHT)
        put(net.arrivals, first + slot, where(arrivals > latest, 0, arrivals), EIGHT)
        slot += EIGHT
    box.tail = tail
    poke(net.sent, first + (tail & mask), sent)
    poke(net.arrivals, first + (tail & mask), arrival)
    if tail - head == mask:
        box.head = newest(net, box, lane.progress[START], head)
        lane.progress[FULL] = index + 1 if tail - box.head == mask else lane.progress[FULL]
    return to, last + 1 - tail


@inline
def enqueue(net: Queues, lane: Lane, pool: np.ndarray, count: int) -> None:
    """Queue what is on the desk and not dropped, one message to a box at most."""
    desk, progress, left, overtaken, inner = net.desk, lane.progress, 0, 0, 0
    for i in range(count):
        poke(desk.work, left, i)
        left += peek(desk.arrival, i) >= 0
    for j in range(left):
        i = peek(desk.work, j)
        index, sent, arrival = peek(desk.box, i), peek(desk.sent, i), peek(desk.arrival, i)
        box = box_of(net, index)
        width, origin, counts, rounds = np.int64(box.width), np.int64(box.origin), box.counts, box.rounds
        if box.away:
            entry, to = net.letters[progress[LETTERS]], net.letter_cells + progress[LETTER_CELLS]
            entry[0], entry[1], entry[2] = index, sent, arrival
            progress[LETTERS] += 1
            progress[LETTER_CELLS] += width
        else:
            to, passed = _append(net, lane, index, sent, arrival)
            overtaken, inner = overtaken + passed * counts, inner + passed * counts * box.layer
        copy(pool, origin, pool, to, width)
        if rounds:
            for cell in range(to, to + width):
                pool[cell] = faults.quantise(net.profiles[box.profile], pool[cell])
    lane.accounts[0, ledger.OVERTAKEN] += overtaken - inner
    lane.accounts[1, ledger.OVERTAKEN] += inner


@inline
def held(net: Queues, box: Any, index: int, now: int) -> tuple[int, int]:
    """Where a message's payload lies, and its age. Both are -1 if it has expired."""
    slot = _slot(box, index)
    if net.expire and now - peek(net.arrivals, slot) >= net.expire:
        return -1, -1
    return box.payloads + (index & box.mask) * box.width, now - peek(net.sent, slot)


@inline
def has_room_here(net: Queues, lane: Lane) -> bool:
    return has_room(lane) and 2 * lane.progress[LETTERS] <= len(net.letters)


@kernel
def deliver(net: Queues, lane: Lane, pool: np.ndarray, letters: np.ndarray, payloads: np.ndarray) -> int:
    """Queue letters from another process. Returns for how many there was room."""
    cell = 0
    for i in range(len(letters)):
        if not has_room(lane):
            return i
        box = box_of(net, letters[i, 0])
        to, passed = _append(net, lane, letters[i, 0], letters[i, 1], letters[i, 2])
        copy(payloads, cell, pool, to, np.int64(box.width))
        lane.accounts[0, ledger.OVERTAKEN] += passed * box.counts
        cell += box.width
    return len(letters)
