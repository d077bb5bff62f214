"""Messages of any size, or none, between two agents: on a *channel*, of which a link may carry several.

A channel's message is an *envelope*: the sender's round, then for that round and a few before it the
newest *parcel* by then, as (the round it was made in, its bits, its length, its numbers). Only agents that
wait need more than one. A link sends the envelopes that are pending as one bundle, with one fate.
"""

import struct
from collections.abc import Iterator

import numpy as np

from .frames import FrameError
from .link import Inbox, Line

ROUND_BITS = 64
BORN, BITS, LENGTH, NUMBERS = range(4)  # within an entry

Entry = tuple[int, int, np.ndarray]

_PART = struct.Struct("<II")


def sealed(round: int, entries: list[Entry]) -> np.ndarray:
    parts = [each for born, bits, parcel in entries for each in ((born, bits, len(parcel)), parcel)]
    return np.concatenate([(round,), *parts], dtype=float)


def opened(envelope: np.ndarray) -> tuple[int, list[Entry]]:
    at, entries = 1, []
    while at < len(envelope):
        born, bits, length = map(int, envelope[at : at + NUMBERS].tolist())
        entries.append((born, bits, envelope[at + NUMBERS : at + NUMBERS + length]))
        at += NUMBERS + length
    return int(envelope[0]), entries


class Outbox:
    """The sending end of a channel."""

    def __init__(self, envelope: np.ndarray, pending: bool) -> None:
        self.round, self._entries = opened(envelope)
        self.born, _, self.parcel = self._entries[0]
        self.pending = pending

    def offer(self, round: int, parcel: np.ndarray | None, bits: int) -> None:
        if parcel is not None:
            self.born, self.parcel, self.pending = round, parcel, True
        newest = self._entries[0] if parcel is None else (round, bits, parcel)
        self.round, self._entries = round, [newest, *self._entries[:-1]]

    def envelope(self) -> np.ndarray:
        return sealed(self.round, self._entries)

    def bits(self) -> int:
        """A parcel that is only carried over from an earlier round is one that the receiver has."""
        if len(self._entries) == 1:
            return self._entries[0][1]
        fresh = (bits for age, (born, bits, _) in enumerate(self._entries) if 0 <= born == self.round - age)
        return ROUND_BITS + sum(fresh)


class Dispatch:
    """The sending end of a link."""

    def __init__(self, line: Line, outboxes: list[Outbox], always: bool = False) -> None:
        """With `always`, it repeats an envelope that is not pending."""
        self._line, self._always = line, always
        self._outboxes = outboxes

    def send(self, seq: int, now: int) -> tuple[int, bytes]:
        """When the bundle arrives, negative if it never does or there is none, and the bundle."""
        parts, bits = [], 0
        for index, outbox in enumerate(self._outboxes):
            if outbox.pending or self._always:
                envelope, outbox.pending = outbox.envelope().tobytes(), False
                parts += _PART.pack(index, len(envelope)), envelope
                bits += outbox.bits()
        return (self._line.send_only(seq, now, (bits + 7) // 8), b"".join(parts)) if parts else (-1, b"")


class Intake:
    """The receiving end of a link. A bundle may lack what an older one has, so each channel queues apart."""

    def __init__(self, bundles: Inbox, channels: list[Inbox]) -> None:
        self._bundles = bundles  # only for the accounts
        self._channels = channels

    def put(self, arrival: int, sent: int, bundle: bytes) -> None:
        for index, envelope in list(self._parts(bundle)):
            self._channels[index].put(arrival, sent, envelope)
        self._bundles.put(arrival, sent, b"")
        self._bundles.collect(sent)

    def _parts(self, bundle: bytes) -> Iterator[tuple[int, bytes]]:
        at = 0
        while at < len(bundle):
            index, size = _PART.unpack_from(bundle.ljust(at + _PART.size, b"\xff"), at)
            at += _PART.size + size
            if at > len(bundle) or index >= len(self._channels):
                raise FrameError("an envelope is cut short, or has no channel")
            yield index, bundle[at - size : at]


class Reader:
    """The receiving end of a channel."""

    def __init__(self, inbox: Inbox) -> None:
        self.inbox = inbox
        self._round, self._entries = opened(np.frombuffer(inbox.held[2]))

    def look(self, now: int) -> int | None:
        """The sender's round by its newest envelope, or None if the channel has expired."""
        if self.inbox.collect(now):
            self._round, self._entries = opened(np.frombuffer(self.inbox.held[2]))
        return self._round if self.inbox.use(now, 0) else None

    def entry(self, round: int | None) -> Entry:
        """That of a round, or the newest. After an expiry the sender may be too far ahead to have it."""
        return self._entries[0 if round is None else min(self._round - round, len(self._entries) - 1)]
