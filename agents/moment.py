"""What a rule can ask about the instant that it runs in. Nothing is worked out unless it asks."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

START, SEND, STEP = range(3)


class Watch(Protocol):
    """Whoever runs the rule."""

    def now(self) -> tuple[int, int]:
        """The agent's tick, and its time in nanoseconds."""
        ...

    def freshness(self) -> tuple[Sequence[np.ndarray], Sequence[np.ndarray]]:
        """The age in seconds of each row of `Heard`, and whether it is new."""
        ...


class Moment:
    def __init__(self, key: int, rows: tuple[int, int]) -> None:
        self.watch: Watch | None = None  # none before the run
        self.asked = ""  # the last thing that the rule asked for
        self._key = key
        self._rows = rows
        self.begin(START)

    def begin(self, phase: int) -> None:
        self._phase, self._random = phase, None

    @property
    def tick(self) -> int:
        self.asked = "its tick"
        return self._now()[0]

    @property
    def time(self) -> float:
        self.asked = "the time"
        return self._now()[1] / 1e9

    @property
    def random(self) -> np.random.Generator:
        """A stream of its own for each agent, tick and phase, so nothing about it has to be saved."""
        self.asked = "random numbers"
        if self._random is None:
            counter = np.array([0, 0, self._phase, self._now()[0]], np.uint64)
            self._random = np.random.Generator(np.random.Philox(key=self._key, counter=counter))
        return self._random

    def freshness(self) -> Any:
        self.asked = "the age of what it hears"
        if self.watch:
            return self.watch.freshness()
        return [np.zeros(each) for each in self._rows], [np.ones(each, bool) for each in self._rows]

    def _now(self) -> tuple[int, int]:
        return self.watch.now() if self.watch and self._phase != START else (0, 0)
