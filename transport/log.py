"""The log of messages, as rows of whole numbers. It is bounded, and the same whoever wrote which part."""

import numpy as np

from .faults import NEVER

# A row. The arrival of a message that is dropped is minus the cause.
SENT, LINK, DUPLICATE, SEQ, BYTES, ARRIVAL, WIDTH = range(7)


def first(rows: list[np.ndarray], limit: int) -> np.ndarray:
    """In order, up to one more than the limit. That one shows where the log has ended."""
    table = np.concatenate(rows)
    return table[np.lexsort(table[:, DUPLICATE::-1].T)[: limit + 1]]


class Log:
    """It takes every message sent before `until`, which is the end of the period in which it fills up."""

    def __init__(self, rows: np.ndarray, limit: int, period: int) -> None:
        self.until = NEVER if len(rows) <= limit else 0
        self._parts, self._singles, self._limit, self._period = [rows], [], limit, period
        self._count, self._latest = len(rows), 0

    def add(self, *row: int) -> None:
        self._singles.append(row)
        self._took(1, row[SENT])

    def extend(self, rows: np.ndarray) -> None:
        if len(rows):
            self._parts.append(rows)
            self._took(len(rows), int(rows[:, SENT].max()))

    def rows(self) -> np.ndarray:
        if self._singles or len(self._parts) > 1:
            singles, self._singles = np.array(self._singles, np.int64).reshape(-1, WIDTH), []
            self._parts = [first([*self._parts, singles], self._limit)]
        return self._parts[0]

    def _took(self, count: int, latest: int) -> None:
        self._count, self._latest = self._count + count, max(self._latest, latest)
        if self._count > self._limit:
            self.until = min(self.until, (self._latest // self._period + 1) * self._period)
