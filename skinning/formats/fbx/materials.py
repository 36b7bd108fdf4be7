"""FBX's materials. Each program names the same few inputs in its own way."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from skinning.errors import located, warn
from skinning.formats.fbx.objects import Object
from skinning.formats.materials import from_srgb, linked_image, shininess_as_roughness, with_maps
from skinning.mesh import Material, Texture

# A property's last part, as `_plain` spells it. The first that has a texture is taken.
_INPUTS = {
    "color": ("diffusecolor", "basecolor", "color", "diffuse"),
    "normal": ("normal", "normalcamera", "norm"),
    "bump": ("bump",),
    "roughness": ("roughness", "specularroughness"),
    "gloss": ("glossiness", "shininessexponent", "shininess"),
    "metal": ("metalness", "metallic", "basemetalness"),
    "occlusion": ("ao", "ambientocclusion"),
    "emission": ("emissivecolor", "emissive", "emitcolor", "emissioncolor", "emission", "emissivefactor"),
    "opacity": ("opacity", "cutout", "alpha", "geometryopacity", "transparentcolor", "transparencyfactor"),
}
# Blender puts its own inputs where a Phong material has something alike.
_FROM_BLENDER = {"shininessexponent": "roughness", "shininess": "roughness", "reflectionfactor": "metallic"}


def _plain(name: str) -> str:
    """`Maya|TEX_base_color_map` as `basecolor`."""
    return re.sub(r"^tex_|_|map$|texture$", "", name.rpartition("|")[2].lower())


class Materials:
    """Reads each material and each image once."""

    def __init__(self, objects: list[Object], path: Path, from_blender: bool) -> None:
        self._path, self._from_blender = path, from_blender
        self._read: dict[Object, Material] = {}
        self._images: dict[tuple[str, ...], bytes | None] = {}
        # An image is embedded once, in the first of the videos that name it.
        videos = (each.record for each in reversed(objects) if each.kind == "Video")
        self._embedded = {video.text("Filename"): data for video in videos if (data := video.content())}
        self.has_other_textures = False

    def of(self, model: Object) -> list[Material]:
        sources = [each for each, _ in model.sources if each.kind == "Material"]
        for source in sources:
            if source not in self._read:
                with located(f'material "{source.name}"'):
                    self._read[source] = self._material(source)
        return [self._read[source] for source in sources]

    def _material(self, source: Object) -> Material:
        maps = {role: self._texture(each) for role, each in self._linked(source).items()}
        if "roughness" in maps and _is_inverted(source):
            maps["gloss"] = maps.pop("roughness")
        material = self._untextured(source)
        if "emission" in maps:
            material = replace(material, emission=(_emission_strength(source),) * 3)
        material = with_maps(material, maps)
        self.has_other_textures |= maps.get("bump") not in (None, material.normal_map)
        return material

    def _linked(self, source: Object) -> dict[str, Object]:
        """The texture of each input that has one."""
        renamed = _FROM_BLENDER if self._from_blender else {}
        textures = {
            renamed.get(_plain(driven), _plain(driven)): each
            for each, driven in reversed(source.sources)
            if each.kind in ("Texture", "LayeredTexture")
            and source.number(driven.replace("|TEX_", "|use_") if "|TEX_" in driven else "", 1)
        }
        self.has_other_textures |= bool(set(textures).difference(*_INPUTS.values()))
        found = {
            role: next((textures[name] for name in names if name in textures), None) for role, names in _INPUTS.items()
        }
        return {role: each for role, each in found.items() if each}

    def _texture(self, texture: Object) -> Texture | None:
        for _ in range(8):  # A stack of layers, or a node such as a bump's, leads on to the picture.
            inner = [*texture.inputs("Texture"), *texture.inputs("LayeredTexture")]
            if not inner:
                break
            self.has_other_textures |= len(inner) > 1
            texture = inner[0]
        names = texture.record.text("RelativeFilename"), texture.record.text("FileName")
        data = self._embedded.get(names[1]) if names[1] else None
        data = data or next(filter(None, (video.record.content() for video in texture.inputs("Video"))), None)
        if not data and names not in self._images:
            self._images[names] = linked_image(self._path, names)
        if not (data := data or self._images[names]):
            return None
        placing = (
            texture.numbers("Translation", 0, 0),
            texture.numbers("Rotation", 0, 0, 0),
            texture.numbers("Scaling", 1, 1) - 1,
        )
        if np.abs(np.concatenate(placing)).max() > 1e-6:
            warn("a texture's own offset, turn and tiling are not followed; apply them to the UVs before exporting")
        u, v = ("clamp" if texture.number(f"WrapMode{axis}", 0) else "repeat" for axis in "UV")
        return Texture(data, (u, v))

    def _untextured(self, source: Object) -> Material:
        # What a physical material says is kept under its program's name, and overrules the Phong stand-in.
        own = {_plain(name): name for name in source.properties if "|" in name and not re.search("(?i)map$", name)}

        def physical(role: str, default: float) -> float:
            name = next((own[name] for name in _INPUTS[role] if name in own), "")
            return min(max(source.number(name, default), 0), 1) if _is_numeric(source, name) else default

        color = np.append(source.numbers("DiffuseColor", 0.8, 0.8, 0.8), _opacity(source)).clip(0, 1)
        glow = np.append(source.numbers("EmissiveColor", 0, 0, 0), 1).clip(0, 1)
        if not self._from_blender:  # Blender writes linear colours, and the others what their swatches show.
            color, glow = from_srgb(color), from_srgb(glow)
        if _is_numeric(source, own.get("basecolor", ""), 3):
            color[:3] = source.numbers(own["basecolor"], 0, 0, 0).clip(0, 1)
        roughness = Material.roughness
        if source.record.text("ShadingModel").lower() == "phong":
            roughness = shininess_as_roughness(source.number("ShininessExponent", source.number("Shininess", 20)))
        metallic = source.number("ReflectionFactor", 0) if self._from_blender else physical("metal", 0)
        return Material(
            source.name,
            tuple(color.tolist()),
            alpha_mode="blend" if color[3] < 0.999 else "opaque",
            metallic=min(max(metallic, 0), 1),
            roughness=1 - physical("roughness", 1 - roughness)
            if _is_inverted(source)
            else physical("roughness", roughness),
            emission=tuple((glow[:3] * max(source.number("EmissiveFactor", 1), 0)).tolist()),
        )


def _is_numeric(source: Object, name: str, count: int = 1) -> bool:
    values = source.properties.get(name, ())
    return len(values) >= count and all(isinstance(each, int | float) for each in values)


def _is_inverted(source: Object) -> bool:
    """Whether 3ds Max takes its roughness input for gloss."""
    return (
        bool(source.number("3dsMax|Parameters|roughness_inv", 0)) or source.number("3dsMax|main|useGlossiness", 0) == 1
    )


def _emission_strength(source: Object) -> float:
    """A map is there to be seen, even if the stand-in's factor is left at zero."""
    return max(source.number("Maya|emissive_intensity", source.number("EmissiveFactor", 1) or 1), 0)


def _opacity(source: Object) -> float:
    clear = source.number("TransparencyFactor", 0) * source.numbers("TransparentColor", 0, 0, 0).mean()
    return source.number("Opacity", 1 - clear)
