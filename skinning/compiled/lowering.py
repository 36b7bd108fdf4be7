"""The LLVM behind `lanes`. Importing this teaches numba the vector type and its operations."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import signature, templates
from numba.extending import lower_builtin, models, register_model

from skinning.compiled import lanes
from skinning.compiled.buffers import Buffer
from skinning.compiled.lanes import WIDTH

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _define(function: Callable[..., Any], typer: Callable[..., Any], emit: Callable[..., Any], *patterns: Any) -> None:
    """`typer(*types)` gives the result's and the arguments' types, or None. `emit(builder, *values)` gives code.

    A number that is typed as lanes arrives in every lane, and an array arrives as its data pointer.
    """

    class Template(templates.AbstractTemplate):
        key = function

        def generic(self, given: Any, _: Any) -> Any:
            found = typer(*given)
            return found and signature(*found)

    def generate(context: Any, builder: Any, call: Any, values: Any) -> Any:
        plain = []
        for value, kind in zip(values, call.args, strict=True):
            if isinstance(kind, Buffer):
                value = builder.extract_value(value, 0)
            elif kind == types.float32:
                first = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
                value = _shuffle(builder, first, first, [0] * WIDTH)
            plain.append(value)
        return emit(builder, *plain) or context.get_dummy_value()

    templates.infer_global(function)(Template)
    for pattern in patterns or [(types.VarArg(types.Any),)]:
        lower_builtin(function, *pattern)(generate)


def _wide(*given: Any) -> Any:
    """Lanes, from lanes and numbers."""
    return _LANES, *(kind if kind == _LANES else types.float32 for kind in given)


def _wide_or_plain(*given: Any) -> Any:
    return _wide(*given) if _LANES in given else (types.float64,) * (1 + len(given))


def _memory(result: Any) -> Callable[..., Any]:
    """For a function of arrays and offsets."""

    def typer(*given: Any) -> Any:
        return result, *(types.intp if isinstance(kind, types.Integer) else kind for kind in given)

    return typer


def _shuffle(builder: Any, a: Any, b: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INDEX, len(picks)), picks))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _address(builder: Any, data: Any, index: Any, stride: int, target: Any) -> Any:
    return builder.bitcast(builder.gep(data, [builder.mul(index, index.type(stride))]), target.as_pointer())


def _arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    def typer(*given: Any) -> Any:
        return _wide(*given) if _LANES in given else None

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=("contract", "nsz"))

    _define(operation, typer, emit, (_Lanes, _Lanes), (_Lanes, types.Float), (types.Float, _Lanes))


def _sqrt(builder: Any, value: Any) -> Any:
    return _call(builder, f"llvm.sqrt.v{WIDTH}f32" if value.type == _VECTOR else "llvm.sqrt.f64", value.type, value)


def _if_greater(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)


def _greater_bits(builder: Any, a: Any, b: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(WIDTH)), ir.IntType(64))


def _load(builder: Any, data: Any, row: Any) -> Any:
    return builder.load(_address(builder, data, row, WIDTH, _VECTOR), align=4)


def _element(builder: Any, data: Any, offset: Any) -> Any:
    return builder.load(builder.gep(data, [offset]))


def _gather_rows(builder: Any, data: Any, rows: Any, start: Any) -> Any:
    rows, loaded = builder.gep(rows, [start]), []
    for lane in range(WIDTH):
        row = builder.sext(_element(builder, rows, _INDEX(lane)), start.type)
        triple = builder.load(_address(builder, data, row, 3, ir.VectorType(ir.FloatType(), 3)), align=4)
        loaded.append(_shuffle(builder, triple, triple, [0, 1, 2, 2]))
    while len(loaded) > 1:
        both = list(range(2 * loaded[0].type.count))
        loaded = [_shuffle(builder, a, b, both) for a, b in zip(loaded[::2], loaded[1::2], strict=True)]
    picks = (list(range(axis, 4 * WIDTH, 4)) for axis in range(3))
    return cgutils.pack_array(builder, [_shuffle(builder, loaded[0], loaded[0], each) for each in picks])


def _interleaved(builder: Any, xyz: Any) -> Any:
    (x, y, z), both = cgutils.unpack_tuple(builder, xyz), list(range(2 * WIDTH))
    first, second = _shuffle(builder, x, y, both), _shuffle(builder, z, z, both)
    picks = [axis * WIDTH + lane for lane in range(WIDTH) for axis in range(3)]
    return cgutils.pack_array(
        builder, [_shuffle(builder, first, second, picks[at * WIDTH :][:WIDTH]) for at in range(3)]
    )


def _store(builder: Any, data: Any, offset: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, data, offset, 1, _VECTOR), align=4)


def _stream(builder: Any, data: Any, offset: Any, vector: Any) -> None:
    store = builder.store(vector, _address(builder, data, offset, 1, _VECTOR), align=lanes.STREAM_ALIGNMENT)
    store.set_metadata("nontemporal", builder.module.add_metadata([_INDEX(1)]))


def _fence(builder: Any) -> None:
    builder.fence("seq_cst")


def _copy_rows(builder: Any, data: Any, start: Any, source: Any, picks: Any) -> None:
    """Four floats move as quickly as one, and the next row overwrites the fourth."""
    data, picks = _address(builder, data, start, 3, ir.FloatType()), builder.gep(picks, [start])
    for lane in range(WIDTH):
        row = ir.VectorType(ir.FloatType(), 4 if lane + 1 < WIDTH else 3)
        pick = builder.zext(_element(builder, picks, _INDEX(lane)), start.type)
        value = builder.load(_address(builder, source, pick, 3, row), align=4)
        builder.store(value, _address(builder, data, _INDEX(lane), 3, row), align=4)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")
_define(lanes.splat, _wide, lambda builder, vector: vector)
_define(lanes.sqrt, _wide_or_plain, _sqrt)
_define(lanes.if_greater, _wide_or_plain, _if_greater)
_define(lanes.greater_bits, lambda *given: (types.int64, *_wide(*given)[1:]), _greater_bits)
_define(lanes.lane, _memory(types.float32), lambda builder, vector, at: builder.extract_element(vector, at))
_define(lanes.bit_count, _memory(types.intp), lambda builder, bits: builder.ctpop(bits))
_define(lanes.gather_rows, _memory(types.UniTuple(_LANES, 3)), _gather_rows)
_define(lanes.load, _memory(_LANES), _load)
_define(lanes.element, _memory(types.float32), _element)
_define(lanes.interleaved, lambda xyz: (xyz, xyz), _interleaved)
_define(lanes.store, _memory(types.void), _store)
_define(lanes.stream, _memory(types.void), _stream)
_define(lanes.end_streaming, lambda: (types.void,), _fence)
_define(lanes.copy_rows, _memory(types.void), _copy_rows)
