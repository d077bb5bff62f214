"""When a link or an agent is down. Pure; the compiled engine runs these functions too."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .draws import FLAP, uniform

# Beside the ledger's causes of a drop: the sender itself is down, so there is no message at all.
SILENT = 100
RESET = 101  # an agent that is down and will come back in its initial state


class Outage(NamedTuple):
    cause: int
    at: int
    until: int
    every: int = 0  # if set, down only from `start` to `stop` of each such cycle
    start: int = 0
    stop: int = 0
    chance: float = 1.0  # that a cycle's outage happens
    key: int = 0


OUTAGE = np.dtype([(name, "u8" if name == "key" else kind) for name, kind in Outage.__annotations__.items()])


@dataclass(frozen=True)
class Outages:
    """The outages of many links or agents: number i has `table[first[i]:first[i + 1]]`."""

    first: np.ndarray
    table: np.ndarray

    @classmethod
    def of(cls, count: int, entries: list[tuple[np.ndarray, Outage]]) -> "Outages":
        """From pairs of whom an outage hits and the outage, whose key may be one per victim."""
        tables = [np.empty(len(victims), OUTAGE) for victims, _ in entries]
        for table, (_, outage) in zip(tables, entries, strict=True):
            for name, value in outage._asdict().items():
                table[name] = value
        owners = np.concatenate([np.empty(0, int), *(victims for victims, _ in entries)])
        table = np.concatenate([np.empty(0, OUTAGE), *tables])
        order = np.lexsort((table["cause"] != SILENT, owners))
        return cls(np.searchsorted(owners[order], np.arange(count + 1)), table[order])

    def __getitem__(self, index: int) -> list[Outage]:
        return [Outage(*row) for row in self.table[self.first[index] : self.first[index + 1]].tolist()]


def down(outages: Any, first: int, last: int, now: int) -> int:
    """The cause of the first of these outages that is in force, or 0."""
    for i in range(first, last):
        outage = outages[i]
        if not outage.at <= now < outage.until:
            continue
        if not outage.every:
            return outage.cause
        cycle, within = divmod(now - outage.at, outage.every)
        if outage.start <= within < outage.stop and (
            outage.chance >= 1 or uniform(np.uint64(outage.key), cycle, FLAP) < outage.chance
        ):
            return outage.cause
    return 0


def restarts(outages: Any, first: int, last: int, now: int, due: int) -> bool:
    """Whether an agent is reset between its tick `now` and its next one, `due`."""
    for i in range(first, last):  # noqa: SIM110 (Numba has no generator expressions)
        if outages[i].cause == RESET and now < outages[i].until <= due:
            return True
    return False
