"""A glTF document's primitives as meshes."""

from dataclasses import replace
from itertools import count as naturals
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from skinning.algebra import affine, quaternion
from skinning.blend import MorphTarget
from skinning.errors import SkinningError, located, warn
from skinning.formats.gltf.accessors import Arrays
from skinning.formats.gltf.materials import Look, read_materials
from skinning.formats.gltf.nodes import Nodes, from_xyzw
from skinning.formats.gltf.schema import Primitive, pick
from skinning.geometry.triangles import vertex_normals
from skinning.mesh import Material, Mesh, rigid_influences
from skinning.rig.binding import Binding
from skinning.support.arrays import Floats, Ints, indices
from skinning.support.limits import JOINTS, VERTICES

_TRIANGLES, _STRIP, _FAN = 4, 5, 6


class Placed(NamedTuple):
    mesh: Mesh
    node: int
    primitive: int  # its position in that node's mesh


def read_meshes(arrays: Arrays, nodes: Nodes) -> list[Placed]:
    """One mesh for each primitive of each node, in the file's order, and again for each further instance."""
    document = arrays.document
    drawn = [
        (node, at, primitive)
        for node in nodes.morphs
        for at, primitive in enumerate(document.meshes[document.nodes[node].mesh or 0].primitives)
    ]
    placed = [each for each in drawn if "POSITION" in each[2].attributes]
    if len(placed) < len(drawn):
        warn("primitives with no positions were left out")
    instances = {node: _instances(arrays, node, nodes.names[node]) for node in nodes.morphs}
    JOINTS.check(sum(len(instances[node]) for node, _, _ in placed))
    VERTICES.check(
        sum(
            pick(document.accessors, each.attributes["POSITION"], "accessor").count * max(len(instances[node]), 1)
            for node, _, each in placed
        )
    )

    looks = read_materials(arrays)
    bindings: dict[int, Binding] = {}
    meshes = []
    for node, at, primitive in placed:
        with located(f'mesh "{nodes.names[node]}"'):
            skin = document.nodes[node].skin
            if skin is not None and skin not in bindings:
                bindings[skin] = _binding(arrays, skin, nodes)
            look = Look(Material()) if primitive.material is None else pick(looks, primitive.material, "material")
            mesh = _mesh(arrays, primitive, nodes, node, None if skin is None else bindings[skin], look)
            copies = [replace(mesh, binding=Binding(mesh.binding.joints, each[None])) for each in instances[node]]
            meshes += [Placed(each, node, at) for each in copies or [mesh]]
    return meshes


def _instances(arrays: Arrays, index: int, name: str) -> Floats:
    """`(N, 4, 4)`: where in its node's space a mesh is drawn, if it is instanced."""
    node = arrays.document.nodes[index]
    given = node.instancing.attributes if node.instancing else {}
    with located(f'the instances of "{name}"'):
        if given and node.skin is not None:
            warn("a skinned mesh is read once")
        if not given or node.skin is not None:
            return np.empty((0, 4, 4))
        count = pick(arrays.document.accessors, next(iter(given.values())), "accessor").count
        JOINTS.check(count)
        shifts, turns, scales = (
            arrays.floats(given[part], f"VEC{len(usual)}", count=count) if part in given else np.tile(usual, (count, 1))
            for part, usual in (("TRANSLATION", [0.0] * 3), ("ROTATION", [0.0, 0, 0, 1]), ("SCALE", [1.0] * 3))
        )
        return affine.compose(shifts, quaternion.normalize(from_xyzw(turns)), scales)


def _binding(arrays: Arrays, index: int, nodes: Nodes) -> Binding:
    skin = arrays.document.skins[index]
    matrices: Floats = np.broadcast_to(np.eye(4), (len(skin.joints), 4, 4))
    if skin.inverse_bind_matrices is not None:
        matrices = arrays.floats(skin.inverse_bind_matrices, "MAT4").reshape(-1, 4, 4).transpose(0, 2, 1)
        if len(matrices) < len(skin.joints):
            raise SkinningError(f"skin {index} has {len(skin.joints)} joints but {len(matrices)} inverse bind matrices")
    return Binding(np.array([nodes.joints[joint] for joint in skin.joints]), matrices[: len(skin.joints)])


def _mesh(arrays: Arrays, primitive: Primitive, nodes: Nodes, node: int, binding: Binding | None, look: Look) -> Mesh:
    arrays.unpack(primitive)
    attributes = primitive.attributes
    vertices = arrays.floats(attributes["POSITION"], "VEC3")
    count = len(vertices)

    def optional(name: str, what: str, *kinds: str, fraction: bool = True) -> Floats | None:
        if name not in attributes:
            return None
        return arrays.floats(attributes[name], *kinds, count=count, fraction=fraction, spare=what)

    if binding is not None and "JOINTS_0" not in attributes:
        warn("it has a skin but no weights, so it moves with its node")
        binding = None
    influences = (
        (binding, *stored_influences(arrays, attributes, count))
        if binding
        else rigid_influences(nodes.joints[node], count)
    )
    unweighted = np.empty(0, np.int32)
    if binding is not None:  # Blender's exporter gives vertices that have no weight to a joint of its own.
        names = nodes.rest_pose.rig.names
        neutral = [slot for slot, joint in enumerate(binding.joints) if names[joint].startswith("neutral_bone")]
        unweighted = np.flatnonzero((np.isin(influences[1], neutral) & (influences[2] > 0.99)).any(axis=1)).astype(
            np.int32
        )
    uv = optional(f"TEXCOORD_{look.uv_set}", "UVs", "VEC2", fraction=False)
    colors, normals = optional("COLOR_0", "colours", "VEC3", "VEC4"), optional("NORMAL", "normals", "VEC3")
    if colors is not None and colors.shape[1] == 3:
        colors = np.column_stack([colors, np.ones(count, np.float32)])
    corners = np.arange(count) if primitive.indices is None else arrays.integers(primitive.indices, "SCALAR")[:, 0]
    faces = _triangles(corners, _TRIANGLES if primitive.draco and primitive.mode == _STRIP else primitive.mode)
    if normals is not None and not (is_given := normals.any(axis=1, keepdims=True)).all():
        made = vertex_normals(vertices, indices(faces, "the faces' vertex numbers", ("F", 3), count))
        normals = np.where(is_given, normals, made)
    targets = zip(nodes.morphs[node], primitive.targets, strict=False)
    return Mesh(
        nodes.names[node],
        vertices,
        faces,
        *influences,
        skinned=binding is not None,
        hidden=node in nodes.hidden,
        normals=normals,
        tangents=optional("TANGENT", "tangents", "VEC4")
        if _is_kind(arrays, attributes.get("TANGENT"), "VEC4")
        else None,
        uv=None if uv is None else look.placed(uv),
        colors=colors,
        unweighted=unweighted,
        materials=(look.material,),
        morphs={index: _morph(arrays, target, count) for index, target in targets},
    )


def _is_kind(arrays: Arrays, index: int | None, kind: str) -> bool:
    return index is not None and pick(arrays.document.accessors, index, "accessor").type == kind


def stored_influences(arrays: Arrays, attributes: dict[str, int], count: int) -> tuple[Ints, Floats]:
    joints, weights = [], []
    for number in takewhile(lambda number: f"JOINTS_{number}" in attributes, naturals()):
        if f"WEIGHTS_{number}" not in attributes:
            raise SkinningError(f"it has JOINTS_{number} but no WEIGHTS_{number}")
        joints.append(arrays.integers(attributes[f"JOINTS_{number}"], "VEC4", count=count))
        weights.append(arrays.floats(attributes[f"WEIGHTS_{number}"], "VEC4", count=count, fraction=True))
    return np.hstack(joints), np.hstack(weights)


def _morph(arrays: Arrays, target: dict[str, int], count: int) -> MorphTarget:
    rows: Ints = np.empty(0, np.int32)
    offsets: Floats = np.empty((0, 3), np.float32)
    if target.get("POSITION", -1) >= 0:
        rows, offsets = arrays.offsets(target["POSITION"], count)
    if target.get("NORMAL", -1) < 0:
        return MorphTarget(rows, offsets)
    turned, turns = arrays.offsets(target["NORMAL"], count, "morph normals")
    either = np.union1d(rows, turned)
    both = np.zeros((2, len(either), 3), np.float32)
    both[0, np.searchsorted(either, rows)], both[1, np.searchsorted(either, turned)] = offsets, turns
    return MorphTarget(either, *both)


def _triangles(corners: Ints, mode: int) -> Ints:
    if mode == _TRIANGLES:
        if len(corners) % 3:
            warn(f"its {len(corners)} indices do not make whole triangles, so the last were left out")
        return corners[: len(corners) // 3 * 3].reshape(-1, 3)
    first = np.arange(max(len(corners) - 2, 0))
    if mode == _STRIP:  # Every other triangle is turned over, to keep one winding.
        return corners[np.column_stack([first, first + 1 + first % 2, first + 2 - first % 2])]
    if mode == _FAN:
        return corners[np.column_stack([first + 1, first + 2, np.zeros_like(first)])]
    warn("it is made of points or lines: its vertices are deformed but not drawn")
    return np.empty((0, 3), np.int32)
