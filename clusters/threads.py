"""How many threads this program uses, and keeping BLAS to one of them."""

import contextlib
import os
import threading
from functools import cached_property
from typing import Any

import scipy.linalg  # noqa: F401  SciPy's own BLAS can be limited only once it is loaded
from threadpoolctl import ThreadpoolController


def cores() -> int:
    """The cores that this process may use, or `NUMBA_NUM_THREADS`."""
    if (given := os.environ.get("NUMBA_NUM_THREADS", "")).isdigit():
        return max(1, int(given))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _OneBlasThread(contextlib.ContextDecorator):
    """BLAS rounds differently with each number of threads, and on a busy machine they spin in wait.

    The limit holds for the whole process, so the last user to leave lifts it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0

    @cached_property
    def _libraries(self) -> Any:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = self._libraries.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()
