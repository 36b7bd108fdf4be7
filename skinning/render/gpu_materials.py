"""Materials on the graphics card, and the programs that draw them."""

from typing import Any, NamedTuple

import numpy as np

from skinning.mesh import Material, Mesh, Texture
from skinning.render import gpu
from skinning.render.textures import Pixels

PALETTE_UNIT, HEAT_UNIT = 1, 2
_MAP_UNITS = {"base_map": 0, "surface_map": 3, "normal_map": 4, "occlusion_map": 5, "emission_map": 6}
_COLOR_MAPS = ("base_map", "emission_map")
_LEAST_ALPHA, _NO_LIMIT = 0.004, 1e9


class Surfaces:
    """The variants of surface.frag, each compiled on its first use, and the uniforms that they all get."""

    def __init__(self, resources: gpu.Resources) -> None:
        self._resources = resources
        self._programs: dict[frozenset[str], gpu.Program] = {}
        self.shared: dict[str, Any] = {}

    def use(self, defines: frozenset[str], **uniforms: Any) -> None:
        if defines not in self._programs:
            stages = ["skinning.glsl", "surface.vert"], ["lighting.glsl", "surface.frag"]
            self._programs[defines] = self._resources.program(*stages, defines=sorted(defines))
            self._programs[defines].use(palette=PALETTE_UNIT, heat_colors=HEAT_UNIT, **_MAP_UNITS)
        self._programs[defines].use(**self.shared, **uniforms)


class Coat(NamedTuple):
    """How one pass draws the surface."""

    style: str  # textured, or one of surface.frag's
    layer: str = "solid"  # or veil, for what is see-through; or whole, for both at once
    opacity: float = 1.0
    xray: bool = False


class GpuMaterial(NamedTuple):
    source: Material
    maps: dict[str, int]  # textures, by their uniform
    features: frozenset[str]
    uniforms: dict[str, Any]
    alphas: tuple[float, float]  # the least and the most that a fragment can have

    @property
    def is_see_through(self) -> bool:
        return self.source.alpha_mode == "blend" and self.alphas[0] < 0.99

    def _alpha_range(self, coat: Coat) -> tuple[float, float]:
        if not self.is_see_through:
            return self.source.alpha_cutoff if self.source.alpha_mode == "mask" else -_NO_LIMIT, _NO_LIMIT
        # A heat map is read off what is mostly there, so that part is drawn solid.
        solid = 0.99 if coat.style == "textured" else 0.5
        whole = max(self.alphas[1] / 2, _LEAST_ALPHA)
        return {"solid": (solid, _NO_LIMIT), "veil": (_LEAST_ALPHA, solid), "whole": (whole, _NO_LIMIT)}[coat.layer]

    def use(self, surfaces: Surfaces, coat: Coat, has_creases: bool, **uniforms: Any) -> bool:
        """Get ready to draw. Returns whether any of it belongs to this pass."""
        (low, high), (least, most) = self._alpha_range(coat), self.alphas
        if most < low or least >= high:
            return False
        switches = {
            "CUTOUT": least < low or most >= high,
            "VEIL": coat.layer == "veil",
            "XRAY": coat.xray,
            "CREASES": has_creases,
        }
        defines = {name for name, on in switches.items() if on}
        if coat.style == "textured":
            defines |= self.features
        else:
            needs_alpha = switches["CUTOUT"] or switches["VEIL"]
            defines |= {coat.style.upper()} | (self.features & {"BASE_MAP"} if needs_alpha else set())
        for name, texture in self.maps.items():
            gpu.bind(texture, _MAP_UNITS[name])
        surfaces.use(frozenset(defines), alpha_range=(low, high), opacity=coat.opacity, **self.uniforms, **uniforms)
        return True


class Uploader:
    """Makes each texture once, however many materials have it."""

    def __init__(self, resources: gpu.Resources, images: dict[int, Pixels]) -> None:
        self._resources, self._images = resources, images
        self._textures: dict[tuple[object, ...], int] = {}
        self._alphas: dict[int, tuple[float, float]] = {}

    def material(self, material: Material, mesh: Mesh) -> GpuMaterial:
        wanted = material.texture, material.surface_map, material.normal_map, material.occlusion_map
        found = {
            name: texture
            for name, texture in zip(_MAP_UNITS, (*wanted, material.emission_map), strict=True)
            if texture and mesh.uv is not None and id(texture.data) in self._images
        }
        features = {name.upper() for name in found}
        if "normal_map" in found and mesh.tangents is not None:
            features.add("TANGENTS")
        if material.unlit:
            features = features & {"BASE_MAP"} | {"UNLIT"}
        # A factor is made for its map: alone it would turn everything to metal, or make it all glow.
        has_metal = not material.surface_map or "surface_map" in found
        has_glow = not material.emission_map or "emission_map" in found
        uniforms = {
            "base_color": tuple(material.color),
            "metallic": float(np.clip(material.metallic, 0, 1) * has_metal),
            "roughness": float(np.clip(material.roughness, 0, 1)),
            "normal_scale": float(material.normal_scale),
            "occlusion_strength": float(material.occlusion_strength),
            "emission": tuple(part * has_glow for part in material.emission),
            "flat_shaded": mesh.normals is None and mesh.corner_normals is None,
        }
        alphas = np.full(2, material.color[3])
        if mesh.colors is not None:
            alphas = alphas * (mesh.colors[:, 3].min(), mesh.colors[:, 3].max())
        if "base_map" in found and material.alpha_mode != "opaque":
            alphas = alphas * self._alphas_of(found["base_map"])
        least, most = (1.0, 1.0) if material.alpha_mode == "opaque" else sorted(alphas.tolist())
        maps = {name: self._texture(texture, name in _COLOR_MAPS) for name, texture in found.items()}
        return GpuMaterial(material, maps, frozenset(features), uniforms, (least, most))

    def _alphas_of(self, texture: Texture) -> tuple[float, float]:
        if (key := id(texture.data)) not in self._alphas:
            self._alphas[key] = self._images[key][..., 3].min() / 255, self._images[key][..., 3].max() / 255
        return self._alphas[key]

    def _texture(self, texture: Texture, srgb: bool) -> int:
        key = id(texture.data), texture.wrap, texture.smooth, srgb
        if key not in self._textures:
            self._textures[key] = self._resources.texture(
                self._images[id(texture.data)], wrap=texture.wrap, smooth=texture.smooth, srgb=srgb, mipmaps=True
            )
        return self._textures[key]
