"""Refuses a scenario that cannot fit in memory, before any of that memory is taken."""

import os
from functools import cache
from pathlib import Path

from ...inputs import InputError

VARIABLE = "DUOLAYER_MEMORY_GB"


@cache
def _installed() -> float:
    try:
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return 64e9
    try:  # a container's own limit
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (ValueError, OSError):
        return physical


def available() -> float:
    try:
        return float(os.environ[VARIABLE]) * 1e9
    except (KeyError, ValueError):
        return _installed()


def require(size: float, what: str, remedy: str) -> None:
    if size > available():
        problem = f"{what} would take about {size / 1e9:,.3g} GB, and there are {available() / 1e9:,.3g} GB"
        raise InputError(problem, f"{remedy} {VARIABLE} overrides the limit.")
