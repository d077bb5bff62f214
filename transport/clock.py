"""The clocks that coroutines wait on: virtual time, and a variant that keeps to real time."""

import asyncio
import heapq
from collections.abc import Callable

# The order within one instant. Agents' sends happen between the first two.
OBSERVE, RELAY, STEP = range(3)
_SEND = 0.5


class VirtualClock:
    """Whole nanoseconds that jump ahead whenever every member waits on the clock.

    A member that waits for anything else, such as a socket, holds time still.
    """

    def __init__(self, members: int, now: int = 0) -> None:
        self.now = now
        self._busy = members
        self._loop = asyncio.get_running_loop()
        self._heap: list[tuple[int, float]] = []
        self._waiting: dict[tuple[int, float], list] = {}
        self._sends: dict[int, list[Callable[[], None]]] = {}

    def at(self, time: int, turn: int, send: Callable[[], None] | None = None) -> asyncio.Future[None]:
        """Wait for a turn at an instant. `send` is called then, before any relay or agent goes on.

        A callback for the send halves the task switches, which are the dearest part of a step.
        """
        if send:
            if time in self._sends:
                self._sends[time].append(send)
            else:
                self._sends[time] = [send]
                heapq.heappush(self._heap, (time, _SEND))
        slot = self._waiting.get((time, turn))
        if slot is None:
            slot = self._waiting[time, turn] = [self._loop.create_future(), 0]
            heapq.heappush(self._heap, (time, turn))
        slot[1] += 1
        self._busy -= 1
        if not self._busy:
            self._advance()
        return slot[0]

    def close(self) -> None:
        """Wake nobody any more."""

    def _advance(self) -> None:
        self.now, turn = heapq.heappop(self._heap)
        if turn == _SEND:
            for send in self._sends.pop(self.now):
                send()
            _, turn = heapq.heappop(self._heap)
        future, self._busy = self._waiting.pop((self.now, turn))
        if not future.cancelled():
            future.set_result(None)


class WallClock(VirtualClock):
    """The same order of events, but none before its real time. It skips nothing, and reports its lag."""

    def __init__(self, members: int, now: int = 0) -> None:
        super().__init__(members, now)
        self.worst_lag = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self.restart()

    def restart(self) -> None:
        """Make the present instant now, so that a pause does not count as lag."""
        self._origin = self._loop.time() - self.now / 1e9

    def reading(self) -> int:
        """The time to stamp on something that comes in from outside."""
        real = round((self._loop.time() - self._origin) * 1e9)
        return max(self.now, min(real, self._heap[0][0])) if self._heap and not self._busy else self.now

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _advance(self) -> None:
        # Always by way of the loop, so that sockets are read even when the clock is behind.
        self._timer = self._loop.call_at(self._origin + self._heap[0][0] / 1e9, self._wake)

    def _wake(self) -> None:
        super()._advance()
        self.worst_lag = max(self.worst_lag, self._loop.time() - self._origin - self.now / 1e9)
