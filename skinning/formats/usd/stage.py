"""A USD stage as a character."""

from dataclasses import replace
from itertools import accumulate, islice
from pathlib import Path
from typing import Any

import numpy as np
from pxr import Usd, UsdGeom, UsdSkel

from skinning.character import Character
from skinning.errors import SkinningError, listing, located, warn
from skinning.formats.polygons import asked_method, settled_mix
from skinning.formats.usd.hierarchy import Hierarchy, time_range
from skinning.formats.usd.layers import Layers
from skinning.formats.usd.meshes import Skinned, is_weighted, read_mesh, shapes_of
from skinning.formats.usd.prim_count import PRIMS
from skinning.formats.usd.primvars import FIRST, Surfaces
from skinning.formats.usd.repairs import apply_bindings, drop_mistyped
from skinning.mesh import Mesh
from skinning.rig import Clips
from skinning.support.limits import VERTICES

_OMITTED = {"Camera": "cameras", "BasisCurves": "curves", "Points": "points", "PointInstancer": "point instancers"}
_OMITTED |= dict.fromkeys(("Cube", "Sphere", "Cylinder", "Cone", "Capsule", "Plane"), "primitive shapes")


def read_stage(path: Path) -> Character:
    layers = Layers(path)
    stage = layers.stage
    apply_bindings(_prims(stage))
    drop_mistyped(_prims(stage))
    prims = _prims(stage)
    found = [prim for prim in prims if prim.IsA(UsdGeom.Mesh)]
    skeletons = [UsdSkel.Skeleton(prim) for prim in prims if prim.IsA(UsdSkel.Skeleton)]
    if not found and not skeletons:
        raise SkinningError("; ".join(["the stage has no mesh and no skeleton", *layers.failures[:2]]))
    hidden = _hidden(stage, found)
    found.sort(key=hidden.__contains__)  # The joints and morphs of hidden meshes come last.
    _check_size(found)

    skins = _skins(prims)
    hierarchy = Hierarchy(stage, skeletons, [prim for prim in found if not is_weighted(skins.get(prim.GetPath()))])
    shapes = {prim: shapes_of(prim, skins[prim.GetPath()]) for prim in found if prim.GetPath() in skins}
    sliders = list({shape.slider: shape for own in shapes.values() for shape in own}.values())
    starts = accumulate((len(shape.stops) for shape in sliders), initial=0)
    firsts = {shape.slider: start for shape, start in zip(sliders, starts, strict=False)}
    rest, surfaces = hierarchy.rest_pose(sliders), Surfaces(layers)
    meshes: list[Mesh] = []
    for prim in found:
        with located(f"mesh {prim.GetPath()}"):
            own = {firsts[shape.slider]: shape for shape in shapes.get(prim, ())}
            try:
                mesh = read_mesh(prim, skins.get(prim.GetPath()), hierarchy, own, surfaces)
                meshes.append(replace(mesh, hidden=True) if prim in hidden else mesh)
            except SkinningError as error:
                if prim not in hidden or len(hidden) == len(found):
                    raise
                warn(f"it is hidden and cannot be read: {error}")

    up, unit = UsdGeom.GetStageUpAxis(stage).lower(), UsdGeom.GetStageMetersPerUnit(stage)
    shown = [mesh for mesh in meshes if not mesh.hidden] or meshes
    return Character(
        rest,
        (*settled_mix(shown), *(mesh.with_mix(None) for mesh in meshes[len(shown) :])),
        Clips(hierarchy.clips(rest, sliders)),
        method=asked_method(shown),
        up="z" if up == "z" else "y",
        front="-y" if up == "z" else "z",
        unit=unit if 1e-12 < unit < 1e12 else 1.0,
        source=path,
        omitted=_omitted(prims, found),
    )


def _prims(stage: Any) -> list[Any]:
    prims = list(islice(stage.Traverse(Usd.TraverseInstanceProxies()), PRIMS.most + 1))
    PRIMS.check(len(prims))
    return prims


def _check_size(meshes: list[Any]) -> None:
    count = 0
    for prim in meshes:
        points = UsdGeom.Mesh(prim).GetPointsAttr().Get(FIRST)
        count += len(points) if hasattr(points, "__len__") else 0
        VERTICES.check(count)


def _hidden(stage: Any, meshes: list[Any]) -> set[Any]:
    """Guides, proxies, and meshes that are invisible when the stage starts to play."""
    span, hidden, blinking = time_range(stage), set(), []
    for prim in meshes:
        image = UsdGeom.Imageable(prim)
        if image.ComputePurpose() not in ("default", "render"):
            hidden.add(prim)
            continue
        first = image.ComputeVisibility(span[0] if span else FIRST)
        if first == "invisible":
            hidden.add(prim)
        above = (stage.GetPrimAtPath(path).GetAttribute("visibility") for path in prim.GetPath().GetPrefixes())
        codes = {code for attribute in above if attribute for code in attribute.GetTimeSamples()}
        if any(image.ComputeVisibility(code) != first for code in codes if not span or span[0] <= code <= span[1]):
            blinking.append(prim.GetName())
    if blinking:
        warn(f"animated visibility is not followed; these stay as they are at the start: {listing(blinking)}")
    return hidden


def _skins(prims: list[Any]) -> dict[Any, Skinned]:
    """By the path of each mesh that a skeleton deforms."""
    cache, skins = UsdSkel.Cache(), {}
    for root in (UsdSkel.Root(prim) for prim in prims if prim.IsA(UsdSkel.Root)):
        cache.Populate(root, Usd.TraverseInstanceProxies())
        for binding in cache.ComputeSkelBindings(root, Usd.TraverseInstanceProxies()):
            for query in binding.GetSkinningTargets():
                skins[query.GetPrim().GetPath()] = Skinned(binding.GetSkeleton(), query)
    return skins


def _omitted(prims: list[Any], meshes: list[Any]) -> tuple[str, ...]:
    kinds = {prim.GetTypeName() for prim in prims}
    omitted = [what for kind, what in _OMITTED.items() if kind in kinds]
    omitted += ["lights"] * any(kind.endswith("Light") for kind in kinds)
    counts = (UsdGeom.Mesh(prim).GetFaceVertexCountsAttr().Get(FIRST) for prim in meshes)
    omitted += ["polygons of more than three sides"] * any(np.any(np.asarray(each) != 3) for each in counts if each)
    schemes = (UsdGeom.Mesh(prim).GetSubdivisionSchemeAttr() for prim in meshes)
    omitted += ["subdivision"] * any(each.HasAuthoredValue() and each.Get() != "none" for each in schemes)
    return tuple(dict.fromkeys(omitted))
