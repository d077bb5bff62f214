"""Counter-based random numbers: a draw is a pure function of (key, sequence number, purpose).

The generator is SplitMix64 read at an index. The functions take arrays or scalars, and the
compiled engine runs this same source.
"""

from typing import Any

import numpy as np

# What a draw is for. Changing these numbers changes every stored scenario's trace.
DELAY, COPY_DELAY, LOSS, BURST, DUPLICATE, FLAP, PERIOD, PHASE, JITTER = 0, 2, 4, 5, 6, 7, 8, 9, 10
_PURPOSES = 16

# The first name of each stream of draws. These are fixed too.
CLUSTER_LINKS, AGENT_LINKS, CLOCKS, MATRIX, PLANTED, SHARES, INITIAL_X, INITIAL_Z, GRAPHS, PROBE = range(10)
METHODS, MEASUREMENTS, DRIFT = 10, 11, 12

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


def mix(key: Any, index: Any) -> Any:
    # The ufuncs wrap in silence, where the operators warn on scalars.
    bits = np.add(key, np.multiply(np.uint64(index), _GOLDEN))
    bits = np.multiply(bits ^ (bits >> np.uint64(30)), _FIRST)
    bits = np.multiply(bits ^ (bits >> np.uint64(27)), _SECOND)
    return bits ^ (bits >> np.uint64(31))


def uniform(key: Any, seq: Any, purpose: int) -> Any:
    """A number in [0, 1)."""
    return np.int64(mix(key, seq * _PURPOSES + purpose) >> np.uint64(11)) * 2.0**-53


def keys(seed: int, *names: Any) -> Any:
    """The key of the stream that these whole numbers, or arrays of them, name."""
    key = mix(np.uint64(seed), 1)
    for name in names:
        key = mix(key, name + 1)
    return key


def normal(key: Any, seq: Any, purpose: int) -> Any:
    """A standard normal number, by Box and Muller. It uses `purpose` and the one after it."""
    radius = np.sqrt(-2 * np.log1p(-uniform(key, seq, purpose)))
    return radius * np.cos(2 * np.pi * uniform(key, seq, purpose + 1))


def normals(seed: int, stream: int, count: int) -> np.ndarray:
    """For a scenario's data. NumPy's generators may change between releases; this does not."""
    return normal(keys(seed, stream), np.arange(count), 0)
