"""A glTF document being put together, and its binary chunk."""

import json
import math
import struct
from collections import defaultdict
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from skinning.errors import SkinningError
from skinning.formats.gltf.container import BINARY_CHUNK, JSON_CHUNK, MAGIC
from skinning.formats.gltf.schema import COMPONENT_TYPES, SHAPES

VERTEX_DATA, INDEX_DATA = 34962, 34963
_COMPONENTS = {np.dtype(form): code for code, form in COMPONENT_TYPES.items()}
_KINDS = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}


class Builder:
    def __init__(self) -> None:
        self.head: dict[str, Any] = {"asset": {"version": "2.0"}, "scene": 0}  # all but the lists
        self.lists: dict[str, list[Any]] = defaultdict(list)
        self.data: list[bytes] = []  # of each buffer view
        self._shared: dict[tuple[object, ...], int] = {}

    def add(self, kind: str, item: Any) -> int:
        self.lists[kind].append(item)
        return len(self.lists[kind]) - 1

    def use(self, extension: str) -> None:
        if extension not in self.lists["extensionsUsed"]:
            self.add("extensionsUsed", extension)

    def view(self, data: bytes, target: int | None = None) -> int:
        self.data.append(data)
        return self.add("bufferViews", {} if target is None else {"target": target})

    def accessor(
        self, values: NDArray[Any], target: int | None = None, *, bounds: bool = False, sparse: bool = False
    ) -> int:
        """For `(count,)` or `(count, width)` values. With `sparse`, rows of zeros are left out if they are most."""
        with np.errstate(over="ignore"):
            rows = (values.astype("<f4") if values.dtype.kind == "f" else values).reshape(len(values), -1)
        if not np.isfinite(rows).all():
            raise SkinningError("a value is too large for glTF's 32-bit floats")
        key = rows.tobytes(), rows.dtype, rows.shape, target, bounds, sparse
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

    def give_own_view(self, accessor: dict[str, Any]) -> None:
        """Copy an accessor's data out of a view that it may share, unless it is interleaved."""
        index = accessor.get("bufferView", -1)
        if index not in range(len(self.data)):
            return
        view = self.lists["bufferViews"][int(index)]
        size = math.prod(SHAPES[accessor["type"]]) * np.dtype(COMPONENT_TYPES[accessor["componentType"]]).itemsize
        if view.get("byteStride", size) == size and accessor["type"] not in ("MAT2", "MAT3"):
            start = int(accessor.pop("byteOffset", 0))
            data = self.data[int(index)][start : start + size * int(accessor["count"])]
            accessor["bufferView"] = self.view(data, view.get("target"))

    def _lay_out(self) -> int:
        """Give each view its place in the binary chunk, and return that chunk's length."""
        size = 0
        for view, data in zip(self.lists["bufferViews"], self.data, strict=True):
            view |= {"buffer": 0, "byteOffset": size, "byteLength": len(data)}
            size += len(data) + -len(data) % 4
        self.lists["buffers"] = [{"byteLength": size}] * bool(size)
        return size

    def write(self, file: BinaryIO) -> None:
        size = self._lay_out()
        document = {**self.head, **{kind: items for kind, items in self.lists.items() if items}}
        document["asset"] = {**document["asset"], "generator": "skinning"}
        try:
            text = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
        except ValueError:
            raise SkinningError("the source's JSON holds NaN or infinity, which glTF forbids") from None
        text += b" " * (-len(text) % 4)
        length = 20 + len(text) + (8 + size if size else 0)
        if length >= 2**32:
            raise SkinningError("a GLB holds at most 4 GB")
        file.write(struct.pack("<4sIII4s", MAGIC, 2, length, len(text), JSON_CHUNK) + text)
        if size:
            file.write(struct.pack("<I4s", size, BINARY_CHUNK))
            file.writelines(data + bytes(-len(data) % 4) for data in self.data)


def extensions_of(item: dict[str, Any]) -> dict[str, Any]:
    found = item.get("extensions")
    return found if isinstance(found, dict) else {}
