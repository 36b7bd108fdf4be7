"""Base colours and their textures."""

from typing import NamedTuple

import numpy as np

from skinning.errors import SkinningError, warn
from skinning.formats.gltf import schema
from skinning.formats.gltf.accessors import Arrays
from skinning.formats.gltf.schema import pick
from skinning.mesh import Material, Texture
from skinning.support.arrays import Floats


class Look(NamedTuple):
    """A material, and how its texture is laid on a primitive."""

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
    looks = []
    for source in arrays.document.materials:
        pbr = source.pbr_metallic_roughness or schema.MetallicRoughness()
        color, use, metallic = pbr.base_color_factor, pbr.base_color_texture, pbr.metallic_factor
        if older := source.specular_glossiness:
            color, use, metallic = older.diffuse_factor, older.diffuse_texture, 0.0
        texture = None
        try:
            texture = _texture(arrays, use.index, images) if use else None
        except SkinningError as error:
            problems.append(str(error))
        material = Material(
            source.name or "",
            color,
            texture,
            source.alpha_mode.lower(),
            source.alpha_cutoff,
            source.double_sided,
            0.0 if pbr.metallic_roughness_texture else metallic,  # Without its map, a factor of 1 is all metal.
            pbr.roughness_factor,
        )
        transform = use.transform if use else None
        uv_set = transform.tex_coord if transform and transform.tex_coord is not None else use.tex_coord if use else 0
        looks.append(Look(material, uv_set, transform))
    if problems:
        warn(f"a texture was left out: {'; '.join(dict.fromkeys(problems))}")
    return looks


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
