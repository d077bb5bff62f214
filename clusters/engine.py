"""What the runner asks of whatever executes a plan."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .snapshot import Snapshot


class RunFailure(Exception):
    """The run cannot go on: a process was lost, the disk is full, or a user's method raised."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy


class WorkerLost(RunFailure):
    """A process of the run is gone. That is no failure if the runner was told to stop as well."""

    shun: str | None = None  # a process that may still answer, and yet is of no use


class BadMethod(RunFailure):
    """A user's method sent what cannot be sent. The folder is completed, and then it is bad input."""

    def __init__(self, cause: str, remedy: str, line: int | None) -> None:
        super().__init__(cause, remedy)
        self.line = line  # only the runner knows of which file


class Samples(NamedTuple):
    xs: np.ndarray  # the stacked x at each step asked for
    z: np.ndarray  # at the last
    traffic: np.ndarray  # the messages and the bytes sent before each


class Engine(Protocol):
    def advance(self, steps: Sequence[int]) -> Samples:
        """Run to each of these rising steps."""
        ...

    def snapshot(self) -> Snapshot: ...

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from this state, which any engine may have made."""

    def facts(self) -> dict[str, Any]:
        """What the engine has to add to the summary."""
        ...

    def close(self) -> None: ...
