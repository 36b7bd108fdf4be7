"""Meshes and materials as glTF's primitives."""

from typing import Any

import numpy as np

from skinning.blend.influences import heaviest_influences, weight_table
from skinning.formats.gltf import schema
from skinning.formats.gltf.builder import INDEX_DATA, VERTEX_DATA, Builder
from skinning.formats.materials import as_png_or_jpeg
from skinning.geometry.triangles import vertex_normals
from skinning.mesh import Material, Mesh, Split, Texture
from skinning.support.arrays import Floats, Ints, dot, unit

_WRAPS = {name: code for code, name in schema.WRAPS.items()}
_POINTS = 0


def influence_attributes(joints: Ints, weights: Floats) -> dict[str, Any]:
    """`(V, K)` influences, heaviest first, in sets of four."""
    spare = (0, 0), (0, -joints.shape[1] % 4)
    joints, weights = np.pad(joints, spare).astype("<u2"), np.pad(weights, spare)
    weights[:, 0] += 1 - weights.sum(axis=1, dtype=np.float64)
    return {
        f"{name}_{number}": values[:, 4 * number : 4 * number + 4]
        for number in range(joints.shape[1] // 4)
        for name, values in (("JOINTS", joints), ("WEIGHTS", weights))
    }


class Primitives:
    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._materials: dict[tuple[Material, bool], int] = {}
        self._images: dict[bytes, int | None] = {}
        self._textures: dict[tuple[object, ...], int] = {}

    def of(self, mesh: Mesh) -> list[dict[str, Any]]:
        """One for each material. A mesh with one material keeps its vertices in order."""
        split, primitives = mesh.split_at_seams(), []
        if split.normals is not None:
            split = split._replace(normals=_directions(split.normals))
        for material, chosen in mesh.by_material() or [(mesh.materials[0], slice(None))]:
            kept, faces = np.arange(len(split.sources)), split.faces[chosen]
            if not isinstance(chosen, slice) and len(faces) < len(mesh.faces):
                kept, faces = np.unique(faces, return_inverse=True)
            uv, normals = (None if values is None else values[kept] for values in (split.uv, split.normals))
            part = Split(split.sources[kept], faces, uv, normals)
            primitive: dict[str, Any] = {
                "attributes": self._attributes(mesh, part),
                "material": self._material(material, split.uv is not None),
            }
            if len(faces):
                primitive["indices"] = self._builder.accessor(
                    faces.ravel().astype("<u2" if len(kept) < 65535 else "<u4"), INDEX_DATA
                )
            else:
                primitive["mode"] = _POINTS
            if mesh.morphs:
                primitive["targets"] = self._targets(mesh, part)
            primitives.append(primitive)
        return primitives

    def _attributes(self, mesh: Mesh, part: Split) -> dict[str, int]:
        sources = part.sources
        arrays: dict[str, Any] = {"POSITION": mesh.vertices[sources]}
        if part.normals is not None:
            arrays["NORMAL"] = part.normals
            if mesh.tangents is not None:
                tangents = mesh.tangents[sources]
                arrays["TANGENT"] = np.column_stack([_directions(tangents[:, :3]), np.where(tangents[:, 3] < 0, -1, 1)])
        if part.uv is not None:
            arrays["TEXCOORD_0"] = part.uv
        if mesh.colors is not None:
            arrays["COLOR_0"] = mesh.colors[sources].clip(0, 1)
        if mesh.skinned:
            joints, weights = heaviest_influences(weight_table(mesh.joints, mesh.weights, len(mesh.binding.joints)))
            arrays |= influence_attributes(joints[sources], weights[sources])
        return {
            name: self._builder.accessor(values, VERTEX_DATA, bounds=name == "POSITION")
            for name, values in arrays.items()
        }

    def _targets(self, mesh: Mesh, part: Split) -> list[dict[str, int]]:
        # Players expect all of a primitive's targets to have normals if one has.
        has_normals = part.normals is not None and any(each.normal_offsets is not None for each in mesh.morphs.values())
        smooth = None
        if has_normals and mesh.corner_normals is not None:
            smooth = unit(vertex_normals(mesh.vertices, mesh.faces) if mesh.normals is None else mesh.normals)
        targets = []
        for morph in mesh.morphs.values():
            target = {}
            for name, offsets in (("POSITION", morph.offsets), ("NORMAL", morph.normal_offsets))[: 1 + has_normals]:
                dense = np.zeros_like(mesh.vertices)
                dense[morph.vertices] = 0 if offsets is None else offsets
                dense = dense[part.sources]
                if name == "NORMAL" and smooth is not None and part.normals is not None:
                    dense = _carried(dense, smooth[part.sources], part.normals)
                target[name] = self._builder.accessor(dense, VERTEX_DATA, bounds=name == "POSITION", sparse=True)
            targets.append(target)
        return targets

    def _material(self, material: Material, has_uv: bool) -> int:
        if (material, has_uv) not in self._materials:
            self._materials[material, has_uv] = self._builder.add("materials", self._described(material, has_uv))
        return self._materials[material, has_uv]

    def _described(self, material: Material, has_uv: bool) -> dict[str, Any]:
        def slot(name: str, texture: Texture | None, **factors: float) -> dict[str, Any]:
            index = self._texture(texture) if has_uv and texture else None
            return {} if index is None else {name: {"index": index, **factors}}

        *color, metallic, roughness = np.clip([*material.color, material.metallic, material.roughness], 0, 1).tolist()
        written: dict[str, Any] = {
            "name": material.name,
            "pbrMetallicRoughness": {
                "baseColorFactor": color,
                "metallicFactor": metallic,
                "roughnessFactor": roughness,
                **slot("baseColorTexture", material.texture),
                **slot("metallicRoughnessTexture", material.surface_map),
            },
            "alphaMode": material.alpha_mode.upper(),
            "doubleSided": material.double_sided,
            **slot("normalTexture", material.normal_map, scale=material.normal_scale),
            **slot("occlusionTexture", material.occlusion_map, strength=min(max(material.occlusion_strength, 0), 1)),
            **slot("emissiveTexture", material.emission_map),
        }
        if material.alpha_mode == "mask":
            written["alphaCutoff"] = max(material.alpha_cutoff, 0)
        extensions: dict[str, Any] = {"KHR_materials_unlit": {}} if material.unlit else {}
        # Without its map, the factor alone would light the whole surface.
        if (brightest := float(max(material.emission))) > 0 and (
            "emissiveTexture" in written or not material.emission_map
        ):
            written["emissiveFactor"] = (np.maximum(material.emission, 0) / max(brightest, 1)).tolist()
            if brightest > 1 and not material.unlit:
                extensions["KHR_materials_emissive_strength"] = {"emissiveStrength": brightest}
        if extensions:
            written["extensions"], used = extensions, self._builder.lists["extensionsUsed"]
            used += [name for name in extensions if name not in used]
        return written

    def _texture(self, texture: Texture) -> int | None:
        builder = self._builder
        if texture.data not in self._images:
            found = as_png_or_jpeg(texture.data)
            image = {"bufferView": builder.view(found[0]), "mimeType": f"image/{found[1]}"} if found else None
            self._images[texture.data] = builder.add("images", image) if image else None
        if (source := self._images[texture.data]) is None:
            return None
        if (key := (source, texture.wrap, texture.smooth)) not in self._textures:
            sampler = {"wrapS": _WRAPS[texture.wrap[0]], "wrapT": _WRAPS[texture.wrap[1]]}
            sampler |= {} if texture.smooth else {"magFilter": schema.NEAREST}
            self._textures[key] = builder.add(
                "textures", {"source": source, "sampler": builder.add("samplers", sampler)}
            )
        return self._textures[key]


def _directions(vectors: Floats) -> Floats:
    """glTF allows no normal or tangent of length zero."""
    return np.where(vectors.any(axis=1, keepdims=True), unit(vectors.astype(float)), (0, 1, 0))


def _carried(offsets: Floats, smooth: Floats, hard: Floats) -> Floats:
    """Offsets that turn and stretch `hard` normals as `offsets` do the `smooth` ones, and add up as morphs must."""
    return np.cross(np.cross(smooth, offsets), hard) + dot(smooth, offsets) * hard
