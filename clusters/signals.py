"""The signals that ask a process to stop: Ctrl-C, a batch system's SIGTERM, and a dropped terminal."""

import signal
from collections.abc import Callable
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # the last is Windows's, which has no SIGHUP


def catch(handler: Callable[[int, Any], None]) -> dict[int, Any]:
    """Give them all this handler, and return those that they had. Under nohup, SIGHUP stays ignored."""
    return {
        number: signal.signal(number, handler)
        for name in _NAMES
        if (number := getattr(signal, name, None))
        and (name, signal.getsignal(number)) != ("SIGHUP", signal.SIG_IGN)
    }
