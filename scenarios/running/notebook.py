"""Progress for a call from Python: a bar in a notebook, and nothing anywhere else."""

import contextlib
import html
import math
import sys
import time
from collections.abc import Iterator
from typing import Any

from .listener import Listener, Progress

_QUIET, _PAUSE = 1.0, 0.25  # seconds before the bar shows, and between its changes


@contextlib.contextmanager
def listening() -> Iterator[Listener]:
    ipython = sys.modules.get("IPython")
    if not hasattr(ipython and ipython.get_ipython(), "kernel"):
        yield Listener()
        return
    with contextlib.closing(_Bar(ipython.display)) as bar:  # type: ignore[union-attr]
        yield bar


class _Bar(Listener):
    def __init__(self, display: Any) -> None:
        self._display, self._shown = display, None
        self._due = time.monotonic() + _QUIET

    def progress(self, progress: Progress) -> None:
        if time.monotonic() < self._due:
            return
        self._due, value = time.monotonic() + _PAUSE, f' value="{progress.done:.3f}"' * bool(progress.done)
        shown = {
            "text/html": f"<progress{value}></progress> {html.escape(str(progress))}",
            "text/plain": str(progress),
        }
        if self._shown:
            self._shown.update(shown, raw=True)
        else:
            self._shown = self._display.display(shown, raw=True, display_id=True)

    def close(self) -> None:
        if self._shown:
            self._shown.update({"text/html": "", "text/plain": ""}, raw=True)
        self._due = math.inf
