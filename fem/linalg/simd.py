"""SIMD: four single-precision numbers in one register, for compiled loops over 3 x 3 blocks.

The compiler does not find this form by itself, and it is three times as quick. Nothing here checks an index, and a load
or a store takes four numbers where a block's row has three. So an array of blocks needs a spare number at its end, and
an array of vectors a fourth column. tests/linalg/test_simd.py runs the kernels between guard values.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

_WIDTH = 4
_REGISTER = ir.VectorType(ir.FloatType(), _WIDTH)
_INDEX = ir.IntType(32)


class _Float4(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="float4")


_FLOAT4 = _Float4()
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic
register_model(_Float4)(lambda manager, kind: models.PrimitiveModel(manager, kind, _REGISTER))


def _is_packed_single(array: Any) -> bool:
    """Whether this numba type is a contiguous array of float32. No other compiles, since its bytes would be misread."""
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), _REGISTER.as_pointer())


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Read four numbers from `index` on, which counts as if the array were flat."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_FLOAT4(array, index), emit) if _is_packed_single(array) else None


@_intrinsic
def store(_: Any, array: Any, index: Any, register: Any) -> Any:
    """Write four numbers from `index` on, which counts as if the array were flat."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, index, register), emit) if _is_packed_single(array) else None


@_intrinsic
def broadcast(_: Any, value: Any) -> Any:
    """Return four copies of the value."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        single = context.cast(builder, arguments[0], signature.args[0], types.float32)
        register = _REGISTER(None)
        for position in range(_WIDTH):
            register = builder.insert_element(register, single, _INDEX(position))
        return register

    return _FLOAT4(value), emit


@_intrinsic
def multiply_add(_: Any, total: Any, first: Any, second: Any) -> Any:
    """Return total + first x second, number by number."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], builder.fmul(*arguments[1:], flags=("contract",)), flags=("contract",))

    return _FLOAT4(total, first, second), emit


@_intrinsic
def sum_of_three(_: Any, register: Any) -> Any:
    """Return the sum of the first three numbers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, y, z = (builder.extract_element(arguments[0], _INDEX(position)) for position in range(3))
        return builder.fadd(builder.fadd(x, y), z)

    return types.float32(register), emit
