"""UsdPreviewSurface networks as materials."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pxr import Usd, UsdShade

from skinning.errors import located, warn
from skinning.formats.materials import Band, packed_surface_map, with_opacity
from skinning.formats.usd.layers import Layers
from skinning.formats.usd.names import given_name
from skinning.formats.usd.pixels import rescaled
from skinning.mesh import Material, Texture
from skinning.support.arrays import Floats, finite
from skinning.support.limits import NESTING

_WRAPS = {"clamp": "clamp", "black": "clamp", "mirror": "mirror"}
_SURFACES = ("UsdPreviewSurface", "ND_UsdPreviewSurface_surfaceshader")
_PLAIN = np.eye(3)


class Look(NamedTuple):
    """A material, and what it asks of a mesh."""

    material: Material
    uv_name: str | None = None
    uv_matrix: Floats = _PLAIN  # (3, 3), applied to the UVs as USD has them
    color_name: str | None = None  # the primvar that gives its colour


class _Input(NamedTuple):
    """A value, or a picture's `value * pixel + bias`."""

    value: Floats
    bias: Floats = np.zeros(3)
    texture: Texture | None = None
    channels: str = ""

    def band(self) -> tuple[float, Band | None]:
        """A number as a factor and a band."""
        scale, bias = float(self.value[0]), float(self.bias[0])
        if not self.texture:
            return scale, None
        if not bias or bias == -scale:
            return bias or scale, Band(self.texture, self.channels, inverted=bool(bias))
        baked = rescaled(self.texture, self.channels * 3, scale, bias)
        return 1.0, Band(baked) if baked else None

    def colored(self) -> tuple[tuple[float, ...], Texture | None]:
        """A colour as a factor and a texture."""
        if self.texture and (self.bias.any() or self.channels != "rgb"):
            return (1.0, 1.0, 1.0), rescaled(self.texture, self.channels, self.value, self.bias, is_color=True)
        return tuple(self.value.tolist()), self.texture


def read_look(material: Any, layers: Layers) -> Look | None:
    """None if the material has no preview surface."""
    with located(f"material {material.GetPath()}"):
        shader = material.ComputeSurfaceSource()[0] or material.ComputeSurfaceSource("mtlx")[0]
        if shader and (shader.GetShaderId() in _SURFACES or shader.GetInput("diffuseColor")):
            return _Surface(shader, layers).look(given_name(material.GetPrim()))
        if material.GetPrim().GetChildren():
            warn("only preview surfaces are read, and it has none")
        return None


def _source(shader: Any, name: str) -> Any:
    """The attribute that feeds an input, through any interface: it has a value, or is a shader's output."""
    wanted = shader.GetInput(name)
    return next(iter(wanted.GetValueProducingAttributes()), None) if wanted else None


def _feeder(shader: Any, name: str) -> tuple[Any, str]:
    """The shader that feeds an input, and its kind."""
    source = _source(shader, name)
    if source is None or not UsdShade.Output.IsOutput(source):
        return None, ""
    feeder = UsdShade.Shader(source.GetPrim())
    return feeder, str(feeder.GetShaderId()).removeprefix("ND_")


def _value(shader: Any, name: str) -> Any:
    source = _source(shader, name)
    return None if source is None else source.Get(Usd.TimeCode.EarliestTime())


def _numbers(shader: Any, name: str, default: Any) -> Floats:
    """As many numbers as `default` has."""
    value, count = _value(shader, name), np.size(default)
    array = np.atleast_1d(default if value is None else value)
    if array.dtype.kind not in "biuf" or array.ndim > 1 or not len(array) or not np.isfinite(array).all():
        warn(f"its {name} is not a number or a vector, and was left out")
        array = np.atleast_1d(default)
    return finite(np.resize(array, count), name, (count,))


class _Surface:
    def __init__(self, shader: Any, layers: Layers) -> None:
        self._shader, self._layers = shader, layers
        self._placements: list[tuple[str | None, Floats]] = []
        self._primvars: dict[str, str] = {}

    def look(self, name: str) -> Look:
        color, texture = self._input("diffuseColor", Material().color[:3]).colored()
        opacity, alpha = self._input("opacity", 1.0).band()
        cutoff = float(_numbers(self._shader, "opacityThreshold", 0.0)[0])
        is_clear = bool(alpha) or opacity < 1 or "opacity" in self._primvars
        roughness, rough_band = self._input("roughness", 0.5).band()
        metallic, metal_band = self._input("metallic", 0.0).band()
        emission, emission_map = self._input("emissiveColor", (0.0, 0.0, 0.0)).colored()
        material = Material(
            name,
            (*color, _share(opacity)),
            with_opacity(texture, alpha) if alpha else texture,
            alpha_mode="opaque" if not is_clear else "mask" if cutoff > 0 else "blend",
            alpha_cutoff=cutoff if cutoff > 0 else 0.5,
            metallic=_share(metallic),
            roughness=_share(roughness),
            surface_map=self._surface_map(rough_band, metal_band, metallic),
            emission=tuple(max(each, 0.0) for each in emission),
            emission_map=emission_map,
        )
        material = self._with_occlusion(self._with_normals(material))
        uv_name, matrix = self._placements[0] if self._placements else (None, _PLAIN)
        if any(other != uv_name or not np.allclose(each, matrix) for other, each in self._placements):
            warn("its textures have different UVs, and all got those of the first")
        unread = [each for each in ("clearcoat", "displacement", "useSpecularWorkflow") if self._is_used(each)]
        if unread:
            warn(f"not read: {', '.join(unread)}")
        return Look(material, uv_name, matrix, self._primvars.get("diffuseColor"))

    def _is_used(self, name: str) -> bool:
        return bool(_feeder(self._shader, name)[0]) or bool(_numbers(self._shader, name, 0.0).any())

    @staticmethod
    def _surface_map(rough: Band | None, metal: Band | None, metallic: float) -> Texture | None:
        if rough and not metal and not metallic:  # A band whose factor is 0 may hold anything, which saves repacking.
            metal = Band(rough.texture, "b") if rough.channel == "g" else None
        return packed_surface_map(rough, metal)

    def _with_normals(self, material: Material) -> Material:
        normal = self._input("normal", (0.0, 0.0, 1.0))
        if not normal.texture:
            return material
        # Many exporters leave out the scale and bias that turn pixels into directions.
        scale = normal.value / 2 if normal.bias.any() else np.ones(3)
        signs = np.where(scale < 0, -1.0, 1.0)
        texture = normal.texture if signs.min() > 0 else rescaled(normal.texture, "rgb", signs, (1 - signs) / 2)
        return replace(material, normal_map=texture, normal_scale=float(abs(scale[0] / (scale[2] or 1))))

    def _with_occlusion(self, material: Material) -> Material:
        given = self._input("occlusion", 1.0)
        if not given.texture:
            return material
        if given.channels == "r" and abs(given.value[0] + given.bias[0] - 1) < 1e-6 and given.value[0] >= 0:
            return replace(material, occlusion_map=given.texture, occlusion_strength=_share(given.value[0]))
        baked = rescaled(given.texture, given.channels * 3, given.value[0], given.bias[0])
        return replace(material, occlusion_map=baked)

    def _input(self, name: str, default: Any) -> _Input:
        feeder, kind = _feeder(self._shader, name)
        fallback = _Input(np.atleast_1d(default))
        if not feeder:
            return _Input(_numbers(self._shader, name, default))
        if kind.startswith("UsdPrimvarReader") and name in ("diffuseColor", "opacity"):
            self._primvars[name] = str(_value(feeder, "varname"))
            return _Input(np.ones(np.size(default)))
        if not feeder.GetInput("file"):
            warn(f"its {name} comes from a shader that is not read: {kind or feeder.GetPath()}")
            return fallback
        if not (data := self._layers.picture(_value(feeder, "file"))):
            return fallback
        output = _source(self._shader, name).GetBaseName()
        channels = output if output in ("r", "g", "b", "a") else "rgb"
        channels = (channels * 3)[: np.size(default)]
        picked = ["rgba".index(each) for each in channels]
        across, up = (_WRAPS.get(str(_value(feeder, each)), "repeat") for each in ("wrapS", "wrapT"))
        self._placements.append(_placement(feeder))
        scale, bias = _numbers(feeder, "scale", np.ones(4)), _numbers(feeder, "bias", np.zeros(4))
        return _Input(scale[picked], bias[picked], Texture(data, (across, up)), channels)


def _placement(texture: Any) -> tuple[str | None, Floats]:
    """The name of the UVs that a texture reads, and how they are moved on the way."""
    matrix, (feeder, kind) = _PLAIN, _feeder(texture, "st")
    for _ in range(NESTING.most):
        if kind != "UsdTransform2d":
            break
        angle = np.radians(_numbers(feeder, "rotation", 0.0)[0])
        step = np.eye(3)
        step[:2, :2] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        step[:2, :2] *= _numbers(feeder, "scale", (1.0, 1.0))
        step[:2, 2] = _numbers(feeder, "translation", (0.0, 0.0))
        matrix, (feeder, kind) = matrix @ step, _feeder(feeder, "in")
    name = _value(feeder, "varname") if feeder else None
    return name if isinstance(name, str) else None, matrix


def _share(value: float) -> float:
    return float(np.clip(value, 0, 1))
