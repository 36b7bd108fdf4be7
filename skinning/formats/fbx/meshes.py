"""FBX's geometry and skins as meshes. A vertex is a control point, as in Maya and Blender."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from skinning.blend import MorphTarget
from skinning.blend.influences import ranked_influences
from skinning.errors import SkinningError, warn
from skinning.formats.fbx.objects import Object
from skinning.formats.fbx.records import Record
from skinning.formats.fbx.transforms import Node, geometric_matrix
from skinning.formats.polygons import Polygons
from skinning.mesh import Material, Mesh
from skinning.rig.binding import Binding
from skinning.support.arrays import Floats, Ints, indices
from skinning.support.limits import VERTICES


class _Skinning(NamedTuple):
    binding: Binding
    joints: Ints
    weights: Floats


def read_mesh(
    node: Node,
    geometry: Object,
    nodes: Mapping[Object, Node],
    materials: Sequence[Material],
    morphs: Mapping[int, MorphTarget],
) -> Mesh:
    record = geometry.record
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
    skinning = _skinning(node, skins[0] if skins else None, nodes, len(vertices))
    return Mesh(
        node.model.name,
        vertices,
        polygons.faces,
        *skinning,
        skinned=bool(skins) and skinning.binding.joints.tolist() != [node.joint],
        normals=polygons.vertex_normals(None if normal_picks is None else normals[normal_picks]),
        uv=None if uv_picks is None else uv * (1, -1) + (0, 1),
        uv_faces=None if uv_picks is None else uv_picks[polygons.face_corners],
        mix=_mix(skins[0], len(vertices)) if skins else None,
        materials=tuple(materials) or (Material(),),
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
        if not len(values):
            return values, None
        if len(table) and layer.text("ReferenceInformationType") != "Direct":
            picks = np.maximum(table, 0)[indices(picks, name, ("N",), len(table))]  # -1 marks a corner with no value.
        return values, indices(picks, name, ("N",), len(values))
    except SkinningError:
        warn(f"its {name} layer is damaged and was left out")
        return np.empty((0, width)), None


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
    return _Skinning(binding, *ranked_influences(rows, slots, shares, count))


def _mix(skin: Object, count: int) -> Floats:
    """Each vertex's share of dual-quaternion skinning."""
    kind = skin.record.text("SkinningType")
    mix = np.full(count, float(kind == "DualQuaternion"), np.float32)
    if kind == "Blend":
        shares = skin.record.array("BlendWeights")
        vertices = indices(skin.record.array("Indexes"), "the vertices of BlendWeights", (len(shares),), count)
        mix[vertices] = np.clip(shares, 0, 1)
    return mix
