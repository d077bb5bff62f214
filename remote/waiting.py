"""Waiting for other processes: for a bounded time, and never in silence."""

import time
from collections.abc import Callable, Iterator

_PAUSE, _QUIET = 0.05, 3.0  # seconds between looks, and before a word


def looks(seconds: float, explain: Callable[[], None]) -> Iterator[None]:
    """Yields whenever it is time to look again, and calls `explain` once if the wait is long."""
    waited = 0.0
    while waited <= seconds:
        began, before = time.monotonic(), waited
        yield
        time.sleep(_PAUSE)
        waited += min(time.monotonic() - began, 1)  # time spent suspended is not the others' delay
        if before < _QUIET <= waited:
            explain()
