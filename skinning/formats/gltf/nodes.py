"""A glTF document's nodes as a rig with its rest pose."""

from typing import Any, NamedTuple

import numpy as np

from skinning.algebra import affine
from skinning.errors import SkinningError, listing, warn
from skinning.formats.gltf.constraints import with_constraints
from skinning.formats.gltf.schema import Document, Mesh, Node, pick
from skinning.formats.morphs import morph_names
from skinning.rig import Pose, Rig, parents_first
from skinning.support.arrays import Floats
from skinning.support.limits import JOINTS, MORPHS
from skinning.support.names import unique_names


class Nodes(NamedTuple):
    rest_pose: Pose
    joints: dict[int, int]  # from a node to its position in the rig
    morphs: dict[int, range]  # from each node with a mesh, in file order, to its morphs in the rig
    names: list[str]  # of every node
    hidden: set[int]  # invisible, or lower levels of detail


def from_xyzw(values: Floats) -> Floats:
    return values[..., [3, 0, 1, 2]]


def to_xyzw(values: Floats) -> Floats:
    return values[..., [1, 2, 3, 0]]


def node_transform(translation: Floats, rotation: Floats, scale: Floats) -> dict[str, Any]:
    """A node's fields, but for those at their defaults."""
    parts = {"translation": (translation, 0), "rotation": (to_xyzw(rotation), (0, 0, 0, 1)), "scale": (scale, 1)}
    return {key: value.tolist() for key, (value, default) in parts.items() if (value != default).any()}


def read_nodes(document: Document) -> Nodes:
    nodes = document.nodes
    JOINTS.check(len(nodes))
    skin_joints = {joint for skin in document.skins for joint in skin.joints}
    for joint in skin_joints:
        pick(nodes, joint, "node")
    names = _names(nodes, skin_joints)
    parents = _parents(nodes, names)
    lower_levels = {}
    for node, each in enumerate(nodes):
        for level in each.levels.ids if each.levels else ():
            if level != node and pick(parents, level, "node") < 0:  # It takes the place of that node.
                parents[level], lower_levels[level] = parents[node], node
    order = parents_first(parents, names)

    shown = set(pick(document.scenes, document.scene, "scene").nodes if document.scenes else order)
    for node in shown:
        pick(nodes, node, "node")
    hidden = {node for node, each in enumerate(nodes) if each.visibility and not each.visibility.visible}
    hidden.update(lower_levels)
    shown.update(level for level, node in lower_levels.items() if node in shown)
    for node in order:
        for among in (shown, hidden):
            if parents[node] in among:
                among.add(node)
    drawn = [node for node in sorted(shown) if nodes[node].mesh is not None]

    # A skinned mesh ignores its own node, so that node is a joint only if something else needs it.
    kept = {node for node in shown if nodes[node].skin is None or nodes[node].mesh is None}
    for node in drawn:
        mesh = pick(document.meshes, nodes[node].mesh or 0, "mesh")
        if (skin := nodes[node].skin) is not None:
            kept.update(pick(document.skins, skin, "skin").joints)
        if any("JOINTS_0" not in primitive.attributes for primitive in mesh.primitives):
            kept.add(node)
    for node in reversed(order):
        if node in kept and parents[node] >= 0:
            kept.add(parents[node])
    joints = {node: index for index, node in enumerate(node for node in order if node in kept)}
    if not joints:
        raise SkinningError("the scene is empty: it has no nodes")

    morphs, shape_names, weights = _morphs(document, drawn, names)
    rig = Rig(
        tuple(names[node] for node in joints),
        np.array([joints.get(parents[node], -1) for node in joints]),
        morph_names=tuple(shape_names),
        aliases={names[node]: part for part, node in _human_bones(document) if node in joints},
    )
    translations, rotations, scales = _local_transforms([nodes[node] for node in joints], rig.names)
    pose = Pose.from_parts(rig, rotations=rotations, translations=translations, scales=scales, morph_weights=weights)
    return Nodes(with_constraints(pose, document, joints), joints, morphs, names, hidden)


def _names(nodes: list[Node], skin_joints: set[int]) -> list[str]:
    """Unique names. A joint keeps its name before a mesh that shares it."""
    given = [node.name or f"node_{index}" for index, node in enumerate(nodes)]
    ranked = sorted(range(len(nodes)), key=lambda node: node not in skin_joints)
    names = dict(zip(ranked, unique_names(given[node] for node in ranked), strict=True))
    renamed = [names[node] for node in sorted(skin_joints) if names[node] != given[node]]
    if renamed:
        warn(f"joints that share a name were numbered: {listing(renamed)}")
    return [names[node] for node in range(len(nodes))]


def _human_bones(document: Document) -> list[tuple[str, int]]:
    """VRM's standard name for each node of the body, in the layout of version 0.x or 1.0."""
    try:
        found = document.extensions
        bones = (found.get("VRMC_vrm") or found.get("VRMC_vrm_animation") or found["VRM"])["humanoid"]["humanBones"]
        pairs = bones.items() if isinstance(bones, dict) else ((bone["bone"], bone) for bone in bones)
        return [(str(part), int(bone["node"])) for part, bone in pairs]
    except (KeyError, TypeError, ValueError, OverflowError):  # Retargeting then goes by the nodes' own names.
        return []


def _parents(nodes: list[Node], names: list[str]) -> list[int]:
    parents = [-1] * len(nodes)
    for parent, node in enumerate(nodes):
        for child in node.children:
            pick(nodes, child, "node")
            if parents[child] not in (-1, parent):
                raise SkinningError(
                    f'node "{names[child]}" has two parents, "{names[parents[child]]}" and "{names[parent]}": '
                    "the hierarchy must be a tree, with no cycle"
                )
            parents[child] = parent
    return parents


def _local_transforms(nodes: list[Node], names: tuple[str, ...]) -> tuple[Floats, Floats, Floats]:
    translations = np.array([node.translation for node in nodes], float)
    rotations = from_xyzw(np.array([node.rotation for node in nodes], float))
    scales = np.array([node.scale for node in nodes], float)
    for index, node in enumerate(nodes):
        if max(map(abs, (*node.translation, *node.rotation, *node.scale, *(node.matrix or ())))) > 1e30:
            raise SkinningError(f'node "{names[index]}": its transform is too large to be meant')
        if np.abs(rotations[index]).max() < 1e-12:
            raise SkinningError(f'node "{names[index]}": its rotation is a quaternion of length zero')

    given = [index for index, node in enumerate(nodes) if node.matrix]
    if given:
        matrices = np.array([nodes[index].matrix for index in given]).reshape(-1, 4, 4).transpose(0, 2, 1)
        translations[given], rotations[given], scales[given] = parts = affine.decompose(matrices[:, :3])
        errors = np.abs(affine.compose(*parts) - matrices)[:, :3, :3].max(axis=(1, 2))
        sheared = np.array(given)[errors > 1e-4 * np.abs(scales[given]).max(axis=1)]
        if len(sheared):
            warn(
                f"shear, which glTF forbids, was removed from the matrix of {listing(names[each] for each in sheared)}"
            )
    return translations, rotations, scales


def _morphs(document: Document, drawn: list[int], names: list[str]) -> tuple[dict[int, range], list[str], list[float]]:
    spans: dict[int, range] = {}
    owned: list[tuple[str, str]] = []
    weights: list[float] = []
    for node in drawn:
        mesh = document.meshes[document.nodes[node].mesh or 0]
        count = max((len(primitive.targets) for primitive in mesh.primitives), default=0)
        spans[node] = range(len(owned), len(owned) + count)
        MORPHS.check(spans[node].stop)
        owned += [(names[node], name) for name in _target_names(mesh, count)]
        weights += ((document.nodes[node].weights or mesh.weights) + [0.0] * count)[:count]
    return (spans, morph_names(owned), weights)


def _target_names(mesh: Mesh, count: int) -> list[str]:
    """glTF has no field for them, but exporters agree on one among the extras."""
    extras: Any
    for extras in (mesh.extras, *(primitive.extras for primitive in mesh.primitives)):
        names = extras.get("targetNames") if isinstance(extras, dict) else None
        if isinstance(names, list) and len(names) == count and all(isinstance(name, str) and name for name in names):
            return names
    return [f"morph_{index}" for index in range(count)]
