"""Holds the newest state that a run could go on from, and saves it as the checkpoint."""

import copy
from typing import Any

from ...clusters.plan import tree
from ...clusters.snapshot import Snapshot
from ...results import checkpoint
from ...results.folder import Folder
from ...results.trace import Trace
from .observer import Observer


class Keeper:
    def __init__(self, folder: Folder, trace: Trace, observer: Observer, earlier_seconds: float) -> None:
        self.identity: dict[str, Any] = {}  # what `resume` must find unchanged
        self._folder = folder
        self._trace = trace
        self._observer = observer
        self._earlier_seconds = earlier_seconds
        self._unsaved: dict[str, Any] | None = None

    def hold(self, snapshot: Snapshot, seconds: float) -> None:
        """The observer must be at the snapshot's step. It may go on before this is saved."""
        self._unsaved = {
            "snapshot": tree(snapshot),
            "observer": copy.deepcopy(self._observer.saved()),
            "trace_bytes": self._trace.size(),
            "wall_s": self._earlier_seconds + seconds,
        }

    def save(self) -> None:
        if self._unsaved:
            self._trace.sync()
            checkpoint.write(self._folder, self.identity | self._unsaved)
        self._unsaved = None
