"""glTF 2.0: .gltf, .glb and .vrm."""

from pathlib import Path

from skinning.character import Character
from skinning.formats.gltf.accessors import Arrays
from skinning.formats.gltf.animations import read_clips
from skinning.formats.gltf.container import parse
from skinning.formats.gltf.meshes import read_meshes
from skinning.formats.gltf.nodes import read_nodes
from skinning.formats.gltf.schema import Document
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
}


def read(path: Path) -> Character:
    document, binary = parse(read_bytes(path))
    arrays, nodes = Arrays(document, binary, path), read_nodes(document)
    return Character(
        nodes.rest_pose,
        tuple(read_meshes(arrays, nodes)),
        Clips(read_clips(arrays, nodes)),
        front="-z" if "VRM" in document.extensions else "z",  # VRM 0.x faces backwards; 1.0 does not.
        source=path,
        omitted=_omitted(document),
    )


def _omitted(document: Document) -> tuple[str, ...]:
    materials = document.materials
    attributes = {name for mesh in document.meshes for each in mesh.primitives for name in each.attributes}
    present = {
        "cameras": document.cameras,
        "other scenes": len(document.scenes) > 1,
        "normal maps": any(each.normal_texture for each in materials),
        "occlusion maps": any(each.occlusion_texture for each in materials),
        "emission": any(each.emissive_texture or any(each.emissive_factor) for each in materials),
        "metallic-roughness maps": any(
            each.pbr_metallic_roughness and each.pbr_metallic_roughness.metallic_roughness_texture for each in materials
        ),
        "tangents": "TANGENT" in attributes,
        "further UV sets": "TEXCOORD_1" in attributes,
        "further vertex colours": "COLOR_1" in attributes,
        "custom vertex attributes": any(name.startswith("_") for name in attributes),
    }
    extensions = [f"the extension {name}" for name in document.extensions_used if name not in _ABSORBED]
    return (*(what for what, there in present.items() if there), *extensions)
