"""Turns Ctrl-C, SIGTERM and SIGHUP into a request to stop at the next whole step."""

import asyncio
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ...clusters import signals

T = TypeVar("T")


class Interrupt:
    def __init__(self, also: Callable[[], bool] = bool) -> None:
        self.deferring = False  # until there is something to save, a signal stops the program at once
        self._also = also
        self._signalled = False
        self._keystrokes = 0

    @property
    def requested(self) -> bool:
        return self._signalled or self._also()

    def guard(self, work: Callable[[], T]) -> T:
        """Do the work with the signals caught, on a thread of its own if this one runs an event loop."""
        main = threading.current_thread() is threading.main_thread()
        before = signals.catch(self._caught) if main else {}
        try:
            if not _in_event_loop():
                return work()
            self.deferring = True
            with ThreadPoolExecutor(1) as thread:
                return thread.submit(work).result()
        finally:
            for each, handler in before.items():
                signal.signal(each, signal.SIG_DFL if handler is None else handler)

    def _caught(self, number: int, _: object) -> None:
        self._signalled = True
        # Only a person insists: shells and batch systems repeat their signals, and have SIGKILL.
        self._keystrokes += number == signal.SIGINT
        # One keystroke can come twice, from the terminal and from a wrapper such as make.
        if not self.deferring or self._keystrokes > 2:
            raise KeyboardInterrupt


def _in_event_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
