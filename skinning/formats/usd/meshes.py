"""USD's meshes, with their skinning, blend shapes and preview materials."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pxr import Ar, Sdf, Usd, UsdGeom, UsdShade, UsdSkel

from skinning.algebra import affine
from skinning.blend import MorphTarget
from skinning.errors import SkinningError, warn
from skinning.formats.polygons import Polygons
from skinning.formats.usd.hierarchy import Hierarchy, Shape, given_name, matrices_of
from skinning.mesh import Material, Mesh, Texture, rigid_influences
from skinning.rig.binding import Binding
from skinning.support.arrays import Floats, Ints, finite, indices, numbers, unit
from skinning.support.limits import FILE_BYTES

_FIRST = Usd.TimeCode.EarliestTime()
_PER = {"faceVarying": "corner", "uniform": "polygon", "constant": "mesh"}


class Skinned(NamedTuple):
    skeleton: Any
    query: Any


def is_weighted(skinned: Skinned | None) -> bool:
    """A mesh may be bound to a skeleton for its blend shapes alone."""
    return skinned is not None and skinned.query.HasJointInfluences()


def _rows(values: Any, name: str, width: int) -> Floats:
    return finite(np.empty((0, width)) if values is None or not np.size(values) else values, name, ("N", width))


def _whole(values: Any) -> Ints:
    return numbers(np.empty(0, int) if values is None else values, "an index list", ("N",))


def shapes_of(prim: Any, skinned: Skinned) -> list[Shape]:
    binding, shapes = UsdSkel.BindingAPI(prim), []
    for token, path in zip(
        binding.GetBlendShapesAttr().Get() or [], binding.GetBlendShapeTargetsRel().GetTargets(), strict=False
    ):
        if shape := UsdSkel.BlendShape(prim.GetStage().GetPrimAtPath(path)):
            stops = np.array([*(each.GetWeight() or 0.5 for each in shape.GetAuthoredInbetweens()), 1.0])
            shapes.append(Shape(prim, skinned.skeleton, token, shape.GetPrim(), stops))
    return shapes


def read_mesh(
    prim: Any, skinned: Skinned | None, hierarchy: Hierarchy, shapes: Mapping[int, Shape], materials: dict[Any, Any]
) -> Mesh:
    mesh, primvars = UsdGeom.Mesh(prim), UsdGeom.PrimvarsAPI(prim)
    vertices = _rows(mesh.GetPointsAttr().Get(_FIRST), "points", 3)
    if mesh.GetPointsAttr().GetNumTimeSamples() > 1:
        warn("its points are animated one by one, and only their first sample was read")
    has_joints = is_weighted(skinned)
    is_dual = has_joints and _method(primvars) == "dualQuaternion"

    placed = np.eye(4)
    if skinned and has_joints:
        bound = matrices_of([skinned.query.GetGeomBindTransform(_FIRST)], "geomBindTransform")[0]
        # Two-phase skinning scales about the origin of the skeleton's bind space, so there the vertices must be in it.
        placed, bound = (bound, placed) if is_dual else (placed, bound)
        influences = _influences(skinned, hierarchy, bound, len(vertices))
    else:
        influences = rigid_influences(hierarchy.joints[prim.GetPath()], len(vertices))
    vertices = affine.transform(placed[:3], vertices)

    polygons = Polygons(
        vertices,
        _whole(mesh.GetFaceVertexIndicesAttr().Get(_FIRST)),
        _whole(mesh.GetFaceVertexCountsAttr().Get(_FIRST)),
    )
    if (mesh.GetOrientationAttr().Get() == "leftHanded") != (np.linalg.det(placed) < 0):
        polygons.face_corners = polygons.face_corners[:, ::-1]
    normals = _primvar(primvars.GetPrimvar("normals"), polygons, 3) or _at_corners(
        mesh.GetNormalsAttr().Get(_FIRST), mesh.GetNormalsInterpolation(), polygons, 3
    )
    uv_sets = [each for each in primvars.GetPrimvars() if each.GetTypeName() == Sdf.ValueTypeNames.TexCoord2fArray]
    uv = _primvar(primvars.GetPrimvar("st") or next(iter(uv_sets), None), polygons, 2)
    tint, colors = _primvar(primvars.GetPrimvar("displayColor"), polygons, 3), None
    if tint and len(tint[0]) > 1:
        colors = np.ones((len(vertices), 4))
        colors[polygons.picks("vertex"), :3] = tint[0][tint[1]]
    plain = (
        Material(color=(1.0, 1.0, 1.0, 1.0) if colors is not None else (*tint[0][0].tolist(), 1.0))
        if tint
        else Material()
    )
    looks, face_materials = _materials(prim, polygons, plain, materials)
    at_corners = None if normals is None else unit(normals[0] @ np.linalg.pinv(placed[:3, :3]))[normals[1]]
    return Mesh(
        given_name(prim),
        vertices,
        polygons.faces,
        *influences,
        skinned=has_joints,
        normals=polygons.vertex_normals(at_corners),
        corner_normals=polygons.corner_normals(at_corners),
        uv=None if uv is None else uv[0] * (1, -1) + (0, 1),
        uv_faces=None if uv is None else uv[1][polygons.face_corners],
        colors=colors,
        mix=np.full(len(vertices), float(is_dual), np.float32),
        materials=looks,
        face_materials=face_materials,
        morphs=_morphs(shapes, placed[:3, :3]),
    )


def _method(primvars: Any) -> str | None:
    primvar = primvars.FindPrimvarWithInheritance("skel:skinningMethod")
    return primvar.Get() if primvar else None


def _influences(skinned: Skinned, hierarchy: Hierarchy, bound: Floats, count: int) -> tuple[Binding, Ints, Floats]:
    skeleton, query = skinned
    tokens = list(skeleton.GetJointsAttr().Get() or [])
    order = list(query.GetJointOrder() or tokens)  # A mesh may list the joints in an order of its own.
    if not order or (unknown := [token for token in order if token not in tokens]):
        raise SkinningError(f"its skeleton has no joint {unknown[0] if order else 'at all'}")
    found = query.ComputeVaryingJointInfluences(count, _FIRST)
    if not found:
        raise SkinningError(f"its jointIndices and jointWeights do not fit its {count} points")
    joints = np.array([hierarchy.joints[skeleton.GetPath(), token] for token in order])
    binds = hierarchy.binds(skeleton)[[tokens.index(token) for token in order]]
    slots, weights = (np.array(each).reshape(count, query.GetNumInfluencesPerComponent()) for each in found)
    return Binding(joints, np.linalg.pinv(binds) @ bound), slots, weights


def _at_corners(values: Any, interpolation: str, polygons: Polygons, width: int) -> tuple[Floats, Ints] | None:
    """The values, and which of them each polygon corner has."""
    if values is None or not np.size(values):
        return None
    try:
        rows = _rows(values, "a primvar", width)
        return rows, indices(polygons.picks(_PER.get(interpolation, "vertex")), "a primvar", ("N",), len(rows))
    except SkinningError:
        warn("normals, UVs or colours that do not fit its polygons were left out")
        return None


def _primvar(primvar: Any, polygons: Polygons, width: int) -> tuple[Floats, Ints] | None:
    return (
        _at_corners(primvar.ComputeFlattened(_FIRST), primvar.GetInterpolation(), polygons, width) if primvar else None
    )


def _morphs(shapes: Mapping[int, Shape], linear: Floats) -> dict[int, MorphTarget]:
    """`shapes` are the mesh's own, by the position of their first morph in the rig."""
    morphs = {}
    for first, shape in shapes.items():
        source = UsdSkel.BlendShape(shape.prim)
        parts = [(each.GetOffsets(), each.GetNormalOffsets()) for each in source.GetAuthoredInbetweens()]
        parts.append((source.GetOffsetsAttr().Get(), source.GetNormalOffsetsAttr().Get()))
        vertices = _whole(source.GetPointIndicesAttr().Get())
        for index, (offsets, normals) in enumerate(parts, first):
            offsets, normals = _rows(offsets, "offsets", 3), _rows(normals, "normalOffsets", 3)
            moved = vertices if len(vertices) and len(offsets) else np.arange(len(offsets))
            turned = normals @ np.linalg.pinv(linear) if len(normals) == len(offsets) else None
            morphs[index] = MorphTarget(moved, offsets @ linear.T, turned)
    return morphs


def _materials(
    prim: Any, polygons: Polygons, plain: Material, known: dict[Any, Any]
) -> tuple[tuple[Material, ...], Ints | None]:
    subsets = UsdShade.MaterialBindingAPI(prim).GetMaterialBindSubsets()
    looks, by_polygon = [], np.zeros(polygons.face_polygons.max(initial=0) + 1, np.int32)
    for number, owner in enumerate([prim, *(subset.GetPrim() for subset in subsets)]):
        material = UsdShade.MaterialBindingAPI(owner).ComputeBoundMaterial()[0]
        if material and material.GetPath() not in known:
            known[material.GetPath()] = _preview_surface(material)
        looks.append((material and known[material.GetPath()]) or plain)
        if number:
            by_polygon[
                np.isin(np.arange(len(by_polygon)), _whole(subsets[number - 1].GetIndicesAttr().Get(_FIRST)))
            ] = number
    return tuple(looks), by_polygon[polygons.face_polygons] if subsets else None


def _preview_surface(material: Any) -> Material | None:
    shader = material.ComputeSurfaceSource()[0]
    diffuse = shader and shader.GetInput("diffuseColor")
    for attribute in diffuse.GetValueProducingAttributes() if diffuse else ():
        reader = UsdShade.Shader(attribute.GetPrim())
        file = reader and reader.GetInput("file") and reader.GetInput("file").Get()
        if not isinstance(file, Sdf.AssetPath):
            color = attribute.Get()
            return (
                None if np.shape(color) != (3,) else Material(given_name(material.GetPrim()), (*map(float, color), 1.0))
            )
        asset = (
            file.resolvedPath
            and os.path.isfile(file.resolvedPath.partition("[")[0])
            and Ar.GetResolver().OpenAsset(Ar.ResolvedPath(file.resolvedPath))
        )
        if not asset:
            warn(f"a texture was left out: {file.path}: no such file")
            return None
        FILE_BYTES.check(asset.GetSize())
        return Material(given_name(material.GetPrim()), (1.0, 1.0, 1.0, 1.0), Texture(bytes(asset.GetBuffer())))
    return None
