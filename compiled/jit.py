"""How this package's functions are compiled and cached, and which shared functions they may call."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit, typeof, types
from numba.extending import intrinsic, register_jitable

from ..transport import draws, faults, ledger, outages, pace
from . import cache

# No function allocates, and counting references to the arrays would cost more than the arithmetic.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

_SHARED = {
    draws: ("mix", "uniform", "normal"),
    faults: ("delay", "shaped", "whole", "fate", "quantise"),
    ledger: ("record_age",),
    outages: ("down", "restarts"),
    pace: ("interval",),
}
for _module, _names in _SHARED.items():
    for _name in _names:
        register_jitable(_nrt=False, error_model="numpy", forceinline=True)(getattr(_module, _name))

_SOURCES = [*sorted(Path(__file__).parent.rglob("*.py")), *(Path(str(each.__file__)) for each in _SHARED)]
_FINGERPRINT = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:10]


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    return njit(**_INNER, forceinline=True)(function)


def kernel(function: Callable[..., Any], options: dict[str, Any] = _OPTIONS) -> Callable[..., Any]:
    """A function that Python calls, cached on disk."""
    # Numba notices a change to a function's own file only, and would go on running stale callees.
    function.__qualname__ += f"_{_FINGERPRINT}"
    compiled = njit(nogil=True, **options)(function)
    cache.attach(compiled)
    return compiled


def addressed(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that is called only by its address."""
    return kernel(function, _INNER)


def address(function: Any, *example: Any) -> int:
    """Where a kernel lies once it is compiled for arguments like these, for `call`."""
    signature = tuple(map(typeof, example))
    function.compile(signature)
    compiled = function.overloads[signature]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def _call(_: Any, where: Any, arguments: Any) -> Any:
    """Call a kernel that returns nothing by its address, with a tuple of arguments.

    A call by name would compile the callee into each caller: every method into every network.
    """
    kinds = [types.unliteral(each) for each in arguments]

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        function = builder.inttoptr(
            values[0], context.call_conv.get_function_type(types.none, kinds).as_pointer()
        )
        given = [builder.extract_value(values[1], i) for i in range(len(kinds))]
        context.call_conv.call_function(builder, function, types.none, kinds, given)

    return types.none(where, arguments), emit


call: Any = intrinsic(_call)
