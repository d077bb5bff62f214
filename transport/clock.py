"""The clocks that coroutines wait on: virtual time, and a variant that keeps to real time."""

import asyncio
import heapq
from collections.abc import Callable

# The order within one instant. Agents' sends happen between the first two.
OBSERVE, RELAY, STEP = range(3)


class VirtualClock:
    """Whole nanoseconds that jump ahead whenever every member waits on the clock.

    A member that waits for anything else, such as a socket, holds time still.
    """

    def __init__(self, members: int, now: int = 0) -> None:
        self.now = now
        self._busy = members
        self._loop = asyncio.get_running_loop()
        self._heap: list[tuple[int, int]] = []
        # A future, how many wait for it, their sends, and the least `then`.
        self._waiting: dict[tuple[int, int], list] = {}

    def at(
        self, time: int, turn: int, send: Callable[[], None] | None = None, then: int = 0
    ) -> asyncio.Future[None]:
        """Wait for a turn at an instant. `send` is called first, before any relay or agent goes on then.

        An agent that gives the time of its following tick may be woken together with others that are due
        before that: what they send was all worked out earlier. This and the callback spare most turns of the
        event loop, which are the dearest part of a step.
        """
        slot = self._waiting.get((time, turn))
        if slot is None:
            slot = self._waiting[time, turn] = [self._loop.create_future(), 0, [], then]
            heapq.heappush(self._heap, (time, turn))
        elif then < slot[3]:
            slot[3] = then
        if send:
            slot[2].append(send)
        slot[1] += 1
        self._busy -= 1
        if not self._busy:
            self._advance(time)
        return slot[0]

    def close(self) -> None:
        """Wake nobody any more."""

    def _advance(self, end: int) -> None:
        """The caller, which is due at `end`, would go on ahead of those woken with it."""
        heap, waiting = self._heap, self._waiting
        while True:
            self.now, turn = key = heapq.heappop(heap)
            future, members, sends, then = waiting.pop(key)
            if turn == RELAY and (agents := waiting.get((self.now, STEP))):
                sends, agents[2] = sends + agents[2], []
            for send in sends:
                send()
            self._busy += members
            if not future.cancelled():
                future.set_result(None)
            end = then if then < end else end
            if not (heap and heap[0][0] < end and heap[0][1] == STEP):
                return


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

    def _advance(self, end: int) -> None:
        # Always by way of the loop, so that sockets are read even when the clock is behind.
        self._timer = self._loop.call_at(self._origin + self._heap[0][0] / 1e9, self._wake)

    def _wake(self) -> None:
        super()._advance(0)
        self.worst_lag = max(self.worst_lag, self._loop.time() - self._origin - self.now / 1e9)
