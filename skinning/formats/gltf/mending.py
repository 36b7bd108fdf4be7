"""What exporters often get wrong against glTF's rules, put right in a file that is written again."""

import io
from pathlib import PurePosixPath
from typing import Any

from skinning.errors import SkinningError, warn
from skinning.formats.gltf.builder import Builder
from skinning.formats.gltf.source import Source

_IMAGE_MARKS = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg", b"RIFF": "webp", b"\xabKTX": "ktx2"}


def mend(builder: Builder, source: Source) -> None:
    """Also brings linked images inside. Weights are mended with their meshes."""
    lists, document = builder.lists, source.arrays.document
    for index, image in enumerate(lists["images"]):
        _embed(builder, source, index, image)
    unstrided = {at for each in document.animations for one in each.samplers for at in (one.input, one.output)}
    for index in sorted(unstrided | {skin.inverse_bind_matrices or 0 for skin in document.skins}):
        view = document.accessors[index].buffer_view if index < len(document.accessors) else None
        if view is not None and view < len(document.buffer_views) and document.buffer_views[view].byte_stride:
            builder.give_own_view(lists["accessors"][index])
    for skin in {document.nodes[placed.node].skin for placed in source.meshes}:
        if skin is not None and (matrices := document.skins[skin].inverse_bind_matrices) is not None:
            columns = source.arrays.floats(matrices, "MAT4").copy()
            if (columns[:, 3::4] != (0, 0, 0, 1)).any():
                columns[:, 3::4] = 0, 0, 0, 1
                lists["skins"][skin]["inverseBindMatrices"] = builder.accessor(columns)


def drop_false_roots(builder: Builder) -> None:
    """A skin's `skeleton` must lie above all its joints, or be left out."""
    for skin in builder.lists["skins"]:
        below = [skin["skeleton"]] if skin.get("skeleton") in range(len(builder.lists["nodes"])) else []
        for node in below:
            below += builder.lists["nodes"][int(node)].get("children", ())
        if not set(skin["joints"]) <= set(below):
            skin.pop("skeleton", None)


def _embed(builder: Builder, source: Source, index: int, image: dict[str, Any]) -> None:
    known = source.arrays.document.images[index]
    if known.buffer_view is None:
        try:
            data = source.arrays.linked(known.uri or "")
        except SkinningError as error:
            warn(f"a plain colour stands in for an image: {error}")
            data = _stand_in(builder, index)
        if known.uri and not known.uri.startswith("data:"):
            image.setdefault("name", PurePosixPath(known.uri).stem)
            image.setdefault("mimeType", f"image/{PurePosixPath(known.uri).suffix[1:].lower()}")
        image.pop("uri", None)
        image["bufferView"] = builder.view(data)
    else:
        data = builder.data[known.buffer_view] if known.buffer_view < len(builder.data) else b""
    for mark, kind in _IMAGE_MARKS.items():
        if data.startswith(mark):
            image["mimeType"] = f"image/{kind}"


def _stand_in(builder: Builder, image: int) -> bytes:
    """One pixel that leaves its materials as they would be without it."""
    from PIL import Image

    textures = [at for at, texture in enumerate(builder.lists["textures"]) if texture.get("source") == image]
    color = 255, 255, 255
    for material in builder.lists["materials"]:
        for slot, neutral in (("normalTexture", (128, 128, 255)), ("emissiveTexture", (0, 0, 0))):
            if isinstance(material.get(slot), dict) and material[slot].get("index") in textures:
                color = neutral
    Image.new("RGB", (1, 1), color).save(encoded := io.BytesIO(), "PNG")
    return encoded.getvalue()
