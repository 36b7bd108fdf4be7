"""A glTF document's primitives as meshes."""

from itertools import count as naturals
from itertools import takewhile

import numpy as np

from skinning.blend import MorphTarget
from skinning.errors import SkinningError, located, warn
from skinning.formats.gltf.accessors import Arrays
from skinning.formats.gltf.materials import Look, read_materials
from skinning.formats.gltf.nodes import Nodes
from skinning.formats.gltf.schema import Primitive, pick
from skinning.mesh import Material, Mesh, rigid_influences
from skinning.rig.binding import Binding
from skinning.support.arrays import Floats, Ints
from skinning.support.limits import VERTICES

_TRIANGLES, _STRIP, _FAN = 4, 5, 6


def read_meshes(arrays: Arrays, nodes: Nodes) -> list[Mesh]:
    """One mesh for each primitive of each node, in the file's order."""
    document = arrays.document
    drawn = [
        (node, primitive)
        for node in nodes.morphs
        for primitive in document.meshes[document.nodes[node].mesh or 0].primitives
    ]
    placed = [(node, primitive) for node, primitive in drawn if "POSITION" in primitive.attributes]
    if len(placed) < len(drawn):
        warn("primitives with no positions were left out")
    VERTICES.check(sum(pick(document.accessors, each.attributes["POSITION"], "accessor").count for _, each in placed))

    looks = read_materials(arrays)
    bindings: dict[int, Binding] = {}
    meshes = []
    for node, primitive in placed:
        with located(f'mesh "{nodes.names[node]}"'):
            skin = document.nodes[node].skin
            if skin is not None and skin not in bindings:
                bindings[skin] = _binding(arrays, skin, nodes)
            look = Look(Material()) if primitive.material is None else pick(looks, primitive.material, "material")
            meshes.append(_mesh(arrays, primitive, nodes, node, None if skin is None else bindings[skin], look))
    return meshes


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

    def optional(name: str, *kinds: str, fraction: bool = False) -> Floats | None:
        return arrays.floats(attributes[name], *kinds, count=count, fraction=fraction) if name in attributes else None

    if binding is not None and "JOINTS_0" not in attributes:
        warn("it has a skin but no weights, so it moves with its node")
        binding = None
    influences = (
        (binding, *_influences(arrays, attributes, count)) if binding else rigid_influences(nodes.joints[node], count)
    )
    uv, colors = (optional(f"TEXCOORD_{look.uv_set}", "VEC2"), optional("COLOR_0", "VEC3", "VEC4", fraction=True))
    if colors is not None and colors.shape[1] == 3:
        colors = np.column_stack([colors, np.ones(count, np.float32)])
    corners = np.arange(count) if primitive.indices is None else arrays.integers(primitive.indices, "SCALAR")[:, 0]
    targets = zip(nodes.morphs[node], primitive.targets, strict=False)
    return Mesh(
        nodes.names[node],
        vertices,
        _triangles(corners, _TRIANGLES if primitive.draco and primitive.mode == _STRIP else primitive.mode),
        *influences,
        skinned=binding is not None,
        normals=optional("NORMAL", "VEC3", fraction=True),
        uv=None if uv is None else look.placed(uv),
        colors=colors,
        materials=(look.material,),
        morphs={index: _morph(arrays, target, count) for index, target in targets},
    )


def _influences(arrays: Arrays, attributes: dict[str, int], count: int) -> tuple[Ints, Floats]:
    joints, weights = [], []
    for number in takewhile(lambda number: f"JOINTS_{number}" in attributes, naturals()):
        if f"WEIGHTS_{number}" not in attributes:
            raise SkinningError(f"it has JOINTS_{number} but no WEIGHTS_{number}")
        joints.append(arrays.integers(attributes[f"JOINTS_{number}"], "VEC4", count=count))
        weights.append(arrays.floats(attributes[f"WEIGHTS_{number}"], "VEC4", count=count, fraction=True))
    return np.hstack(joints), np.hstack(weights)


def _morph(arrays: Arrays, target: dict[str, int], count: int) -> MorphTarget:
    offsets, normals = (
        arrays.floats(target[name], "VEC3", count=count) if target.get(name, -1) >= 0 else None
        for name in ("POSITION", "NORMAL")
    )
    return MorphTarget.from_dense(np.zeros((count, 3), np.float32) if offsets is None else offsets, normals)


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
