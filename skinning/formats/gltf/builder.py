"""A glTF document being put together, and its binary chunk."""

import json
import struct
from collections import defaultdict
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from skinning.errors import SkinningError
from skinning.formats.gltf.container import BINARY_CHUNK, JSON_CHUNK, MAGIC
from skinning.formats.gltf.schema import COMPONENT_TYPES

VERTEX_DATA, INDEX_DATA = 34962, 34963
_COMPONENTS = {np.dtype(form): code for code, form in COMPONENT_TYPES.items()}
_KINDS = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}


class Builder:
    def __init__(self) -> None:
        self.lists: dict[str, list[Any]] = defaultdict(list)
        self._chunks: list[bytes] = []
        self._size = 0
        self._shared: dict[tuple[object, ...], int] = {}

    def add(self, kind: str, item: dict[str, Any]) -> int:
        self.lists[kind].append(item)
        return len(self.lists[kind]) - 1

    def view(self, data: bytes, target: int | None = None) -> int:
        view = {"buffer": 0, "byteOffset": self._size, "byteLength": len(data)}
        self._chunks.append(data + bytes(-len(data) % 4))
        self._size += len(self._chunks[-1])
        return self.add("bufferViews", view if target is None else {**view, "target": target})

    def accessor(
        self, values: NDArray[Any], target: int | None = None, *, bounds: bool = False, sparse: bool = False
    ) -> int:
        """For `(count,)` or `(count, width)` values. With `sparse`, rows of zeros are left out if they are most."""
        with np.errstate(over="ignore"):
            rows = (values.astype("<f4") if values.dtype.kind == "f" else values).reshape(len(values), -1)
        if not np.isfinite(rows).all():
            raise SkinningError("a value is too large for glTF's 32-bit floats")
        key = rows.tobytes(), rows.dtype, rows.shape, target, bounds
        if key not in self._shared:
            accessor = {"componentType": _COMPONENTS[rows.dtype], "count": len(rows), "type": _KINDS[rows.shape[1]]}
            if bounds:
                accessor |= {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
            filled = np.flatnonzero(rows.any(axis=1)) if sparse else ()
            if sparse and 2 * len(filled) < len(rows):
                filled = np.array(filled if len(filled) else [0], "<u4")
                where = {"bufferView": self.view(filled.tobytes()), "componentType": _COMPONENTS[filled.dtype]}
                what = {"bufferView": self.view(rows[filled].tobytes())}
                accessor["sparse"] = {"count": len(filled), "indices": where, "values": what}
            else:
                accessor["bufferView"] = self.view(key[0], target)
            self._shared[key] = self.add("accessors", accessor)
        return self._shared[key]

    def write(self, file: BinaryIO) -> None:
        buffers = {"buffers": [{"byteLength": self._size}]} if self._size else {}
        document = {"asset": {"version": "2.0", "generator": "skinning"}, "scene": 0, **self.lists, **buffers}
        text = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
        text += b" " * (-len(text) % 4)
        length = 20 + len(text) + (8 + self._size if self._size else 0)
        if length >= 2**32:
            raise SkinningError("a GLB holds at most 4 GB")
        file.write(struct.pack("<4sIII4s", MAGIC, 2, length, len(text), JSON_CHUNK) + text)
        if self._size:
            file.write(struct.pack("<I4s", self._size, BINARY_CHUNK))
            file.writelines(self._chunks)
