"""USD's meshes, with their skinning and blend shapes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pxr import UsdGeom, UsdSkel

from skinning.algebra import affine
from skinning.blend import MorphTarget
from skinning.errors import SkinningError, listing, warn
from skinning.formats.polygons import Polygons
from skinning.formats.usd.hierarchy import Hierarchy, Shape, matrices_of
from skinning.formats.usd.names import given_name
from skinning.formats.usd.primvars import FIRST, Surfaces, index_list, read_normals, rows_of
from skinning.mesh import Mesh, rigid_influences
from skinning.rig.binding import Binding
from skinning.support.arrays import Floats, Ints, unit


class Skinned(NamedTuple):
    skeleton: Any
    query: Any


def is_weighted(skinned: Skinned | None) -> bool:
    """A mesh may be bound to a skeleton for its blend shapes alone."""
    return skinned is not None and skinned.query.HasJointInfluences()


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
    prim: Any, skinned: Skinned | None, hierarchy: Hierarchy, shapes: Mapping[int, Shape], surfaces: Surfaces
) -> Mesh:
    mesh, primvars = UsdGeom.Mesh(prim), UsdGeom.PrimvarsAPI(prim)
    vertices = rows_of(mesh.GetPointsAttr().Get(FIRST), "points", 3)
    if mesh.GetPointsAttr().GetNumTimeSamples() > 1:
        warn("its points are animated one by one, and only their first sample was read")
    has_joints = is_weighted(skinned)
    if not has_joints and "primvars:skel:jointWeights" in prim.GetAuthoredPropertyNames():
        warn("it has joint weights, but USD binds it to no skeleton below a SkelRoot, so it is rigid")
    is_dual = has_joints and _method(primvars) == "dualQuaternion"

    placed = np.eye(4)
    if skinned and has_joints:
        bound = matrices_of([skinned.query.GetGeomBindTransform(FIRST)], "geomBindTransform")[0]
        # Two-phase skinning scales about the origin of the skeleton's bind space, so there the vertices must be in it.
        placed, bound = (bound, placed) if is_dual else (placed, bound)
        influences = _influences(skinned, hierarchy, bound, len(vertices))
    else:
        influences = rigid_influences(hierarchy.joints[prim.GetPath()], len(vertices))
    vertices = affine.transform(placed[:3], vertices)

    polygons = Polygons(
        vertices,
        index_list(mesh.GetFaceVertexIndicesAttr().Get(FIRST)),
        index_list(mesh.GetFaceVertexCountsAttr().Get(FIRST)),
    )
    if (mesh.GetOrientationAttr().Get() == "leftHanded") != (np.linalg.det(placed) < 0):
        polygons.face_corners = polygons.face_corners[:, ::-1]
    given = read_normals(prim, polygons)
    normals = None if given is None else unit(given.values @ np.linalg.pinv(placed[:3, :3]))[given.picks]
    return Mesh(
        given_name(prim),
        vertices,
        polygons.faces,
        *influences,
        skinned=has_joints,
        normals=polygons.vertex_normals(normals),
        corner_normals=polygons.corner_normals(normals),
        mix=np.full(len(vertices), float(is_dual), np.float32),
        morphs=_morphs(shapes, placed[:3, :3]),
        **surfaces.read(prim, polygons, len(vertices)),
    )


def _method(primvars: Any) -> str | None:
    primvar = primvars.FindPrimvarWithInheritance("skel:skinningMethod")
    return primvar.Get() if primvar else None


def _influences(skinned: Skinned, hierarchy: Hierarchy, bound: Floats, count: int) -> tuple[Binding, Ints, Floats]:
    skeleton, query = skinned
    tokens = list(skeleton.GetJointsAttr().Get() or [])
    order = list(query.GetJointOrder() or tokens)  # A mesh may list the joints in an order of its own.
    if not tokens:
        raise SkinningError("its skeleton has no joint at all")
    found = query.ComputeVaryingJointInfluences(count, FIRST)
    if not found:
        raise SkinningError(f"its jointIndices and jointWeights do not fit its {count} points")
    slots, weights = (np.array(each).reshape(count, query.GetNumInfluencesPerComponent()) for each in found)
    places = _places(order, tokens, set(np.unique(slots[weights != 0]).tolist()))
    joints = np.array([hierarchy.joints[skeleton.GetPath(), tokens[place]] for place in places])
    return Binding(joints, np.linalg.pinv(hierarchy.binds(skeleton)[places]) @ bound), slots, weights


def _places(order: list[str], tokens: list[str], weighted: set[int]) -> list[int]:
    """Where a mesh's joints are among its skeleton's. For one that the skeleton lacks, the joint above stands in."""
    known, places, moved = {token: place for place, token in reversed(list(enumerate(tokens)))}, [], []
    for slot, token in enumerate(order):
        above = token
        while above and above not in known:
            above = above.rpartition("/")[0]
        if slot in weighted and token not in known:
            if above not in known:
                raise SkinningError(f"its skeleton has no joint {token}")
            moved.append(token)
        places.append(known.get(above, 0))
    if moved:
        warn(f"its skeleton lacks {listing(moved)}; the weights went to the nearest joint above")
    return places


def _morphs(shapes: Mapping[int, Shape], linear: Floats) -> dict[int, MorphTarget]:
    """`shapes` are the mesh's own, by the position of their first morph in the rig."""
    morphs = {}
    for first, shape in shapes.items():
        source = UsdSkel.BlendShape(shape.prim)
        parts = [(each.GetOffsets(), each.GetNormalOffsets()) for each in source.GetAuthoredInbetweens()]
        parts.append((source.GetOffsetsAttr().Get(), source.GetNormalOffsetsAttr().Get()))
        vertices = index_list(source.GetPointIndicesAttr().Get())
        for index, (offsets, normals) in enumerate(parts, first):
            offsets, normals = rows_of(offsets, "offsets", 3), rows_of(normals, "normalOffsets", 3)
            moved = vertices if len(vertices) and len(offsets) else np.arange(len(offsets))
            turned = normals @ np.linalg.pinv(linear) if len(normals) == len(offsets) else None
            morphs[index] = MorphTarget(moved, offsets @ linear.T, turned)
    return morphs
