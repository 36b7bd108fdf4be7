"""The arrays of a glTF document: buffers, views and accessors, each checked against its bounds."""

import base64
import math
from pathlib import Path
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

import numpy as np
from numpy.typing import NDArray

from skinning.errors import SkinningError, located
from skinning.formats.gltf.compression import from_draco, from_meshopt
from skinning.formats.gltf.schema import COMPONENT_TYPES, SHAPES, Accessor, Document, Primitive, pick
from skinning.support.arrays import Floats, Ints, indices
from skinning.support.files import beside, read_bytes
from skinning.support.limits import DECODED_BYTES


class Arrays:
    """Reads a document's data on demand."""

    def __init__(self, document: Document, binary: memoryview | None, path: Path) -> None:
        self.document, self._binary, self._path = document, binary, path
        self._buffers: dict[int, memoryview] = {}
        self._views: dict[int, memoryview] = {}
        self._unpacked: dict[int, NDArray[Any]] = {}
        # Accessors may overlap or have no data at all, so a small file can ask for a great deal.
        self._decoded = 0
        DECODED_BYTES.check(sum(map(_decoded_size, document.accessors)))
        DECODED_BYTES.check(
            sum(each.meshopt.count * each.meshopt.byte_stride for each in document.buffer_views if each.meshopt)
        )

    def linked(self, uri: str) -> bytes:
        """The data in a data URI, or in the file that a relative one names."""
        if uri.startswith("data:"):
            header, _, payload = uri.partition(",")
            try:
                return base64.b64decode(payload + "==") if header.endswith(";base64") else unquote_to_bytes(payload)
            except ValueError:
                raise SkinningError("its embedded base64 data is damaged or truncated") from None
        path = beside(self._path, unquote(uri))
        with located(unquote(uri)):
            return read_bytes(path if path.exists() or "%" not in uri else beside(self._path, uri))

    def _buffer(self, index: int) -> memoryview:
        if index not in self._buffers:
            buffer = pick(self.document.buffers, index, "buffer")
            with located(f"buffer {index}"):
                data = self._binary if buffer.uri is None else memoryview(self.linked(buffer.uri))
                if data is None:
                    raise SkinningError("it has no uri, and the file has no binary chunk")
            self._buffers[index] = data
        return self._buffers[index]

    def view(self, index: int) -> memoryview:
        if index not in self._views:
            view = pick(self.document.buffer_views, index, "bufferView")
            span = view.meshopt or view
            data, end = self._buffer(span.buffer), span.byte_offset + span.byte_length
            if end > len(data):
                raise SkinningError(
                    f"buffer {span.buffer} is truncated: it has {len(data):,} bytes; bufferView {index} needs {end:,}"
                )
            self._views[index] = data[span.byte_offset : end]
            if view.meshopt:
                self._views[index] = from_meshopt(self._views[index], view.meshopt)
        return self._views[index]

    def unpack(self, primitive: Primitive) -> None:
        """Make ready the accessors of a primitive that Draco holds."""
        draco = primitive.draco
        self._unpacked = from_draco(self.view(draco.buffer_view), primitive, draco.attributes) if draco else {}

    def _elements(self, view: int, offset: int, count: int, component: int, kind: str) -> NDArray[Any]:
        """`(count, components)`, a view of the buffer where the layout allows."""
        dtype, (columns, rows) = np.dtype(COMPONENT_TYPES[component]), SHAPES[kind]
        column = rows * dtype.itemsize
        column += -column % 4 if columns > 1 else 0  # Each column of a matrix starts on a multiple of four.
        data = self.view(view)
        stride = self.document.buffer_views[view].byte_stride or columns * column
        if stride < columns * column:
            raise SkinningError(f"the stride of bufferView {view} is shorter than one element")
        if not count:
            return np.empty((0, columns * rows), dtype)
        if offset + (count - 1) * stride + (columns - 1) * column + rows * dtype.itemsize > len(data):
            raise SkinningError(f"its {count:,} elements run past the end of bufferView {view}")
        array = np.ndarray((count, columns, rows), dtype, data, offset, (stride, column, dtype.itemsize))
        return array.reshape(count, columns * rows)

    def _raw(self, index: int, kinds: tuple[str, ...]) -> NDArray[Any]:
        accessor = self.document.accessors[index]
        if accessor.type not in kinds:
            raise SkinningError(f"it is {accessor.type}, but {' or '.join(kinds)} is needed here")
        self._decoded += _decoded_size(accessor)
        DECODED_BYTES.check(self._decoded)
        form = accessor.component_type, accessor.type
        if index in self._unpacked:
            values = self._unpacked[index].astype(COMPONENT_TYPES[form[0]])
            if values.shape[1:] != (math.prod(SHAPES[accessor.type]),):
                raise SkinningError(f"its Draco data is not {accessor.type}")
        elif accessor.buffer_view is None:
            values = np.zeros((accessor.count, math.prod(SHAPES[accessor.type])), COMPONENT_TYPES[form[0]])
        else:
            values = self._elements(accessor.buffer_view, accessor.byte_offset, accessor.count, *form)
        if sparse := accessor.sparse:
            where, what = sparse.indices, sparse.values
            rows = self._elements(where.buffer_view, where.byte_offset, sparse.count, where.component_type, "SCALAR")
            values = values.copy()
            values[indices(rows[:, 0], "sparse indices", ("N",), len(values))] = self._elements(
                what.buffer_view, what.byte_offset, sparse.count, *form
            )
        return values

    def floats(self, index: int, *kinds: str, count: int | None = None, fraction: bool = False) -> Floats:
        """`(count, components)` float32. Integers are scaled to 1 if marked so, or if `fraction` is set."""
        accessor = pick(self.document.accessors, index, "accessor")
        with located(f"accessor {index}"):
            values = self._counted(self._raw(index, kinds), count)
            if values.dtype.kind == "f":
                if not np.isfinite(values).all():
                    raise SkinningError(f"element {np.argwhere(~np.isfinite(values))[0, 0]} is NaN or infinite")
                return values
            if accessor.normalized or fraction:
                return np.maximum(values.astype(np.float32) / np.float32(np.iinfo(values.dtype).max), -1)
            return values.astype(np.float32)

    def integers(self, index: int, kind: str, *, count: int | None = None) -> Ints:
        """`(count, components)` indices. Early exporters wrote joints as floats."""
        pick(self.document.accessors, index, "accessor")
        with located(f"accessor {index}"):
            values = self._counted(self._raw(index, (kind,)), count)
            return indices(values, "indices", (...,), 2**31) if values.dtype.kind == "f" else values

    @staticmethod
    def _counted(values: NDArray[Any], count: int | None) -> NDArray[Any]:
        if count is not None and len(values) != count:
            raise SkinningError(f"it has {len(values):,} elements, but {count:,} are needed here")
        return values


def _decoded_size(accessor: Accessor) -> int:
    return accessor.count * math.prod(SHAPES[accessor.type]) * 4
