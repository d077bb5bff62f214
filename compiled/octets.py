"""Eight whole numbers as one value, for loops that the compiler will not vectorise.

A comparison gives -1 in the lanes where it holds, and 0 elsewhere. A plain number stands for eight of itself.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from .simd import place

EIGHT = 8
_WHOLE, _INDEX = ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(_WHOLE, EIGHT)


class Octet(types.Type):
    def __init__(self) -> None:
        super().__init__("Octet")


_OCTET = Octet()


@register_model(Octet)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _wide(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, EIGHT), None))


def _given(*kinds: Any) -> list[Any]:
    return [each if each == _OCTET else types.int64 for each in kinds]


def _holds(builder: Any, mask: Any) -> Any:
    return builder.icmp_signed("<", mask, ir.Constant(_VECTOR, None))


def _partly(builder: Any, name: str, result: Any, count: Any, before: list[Any], after: list[Any]) -> Any:
    """A load or a store of the first few lanes."""
    lanes = builder.icmp_signed("<", ir.Constant(_VECTOR, list(range(EIGHT))), _wide(builder, count))
    arguments = [*before, _INDEX(8), lanes, *after]
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.masked.{name}.v8i64.p0"), arguments
    )


def _take(_: Any, array: Any, index: Any, count: Any) -> Any:
    """The `count` numbers from `index` on, or eight if that is more. Further lanes get -1."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.bitcast(place(context, builder, signature, arguments), _VECTOR.as_pointer())
        return _partly(builder, "load", _VECTOR, arguments[2], [pointer], [_wide(builder, _WHOLE(-1))])

    return _OCTET(array, types.intp, types.int64), emit


def _put(_: Any, array: Any, index: Any, octet: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.bitcast(place(context, builder, signature, arguments), _VECTOR.as_pointer())
        _partly(builder, "store", ir.VoidType(), arguments[3], [arguments[2], pointer], [])

    return types.none(array, types.intp, octet, types.int64), emit


def _foresee(_: Any, array: Any, index: Any) -> Any:
    """Start fetching from memory. The index may lie past the end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.bitcast(place(context, builder, signature, arguments), ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.none(array, types.intp), emit


def _where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.select(_holds(builder, given[0]), *(_wide(builder, each) for each in given[1:]))

    return _OCTET(*_given(mask, yes, no)), emit


def _count(_: Any, mask: Any) -> Any:
    """Of the lanes in which a comparison holds."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.ctpop(
            builder.zext(builder.bitcast(_holds(builder, given[0]), ir.IntType(EIGHT)), _WHOLE)
        )

    return types.int64(mask), emit


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        both = [_wide(builder, each) for each in given]
        if hasattr(builder, instruction):
            return getattr(builder, instruction)(*both)
        return builder.sext(builder.icmp_signed(instruction, *both), _VECTOR)

    lanewise: Any = intrinsic(lambda _, left, right: (_OCTET(*_given(left, right)), emit))

    @overload(symbol, strict=False, jit_options={"forceinline": True})
    def _(left: Any, right: Any) -> Any:
        return (lambda left, right: lanewise(left, right)) if _OCTET in (left, right) else None


for _each in (
    (operator.add, "add"),
    (operator.sub, "sub"),
    (operator.and_, "and_"),
    (operator.gt, ">"),
    (operator.le, "<="),
):
    _define(*_each)

take: Any = intrinsic(_take)
foresee: Any = intrinsic(_foresee)
put: Any = intrinsic(_put)
where: Any = intrinsic(_where)
how_many: Any = intrinsic(_count)
