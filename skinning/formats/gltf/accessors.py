"""The arrays of a glTF document: buffers, views and accessors, each checked against its bounds."""

import base64
import math
from pathlib import Path
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

import numpy as np
from numpy.typing import NDArray

from skinning.errors import SkinningError, counted, located, warn
from skinning.formats.gltf.compression import from_draco, from_meshopt
from skinning.formats.gltf.schema import COMPONENT_TYPES, SHAPES, Accessor, Document, Primitive, Sparse, pick
from skinning.support.arrays import Floats, Ints, indices
from skinning.support.files import beside, read_bytes
from skinning.support.limits import DECODED_BYTES


class Arrays:
    """Reads a document's data on demand."""

    def __init__(self, document: Document, binary: memoryview | None, path: Path, files: dict[str, bytes]) -> None:
        """`files` holds the linked files that have been read, by their URIs, and gains the others as they are."""
        self.document, self._binary, self._path, self._files = document, binary, path, files
        self._buffers: dict[int, memoryview] = {}
        self._views: dict[int, memoryview] = {}
        self._unpacked: dict[int, NDArray[Any]] = {}
        # Accessors may overlap or have no data at all, so a small file can ask for a great deal.
        self._decoded = 0
        DECODED_BYTES.check(sum(map(_stored_size, document.accessors)))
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
        if uri not in self._files:
            path = beside(self._path, unquote(uri))
            with located(unquote(uri)):
                self._files[uri] = read_bytes(path if path.exists() or "%" not in uri else beside(self._path, uri))
        return self._files[uri]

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
            data = data[span.byte_offset : end]
            self._views[index] = from_meshopt(data, view.meshopt) if view.meshopt else data
        return self._views[index]

    def unpack(self, primitive: Primitive) -> dict[int, NDArray[Any]]:
        """Make ready the accessors of a primitive that Draco holds, and return their values."""
        draco = primitive.draco
        self._unpacked = from_draco(self.view(draco.buffer_view), primitive, draco.attributes) if draco else {}
        return self._unpacked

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
        self._spend(_decoded_size(accessor))
        form = accessor.component_type, accessor.type
        if index in self._unpacked:
            values = self._unpacked[index].astype(COMPONENT_TYPES[form[0]])
            if values.shape[1:] != (math.prod(SHAPES[accessor.type]),):
                raise SkinningError(f"its Draco data is not {accessor.type}")
        elif accessor.buffer_view is None:
            values = np.zeros((accessor.count, math.prod(SHAPES[accessor.type])), COMPONENT_TYPES[form[0]])
        else:
            values = self._elements(accessor.buffer_view, accessor.byte_offset, accessor.count, *form)
        if accessor.sparse:
            rows, replacements = self._sparse(accessor, accessor.sparse)
            values = values.copy()
            values[rows] = replacements
        return values

    def _sparse(self, accessor: Accessor, sparse: Sparse) -> tuple[Ints, NDArray[Any]]:
        where, what = sparse.indices, sparse.values
        rows = self._elements(where.buffer_view, where.byte_offset, sparse.count, where.component_type, "SCALAR")
        values = self._elements(
            what.buffer_view, what.byte_offset, sparse.count, accessor.component_type, accessor.type
        )
        return indices(rows[:, 0], "sparse indices", ("N",), accessor.count), values

    def floats(
        self, index: int, *kinds: str, count: int | None = None, fraction: bool = False, spare: str = ""
    ) -> Floats:
        """`(count, components)` float32. Integers are scaled to 1 if marked so, or if `fraction` is set.

        `spare` names values that only shade the skin: one that is not a number becomes 0, with a warning.
        """
        accessor = pick(self.document.accessors, index, "accessor")
        with located(f"accessor {index}"):
            return _as_floats(self._counted(self._raw(index, kinds), count), accessor.normalized or fraction, spare)

    def offsets(self, index: int, count: int, spare: str = "") -> tuple[Ints, Floats]:
        """The rows of a morph's `(count, 3)` values that are not zero, and those values."""
        accessor = pick(self.document.accessors, index, "accessor")
        if accessor.buffer_view is not None or (accessor.type, accessor.count) != ("VEC3", count):
            values = self.floats(index, "VEC3", count=count, spare=spare)
            rows: Ints = np.arange(count)
        elif accessor.sparse:
            with located(f"accessor {index}"):
                self._spend(_stored_size(accessor))
                rows, values = self._sparse(accessor, accessor.sparse)
                rows, lasts = np.unique(rows[::-1], return_index=True)
                values = _as_floats(values[::-1][lasts], accessor.normalized, spare)
        else:
            return np.empty(0, np.int32), np.empty((0, 3), np.float32)
        is_moved = values.any(axis=1)
        return rows[is_moved], values[is_moved]

    def _spend(self, size: int) -> None:
        self._decoded += size
        DECODED_BYTES.check(self._decoded)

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


def _stored_size(accessor: Accessor) -> int:
    """Zeros that only a sparse list interrupts take no room until something needs them all."""
    if accessor.buffer_view is None and accessor.sparse:
        return accessor.sparse.count * (1 + math.prod(SHAPES[accessor.type])) * 4
    return _decoded_size(accessor)


def _as_floats(values: NDArray[Any], is_fraction: bool, spare: str) -> Floats:
    if values.dtype.kind != "f":
        most = np.float32(np.iinfo(values.dtype).max)
        return np.maximum(values.astype(np.float32) / most, -1) if is_fraction else values.astype(np.float32)
    if np.isfinite(values).all():
        return values
    is_bad = ~np.isfinite(values).all(axis=1)
    if not spare:
        raise SkinningError(f"element {np.argmax(is_bad)} is NaN or infinite")
    warn(f"the {spare} of {counted(int(is_bad.sum()), 'vertex', 'vertices')} are NaN or infinite, and were replaced")
    return np.where(is_bad[:, None], np.float32(0), values)
