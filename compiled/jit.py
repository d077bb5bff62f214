"""How this package's functions are compiled and cached, and which shared functions they may call."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit
from numba.extending import register_jitable

from ..transport import draws, faults, ledger, outages, pace

# No function allocates, and counting references to the arrays would cost more than the arithmetic.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_SHARED = {
    draws: ("mix", "uniform", "normal"),
    faults: ("delay", "whole", "fate", "size", "quantise"),
    ledger: ("record_age",),
    outages: ("down", "restarts"),
    pace: ("interval",),
}
for _module, _names in _SHARED.items():
    for _name in _names:
        register_jitable(_nrt=False, error_model="numpy", forceinline=True)(getattr(_module, _name))

_SOURCES = [*sorted(Path(__file__).parent.glob("*.py")), *(Path(str(each.__file__)) for each in _SHARED)]
_FINGERPRINT = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:10]


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    return njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that Python calls, cached on disk."""
    # Numba notices a change to a function's own file only, and would go on running stale callees.
    function.__qualname__ += f"_{_FINGERPRINT}"
    try:
        return njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder to cache in can be written
        return njit(nogil=True, **_OPTIONS)(function)
