"""FBX's geometry and skins as meshes. A vertex is a control point, as in Maya and Blender."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from skinning.algebra import affine
from skinning.blend import MorphTarget
from skinning.blend.influences import ranked_influences
from skinning.errors import SkinningError, warn
from skinning.formats.fbx.objects import Object
from skinning.formats.fbx.records import Record
from skinning.formats.fbx.skeleton import Skeleton
from skinning.formats.fbx.transforms import Node, geometric_matrix
from skinning.formats.materials import from_srgb
from skinning.formats.polygons import Polygons
from skinning.mesh import Material, Mesh
from skinning.rig.binding import Binding
from skinning.support.arrays import Floats, Ints, indices
from skinning.support.limits import VERTICES


class _Skinning(NamedTuple):
    binding: Binding
    joints: Ints
    weights: Floats
    unweighted: Ints


def read_mesh(
    skeleton: Skeleton,
    model: Object,
    geometry: Object,
    materials: Sequence[Material],
    morphs: Mapping[int, MorphTarget],
    hidden: bool,
) -> Mesh:
    record, node = geometry.record, skeleton.nodes[model]
    vertices, marked = (
        record.array("Vertices", 3),
        indices(record.array("PolygonVertexIndex"), "PolygonVertexIndex", ("N",), 2**31, lowest=-(2**31)),
    )
    VERTICES.check(len(vertices))
    ends = np.flatnonzero(marked < 0) + 1  # The last corner of each polygon is stored inverted.
    polygons = Polygons(vertices, np.where(marked < 0, ~marked, marked), np.diff(ends, prepend=0))

    uv, uv_picks = _layer(record, "UV", "UV", 2, polygons)
    normals, normal_picks = _layer(record, "Normal", "Normals", 3, polygons)
    skins = list(geometry.inputs("Deformer", "Skin"))
    if len(skins) > 1:
        warn("it has several skins, of which only the first is used")
    skinning = _skinning(node, skins[0] if skins else None, skeleton.nodes, len(vertices))
    is_skinned = bool(skins) and skinning.binding.joints.tolist() != [node.joint]
    if is_skinned:
        skinning = skinning._replace(binding=_with_idle_joints(skinning.binding, model, skins[0], skeleton))
    at_corners = None if normal_picks is None else normals[normal_picks]
    colors = _colors(record, polygons, len(vertices))
    if not materials:
        materials = [Material() if colors is None else Material(color=(1.0, 1.0, 1.0, 1.0))]
    return Mesh(
        node.model.name,
        vertices,
        polygons.faces,
        *skinning[:3],
        unweighted=skinning.unweighted if is_skinned else np.empty(0, np.int32),
        skinned=is_skinned,
        hidden=hidden,
        normals=polygons.vertex_normals(at_corners),
        corner_normals=polygons.corner_normals(at_corners),
        colors=colors,
        uv=None if uv_picks is None else uv * (1, -1) + (0, 1),
        uv_faces=None if uv_picks is None else uv_picks[polygons.face_corners],
        mix=_mix(skins[0], len(vertices)) if skins else None,
        materials=tuple(materials),
        face_materials=_face_materials(record, polygons, len(materials)),
        morphs=morphs,
    )


def _layer(geometry: Record, kind: str, name: str, width: int, polygons: Polygons) -> tuple[Floats, Ints | None]:
    """The values of a layer element, and which of them each polygon corner has."""
    layer = geometry.find(f"LayerElement{kind}")
    mappings = {"ByPolygonVertex": "corner", "ByPolygon": "polygon", "AllSame": "mesh"}
    picks = polygons.picks(mappings.get(layer.text("MappingInformationType"), "vertex"))
    try:
        values, table = layer.array(name, width), layer.array(f"{name}Index")
        table = table if len(table) else layer.array(f"{kind}Index")
        if not len(values):
            return values, None
        if len(table) and layer.text("ReferenceInformationType") != "Direct":
            picks = np.maximum(table, 0)[indices(picks, name, ("N",), len(table))]  # -1 marks a corner with no value.
        return values, indices(picks, name, ("N",), len(values))
    except SkinningError:
        warn(f"its {name} layer is damaged and was left out")
        return np.empty((0, width)), None


def _colors(geometry: Record, polygons: Polygons, count: int) -> Floats | None:
    """The mean of each vertex's corners. A set that is all white or all black was never painted."""
    values, picks = _layer(geometry, "Color", "Colors", 4, polygons)
    if picks is None or (values == 1).all() or not values[:, :3].any():
        return None
    owners, at_corners = polygons.picks("vertex"), from_srgb(values.clip(0, 1))[picks]
    corners = np.bincount(owners, minlength=count)[:, None]
    sums = np.column_stack([np.bincount(owners, channel, count) for channel in at_corners.T])
    return np.where(corners, sums / np.maximum(corners, 1), 1)


def _face_materials(geometry: Record, polygons: Polygons, count: int) -> Ints | None:
    given = geometry.find("LayerElementMaterial").array("Materials")
    if count < 2 or not len(given):
        return None
    return np.clip(given[np.minimum(polygons.face_polygons, len(given) - 1)], 0, count - 1).astype(np.int32)


def _skinning(node: Node, skin: Object | None, nodes: Mapping[Object, Node], count: int) -> _Skinning:
    joints: list[int] = []
    matrices, entries = [], []
    for cluster in skin.inputs("Deformer", "Cluster") if skin else ():
        bone = next(cluster.inputs("Model"), None)
        vertices, weights = cluster.record.array("Indexes"), cluster.record.array("Weights")
        if bone is None or not len(vertices):
            continue
        # In the file, Transform leads from the mesh's node to the joint as they stood at binding.
        transform = cluster.record.array("Transform", 4)
        if len(vertices) != len(weights) or len(transform) != 4:
            raise SkinningError(f'the weights of joint "{bone.name}" are damaged')
        vertices = indices(vertices, f'the vertices of joint "{bone.name}"', ("N",), count)
        entries.append((vertices, np.full(len(vertices), len(joints), np.int32), weights))
        joints.append(nodes[bone].joint)
        matrices.append(transform.T)

    loose = np.ones(count, bool)
    for vertices, _, weights in entries:
        loose[vertices[weights > 0]] = False
    if loose.any() or not joints:  # These move with their mesh.
        entries.append(
            (np.flatnonzero(loose).astype(np.int32), np.full(loose.sum(), len(joints), np.int32), np.ones(loose.sum()))
        )
        joints.append(node.joint)
        matrices.append(np.eye(4))
    rows, slots, shares = (np.concatenate(column) for column in zip(*entries, strict=True))
    binding = Binding(np.array(joints), np.array(matrices) @ geometric_matrix(node.model))
    return _Skinning(binding, *ranked_influences(rows, slots, shares, count), np.flatnonzero(loose))


def _with_idle_joints(binding: Binding, model: Object, skin: Object, skeleton: Skeleton) -> Binding:
    """The binding with the joints that carry no weight, so that other programs still take them for bones.

    They are those that the skin lists, and the bones below its joints. Exporters leave any matrix in an empty
    cluster, so each is bound where it rests against its nearest relative that has weights.
    """
    rest, bound = skeleton.rest, dict(zip(binding.joints.tolist(), binding.joint_from_bind, strict=True))
    anchors = {joint: joint for joint in bound if joint != skeleton.nodes[model].joint}
    listed = {bone for cluster in skin.inputs("Deformer", "Cluster") for bone in cluster.inputs("Model")}
    idle = []
    for node in skeleton.nodes.values():
        anchor = anchors.get(node.parent.joint) if node.parent else None
        if node.joint not in bound and (
            node.model in listed or (anchor is not None and node.model.subkind == "LimbNode")
        ):
            anchors[node.joint] = min(anchors.values()) if anchor is None else anchor
            idle.append(node.joint)
    if not idle:
        return binding
    worlds, chosen = rest.rig.world_matrices(rest), [anchors[joint] for joint in idle]
    matrices = affine.inverted(worlds[idle]) @ worlds[chosen] @ np.array([bound[joint] for joint in chosen])
    return Binding(np.append(binding.joints, idle), np.concatenate([binding.joint_from_bind, matrices]))


def _mix(skin: Object, count: int) -> Floats:
    """Each vertex's share of dual-quaternion skinning."""
    kind = skin.record.text("SkinningType")
    mix = np.full(count, float(kind == "DualQuaternion"), np.float32)
    if kind == "Blend":
        shares = skin.record.array("BlendWeights")
        vertices = indices(skin.record.array("Indexes"), "the vertices of BlendWeights", (len(shares),), count)
        mix[vertices] = np.clip(shares, 0, 1)
    return mix
