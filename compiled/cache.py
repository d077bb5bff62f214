"""Numba's disk cache, made so that its being full, unwritable or damaged costs only a compilation."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

unsaved: list[str] = []  # why compiled code could not be kept, for the engine to tell


def attach(dispatcher: Any) -> None:
    try:
        dispatcher._cache = _Cache(dispatcher.py_func)
    except (RuntimeError, OSError):
        unsaved.append("no folder for it can be written")


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _Sealed(self._cache_file)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:
            unsaved.append(f"{self.cache_path}: {getattr(error, 'strerror', None) or error}")


class _Sealed:
    """Stores each entry with its key and checksum. Numba would run whatever machine code it found."""

    def __init__(self, files: Any) -> None:
        self._files = files
        self.flush = files.flush

    def save(self, key: Any, data: Any) -> None:
        entry = dumps((key, data))
        self._files.save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: Any) -> Any:
        checksum, entry = self._files.load(key) or (None, b"")
        if checksum != hashlib.sha256(entry).digest():
            return None
        # The index is written first, so after a failed write it may point to another entry's file.
        stored, data = pickle.loads(entry)
        return data if stored == key else None
