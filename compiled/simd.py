"""Four doubles as one value, for blocks too small for the compiler to vectorise by itself.

LLVM maps them to whatever the processor has. Nothing is fused or reordered, so each lane is
plain IEEE arithmetic. A `load` may run past the data; arrays carry `SLACK` spare entries for that.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

LANES = SLACK = 4

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class Quad(types.Type):
    def __init__(self) -> None:
        super().__init__("Quad")


_QUAD = Quad()


@register_model(Quad)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _peek(_: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]`, without the test for a negative index. Short integers are widened."""
    result = types.int64 if array.dtype == types.int32 else array.dtype

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(
            builder, builder.load(place(context, builder, signature, arguments)), array.dtype, result
        )

    return result(array, types.intp), emit


def _poke(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Likewise `array.flat[index] = value`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(
            context.cast(builder, arguments[2], value, array.dtype),
            place(context, builder, signature, arguments),
        )

    return types.none(array, types.intp, value), emit


def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = place(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return _QUAD(array, types.intp), emit


def _store(_: Any, array: Any, index: Any, quad: Any, count: Any) -> Any:
    """Store the first `count` lanes, or all if that is more."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = place(context, builder, signature, arguments)
        _, _, value, lanes = arguments
        with builder.if_else(builder.icmp_signed(">=", lanes, lanes.type(LANES))) as (full, partial):
            with full:
                builder.store(value, builder.bitcast(address, _VECTOR.as_pointer()), align=8)
            with partial:
                for lane in range(LANES - 1):
                    with cgutils.if_likely(builder, builder.icmp_signed(">", lanes, lanes.type(lane))):
                        builder.store(
                            builder.extract_element(value, _INDEX(lane)), builder.gep(address, [_INDEX(lane)])
                        )

    return types.none(array, types.intp, quad, types.intp), emit


def _filled(builder: Any, value: Any) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane in range(LANES):
        vector = builder.insert_element(vector, value, _INDEX(lane))
    return vector


def _splat(_: Any, value: Any) -> Any:
    return _QUAD(types.float64), lambda _, builder, __, arguments: _filled(builder, arguments[0])


def _spread(_: Any, quad: Any, lane: Any) -> Any:
    """One lane's value in all four."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _filled(builder, builder.extract_element(*arguments))

    return _QUAD(quad, types.intp), emit


def _with_lane(_: Any, quad: Any, lane: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.insert_element(arguments[0], arguments[2], arguments[1])

    return _QUAD(quad, types.intp, types.float64), emit


def _totals(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The sum of each one's lanes, as (0 + 1) + (2 + 3)."""

    def emit(context: Any, builder: Any, signature: Any, quads: Any) -> Any:
        def halves(left: Any, right: Any, *picks: list[int]) -> Any:
            masks = (ir.Constant(ir.VectorType(_INDEX, LANES), each) for each in picks)
            return builder.fadd(*(builder.shuffle_vector(left, right, mask) for mask in masks))

        pairs = (halves(*each, [0, 4, 2, 6], [1, 5, 3, 7]) for each in (quads[:2], quads[2:]))
        return halves(*pairs, [0, 1, 4, 5], [2, 3, 6, 7])  # type: ignore[call-arg]

    return _QUAD(a, b, c, d), emit


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return _QUAD(left, right), lambda _, builder, __, both: getattr(builder, instruction)(*both)

    lanewise: Any = intrinsic(typed)

    @overload(symbol, strict=False, jit_options={"forceinline": True})
    def _(left: Any, right: Any) -> Any:
        if left == right == _QUAD:
            return lambda left, right: lanewise(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

peek: Any = intrinsic(_peek)
poke: Any = intrinsic(_poke)
totals: Any = intrinsic(_totals)
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
splat: Any = intrinsic(_splat)
spread: Any = intrinsic(_spread)
with_lane: Any = intrinsic(_with_lane)
