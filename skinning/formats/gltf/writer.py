"""A character as a GLB: in metres, with y up and facing +z.

One that was read from glTF is written as that file with its changes, and nothing in it is renumbered that an extension
might refer to. In any other, node n is joint n, and the meshes follow in their order.
"""

from pathlib import Path
from typing import Any

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.character import Character
from skinning.errors import SkinningError, warn
from skinning.formats.gltf.builder import Builder, extensions_of
from skinning.formats.gltf.constraints import write_constraints
from skinning.formats.gltf.mending import drop_false_roots, mend
from skinning.formats.gltf.nodes import node_transform
from skinning.formats.gltf.pruning import prune
from skinning.formats.gltf.source import Source, Stored, builder_from, drop_extension, source_for
from skinning.formats.gltf.write_clips import write_clips
from skinning.formats.gltf.write_meshes import MeshWriter
from skinning.rig import Pose
from skinning.rig.spaces import axis_vector
from skinning.support.arrays import Floats


def write(character: Character, path: Path) -> bool:
    """Returns whether all that the source held beyond a character has been kept."""
    source = source_for(character.origin, character.rig)
    builder = builder_from(source) if source else Builder()
    if source:
        mend(builder, source)
    turn = _turn(builder, character, path.suffix.lower() == ".vrm", source is not None)
    if not builder.lists["scenes"]:
        children = {child for node in builder.lists["nodes"] for child in node.get("children", ())}
        builder.add("scenes", {"nodes": [at for at in range(len(builder.lists["nodes"])) if at not in children]})
        builder.head["scene"] = 0
    scene = builder.lists["scenes"][int(builder.head["scene"])]
    roots = scene.setdefault("nodes", [])
    node_of = _joints(builder, character.rest_pose, source, roots)

    # A skin's joints need one root. A skinned mesh ignores its node's parents, and should have none.
    nodes, is_joint = builder.lists["nodes"], set(node_of)
    above = [root for root in roots if root in is_joint or "skin" not in nodes[int(root)]]
    if (len(above) > 1 and not source) or character.unit != 1 or turn[1:].any():
        stage = {"name": "scene_root", **node_transform(np.zeros(3), turn, np.full(3, character.unit))}
        roots[:] = [builder.add("nodes", {**stage, "children": above}), *(root for root in roots if root not in above)]
    write_constraints(builder, character.rig, node_of)
    meshes = MeshWriter(builder, character, node_of, source)
    meshes.write()
    roots += meshes.roots
    write_clips(builder, character.clips, node_of, meshes.morphed, source)
    rest, keyed = character.rest_pose, {track.target for clip in character.clips for track in clip.tracks}
    for joint, node in enumerate(node_of):
        if "matrix" in nodes[node] and rest.rig.names[joint] in keyed:  # A matrix cannot be animated.
            _set_transform(nodes[node], rest.translations[joint], rest.rotations[joint], rest.scales[joint])
    if source:
        drop_false_roots(builder)
        prune(builder)
    with path.open("wb") as file:
        builder.write(file)
    return source is not None


def _turn(builder: Builder, character: Character, is_vrm: bool, has_source: bool) -> Floats:
    """What stands the character up facing +z. A glTF file keeps its own front, and a VRM 0.x as such faces -z."""
    turn, front, own = character.turn_to_y_up, "z", extensions_of(builder.head)
    if is_vrm and not {"VRM", "VRMC_vrm"} & own.keys():
        raise SkinningError("only a character that was read from a VRM can be saved as one; save it as .glb")
    if isinstance(character.origin, Stored) and has_source:
        if is_vrm or "VRM" not in own or character.origin.path.suffix.lower() != ".vrm":
            return turn
        warn("a GLB faces +z and VRM 0.x faces -z, so its VRM extension was left out; a .vrm keeps it")
        drop_extension(builder, "VRM")
        front = character.front
    else:
        front = character.facing[1] if len(character.faces) and character.facing[0] == character.up else character.front
    x, _, z = np.round(quaternion.rotate(turn, axis_vector(front)))
    return quaternion.multiply(rotation.from_axis_angle((0, 1, 0), -np.arctan2(x, z + 0.0)), turn)


def _joints(builder: Builder, rest: Pose, source: Source | None, roots: list[int]) -> list[int]:
    """The node of each joint. Those that the source lacks are added."""
    known = {source.nodes.names[node]: (node, at) for node, at in source.nodes.joints.items()} if source else {}
    nodes, node_of = builder.lists["nodes"], list[int]()
    for joint, (name, *parts) in enumerate(
        zip(rest.rig.names, rest.translations, rest.rotations, rest.scales, strict=True)
    ):
        if source and name in known:
            (node, at), before = known[name], source.nodes.rest_pose
            own, old = (
                np.append(rest.motions[joint], rest.scales[joint]),
                np.append(before.motions[at], before.scales[at]),
            )
            if not np.allclose(own, old, rtol=1e-9, atol=1e-12):
                _set_transform(nodes[node], *parts)
        else:
            node, parent = builder.add("nodes", {"name": name, **node_transform(*parts)}), rest.rig.parents[joint]
            (nodes[node_of[parent]].setdefault("children", []) if parent >= 0 else roots).append(node)
        node_of.append(node)
    return node_of


def _set_transform(node: dict[str, Any], *parts: Floats) -> None:
    for key in ("matrix", "translation", "rotation", "scale"):
        node.pop(key, None)
    node |= node_transform(*parts)
