"""glTF 2.0: .gltf, .glb and .vrm."""

from pathlib import Path

from skinning.character import Character
from skinning.formats.gltf.schema import Document
from skinning.formats.gltf.source import Stored, read_source
from skinning.rig import Clips
from skinning.support.files import read_bytes

# Extensions whose whole effect is in the character that is read.
_ABSORBED = {
    "KHR_mesh_quantization",
    "KHR_texture_transform",
    "EXT_texture_webp",
    "KHR_draco_mesh_compression",
    "EXT_meshopt_compression",
    "KHR_meshopt_compression",
    "KHR_materials_unlit",
    "KHR_node_visibility",
    "KHR_animation_pointer",
    "EXT_mesh_gpu_instancing",
    "MSFT_lod",
    "VRMC_node_constraint",
}


def read(path: Path) -> Character:
    stored = Stored(path, read_bytes(path), {})
    _, arrays, nodes, meshes, clips = read_source(stored)
    return Character(
        nodes.rest_pose,
        tuple(placed.mesh for placed in meshes),
        Clips(clips),
        front="-z" if "VRM" in arrays.document.extensions else "z",  # VRM 0.x faces backwards; 1.0 does not.
        source=path,
        omitted=_omitted(arrays.document),
        origin=stored,
    )


def _omitted(document: Document) -> tuple[str, ...]:
    attributes = {name for mesh in document.meshes for each in mesh.primitives for name in each.attributes}
    present = {
        "cameras": document.cameras,
        "other scenes": len(document.scenes) > 1,
        "further UV sets": "TEXCOORD_1" in attributes,
        "further vertex colours": "COLOR_1" in attributes,
        "custom vertex attributes": any(name.startswith("_") for name in attributes),
    }
    extensions = [f"the extension {name}" for name in document.extensions_used if name not in _ABSORBED]
    return (*(what for what, there in present.items() if there), *extensions)
