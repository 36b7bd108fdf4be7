"""Dropping the data that an export no longer refers to.

That renumbers accessors, buffer views and meshes, so it is done only where every extension is known.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

from skinning.formats.gltf.builder import Builder, extensions_of

Reference: TypeAlias = tuple[dict[str, Any], str]  # a part of the document, and its field that holds an index

_INSTANCING = "EXT_mesh_gpu_instancing"
_COUNT_MESHES = "VRM", "KHR_animation_pointer"
_KNOWN = (
    *(*_COUNT_MESHES, _INSTANCING, "KHR_mesh_quantization", "KHR_node_", "KHR_xmp", "MSFT_lod"),
    *("KHR_materials_", "KHR_texture_", "EXT_texture_", "KHR_lights_"),
)


def unknown_extensions(builder: Builder) -> list[str]:
    """Those that might hold an index of any kind."""
    names = dict.fromkeys(map(str, (*builder.lists["extensionsUsed"], *extensions_of(builder.head))))
    return [name for name in names if not name.startswith(_KNOWN)]


def prune(builder: Builder) -> None:
    if unknown_extensions(builder):
        return
    lists = builder.lists
    if not {*_COUNT_MESHES} & {*lists["extensionsUsed"], *extensions_of(builder.head)}:
        _keep_used(lists, "meshes", [(node, "mesh") for node in lists["nodes"]])
    before = lists["accessors"]
    kept = _keep_used(lists, "accessors", list(_to_accessors(lists)))
    thinned = {before[index].get("bufferView") for index in set(range(len(before))) - set(kept)}
    for accessor in lists["accessors"]:
        # Exporters put many accessors in one view, which would keep the data of those that have gone.
        if "bufferView" in accessor and accessor["bufferView"] in thinned:
            builder.give_own_view(accessor)
    builder.data = [builder.data[index] for index in _keep_used(lists, "bufferViews", list(_to_views(lists)))]


def _keep_used(lists: dict[str, list[Any]], kind: str, references: list[Reference]) -> list[int]:
    references = [(part, key) for part, key in references if part.get(key) in range(len(lists[kind]))]
    kept = sorted({int(part[key]) for part, key in references})
    places = {old: new for new, old in enumerate(kept)}
    for part, key, place in [(part, key, places[part[key]]) for part, key in references]:
        part[key] = place
    lists[kind] = [lists[kind][index] for index in kept]
    return kept


def _primitives(lists: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (primitive for mesh in lists["meshes"] for primitive in mesh["primitives"])


def _to_accessors(lists: dict[str, list[Any]]) -> Iterator[Reference]:
    tables = [(extensions_of(node).get(_INSTANCING) or {}).get("attributes", {}) for node in lists["nodes"]]
    for primitive in _primitives(lists):
        tables += [primitive["attributes"], *primitive.get("targets", ())]
        yield primitive, "indices"
    yield from ((table, name) for table in tables for name in table)
    yield from ((skin, "inverseBindMatrices") for skin in lists["skins"])
    for animation in lists["animations"]:
        yield from ((sampler, end) for sampler in animation["samplers"] for end in ("input", "output"))


def _to_views(lists: dict[str, list[Any]]) -> Iterator[Reference]:
    parts = [*lists["images"], *lists["accessors"]]
    parts += [
        each["sparse"][part] for each in lists["accessors"] if each.get("sparse") for part in ("indices", "values")
    ]
    return ((part, "bufferView") for part in parts if part)
