"""What a USD mesh has at its corners and faces: normals, UVs, colours and materials."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pxr import Sdf, Usd, UsdGeom, UsdShade

from skinning.errors import SkinningError, warn
from skinning.formats.polygons import Polygons
from skinning.formats.usd.layers import Layers
from skinning.formats.usd.materials import Look, read_look
from skinning.formats.usd.names import TINTED
from skinning.mesh import Material
from skinning.support.arrays import Floats, Ints, finite, indices, numbers

FIRST = Usd.TimeCode.EarliestTime()
_PER = {"faceVarying": "corner", "uniform": "polygon", "constant": "mesh"}
_UNBOUND = Material()


class Corners(NamedTuple):
    values: Floats
    picks: Ints  # which of them each polygon corner has


def rows_of(values: Any, name: str, width: int) -> Floats:
    return finite(np.empty((0, width)) if values is None or not np.size(values) else values, name, ("N", width))


def index_list(values: Any) -> Ints:
    return numbers(np.empty(0, int) if values is None else values, "an index list", ("N",))


def _at_corners(values: Any, interpolation: str, polygons: Polygons, width: int) -> Corners | None:
    if values is None or not np.size(values):
        return None
    try:
        array = numbers(values, "a primvar", (...,))
        array = array.reshape(-1, 1) if width == 1 else np.atleast_2d(array)[:, :width]
        if not np.isfinite(array).all():
            warn("NaN or infinity in normals, UVs or colours was set to 0")
            array = np.nan_to_num(array, posinf=0, neginf=0)
        rows, picks = rows_of(array, "a primvar", width), polygons.picks(_PER.get(interpolation, "vertex"))
        return Corners(rows, indices(picks, "a primvar", ("N",), len(rows)))
    except SkinningError:
        warn("normals, UVs or colours that do not fit its polygons were left out")
        return None


def _primvar(prim: Any, name: str, polygons: Polygons, width: int) -> Corners | None:
    is_valid = Sdf.Path.IsValidNamespacedIdentifier(name) and not name.endswith(":indices")
    primvar = is_valid and UsdGeom.PrimvarsAPI(prim).FindPrimvarWithInheritance(name)
    return (
        _at_corners(primvar.ComputeFlattened(FIRST), primvar.GetInterpolation(), polygons, width) if primvar else None
    )


def read_normals(prim: Any, polygons: Polygons) -> Corners | None:
    mesh = UsdGeom.Mesh(prim)
    return _primvar(prim, "normals", polygons, 3) or _at_corners(
        mesh.GetNormalsAttr().Get(FIRST), mesh.GetNormalsInterpolation(), polygons, 3
    )


class Surfaces:
    """Reads how meshes look, and each material once."""

    def __init__(self, layers: Layers) -> None:
        self._layers = layers
        self._looks: dict[Any, Look | None] = {}
        self._variants: dict[tuple[Material, bool, tuple[float, ...], str], Material] = {}

    def read(self, prim: Any, polygons: Polygons, vertex_count: int) -> dict[str, Any]:
        """The arguments of `Mesh` for UVs, colours and materials."""
        subsets = UsdShade.MaterialBindingAPI(prim).GetMaterialBindSubsets()
        looks = [self._look(owner) for owner in (prim, *(subset.GetPrim() for subset in subsets))]
        owners = np.zeros(polygons.picks("polygon").max(initial=0) + 1, np.int32)
        for number, subset in enumerate(subsets, 1):
            owners[np.isin(np.arange(len(owners)), index_list(subset.GetIndicesAttr().Get(FIRST)))] = number
        used = {int(each): looks[each] for each in np.unique(owners)}
        colors, tint = _colors(prim, polygons, vertex_count, list(used.values()))
        sides = UsdGeom.Mesh(prim).GetDoubleSidedAttr()
        is_double = bool(sides.Get()) or not sides.HasAuthoredValue()  # Few programs cull unless they are told to.
        is_clear = colors is not None and bool((colors[:, 3] < 1).any())
        uv = _uv(prim, polygons, used, owners[polygons.picks("polygon")])
        return {
            "uv": None if uv is None else uv.values * (1, -1) + (0, 1),
            "uv_faces": None if uv is None else uv.picks[polygons.face_corners],
            "colors": colors,
            "materials": tuple(self._material(look, tint, is_double, is_clear) for look in looks),
            "face_materials": owners[polygons.face_polygons] if subsets else None,
        }

    def _look(self, owner: Any) -> Look | None:
        if not (material := UsdShade.MaterialBindingAPI(owner).ComputeBoundMaterial()[0]):
            return None
        if material.GetPath() not in self._looks:
            self._looks[material.GetPath()] = read_look(material, self._layers)
        return self._looks[material.GetPath()]

    def _material(self, look: Look | None, tint: tuple[float, ...] | None, is_double: bool, is_clear: bool) -> Material:
        material = look.material if look else _UNBOUND
        color = material.color
        if not look or look.color_name:
            color = (*(tint or _UNBOUND.color)[:3], color[3] * (tint or _UNBOUND.color)[3])
        mode = material.alpha_mode
        if mode == "opaque" and (color[3] < 1 or (is_clear and not look)):
            mode = "blend"
        if (key := (material, is_double, color, mode)) not in self._variants:
            self._variants[key] = replace(material, color=color, double_sided=is_double, alpha_mode=mode)
        return self._variants[key]


def _colors(
    prim: Any, polygons: Polygons, count: int, looks: list[Look | None]
) -> tuple[Floats | None, tuple[float, ...] | None]:
    """The vertices' colours if they differ, and the colour of faces that take theirs from the mesh."""
    is_tinted = prim.GetCustomDataByKey(TINTED)
    if all(look and look.material.texture for look in looks) and not is_tinted:
        return None, None  # Display colours only stand in for such materials.
    name = next((look.color_name for look in looks if look and look.color_name), "displayColor")
    parts = _primvar(prim, name, polygons, 3), _primvar(prim, "displayOpacity", polygons, 1)
    colors, tint, varies = np.ones((count, 4)), np.ones(4), False
    for part, columns in zip(parts, (slice(0, 3), slice(3, 4)), strict=True):
        if part and len(part.values) == 1:
            tint[columns] = part.values[0]
        elif part:
            varies, at_corners = True, part.values[part.picks]
            colors[polygons.picks("vertex"), columns] = at_corners
            if np.abs(colors[polygons.picks("vertex"), columns] - at_corners).max(initial=0) > 0.01:
                warn("a vertex has one colour, so colours that differ from face to face run into each other")
    if not parts[0]:
        tint[:3] = _UNBOUND.color[:3]
    return colors if varies else None, tuple(tint.tolist())


def _uv(prim: Any, polygons: Polygons, looks: dict[int, Look | None], owners: Ints) -> Corners | None:
    """For each corner, the UVs that its material reads. `owners` gives each corner's key in `looks`."""
    kinds = Sdf.ValueTypeNames.TexCoord2fArray, Sdf.ValueTypeNames.Float2Array
    primvars = UsdGeom.PrimvarsAPI(prim).GetPrimvarsWithAuthoredValues()
    usual = ["st", *(each.GetPrimvarName() for kind in kinds for each in primvars if each.GetTypeName() == kind)]
    blocks: dict[tuple[str | None, bytes], Corners] = {}
    picks, first = np.zeros(len(owners), np.int32), 0
    for owner, look in looks.items():
        name, matrix = (look.uv_name, look.uv_matrix) if look else (None, np.eye(3))
        if (key := (name, matrix.tobytes())) not in blocks:
            found = next(filter(None, (_primvar(prim, each, polygons, 2) for each in (name, *usual) if each)), None)
            if not found:
                return None
            blocks[key] = Corners(found.values @ matrix[:2, :2].T + matrix[:2, 2], found.picks + first)
            first += len(found.values)
        picks[owners == owner] = blocks[key].picks[owners == owner]
    return Corners(np.concatenate([block.values for block in blocks.values()]), picks)
