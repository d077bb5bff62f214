"""The two ends of a one-way link: a `Line` decides each message's fate, an `Inbox` holds it till then."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from . import draws, faults
from .faults import CONSTANT, NEVER, Profile
from .ledger import DUPLICATES, EXPIRED, LOSS, Ledger
from .log import Log
from .outages import SILENT, Outage, down

# Arrival, time of sending, payload. Bytes cannot change in flight, and copy several times faster than arrays.
Message = tuple[int, int, bytes]


class Line:
    """The sending end. It draws `block` messages' random numbers at a time."""

    __slots__ = ("__dict__", "_fixed", "_outages", "encode", "sent")  # what every send reads lies together

    def __init__(
        self,
        profile: Profile,
        samples: np.ndarray,
        key: np.uint64,
        width: int,
        outages: list[Outage],
        memory: list[int],
        ledger: Ledger,
        block: int,
    ) -> None:
        self.profile = profile
        self.memory = memory
        self.sent = 0
        self.encode: Callable[[memoryview], bytes] = self._quantise if profile.quantum else memoryview.tobytes
        self._samples = samples
        self._key = key
        self._size = self.full = faults.size(profile, width)
        self.spared = 0  # bytes, by messages smaller than the widest
        self._again = 0  # when the last duplicate arrives
        self._outages = outages
        self._ledger = ledger
        self._counts = ledger.counts
        self._block = block
        self._memoryless = profile.memoryless
        self._fixed = min(profile.offset, profile.cap) if profile.steady else None
        self._first = -block
        self._drawn: list = []

    def send(self, seq: int, now: int) -> int:
        """When message `seq`, sent now, arrives. Negative if it never does."""
        if self._outages and (cause := down(self._outages, 0, len(self._outages), now)):
            if cause != SILENT:
                self.sent += 1
                self._counts[cause] += 1
            return -cause
        self.sent += 1
        if self._fixed is not None:
            return now + self._fixed
        if seq - self._first >= self._block:
            self._draw(seq)
        drawn = self._drawn[seq - self._first]
        if self._memoryless and drawn >= 0:
            return now + drawn
        arrival = -LOSS if self._memoryless else self._follow(now, *drawn)
        if arrival < 0:
            self._counts[-arrival] += 1
        return arrival

    def send_only(self, seq: int, now: int, size: int) -> int:
        """Likewise for a message of fewer bytes than the link's widest."""
        before, self._size = self.sent, size
        arrival = self.send(seq, now)
        self.spared += (self.sent - before) * (self.full - size)
        return arrival

    def send_posted(self, posted: memoryview, seq: int, now: int) -> tuple[int, bytes]:
        return self.send(seq, now), self.encode(posted)

    def _quantise(self, payload: memoryview) -> bytes:
        return faults.quantise(self.profile, np.frombuffer(payload)).tobytes()

    def _follow(self, now: int, lag: int, copy_lag: int, u_loss: float, u_burst: float) -> int:
        first = lag if copy_lag < 0 else min(lag, copy_lag)
        arrival = faults.fate(self.profile, self.memory, now, self._size, self.full, first, u_loss, u_burst)
        if arrival >= 0 and copy_lag >= 0:
            self.sent += 1
            self._counts[DUPLICATES] += 1
            self._again = arrival + abs(lag - copy_lag)
            self._ledger.stray(self._again, False)
        return arrival

    def _draw(self, first: int) -> None:
        profile, key = self.profile, self._key
        seqs = np.arange(first, first + self._block)
        self._first = first
        lags = faults.delay(profile, self._samples, key, seqs, draws.DELAY)
        if self._memoryless:
            if profile.loss:
                lags[draws.uniform(key, seqs, draws.LOSS) < profile.loss] = -1
            self._drawn = lags.tolist()
            return
        copy_lags = lags.copy()
        if profile.duplicate and profile.kind != CONSTANT:
            copy_lags = faults.delay(profile, self._samples, key, seqs, draws.COPY_DELAY)
        copy_lags[draws.uniform(key, seqs, draws.DUPLICATE) >= profile.duplicate] = -1
        columns = lags, copy_lags, draws.uniform(key, seqs, draws.LOSS), draws.uniform(key, seqs, draws.BURST)
        self._drawn = list(zip(*(column.tolist() for column in columns), strict=True))


class LoggedLine(Line):
    def __init__(self, log: Log, link: int, *rest: Any) -> None:
        super().__init__(*rest)
        self._log, self._link = log, link

    def send(self, seq: int, now: int) -> int:
        before = self.sent
        arrival = super().send(seq, now)
        for duplicate in range(self.sent - before if now < self._log.until else 0):
            self._log.add(now, self._link, duplicate, seq, self._size, self._again if duplicate else arrival)
        return arrival


class Inbox:
    """The receiving end: the message in use, and those on their way that can still be used."""

    __slots__ = ("_ages", "_expire", "_ledger", "_note", "_ordered", "_queue", "_stray", "expires", "held")

    def __init__(
        self, messages: Iterable[Message], ordered: bool, expire: int, ledger: Ledger, whole: bool = True
    ) -> None:
        """Unless its messages are `whole`, they are parts of ones that are counted elsewhere."""
        self._queue = deque(messages)
        self.held = self._queue.popleft()
        self._ordered = ordered
        self._expire, self.expires = expire or NEVER, expire > 0
        self._ledger = ledger
        self._ages, self._note = ledger.ages, ledger.single_ages.append
        self._stray = ledger.stray if whole else lambda arrival, overtaken: None

    def put(self, arrival: int, sent: int, payload: bytes) -> None:
        """Messages must come in the order of sending, and before the time at which they arrive."""
        queue = self._queue
        while queue and queue[-1][0] >= arrival:
            # On an ordered link, all that one slow message holds up arrive together; keep only the last.
            if queue[-1][0] == arrival and not self._ordered:
                break
            late = queue.pop()[0]
            self._stray(late, late > arrival)
        queue.append((arrival, sent, payload))

    def collect(self, now: int, into: memoryview | None = None) -> bool:
        """Hold the newest message that has arrived. If that is a new one, copy it and return True."""
        queue = self._queue
        if not queue or queue[0][0] > now:
            return False
        self.held = queue.popleft()
        while queue and queue[0][0] <= now:
            self.held = queue.popleft()
        if into is not None:
            into[:] = self.held[2]
        return True

    def read(self, now: int, into: memoryview) -> bool:
        """`collect` and `use` for one step, in the one call that most of a run's time goes to."""
        queue, held = self._queue, self.held
        if queue and queue[0][0] <= now:
            held = queue.popleft()
            while queue and queue[0][0] <= now:
                held = queue.popleft()
            self.held, into[:] = held, held[2]
        if self.expires:
            return self.use(now)
        self._note(now - held[1])
        return True

    def use(self, now: int, steps: int = 1) -> bool:
        """Account for steps that use the held message. False if the link has expired."""
        arrival, sent, _ = self.held
        if now - arrival >= self._expire:
            self._ledger.counts[EXPIRED] += steps
            return False
        if steps == 1:
            self._note(now - sent)
        elif steps:
            self._ages[now - sent] += steps
        return True

    def messages(self) -> list[Message]:
        return [self.held, *self._queue]
