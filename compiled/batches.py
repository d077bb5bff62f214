"""Delays, losses and ages of many messages at once, in loops that the compiler vectorises."""

from typing import Any

import numpy as np

from ..transport import draws, faults, ledger
from .jit import inline
from .simd import peek, poke

LOST = -ledger.LOSS


@inline
def _log(value: float) -> float:
    """Of a normal number, to the last bit or the one before. The system's takes one number at a time."""
    bits = np.float64(value).view(np.int64)
    power = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a factor between √½ and √2
    f = np.int64(bits - (power << 52)).view(np.float64) - 1
    s = f / (2 + f)
    series = 0.0
    for odd in (23, 21, 19, 17, 15, 13, 11, 9, 7, 5, 3):  # of 2 artanh(s)
        series = (series + 2 / odd) * (s * s)
    return power * 0.6931471805599453 + (f - s * (f - series))


@inline
def draw(
    profile: Any, samples: Any, keys: Any, seqs: Any, sent: Any, end: int, drawn: Any, arrivals: Any
) -> int:
    """The arrivals on links without memory. Returns how many are lost of those sent before `end`."""
    a, b, offset, cap, loss, lost = profile.a, profile.b, profile.offset, profile.cap, profile.loss, 0
    if profile.kind <= faults.UNIFORM:
        for i in range(len(keys)):
            drawn[i] = a + b * draws.uniform(keys[i], seqs[i], draws.DELAY)
    elif profile.kind == faults.EXPONENTIAL:
        for i in range(len(keys)):
            drawn[i] = -a * _log(1 - draws.uniform(keys[i], seqs[i], draws.DELAY))
    else:
        for i in range(len(keys)):
            drawn[i] = faults.shaped(profile, samples, keys[i], seqs[i], draws.DELAY)
    for i in range(len(keys)):
        arrival = min(sent[i] + faults.whole(drawn[i], offset, cap), faults.NEVER)
        arrivals[i] = arrival if sent[i] < end else LOST
    for i in range(len(keys) if loss else 0):
        dropped = draws.uniform(keys[i], seqs[i], draws.LOSS) < loss
        lost += dropped & (arrivals[i] != LOST)
        arrivals[i] = LOST if dropped else arrivals[i]
    return lost


@inline
def account(row: np.ndarray, age: int, uses: int, period: int) -> None:
    if age < 0:
        row[ledger.EXPIRED] += uses
    elif uses:
        ledger.record_age(row, age, uses, period)


@inline
def account_all(row: np.ndarray, ages: np.ndarray, period: int) -> None:
    """For one use of each."""
    least = most = periods = rest = 0
    for i in range(len(ages)):
        least, most = min(least, ages[i]), max(most, ages[i])
    # Below this the bins are even, and a division of doubles is exact.
    if least < 0 or most >= min(ledger.EVEN // ledger.FINE * period, 2**47):
        for i in range(len(ages)):
            account(row, ages[i], np.int64(1), period)
        return
    for i in range(len(ages)):
        age = ages[i]
        ages[i] = index = np.int64(age * ledger.FINE / period)
        periods, rest = periods + index // ledger.FINE, rest + age - index // ledger.FINE * period
    for i in range(len(ages)):
        poke(row, ledger.AGES + ages[i], peek(row, ledger.AGES + ages[i]) + 1)
    row[ledger.AGE_PERIODS] += periods
    row[ledger.AGE_REST] += rest
    row[ledger.AGE_MAX] = max(row[ledger.AGE_MAX], most)
