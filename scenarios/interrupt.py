"""Turns Ctrl-C and SIGTERM into a request to stop at the next whole step."""

import asyncio
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


class Interrupt:
    def __init__(self, also: Callable[[], bool] = bool) -> None:
        self.deferring = False  # until there is something to save, a signal stops the program at once
        self._also = also
        self._count = 0

    @property
    def requested(self) -> bool:
        return self._count > 0 or self._also()

    def guard(self, work: Callable[[], T]) -> T:
        """Do the work with the signals caught, on a thread of its own if this one runs an event loop."""
        main = threading.current_thread() is threading.main_thread()
        before = {each: signal.signal(each, self._caught) for each in (signal.SIGINT, signal.SIGTERM) if main}
        try:
            if not _in_event_loop():
                return work()
            self.deferring = True
            with ThreadPoolExecutor(1) as thread:
                return thread.submit(work).result()
        finally:
            for each, handler in before.items():
                signal.signal(each, signal.SIG_DFL if handler is None else handler)

    def _caught(self, *_: object) -> None:
        self._count += 1
        # One keystroke can come twice, from the terminal and from a wrapper such as make.
        if not self.deferring or self._count > 2:
            raise KeyboardInterrupt


def _in_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
