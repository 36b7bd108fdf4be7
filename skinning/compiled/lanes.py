"""Sixteen floats as one value, so that a kernel reads as a formula and runs as vector code.

LLVM maps `<16 x float>` onto whatever the processor has: one AVX-512 register, two of AVX2, four of
SSE or NEON. Its own vectoriser does not find the skinning loops. The arithmetic here also takes plain
numbers, so one formula serves for a block of vertices and for a single joint.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from skinning.arrays import Floats

WIDTH = 16

Real: TypeAlias = Any  # A number or sixteen of them; only numba can tell which.

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)
_FLAGS = ("contract", "nsz")


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def aligned_zeros(*shape: int) -> Floats:
    """A float32 array of shape `(*shape, WIDTH)` in which no row straddles a cache line."""
    size = math.prod(shape) * WIDTH
    room = np.zeros(size + WIDTH, np.float32)
    start = -room.ctypes.data % (4 * WIDTH) // 4
    return room[start : start + size].reshape(*shape, WIDTH)


def _shuffle(builder: Any, a: Any, b: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INDEX, len(picks)), picks))


def _widened(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments as vectors, a plain number standing in every lane."""
    vectors = []
    for value, kind in zip(values, signature.args, strict=True):
        if kind != _LANES:
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
            value = _shuffle(builder, first, first, [0] * WIDTH)
        vectors.append(value)
    return vectors


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """numba's code generator for `emit(builder, *vectors)`."""
    return lambda context, builder, signature, values: emit(builder, *_widened(context, builder, signature, values))


def _define_operator(operation: Callable[..., Any], instruction: str) -> None:
    generate = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS))
    for operands in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(operation, *operands)(generate)
    type_callable(operation)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _LANES(number), _lanewise(lambda builder, vector: vector)


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """The square root."""
    if value != _LANES:
        return value(value), lambda c, builder, signature, values: c.get_function(math.sqrt, signature)(builder, values)

    def emit(builder: Any, vector: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f32"), [vector])

    return _LANES(value), _lanewise(emit)


@intrinsic
def if_greater(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then if a > b else otherwise`, lane by lane and without a branch."""

    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)

    if _LANES in (a, b, then, otherwise):
        return _LANES(a, b, then, otherwise), _lanewise(emit)
    number = types.float64
    return number(number, number, number, number), lambda c, builder, s, values: emit(builder, *values)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, target: Any) -> Any:
    if kind.dtype != types.float32 or kind.layout != "C":
        raise TypeError(f"vectors live in contiguous float32 arrays, not in {kind}")
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), target.as_pointer())


def _row_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    offset = builder.mul(values[1], values[1].type(WIDTH))
    return _address(context, builder, signature.args[0], values[0], offset, _VECTOR)


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Row `row` of `array.reshape(-1, WIDTH)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, values), align=4)

    return _LANES(array, types.intp), generate


@intrinsic
def element(_: Any, array: Any, offset: Any) -> Any:
    """`array.flat[offset]`, without the test for a negative index that numba would add."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], values[1], ir.FloatType()))

    return types.float32(array, types.intp), generate


@intrinsic
def store_rows(_: Any, array: Any, first: Any, vectors: Any) -> Any:
    """Write `(x, y, z)` lanes as the WIDTH rows of `array.reshape(-1, 3)` from row `first` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        x, y, z = cgutils.unpack_tuple(builder, values[2])
        both = list(range(2 * WIDTH))
        picks = [axis * WIDTH + lane for lane in range(WIDTH) for axis in range(3)]
        rows = _shuffle(builder, _shuffle(builder, x, y, both), _shuffle(builder, z, z, both), picks)
        offset = builder.mul(values[1], values[1].type(3))
        builder.store(rows, _address(context, builder, array, values[0], offset, rows.type), align=4)

    return types.void(array, types.intp, vectors), generate


@intrinsic
def scatter_rows(_: Any, array: Any, first: Any, rows: Any, start: Any, vectors: Any) -> Any:
    """Write each lane of `(x, y, z)` to row `first + rows[start + lane]` of `array.reshape(-1, 3)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target, first, rows_array, start, xyz = values
        x, y, z = cgutils.unpack_tuple(builder, xyz)
        data = context.make_array(rows)(context, builder, rows_array).data
        for lane in range(WIDTH):
            row = builder.sext(builder.load(builder.gep(data, [builder.add(start, start.type(lane))])), first.type)
            offset = builder.mul(builder.add(first, row), first.type(3))
            pair = _shuffle(builder, x, y, [lane, WIDTH + lane])
            builder.store(pair, _address(context, builder, array, target, offset, pair.type), align=4)
            last = _address(context, builder, array, target, builder.add(offset, offset.type(2)), ir.FloatType())
            builder.store(builder.extract_element(z, _INDEX(lane)), last)

    return types.void(array, types.intp, rows, types.intp, vectors), generate


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for the cache line of `array.flat[offset]`. Beyond the array's end this does no harm."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.void(array, types.intp), generate
