"""Remembers a few dear results by the numbers that went in, so that a sweep works each out once."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

T = TypeVar("T")

_KEPT = 8
_results: OrderedDict[tuple[str, ...], Any] = OrderedDict()


def digest(*parts: Any) -> str:
    """Of the parts end to end, so 1.0 and 11.0 give what 1.01 and 1.0 do. Stored sweeps hold such digests."""
    total = hashlib.sha256()
    for part in parts:
        for each in (part.shape, part.data, part.indices, part.indptr) if sparse.issparse(part) else (part,):
            total.update(
                np.ascontiguousarray(each).data if isinstance(each, np.ndarray) else repr(each).encode()
            )
    return total.hexdigest()


def remembered(compute: Callable[[], T], *given: Any) -> T:
    """`given` is all that the result depends on."""
    key = compute.__qualname__, *map(digest, given)
    result = _results[key] = _results.pop(key) if key in _results else compute()
    if len(_results) > _KEPT:
        _results.popitem(last=False)
    return result
