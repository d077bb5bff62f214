"""The accounts of one layer's messages, as whole numbers that add across processes."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

# A layer's accounts are one row of integers: these counts, then a histogram of ages.
SENT, LOSS, QUEUE, PARTITION, CUT, SCHEDULE, CRASH = range(7)
BYTES, DUPLICATES, OVERTAKEN, EXPIRED, AGE_PERIODS, AGE_REST, AGE_MAX, AGES = range(7, 15)
CAUSES = {
    "loss": LOSS,
    "queue": QUEUE,
    "partition": PARTITION,
    "cut": CUT,
    "schedule": SCHEDULE,
    "crash": CRASH,
}
LAYERS = ("clusters", "agents")

# Ages are binned in sixteenths of a period up to 128 periods, then in 128 bins per doubling.
FINE, EVEN, _PER_DOUBLING = 16, 2048, 128
WIDTH = AGES + EVEN + 40 * _PER_DOUBLING


def record_age(row: Any, age: int, uses: int, period: int) -> None:
    """Count `uses` steps that used a value `age` old. The compiled engine runs this too."""
    periods, rest = divmod(age, period)
    row[AGE_PERIODS] += periods * uses
    row[AGE_REST] += rest * uses
    row[AGE_MAX] = max(row[AGE_MAX], age)
    index = periods * FINE + (rest * FINE // period if rest else 0)
    if index >= EVEN:
        shift = 4
        while index >> shift >= 2 * _PER_DOUBLING:
            shift += 1
        index = EVEN + (shift - 5) * _PER_DOUBLING + (index >> shift)
    row[min(AGES + index, WIDTH - 1)] += uses


def merge(accounts: list[np.ndarray], period: int) -> np.ndarray:
    total = np.sum(accounts, axis=0)
    total[..., AGE_MAX] = np.max([part[..., AGE_MAX] for part in accounts], axis=0)
    carry, total[..., AGE_REST] = np.divmod(total[..., AGE_REST], period)
    total[..., AGE_PERIODS] += carry
    return total


class Ledger:
    """One layer's running accounts in the coroutine engine.

    A *stray* is a message in flight that no step can use: a duplicate, or one that a newer
    message gets ahead of. Only its arrival time is kept, and only if that lies beyond `horizon`,
    the next time that the accounts can be read. That bounds memory under heavy tails.
    """

    def __init__(self, row: np.ndarray, strays: np.ndarray, period: int) -> None:
        self.counts: list[int] = row.tolist()
        self.ages: defaultdict[int, int] = defaultdict(int)  # how many steps used a value of each age
        self.single_ages: list[int] = []  # and those that one step used
        self.strays = Counter({(arrival, overtaken): count for arrival, overtaken, count in strays.tolist()})
        self.horizon = 0
        self._period = period

    def stray(self, arrival: int, overtaken: bool) -> None:
        self.counts[OVERTAKEN] += overtaken
        if arrival > self.horizon:
            self.strays[arrival, overtaken] += 1

    def extend(self, horizon: int) -> None:
        self.horizon = horizon
        self.strays = Counter({key: count for key, count in self.strays.items() if key[0] > horizon})
        self._bin_ages()

    def row(self) -> np.ndarray:
        self._bin_ages()
        return np.array(self.counts)

    def _bin_ages(self) -> None:
        counts, period, ages = self.counts, self._period, np.array(self.single_ages, np.int64)
        short = ages < min(EVEN // FINE * period, 2**40)  # these are binned evenly, and all at once
        long = zip(*(each.tolist() for each in np.unique(ages[~short], return_counts=True)), strict=True)
        for age, uses in (*self.ages.items(), *long):
            record_age(counts, age, uses, period)
        counts[AGE_REST] += int(ages[short].sum())
        counts[AGE_MAX] = max(counts[AGE_MAX], int(ages.max(initial=0)))
        for index, count in enumerate(np.bincount(ages[short] * FINE // period).tolist(), AGES):
            counts[index] += count
        self.ages.clear()
        self.single_ages.clear()
        carry, self.counts[AGE_REST] = divmod(self.counts[AGE_REST], self._period)
        self.counts[AGE_PERIODS] += carry


def statement(row: np.ndarray, in_flight: int, overtaken_in_flight: int, period: int) -> dict[str, Any]:
    """A row as the summary shows it, with ages in seconds."""
    counts = row[:AGES].tolist()
    dropped = {name: counts[cause] for name, cause in CAUSES.items()}
    uses = int(row[AGES:].sum())
    age = dict.fromkeys(("mean", "p99", "max"))
    if uses:
        index = int(np.searchsorted(np.cumsum(row[AGES:]), 0.99 * uses))
        if index >= EVEN:
            doublings, within = divmod(index - EVEN, _PER_DOUBLING)
            index = (_PER_DOUBLING + within + 1) << (doublings + 4)
        age = {
            "mean": (counts[AGE_PERIODS] * period + counts[AGE_REST]) / uses / 1e9,
            "p99": min(index * period // FINE, counts[AGE_MAX]) / 1e9,
            "max": counts[AGE_MAX] / 1e9,
        }
    return {
        "sent": counts[SENT],
        "delivered": counts[SENT] - sum(dropped.values()) - in_flight,
        "dropped": sum(dropped.values()),
        "in_flight": in_flight,
        "dropped_by": dropped,
        "duplicates": counts[DUPLICATES],
        "overtaken": counts[OVERTAKEN] - overtaken_in_flight,
        "bytes": counts[BYTES],
        "expired": counts[EXPIRED],
        "age": age,
    }
