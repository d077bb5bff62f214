"""Warnings and progress on standard error: a bar on a terminal, plain lines elsewhere."""

import sys
import time
from typing import Any, Self

from ..results.text import printable
from ..scenarios.running.listener import Listener, Progress
from .output import say

_LINE_SECONDS = 5


class Console(Listener):
    def __init__(self) -> None:
        self._bar: Any = None
        self._said: set[str] = set()
        self._due = time.monotonic() + 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, raised: type | None, *_: object) -> None:
        if self._bar:
            self._bar.stop()
        if raised is KeyboardInterrupt:
            say("interrupted before there was a result", error=True)

    def warn(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            say(f"warning: {printable(text)}", error=True)

    def progress(self, progress: Progress) -> None:
        text = str(progress)
        if sys.stderr.isatty():
            self._bar = self._bar or self._start_bar()
            total = None if progress.seconds_left is None else 1
            self._bar.update(self._bar.task_ids[0], completed=progress.done, total=total, description=text)
        elif time.monotonic() >= self._due:
            self._due = time.monotonic() + _LINE_SECONDS
            say(text, error=True)

    def _start_bar(self) -> Any:
        from rich import console, progress

        columns = progress.BarColumn(24), progress.TextColumn("{task.description}", markup=False)
        screen = console.Console(stderr=True, markup=False, highlight=False)
        bar = progress.Progress(*columns, console=screen, transient=True, redirect_stdout=False)
        bar.add_task("", total=None)
        bar.start()
        return bar
