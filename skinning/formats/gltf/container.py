"""From the bytes of a .gltf or .glb to a checked document and its binary chunk."""

import json
import struct
from typing import Any, NamedTuple

from pydantic import ValidationError

from skinning.errors import SkinningError, listing
from skinning.formats.gltf.schema import Document
from skinning.support.files import decode_text

MAGIC, JSON_CHUNK, BINARY_CHUNK = b"glTF", b"JSON", b"BIN\0"

# Extensions that are read, or that change only the shading and so can do no harm to a skinning preview.
_UNDERSTOOD = (
    "KHR_mesh_quantization",
    "KHR_draco_mesh_compression",
    "EXT_meshopt_compression",
    "KHR_meshopt_compression",
    "KHR_materials_",
    "KHR_texture_",
    "EXT_texture_",
    "KHR_lights_",
    "KHR_node_visibility",
    "KHR_animation_pointer",
    "EXT_mesh_gpu_instancing",
    "MSFT_lod",
    "VRM",
)


class Parsed(NamedTuple):
    tree: dict[str, Any]  # the JSON as it is
    document: Document
    binary: memoryview | None


def parse(data: bytes) -> Parsed:
    text, binary = _chunks(memoryview(data)) if data[:4] == MAGIC else (data, None)
    try:
        tree = json.loads(decode_text(text))
    except json.JSONDecodeError as error:
        ended = error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file is truncated" if ended else "not glTF, or damaged"
        raise SkinningError(f"{cause}: {error.msg.lower()} at line {error.lineno}, column {error.colno}") from None
    except RecursionError:
        raise SkinningError("too many levels of nesting in the JSON") from None
    except ValueError as error:
        raise SkinningError(f"not glTF, or damaged: {error}") from None

    asset = tree.get("asset") if isinstance(tree, dict) else None
    if not isinstance(asset, dict):
        raise SkinningError('not glTF: it has no "asset"')
    _require_version(str(asset.get("version")))
    try:
        document = Document.model_validate(tree)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in first["loc"])
        cause = "NaN or infinity" if first["type"] == "finite_number" else first["msg"].lower()
        raise SkinningError(f"{place[1:]}: {cause}") from None

    unknown = [name for name in document.extensions_required if not name.startswith(_UNDERSTOOD)]
    if unknown:
        raise SkinningError(f"it needs the extension {listing(unknown)}, which is not supported; export without it")
    return Parsed(tree, document, binary)


def _require_version(version: str) -> None:
    if version.partition(".")[0] != "2":
        raise SkinningError(f"this is glTF version {version}, and only 2.x is read; export it again")


def _chunks(data: memoryview) -> tuple[bytes, memoryview | None]:
    if len(data) < 20:
        raise SkinningError(f"the file is truncated after {len(data)} bytes")
    version, length = struct.unpack_from("<II", data, 4)
    _require_version(str(version))
    if length > len(data):
        raise SkinningError(f"the file is truncated: it has {len(data):,} of its {length:,} bytes")
    chunks: dict[bytes, memoryview] = {}
    offset = 12
    while offset + 8 <= length and BINARY_CHUNK not in chunks:
        size, kind = struct.unpack_from("<I4s", data, offset)
        if offset + 8 + size > len(data):
            raise SkinningError(f"the chunk at byte {offset} is truncated")
        if not chunks and kind != JSON_CHUNK:
            break
        chunks.setdefault(kind, data[offset + 8 : offset + 8 + size])
        offset += 8 + size if size else length
    if JSON_CHUNK not in chunks:
        raise SkinningError("the file does not begin with a JSON chunk")
    return bytes(chunks[JSON_CHUNK]), chunks.get(BINARY_CHUNK)
