"""Metal-roughness materials and their maps."""

from typing import NamedTuple

import numpy as np

from skinning.errors import SkinningError, warn
from skinning.formats.gltf import schema
from skinning.formats.gltf.accessors import Arrays
from skinning.formats.gltf.schema import pick
from skinning.mesh import Material, Texture
from skinning.support.arrays import Floats


class Look(NamedTuple):
    """A material, and how its textures are laid on a primitive."""

    material: Material
    uv_set: int = 0
    transform: schema.TextureTransform | None = None

    def placed(self, uv: Floats) -> Floats:
        if self.transform is None:
            return uv
        cosine, sine = np.cos(self.transform.rotation), np.sin(self.transform.rotation)
        with np.errstate(over="ignore", invalid="ignore"):
            return (uv * self.transform.scale) @ np.array([[cosine, -sine], [sine, cosine]]) + self.transform.offset


def read_materials(arrays: Arrays) -> list[Look]:
    images: dict[int, bytes] = {}
    problems: list[str] = []
    looks = [_look(arrays, source, images, problems) for source in arrays.document.materials]
    if problems:
        warn(f"a texture was left out: {'; '.join(dict.fromkeys(problems))}")
    return looks


def _look(arrays: Arrays, source: schema.Material, images: dict[int, bytes], problems: list[str]) -> Look:
    pbr = source.pbr_metallic_roughness or schema.MetallicRoughness()
    color, base, metallic = pbr.base_color_factor, pbr.base_color_texture, pbr.metallic_factor
    if older := source.specular_glossiness:
        color, base, metallic = older.diffuse_factor, older.diffuse_texture, 0.0
    normal, occlusion, glow = source.normal_texture, source.occlusion_texture, source.emissive_texture
    uses = base, normal, pbr.metallic_roughness_texture, glow, occlusion
    # A mesh has one set of UVs: that of the map which shows most.
    uv_set, transform = next((_layout(use) for use in uses if use), (0, None))

    def read(use: schema.TextureUse | None) -> Texture | None:
        if use is None or _layout(use)[0] != uv_set:  # The character's `omitted` names further UV sets.
            return None
        try:
            if _layout(use)[1] != transform:
                raise SkinningError(f"texture {use.index} has another transform than the rest of its material")
            return _texture(arrays, use.index, images)
        except SkinningError as error:
            problems.append(str(error))
            return None

    texture, normal_map, surface_map, emission_map, occlusion_map = map(read, uses)
    material = Material(
        source.name or "",
        color,
        texture,
        source.alpha_mode.lower(),
        source.alpha_cutoff,
        source.double_sided,
        # Without its map, a factor of 1 would make it all metal, or all aglow.
        0.0 if pbr.metallic_roughness_texture and not surface_map else metallic,
        pbr.roughness_factor,
        surface_map=surface_map,
        normal_map=normal_map,
        normal_scale=normal.scale if normal else 1.0,
        occlusion_map=occlusion_map,
        occlusion_strength=occlusion.strength if occlusion else 1.0,
        emission=(0.0, 0.0, 0.0) if glow and not emission_map else (*source.emissive_factor, 0.0, 0.0, 0.0)[:3],
        emission_map=emission_map,
        unlit=source.unlit is not None,
    )
    return Look(material, uv_set, transform)


def _layout(use: schema.TextureUse) -> tuple[int, schema.TextureTransform | None]:
    """The UV set, and the transform if it does anything."""
    if use.transform is None:
        return use.tex_coord, None
    uv_set = use.tex_coord if use.transform.tex_coord is None else use.transform.tex_coord
    transform = use.transform.model_copy(update={"tex_coord": None})
    return uv_set, None if (transform.offset, transform.rotation, transform.scale) == ((0, 0), 0, (1, 1)) else transform


def _texture(arrays: Arrays, index: int, images: dict[int, bytes]) -> Texture:
    document = arrays.document
    texture = pick(document.textures, index, "texture")
    source = texture.source
    if source is None and texture.webp:
        source = texture.webp.source
    if source is None:
        raise SkinningError(f"texture {index} has no PNG, JPEG or WebP image")
    if source not in images:
        image = pick(document.images, source, "image")
        images[source] = (
            arrays.linked(image.uri or "") if image.buffer_view is None else bytes(arrays.view(image.buffer_view))
        )
    sampler = schema.Sampler() if texture.sampler is None else pick(document.samplers, texture.sampler, "sampler")
    wrap = schema.WRAPS.get(sampler.wrap_s, "repeat"), schema.WRAPS.get(sampler.wrap_t, "repeat")
    return Texture(images[source], wrap, sampler.mag_filter != schema.NEAREST)
