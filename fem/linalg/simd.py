"""Four single-precision numbers in one register, for compiled loops over 3 x 3 blocks.

The compiler does not find this form by itself, and it is three times as quick. Nothing here checks an index: an array
needs one spare number at its end.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

_FOUR = ir.VectorType(ir.FloatType(), 4)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="lanes")


_LANES = _Lanes()
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FOUR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), _FOUR.as_pointer())


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """From that place of a contiguous array, counted as if it were flat."""
    return _LANES(array, index), lambda *call: call[1].load(_address(*call), align=4)


@_intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, index, lanes), emit


@_intrinsic
def spread(_: Any, value: Any) -> Any:
    """The value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        single = context.cast(builder, arguments[0], signature.args[0], types.float32)
        found = _FOUR(None)
        for lane in range(4):
            found = builder.insert_element(found, single, _INDEX(lane))
        return found

    return _LANES(value), emit


@_intrinsic
def plus_product(_: Any, total: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], builder.fmul(*arguments[1:], flags=("contract",)), flags=("contract",))

    return _LANES(total, first, second), emit


@_intrinsic
def sum_of_three(_: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, y, z = (builder.extract_element(arguments[0], _INDEX(lane)) for lane in range(3))
        return builder.fadd(builder.fadd(x, y), z)

    return types.float32(lanes), emit
