"""A glTF file as it was read, which an export starts from so that it loses nothing."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skinning.errors import SkinningError, collecting_warnings
from skinning.formats.gltf.accessors import Arrays
from skinning.formats.gltf.animations import read_clips
from skinning.formats.gltf.builder import INDEX_DATA, VERTEX_DATA, Builder, extensions_of
from skinning.formats.gltf.container import parse
from skinning.formats.gltf.meshes import Placed, read_meshes
from skinning.formats.gltf.nodes import Nodes, read_nodes
from skinning.formats.gltf.schema import COMPONENT_TYPES, pick
from skinning.rig import Clip, Rig
from skinning.support.limits import DECODED_BYTES

_COMPRESSIONS = "KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression"
_HEAD = "asset", "scene", "extensions", "extras"


class Stored(NamedTuple):
    """A file's bytes, and those of the files that it links to, by their URIs."""

    path: Path
    data: bytes
    files: dict[str, bytes]


class Source(NamedTuple):
    tree: dict[str, Any]
    arrays: Arrays
    nodes: Nodes
    meshes: list[Placed]
    clips: list[Clip]


def read_source(stored: Stored) -> Source:
    tree, document, binary = parse(stored.data)
    arrays, nodes = Arrays(document, binary, stored.path, stored.files), read_nodes(document)
    for uri in filter(None, [each.uri for each in document.buffers] + [each.uri for each in document.images]):
        if not uri.startswith("data:"):
            with suppress(SkinningError):  # Whatever needs it says that it is missing.
                arrays.linked(uri)
    return Source(tree, arrays, nodes, read_meshes(arrays, nodes), read_clips(arrays, nodes))


def source_for(origin: object, rig: Rig) -> Source | None:
    """The file behind a character, if that is glTF and the rig still has its hierarchy."""
    if not isinstance(origin, Stored):
        return None
    with collecting_warnings():  # They were given on loading.
        source = read_source(origin)
    return source if _family(source.nodes.rest_pose.rig) <= _family(rig) else None


def _family(rig: Rig) -> set[tuple[str, str | None]]:
    return {(name, rig.names[at] if at >= 0 else None) for name, at in zip(rig.names, rig.parents, strict=True)}


def builder_from(source: Source) -> Builder:
    """The whole document, with every index as it is. It takes over `source.tree`."""
    builder, arrays = Builder(), source.arrays
    for key, value in source.tree.items():
        (builder.lists if isinstance(value, list) and key not in _HEAD else builder.head)[key] = value
    DECODED_BYTES.check(sum((view.meshopt or view).byte_length for view in arrays.document.buffer_views))
    builder.data += (bytes(arrays.view(index)) for index in range(len(arrays.document.buffer_views)))
    _decompress(builder, arrays)
    return builder


def _decompress(builder: Builder, arrays: Arrays) -> None:
    """Blender reads no meshopt, and three.js no Draco unless it is set up for it."""
    parts = list(builder.lists["bufferViews"])
    for written, mesh in zip(builder.lists["meshes"], arrays.document.meshes, strict=True):
        parts += written["primitives"]
        for own, primitive in zip(written["primitives"], mesh.primitives, strict=True):
            for index, values in arrays.unpack(primitive).items():
                accessor, is_indices = pick(builder.lists["accessors"], index, "accessor"), index == primitive.indices
                rows = values.astype(COMPONENT_TYPES[accessor["componentType"]])
                accessor |= (
                    {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()} if "min" in accessor else {}
                )
                # Each vertex starts on a multiple of four bytes.
                rows = rows if is_indices else np.pad(rows, ((0, 0), (0, -rows[0].nbytes % 4 // rows.itemsize)))
                view = builder.view(rows.tobytes(), INDEX_DATA if is_indices else VERTEX_DATA)
                builder.lists["bufferViews"][view] |= {} if is_indices else {"byteStride": rows[0].nbytes}
                accessor |= {"bufferView": view, "byteOffset": 0, "count": len(rows)}
                own["mode"] = 4  # Draco gives triangles, even for a strip.
    for name in _COMPRESSIONS:
        drop_extension(builder, name)
        for part in parts:
            if extensions_of(part).pop(name, None) and not part["extensions"]:
                del part["extensions"]


def drop_extension(builder: Builder, name: str) -> None:
    """One of the whole document."""
    extensions_of(builder.head).pop(name, None)
    for kind in ("extensionsUsed", "extensionsRequired"):
        builder.lists[kind] = [each for each in builder.lists[kind] if each != name]
