"""A USD stage as a character."""

from itertools import accumulate
from pathlib import Path
from typing import Any

from pxr import Sdf, Usd, UsdGeom, UsdSkel

from skinning.character import Character
from skinning.errors import SkinningError, listing, located, warn
from skinning.formats.polygons import asked_method, settled_mix
from skinning.formats.usd.hierarchy import Hierarchy
from skinning.formats.usd.meshes import Skinned, is_weighted, read_mesh, shapes_of
from skinning.mesh import Mesh
from skinning.rig import Clips
from skinning.support.limits import VERTICES

_OMITTED = {"Camera": "cameras", "BasisCurves": "curves", "Points": "points", "PointInstancer": "point instancers"}


def read_stage(path: Path) -> Character:
    # USD's cache of layers would hide a change that was saved since.
    if layer := Sdf.Layer.Find(str(path)):
        layer.Reload(True)
    stage = Usd.Stage.Open(str(path))
    if errors := stage.GetCompositionErrors():
        causes = (str(error).splitlines()[0] for error in errors)
        warn(f"parts of the stage could not be composed: {listing(causes, most=2)}")
    prims = list(stage.Traverse(Usd.TraverseInstanceProxies()))
    drawn = [prim for prim in prims if prim.IsA(UsdGeom.Mesh) and _is_shown(prim)]
    skeletons = [UsdSkel.Skeleton(prim) for prim in prims if prim.IsA(UsdSkel.Skeleton)]
    if not drawn and not skeletons:
        raise SkinningError("the stage has no mesh and no skeleton")

    skins = _skins(prims)
    hierarchy = Hierarchy(stage, skeletons, [prim for prim in drawn if not is_weighted(skins.get(prim.GetPath()))])
    shapes = [shape for prim in drawn if prim.GetPath() in skins for shape in shapes_of(prim, skins[prim.GetPath()])]
    sliders = list({shape.slider: shape for shape in shapes}.values())
    starts = accumulate((len(shape.stops) for shape in sliders), initial=0)
    firsts = {shape.slider: start for shape, start in zip(sliders, starts, strict=False)}
    rest = hierarchy.rest_pose(sliders)
    meshes: list[Mesh] = []
    materials: dict[Any, Any] = {}
    for prim in drawn:
        with located(f"mesh {prim.GetPath()}"):
            own = {firsts[shape.slider]: shape for shape in shapes if shape.mesh == prim}
            meshes.append(read_mesh(prim, skins.get(prim.GetPath()), hierarchy, own, materials))
        VERTICES.check(sum(len(mesh.vertices) for mesh in meshes))

    up, unit = UsdGeom.GetStageUpAxis(stage).lower(), UsdGeom.GetStageMetersPerUnit(stage)
    kinds = {prim.GetTypeName() for prim in prims}
    omitted = [what for kind, what in _OMITTED.items() if kind in kinds]
    omitted += ["lights"] * any(kind.endswith("Light") for kind in kinds) + ["polygons and hard edges"] * bool(drawn)
    return Character(
        rest,
        settled_mix(meshes),
        Clips(hierarchy.clips(rest, sliders)),
        method=asked_method(meshes),
        up="z" if up == "z" else "y",
        front="-y" if up == "z" else "z",
        unit=unit if 1e-12 < unit < 1e12 else 1.0,
        source=path,
        omitted=tuple(omitted),
    )


def _is_shown(prim: Any) -> bool:
    image = UsdGeom.Imageable(prim)
    return image.ComputeVisibility() != "invisible" and image.ComputePurpose() in ("default", "render")


def _skins(prims: list[Any]) -> dict[Any, Skinned]:
    """By the path of each mesh that a skeleton deforms."""
    cache, skins = UsdSkel.Cache(), {}
    for root in (UsdSkel.Root(prim) for prim in prims if prim.IsA(UsdSkel.Root)):
        cache.Populate(root, Usd.TraverseInstanceProxies())
        for binding in cache.ComputeSkelBindings(root, Usd.TraverseInstanceProxies()):
            for query in binding.GetSkinningTargets():
                skins[query.GetPrim().GetPath()] = Skinned(binding.GetSkeleton(), query)
    return skins
