"""What a link does to one message: delay, loss, rate limit and rounding. Pure; no I/O.

The compiled engine runs these functions too, with a record in place of the `Profile`.
Times are whole nanoseconds.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .draws import normal, uniform
from .ledger import LOSS, QUEUE

NEVER = 2**61  # later than any run ends, and safe to add to a time

CONSTANT, UNIFORM, NORMAL, EXPONENTIAL, LOGNORMAL, PARETO, SAMPLES = range(7)

# What a link remembers between messages.
IN_BURST, BUSY_UNTIL, LAST_ARRIVAL = range(3)


class Profile(NamedTuple):
    """A link's faults. The defaults are a perfect link."""

    kind: int = CONSTANT
    a: float = 0.0  # the distribution's two parameters; see `delay`
    b: float = 0.0
    offset: int = 0
    cap: int = NEVER
    loss: float = 0.0
    enter: float = 0.0  # Gilbert-Elliott: the chance that a burst starts, ends, and loses a message
    leave: float = 1.0
    burst_loss: float = 1.0
    duplicate: float = 0.0
    ordered: int = 0
    byte_time: float = 0.0
    limit: int = 1000
    quantum: float = 0.0
    bits: int = 64

    @property
    def memoryless(self) -> bool:
        """Whether a message's fate is just its own delay and its own loss draw."""
        return not (self.enter or self.duplicate or self.ordered or self.byte_time)

    @property
    def steady(self) -> bool:
        return self.memoryless and self.kind == CONSTANT and not self.loss


PROFILE = np.dtype([(name, kind) for name, kind in Profile.__annotations__.items()])


def delay(profile: Any, samples: np.ndarray, key: Any, seq: Any, purpose: int) -> Any:
    """The delay of one message, or of an array of them."""
    return whole(shaped(profile, samples, key, seq, purpose), profile.offset, profile.cap)


def shaped(profile: Any, samples: np.ndarray, key: Any, seq: Any, purpose: int) -> Any:
    """A draw from the distribution."""
    kind, a, b, u = profile.kind, profile.a, profile.b, uniform(key, seq, purpose)
    if kind <= UNIFORM:
        return a + b * u
    if kind == EXPONENTIAL:
        return -a * np.log1p(-u)
    if kind == PARETO:
        return a * np.exp(-np.log1p(-u) / b)
    if kind == SAMPLES:
        return samples[np.int64(a) + np.int64(b * u)]
    spread = b * normal(key, seq, purpose)
    return a + spread if kind == NORMAL else a * np.exp(spread)


def whole(drawn: Any, offset: Any, cap: Any) -> Any:
    """A drawn delay as whole nanoseconds, shifted and cut to lie in 0 to `cap`."""
    return np.minimum(np.maximum(np.int64(np.rint(np.minimum(drawn, float(NEVER)))) + offset, 0), cap)


def fate(
    profile: Any, memory: Any, now: int, size: int, full: int, lag: int, u_loss: float, u_burst: float
) -> int:
    """When a message sent now on a working link arrives, or minus the cause of its drop.

    The queue has room for `limit` messages of the `full` size.
    """
    if memory[IN_BURST]:
        memory[IN_BURST] = u_burst >= profile.leave
    else:
        memory[IN_BURST] = u_burst < profile.enter
    if u_loss < (profile.burst_loss if memory[IN_BURST] else profile.loss):
        return -LOSS
    if profile.byte_time:
        transmit, place = max(1, round(size * profile.byte_time)), max(1, round(full * profile.byte_time))
        if (memory[BUSY_UNTIL] - now + place - 1) // place >= profile.limit:
            return -QUEUE
        now = memory[BUSY_UNTIL] = min(max(now, memory[BUSY_UNTIL]) + transmit, NEVER)
    arrival = min(now + lag, NEVER)
    if profile.ordered:
        arrival = memory[LAST_ARRIVAL] = max(arrival, memory[LAST_ARRIVAL])
    return arrival


def size(profile: Any, width: Any) -> Any:
    """The bytes that a payload of `width` numbers takes on the link."""
    return (width * profile.bits + 7) // 8


def quantise(profile: Any, value: Any) -> Any:
    # Round numbers often fall on exact ties; moving the threshold keeps rounding noise from deciding them.
    level = np.floor(value / profile.quantum + 0.5000003141)
    if profile.bits < 64:
        top = 2.0 ** (profile.bits - 1) - 1
        level = np.minimum(np.maximum(level, -top), top)
    return level * profile.quantum


def delay_range(profile: Profile, samples: np.ndarray) -> tuple[int, int, int]:
    """The least, the mean and a long delay: the greatest, or about the 99.9th percentile."""
    a, b, offset = profile.a, profile.b, profile.offset
    own = samples[int(a) : int(a + b)] if profile.kind == SAMPLES else samples
    if profile.kind == SAMPLES:
        ends = own.min(), own.max()
    elif profile.kind == NORMAL:
        ends = -offset, a + 3.1 * b
    elif profile.kind == EXPONENTIAL:
        ends = 0, 6.9 * a
    elif profile.kind == LOGNORMAL:
        ends = 0, a * math.exp(3.1 * b)
    elif profile.kind == PARETO:
        ends = a, a * math.exp(min(6.9 / b, 50))
    else:
        ends = a, a + b
    # Cutting y to lie in 0 to `cap` gives min(y, cap) - min(y, 0).
    mean = _mean_below(profile, own, profile.cap - offset) - (_mean_below(profile, own, -offset) + offset)
    least, mean, long = (int(whole(float(each), offset, profile.cap)) for each in (ends[0], mean, ends[1]))
    return least, mean, long


def _mean_below(profile: Profile, own: np.ndarray, top: int) -> float:
    """The mean of min(draw, top), before the offset."""
    kind, a, b = profile.kind, profile.a, profile.b
    if kind == SAMPLES:
        return float(np.minimum(own, top).mean())
    if kind <= NORMAL and not b:
        return min(a, top)
    if kind == UNIFORM:
        part = min(max(top - a, 0), b)
        return min(a, top) + part - part * part / (2 * b)
    if kind == NORMAL:
        z = (top - a) / b
        return min(a, top) - b * (math.exp(-z * z / 2) / math.sqrt(math.tau) - abs(z) * _tail(abs(z)))
    if not a or top <= a * (kind == PARETO):
        return min(a, top)
    if kind == EXPONENTIAL:
        return -a * math.expm1(-top / a)
    reach = math.log(top / a)
    if kind == LOGNORMAL:
        return a * math.exp(b * b / 2) * _tail(b - reach / b) + top * _tail(reach / b)
    return a + a * (reach if b == 1 else math.expm1((1 - b) * reach) / (1 - b))


def _tail(z: float) -> float:
    """The chance that a standard normal draw exceeds z."""
    return math.erfc(z / math.sqrt(2)) / 2
