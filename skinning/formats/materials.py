"""What the readers and writers share about colours and images."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skinning.errors import SkinningError, warn
from skinning.mesh import Material, Texture
from skinning.support.arrays import Floats
from skinning.support.files import beside, read_bytes
from skinning.support.images import decode_image

if TYPE_CHECKING:
    from PIL import Image

_DAMAGED = "a texture is damaged or of an unknown format, and was left out"


class Band(NamedTuple):
    """One number for each pixel of a texture."""

    texture: Texture
    channel: str = "r"  # r, g, b or a; or "a or r" for the alpha if the picture uses it, and else the red
    inverted: bool = False  # as gloss is of roughness


def from_srgb(rgba: Floats) -> Floats:
    rgb = rgba[..., :3]
    return np.concatenate(
        [np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4), rgba[..., 3:]], axis=-1
    )


def linked_image(owner: Path, names: Sequence[str]) -> bytes | None:
    """The image that a model names. Paths are often those of its author's machine, so its own folder is tried too."""
    names = [name for name in names if name]
    bare = [PureWindowsPath(name).name for name in names]
    for name in [*names, *(f"{folder}/{each}" for folder in (".", "textures", f"{owner.stem}.fbm") for each in bare)]:
        try:
            return read_bytes(beside(owner, name))
        except SkinningError:
            continue
    if bare:
        warn(f"a texture was left out: {bare[0]}: no such file")
    return None


def as_png_or_jpeg(data: bytes) -> tuple[bytes, str] | None:
    """An image in a format that every consumer reads, and that format's name."""
    for mark, name in ((b"\x89PNG", "png"), (b"\xff\xd8\xff", "jpeg")):
        if data.startswith(mark):
            return data, name
    if (image := decode_image(data)) is None:
        warn(_DAMAGED)
        return None
    return _png(image), "png"


def packed_surface_map(roughness: Band | None, metal: Band | None) -> Texture | None:
    """glTF's one map, with roughness in green and metal in blue. A band that is not given is white."""
    from PIL import Image

    given = [band for band in (roughness, metal) if band]
    if roughness and metal and roughness.texture.data == metal.texture.data:
        is_packed = (roughness[1:], metal[1:]) == (("g", False), ("b", False))
        if is_packed:
            return roughness.texture
    planes = [band and _plane(band) for band in (roughness, metal)]
    if not any(planes):
        return None
    size = _largest([plane for plane in planes if plane])
    white = Image.new("L", size, 255)
    packed = Image.merge("RGB", [white, *(plane.resize(size) if plane else white for plane in planes)])
    return replace(given[0].texture, data=_png(packed))


def with_opacity(color: Texture | None, opacity: Band) -> Texture | None:
    """The base colour's texture, or a white one, with `opacity` for its alpha. It is left as it is if it has that."""
    from PIL import Image

    if color and color.data == opacity.texture.data and opacity.channel.startswith("a") and not opacity.inverted:
        return color
    if (alpha := _plane(opacity)) is None:
        return color
    image = _decoded(color) if color else Image.new("RGBA", alpha.size, "white")
    if image is None:
        return None
    size = _largest([image, alpha])
    image = image.convert("RGB").resize(size)
    image.putalpha(alpha.resize(size))
    return replace(color or opacity.texture, data=_png(image))


def with_maps(material: Material, maps: Mapping[str, Texture | None]) -> Material:
    """The material with pictures in place of its numbers, as FBX and OBJ have them. None is a picture that is missing.

    The inputs are color, normal, bump, roughness, gloss, metal, occlusion, emission and opacity. A bump map is used
    only if it holds normals. An emission map is multiplied by the material's emission.
    """
    *rgb, alpha = material.color
    if maps.get("color"):
        rgb = [1.0] * 3
    elif "color" in maps and max(rgb) < 0.01:  # Programs leave black under a texture, which would hide the shape.
        rgb = [0.5] * 3
    normal, bump, rough, gloss, metal, opacity = map(
        maps.get, ("normal", "bump", "roughness", "gloss", "metal", "opacity")
    )
    roughness = Band(rough) if rough else Band(gloss, inverted=True) if gloss else None
    surface_map = packed_surface_map(roughness, Band(metal) if metal else None)
    texture = with_opacity(maps.get("color"), Band(opacity, "a or r")) if opacity else maps.get("color")
    if "opacity" in maps:
        alpha, material = (
            1.0,
            replace(material, alpha_mode=_alpha_mode(texture.data) if opacity and texture else "opaque"),
        )
    return replace(
        material,
        color=(*rgb, alpha),
        texture=texture,
        surface_map=surface_map,
        roughness=1.0 if surface_map and roughness else material.roughness,
        metallic=1.0 if surface_map and metal else material.metallic,
        normal_map=normal or (bump if bump and _is_normal_map(bump) else None),
        occlusion_map=maps.get("occlusion"),
        emission=material.emission if maps.get("emission", True) else (0.0, 0.0, 0.0),
        emission_map=maps.get("emission"),
    )


def _alpha_mode(data: bytes) -> str:
    """Blending needs sorting, so a picture with only a soft rim around its holes is a mask."""
    image = decode_image(data)
    counts = image.getchannel("A").histogram() if image else [0] * 256
    if not any(counts[:250]):
        return "opaque"
    return "blend" if sum(counts[16:240]) > 0.1 * sum(counts[16:]) else "mask"


def _is_normal_map(texture: Texture) -> bool:
    """A bump input takes normals, which are mostly lilac, as well as heights, which are grey."""
    if (image := decode_image(texture.data)) is None:
        return False
    red, green, blue, _ = np.median(np.asarray(image.resize((16, 16))), axis=(0, 1))
    return bool(blue > max(red, green) + 40)


def shininess_as_roughness(exponent: float, most: float = 100) -> float:
    """The inverse of what Blender's exporters write, for an exponent that runs up to `most`."""
    return 1 - min(max(exponent / most, 0), 1) ** 0.5


def _decoded(texture: Texture) -> "Image.Image | None":
    if (image := decode_image(texture.data)) is None:
        warn(_DAMAGED)
    return image


def _plane(band: Band) -> "Image.Image | None":
    from PIL import ImageOps

    if (image := _decoded(band.texture)) is None:
        return None
    channel = band.channel
    if channel == "a or r":
        channel = "r" if image.getchannel("A").getextrema() == (255, 255) else "a"
    plane = image.getchannel(channel.upper())
    return ImageOps.invert(plane) if band.inverted else plane


def _largest(images: Sequence["Image.Image"]) -> tuple[int, int]:
    return max(image.width for image in images), max(image.height for image in images)


def _png(image: "Image.Image") -> bytes:
    image.save(encoded := io.BytesIO(), "PNG", compress_level=3)  # The default takes thrice as long, to save little.
    return encoded.getvalue()
