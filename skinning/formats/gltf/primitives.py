"""Meshes and materials as glTF's primitives."""

from typing import Any

import numpy as np

from skinning.blend.influences import heaviest_influences, weight_table
from skinning.formats.gltf import schema
from skinning.formats.gltf.builder import INDEX_DATA, VERTEX_DATA, Builder
from skinning.formats.materials import as_png_or_jpeg
from skinning.mesh import Material, Mesh, Texture
from skinning.support.arrays import Floats, Ints, unit

_WRAPS = {name: code for code, name in schema.WRAPS.items()}
_POINTS = 0


class Primitives:
    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._materials: dict[tuple[Material, bool], int] = {}
        self._images: dict[int, int | None] = {}

    def of(self, mesh: Mesh) -> list[dict[str, Any]]:
        """One for each material. A mesh with one material keeps its vertices in order."""
        split, primitives = mesh.split_at_seams(), []
        for material, chosen in mesh.by_material() or [(mesh.materials[0], slice(None))]:
            kept, faces = np.arange(len(split.sources)), split.faces[chosen]
            if not isinstance(chosen, slice) and len(faces) < len(mesh.faces):
                kept, faces = np.unique(faces, return_inverse=True)
            sources = split.sources[kept]
            primitive: dict[str, Any] = {
                "attributes": self._attributes(mesh, sources, None if split.uv is None else split.uv[kept]),
                "material": self._material(material, split.uv is not None),
            }
            if len(faces):
                primitive["indices"] = self._builder.accessor(
                    faces.ravel().astype("<u2" if len(kept) < 65535 else "<u4"), INDEX_DATA
                )
            else:
                primitive["mode"] = _POINTS
            if mesh.morphs:
                primitive["targets"] = [self._target(mesh, index, sources) for index in mesh.morphs]
            primitives.append(primitive)
        return primitives

    def _attributes(self, mesh: Mesh, sources: Ints, uv: Floats | None) -> dict[str, int]:
        arrays: dict[str, Any] = {"POSITION": mesh.vertices[sources]}
        if mesh.normals is not None:
            arrays["NORMAL"] = np.where(
                mesh.normals.any(axis=1, keepdims=True), unit(mesh.normals.astype(float)), (0, 1, 0)
            )[sources]
        if uv is not None:
            arrays["TEXCOORD_0"] = uv
        if mesh.colors is not None:
            arrays["COLOR_0"] = mesh.colors[sources].clip(0, 1)
        if mesh.skinned:
            joints, weights = heaviest_influences(weight_table(mesh.joints, mesh.weights, len(mesh.binding.joints)))
            weights[:, 0] += 1 - weights.sum(axis=1, dtype=np.float64)
            spare = (0, 0), (0, -joints.shape[1] % 4)
            joints, weights = np.pad(joints[sources], spare), np.pad(weights[sources], spare)
            for number in range(joints.shape[1] // 4):
                arrays[f"JOINTS_{number}"] = joints[:, 4 * number : 4 * number + 4].astype("<u2")
                arrays[f"WEIGHTS_{number}"] = weights[:, 4 * number : 4 * number + 4]
        return {
            name: self._builder.accessor(values, VERTEX_DATA, bounds=name == "POSITION")
            for name, values in arrays.items()
        }

    def _target(self, mesh: Mesh, index: int, sources: Ints) -> dict[str, int]:
        morph, target = mesh.morphs[index], {}
        # Players expect all of a primitive's targets to have normals if one has.
        has_normals = mesh.normals is not None and any(each.normal_offsets is not None for each in mesh.morphs.values())
        for name, offsets in (("POSITION", morph.offsets), ("NORMAL", morph.normal_offsets))[: 1 + has_normals]:
            dense = np.zeros_like(mesh.vertices)
            dense[morph.vertices] = 0 if offsets is None else offsets
            target[name] = self._builder.accessor(dense[sources], VERTEX_DATA, bounds=name == "POSITION", sparse=True)
        return target

    def _material(self, material: Material, has_uv: bool) -> int:
        if (material, has_uv) not in self._materials:
            *color, metallic, roughness = np.clip(
                [*material.color, material.metallic, material.roughness], 0, 1
            ).tolist()
            pbr: dict[str, Any] = {"baseColorFactor": color, "metallicFactor": metallic, "roughnessFactor": roughness}
            if has_uv and material.texture and (texture := self._texture(material.texture)) is not None:
                pbr["baseColorTexture"] = {"index": texture}
            written = {
                "name": material.name,
                "pbrMetallicRoughness": pbr,
                "alphaMode": material.alpha_mode.upper(),
                "doubleSided": material.double_sided,
            }
            if material.alpha_mode == "mask":
                written["alphaCutoff"] = max(material.alpha_cutoff, 0)
            self._materials[material, has_uv] = self._builder.add("materials", written)
        return self._materials[material, has_uv]

    def _texture(self, texture: Texture) -> int | None:
        builder = self._builder
        if id(texture.data) not in self._images:
            found = as_png_or_jpeg(texture.data)
            image = {"bufferView": builder.view(found[0]), "mimeType": f"image/{found[1]}"} if found else None
            self._images[id(texture.data)] = builder.add("images", image) if image else None
        if (source := self._images[id(texture.data)]) is None:
            return None
        sampler = {"wrapS": _WRAPS[texture.wrap[0]], "wrapT": _WRAPS[texture.wrap[1]]}
        sampler |= {} if texture.smooth else {"magFilter": schema.NEAREST}
        return builder.add("textures", {"source": source, "sampler": builder.add("samplers", sampler)})
