"""Materials as UsdPreviewSurface networks, and the pictures that those read."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from pxr import Sdf, UsdGeom, UsdShade

from skinning.errors import listing, warn
from skinning.formats.materials import as_png_or_jpeg
from skinning.formats.usd.names import define, identifiers
from skinning.formats.usd.pixels import rescaled
from skinning.mesh import Material, Mesh, Texture

_KINDS = Sdf.ValueTypeNames
_INPUTS = {"diffuseColor": _KINDS.Color3f, "emissiveColor": _KINDS.Color3f, "normal": _KINDS.Normal3f}


class MaterialWriter:
    def __init__(self, root: Any, meshes: Sequence[Mesh]) -> None:
        self.pictures: dict[str, bytes] = {}  # by their paths from the layer
        self._paths: dict[bytes, str | None] = {}
        self._prims: dict[tuple[Material, bool], Any] = {}
        uses = dict.fromkeys(_use(mesh, material) for mesh in meshes for material, _ in mesh.by_material())
        scope = define(UsdGeom.Scope, root, "Materials")
        for identifier, use in zip(identifiers(each.name or "material" for each, _ in uses), uses, strict=True):
            self._prims[use] = define(UsdShade.Material, scope, identifier, use[0].name)
            self._write(self._prims[use], *use)
        tinted = [
            mesh.name
            for mesh in meshes
            if _is_colored(mesh) and not all(_use(mesh, material)[1] for material, _ in mesh.by_material())
        ]
        if tinted:
            warn(
                f"USD cannot multiply vertex colours into a material, so other programs show {listing(tinted)} without"
            )
        if unlit := [material.name or "material" for material, _ in uses if material.unlit]:
            warn(f"USD has no unlit materials, so these will be lit: {listing(unlit)}")

    def bind(self, owner: Any, mesh: Mesh, material: Material) -> None:
        UsdShade.MaterialBindingAPI.Apply(owner.GetPrim()).Bind(self._prims[_use(mesh, material)])

    def _write(self, prim: Any, material: Material, takes_colors: bool) -> None:
        surface = _shader(prim, "surface", "UsdPreviewSurface")
        prim.CreateSurfaceOutput().ConnectToSource(surface.CreateOutput("surface", _KINDS.Token))
        values: dict[str, Any] = {
            "diffuseColor": tuple(map(float, material.color[:3])),
            "metallic": float(material.metallic),
            "roughness": float(material.roughness),
        }
        if any(material.emission):
            values["emissiveColor"] = tuple(map(float, material.emission))
        if material.alpha_mode != "opaque":
            values["opacity"] = float(material.color[3])
        if material.alpha_mode == "mask":
            values["opacityThreshold"] = max(float(material.alpha_cutoff), 1e-6)  # At 0 it would blend.
        for name, value in values.items():
            surface.CreateInput(name, _INPUTS.get(name, _KINDS.Float)).Set(value)
        if takes_colors:
            surface.GetInput("diffuseColor").ConnectToSource(_reader(prim, "displayColor", "float3", _KINDS.Float3))
            if "opacity" in values and material.color[3] == 1:
                surface.GetInput("opacity").ConnectToSource(_reader(prim, "displayOpacity", "float", _KINDS.Float))

        base = {"diffuseColor": "rgb"} | ({"opacity": "a"} if "opacity" in values else {})
        strength, none = material.occlusion_strength, (0, 0, 0, 0)
        maps = [
            ("color", material.texture, base, material.color, none),
            ("emission", material.emission_map, {"emissiveColor": "rgb"}, (*material.emission, 1), none),
            (
                "roughness_metal",
                material.surface_map,
                {"roughness": "g", "metallic": "b"},
                (1, material.roughness, material.metallic, 1),
                none,
            ),
            ("normal", _scaled_normals(material), {"normal": "rgb"}, (2, 2, 2, 1), (-1, -1, -1, 0)),
            ("occlusion", material.occlusion_map, {"occlusion": "r"}, (strength, 1, 1, 1), (1 - strength, 0, 0, 0)),
        ]
        for role, texture, outputs, scale, bias in maps:
            if texture and (path := self._picture(texture, role)):
                shader = _texture(prim, role, path, texture)
                shader.CreateInput("scale", _KINDS.Float4).Set(tuple(map(float, scale)))
                shader.CreateInput("bias", _KINDS.Float4).Set(tuple(map(float, bias)))
                for name, channel in outputs.items():
                    output = shader.CreateOutput(channel, _KINDS.Float3 if channel == "rgb" else _KINDS.Float)
                    surface.CreateInput(name, _INPUTS.get(name, _KINDS.Float)).ConnectToSource(output)

    def _picture(self, texture: Texture, role: str) -> str | None:
        """A picture is named after its contents, so it never takes the place of another export's, or of a source."""
        if texture.data not in self._paths:
            self._paths[texture.data] = None
            if image := as_png_or_jpeg(texture.data):
                data, kind = image
                path = f"textures/{role}_{hashlib.sha256(data).hexdigest()[:16]}.{kind.replace('jpeg', 'jpg')}"
                self._paths[texture.data], self.pictures[path] = path, data
        return self._paths[texture.data]


def _is_colored(mesh: Mesh) -> bool:
    return mesh.colors is not None and bool((mesh.colors[:, :3] < 0.999).any())


def _use(mesh: Mesh, material: Material) -> tuple[Material, bool]:
    """A material, and whether the mesh's vertex colours can take the place of its own."""
    return material, mesh.colors is not None and not material.texture and min(material.color[:3]) == 1


def _scaled_normals(material: Material) -> Texture | None:
    """USD allows a normal map one scale and bias only, so its strength goes into its pixels."""
    if not material.normal_map or (strength := material.normal_scale) == 1:
        return material.normal_map
    scale = np.array([strength, strength, 1]) / max(abs(strength), 1)
    return rescaled(material.normal_map, "rgb", scale, (1 - scale) / 2)


def _shader(material: Any, name: str, kind: str) -> Any:
    shader = define(UsdShade.Shader, material, name)
    shader.CreateIdAttr(kind)
    return shader


def _reader(material: Any, primvar: str, suffix: str, kind: Any) -> Any:
    shader = _shader(material, primvar, f"UsdPrimvarReader_{suffix}")
    shader.CreateInput("varname", _KINDS.String).Set(primvar)
    return shader.CreateOutput("result", kind)


def _texture(material: Any, role: str, path: str, texture: Texture) -> Any:
    shader = _shader(material, role, "UsdUVTexture")
    shader.CreateInput("file", _KINDS.Asset).Set(f"./{path}")
    shader.CreateInput("st", _KINDS.Float2).ConnectToSource(_reader(material, "st", "float2", _KINDS.Float2))
    shader.CreateInput("sourceColorSpace", _KINDS.Token).Set("sRGB" if role in ("color", "emission") else "raw")
    for name, wrap in zip(("wrapS", "wrapT"), texture.wrap, strict=True):
        shader.CreateInput(name, _KINDS.Token).Set(wrap)
    return shader
