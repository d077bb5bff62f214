"""An array that stops a rule at the first thing it does that is not affine.

Numbers alone cannot show a branch that they never take, such as one on a counter reaching 500.
"""

from typing import Any, NoReturn

import numpy as np

_SUMS = np.add, np.subtract, np.negative, np.positive, np.conjugate
_PRODUCTS = np.multiply, np.matmul, np.vecdot
_BLANKS = np.zeros_like, np.ones_like, np.empty_like, np.full_like
_TESTS = np.array_equal, np.array_equiv, np.allclose, np.isclose, np.count_nonzero, np.nonzero, np.where


class NotAffine(BaseException):
    """With the reason. It is no `Exception`, so that a rule cannot catch it by mistake."""


class Traced(np.ndarray):
    """What leaves NumPy, for SciPy say, comes back untraced; probing with numbers covers that."""

    def __array_ufunc__(self, ufunc: Any, how: str, *given: Any, **options: Any) -> Any:
        traced = [isinstance(each, Traced) for each in given]
        scales = how in ("__call__", "outer") and (
            (ufunc in _PRODUCTS and not all(traced)) or (ufunc is np.divide and not traced[1])
        )
        if not (ufunc in _SUMS or scales or not any(traced)):
            raise NotAffine(f"it applies `{ufunc.__name__}` to its state, or to what it hears")
        options = {key: _bare(each) for key, each in options.items()}
        return _traced(getattr(ufunc, how)(*_bare(given), **options))

    def __array_function__(self, function: Any, types: Any, given: Any, options: Any) -> Any:
        if function in _TESTS and isinstance(given[0], Traced):
            self._branch()
        found = super().__array_function__(function, types, given, options)
        return _bare(found) if function in _BLANKS else _traced(found)

    def __getitem__(self, index: Any) -> Any:
        return _traced(super().__getitem__(index))

    def _branch(self, *_: Any) -> NoReturn:
        raise NotAffine("it looks at the values of its state, or of what it hears")

    __bool__ = __int__ = __index__ = item = _branch  # type: ignore[assignment]


def _bare(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_bare, value))
    return value.view(np.ndarray) if isinstance(value, Traced) else value


def _traced(value: Any) -> Any:
    is_real = isinstance(value, np.ndarray | np.floating) and value.dtype.kind == "f"
    return np.asarray(value).view(Traced) if is_real else value
