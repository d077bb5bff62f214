"""A reliable, ordered stream of messages over a connection that may break. Pure; no I/O.

ZeroMQ reconnects by itself but loses what was under way. So frames are numbered and kept until
acknowledged. A live connection keeps order, so a gap in the numbers is proof of loss, and
nothing is ever resent on a mere timeout.
"""

import struct
from collections import deque
from collections.abc import Callable

from .frames import BEAT, ECHO, LAST, MAX_BODY, MAX_MESSAGE, MORE, RESEND, Frame, FrameError

WINDOW = 256  # frames under way; later ones wait
_STAMP = struct.Struct("<d")


class Channel:
    def __init__(self, rank: int, transmit: Callable[[bytes], None], now: float) -> None:
        self.heard = now
        self.resent = 0
        self.trips = 0  # round trips measured, their sum and the longest, in seconds
        self.trip_time = 0.0
        self.longest_trip = 0.0
        self._rank = rank
        self._transmit = transmit
        self._waiting: deque[tuple[int, bytes]] = deque()
        self._unacked: deque[tuple[int, bytes]] = deque()
        self._acked = 0
        self._expected = 0
        self._told = 0
        self._asked: int | None = None
        self._pieces = bytearray()

    def send(self, message: bytes) -> None:
        for at in range(0, max(len(message), 1), MAX_BODY):
            kind = LAST if at + MAX_BODY >= len(message) else MORE
            self._waiting.append((kind, message[at : at + MAX_BODY]))
        self._fill_window()

    def beat(self, now: float) -> None:
        """Show that this end lives, and let the other end notice a lost last frame."""
        self._asked = None
        self._emit(BEAT, _STAMP.pack(now))

    def receive(self, frame: Frame, now: float) -> bytes | None:
        """Take a frame in. Returns the message that it completes, if any."""
        if frame.ack > self._acked + len(self._unacked):
            raise FrameError("an acknowledgement of a frame that was never sent")
        if frame.kind in (BEAT, ECHO) and len(frame.body) != _STAMP.size:
            raise FrameError("a heartbeat without its stamp")
        self.heard = now
        while self._acked < frame.ack:
            self._unacked.popleft()
            self._acked += 1
        if frame.kind == RESEND:
            self.resent += len(self._unacked)
            for number, (kind, body) in enumerate(self._unacked, self._acked):
                self._emit(kind, body, number)
        elif frame.kind == BEAT:
            self._emit(ECHO, frame.body)
        elif frame.kind == ECHO:
            trip = now - _STAMP.unpack(frame.body)[0]
            self.trips += 1
            self.trip_time += trip
            self.longest_trip = max(self.longest_trip, trip)
        self._fill_window()
        if frame.number > self._expected and self._asked != self._expected:
            self._asked = self._expected
            self._emit(RESEND)
        return self._accept(frame, now) if frame.kind <= MORE and frame.number == self._expected else None

    def _accept(self, frame: Frame, now: float) -> bytes | None:
        if len(self._pieces) > MAX_MESSAGE:
            raise FrameError("a message that is too long")
        self._expected += 1
        if self._expected - self._told >= WINDOW // 4:
            self.beat(now)
        if frame.kind == LAST and not self._pieces:
            return frame.body
        self._pieces += frame.body
        if frame.kind == MORE:
            return None
        message, self._pieces = bytes(self._pieces), bytearray()
        return message

    def _fill_window(self) -> None:
        while self._waiting and len(self._unacked) < WINDOW:
            self._emit(*self._waiting[0])
            self._unacked.append(self._waiting.popleft())

    def _emit(self, kind: int, body: bytes = b"", number: int | None = None) -> None:
        number = self._acked + len(self._unacked) if number is None else number
        self._told = self._expected
        self._transmit(Frame(kind, self._rank, number, self._expected, body).encode())
