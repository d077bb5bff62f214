"""An agent's own clock: how long it is from one of its ticks to the next."""

from collections.abc import Iterator
from itertools import chain, count, repeat
from typing import Any

import numpy as np

from .draws import JITTER, uniform

PACE = np.dtype([("period", "i8"), ("phase", "i8"), ("jitter", "f8"), ("key", "u8")])


def interval(period: Any, jitter: Any, key: Any, tick: Any) -> Any:
    """The time from a tick to the next. The compiled engine runs this too."""
    return np.maximum(period + np.int64(np.rint(period * jitter * (2 * uniform(key, tick, JITTER) - 1))), 1)


def intervals(pace: Any, tick: int) -> Iterator[int]:
    """The intervals after `tick` and each later tick, for one `PACE` record."""
    if not pace["jitter"]:
        return repeat(int(pace["period"]))
    blocks = (np.arange(first, first + 256) for first in count(tick, 256))
    return chain.from_iterable(
        interval(pace["period"], pace["jitter"], pace["key"], at).tolist() for at in blocks
    )
