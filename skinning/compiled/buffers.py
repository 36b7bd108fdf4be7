"""Arrays as kernels see them: an address and a shape.

numba's own arrays carry strides, owners and a test for negative indices into every function that touches them, which
makes kernels slower to compile and to run. A buffer has `len`, `shape` and whole-number indices from 0, and no more.
Its whole numbers are all read as 64 bits, so that a helper compiles once.
"""

import operator
from typing import Any

import numpy as np
from numba import from_dtype, typeof, types
from numba.core import cgutils
from numba.core.typing import signature, templates
from numba.extending import NativeValue, lower_builtin, make_attribute_wrapper, models, register_model, unbox


class Buffer(types.Type):
    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        super().__init__(f"Buffer({dtype}, {ndim})")

    def part(self, indices: Any) -> Any:
        """The type that indexing gives."""
        if left := self.ndim - (len(indices) if isinstance(indices, types.BaseTuple) else 1):
            return Buffer(self.dtype, left)
        return types.intp if isinstance(self.dtype, types.Integer) else self.dtype


def type_of(argument: Any) -> Any:
    """The type under which a kernel takes an argument."""
    if isinstance(argument, np.ndarray):
        return Buffer(from_dtype(argument.dtype), argument.ndim)
    if isinstance(argument, tuple):
        return types.BaseTuple.from_types([type_of(each) for each in argument], type(argument))
    return typeof(argument)


@register_model(Buffer)
class _Model(models.StructModel):
    def __init__(self, manager: Any, kind: Buffer) -> None:
        fields = ("data", types.CPointer(kind.dtype)), ("shape", types.UniTuple(types.intp, kind.ndim))
        super().__init__(manager, kind, fields)


make_attribute_wrapper(Buffer, "shape", "shape")


def _made(context: Any, builder: Any, kind: Buffer, data: Any, shape: Any) -> Any:
    return builder.insert_value(builder.insert_value(context.get_constant_undef(kind), data, 0), shape, 1)


@unbox(Buffer)
def _unbox(kind: Buffer, given: Any, c: Any) -> Any:
    plain = types.Array(kind.dtype, kind.ndim, "C")
    native = c.unbox(plain, given)
    array = c.context.make_array(plain)(c.context, c.builder, native.value)
    return NativeValue(_made(c.context, c.builder, kind, array.data, array.shape), is_error=native.is_error)


def _address(builder: Any, buffer: Any, indices: Any) -> tuple[Any, list[Any]]:
    """Of the part at those indices, and its shape."""
    shape = cgutils.unpack_tuple(builder, builder.extract_value(buffer, 1))
    offset, *inner = [indices] if indices.type == cgutils.intp_t else cgutils.unpack_tuple(builder, indices)
    for axis, length in enumerate(shape[1:]):
        offset = builder.mul(offset, length)
        offset = builder.add(offset, inner[axis]) if axis < len(inner) else offset
    return builder.gep(builder.extract_value(buffer, 0), [offset], inbounds=True), shape[1 + len(inner) :]


def _indices(given: Any) -> Any:
    return types.UniTuple(types.intp, len(given)) if isinstance(given, types.BaseTuple) else types.intp


@templates.infer_global(len)
class _Length(templates.AbstractTemplate):
    def generic(self, given: Any, _: Any) -> Any:
        return signature(types.intp, *given) if isinstance(given[0], Buffer) else None


@templates.infer_global(operator.getitem)
class _Get(templates.AbstractTemplate):
    def generic(self, given: Any, _: Any) -> Any:
        kind, indices = given
        return signature(kind.part(indices), kind, _indices(indices)) if isinstance(kind, Buffer) else None


@templates.infer_global(operator.setitem)
class _Set(templates.AbstractTemplate):
    def generic(self, given: Any, _: Any) -> Any:
        kind, indices, _ = given
        if isinstance(kind, Buffer) and not isinstance(kind.part(indices), Buffer):
            return signature(types.void, kind, _indices(indices), kind.dtype)
        return None


@lower_builtin(len, Buffer)
def _length(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return builder.extract_value(values[0], [1, 0])


@lower_builtin(operator.getitem, Buffer, types.Any)
def _get(context: Any, builder: Any, call: Any, values: Any) -> Any:
    (address, shape), dtype = _address(builder, *values), call.args[0].dtype
    if shape:
        return _made(context, builder, call.return_type, address, cgutils.pack_array(builder, shape))
    return context.cast(builder, context.unpack_value(builder, dtype, address), dtype, call.return_type)


@lower_builtin(operator.setitem, Buffer, types.Any, types.Any)
def _set(context: Any, builder: Any, call: Any, values: Any) -> Any:
    context.pack_value(builder, call.args[0].dtype, values[2], _address(builder, *values[:2])[0])
    return context.get_dummy_value()
