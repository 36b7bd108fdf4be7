"""Meshes as glTF's nodes. One of the source file stays where it is, and only its changed parts are written anew."""

import copy
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from itertools import groupby
from typing import Any

import numpy as np

from skinning.algebra import affine
from skinning.blend import MorphTarget
from skinning.blend.influences import heaviest_influences, weight_table
from skinning.character import Character
from skinning.formats.gltf.builder import VERTEX_DATA, Builder, extensions_of
from skinning.formats.gltf.meshes import Placed, stored_influences
from skinning.formats.gltf.nodes import node_transform
from skinning.formats.gltf.primitives import Primitives, influence_attributes
from skinning.formats.gltf.source import Source
from skinning.mesh import Material, Mesh, Texture
from skinning.rig.binding import Binding
from skinning.support.arrays import Floats, Ints, unit


class MeshWriter:
    def __init__(self, builder: Builder, character: Character, node_of: Sequence[int], source: Source | None) -> None:
        self._builder, self._character, self._node_of, self._source = builder, character, node_of, source
        self._binds: dict[int, list[Floats]] = {}  # of the skins that are new or have grown
        self.morphed: dict[int, list[int]] = {}  # from a node to its morphs
        self.roots: list[int] = []  # the new nodes that have no parent

    def write(self) -> None:
        others = self._amend(self._source) if self._source else self._character.meshes
        primitives, skins = Primitives(self._builder), dict[bytes, int]()
        for _, group in groupby((mesh for mesh in others if len(mesh.vertices)), _owner):
            self._add(list(group), primitives, skins)
        for skin, binds in self._binds.items():
            matrices = self._builder.accessor(np.transpose(binds, (0, 2, 1)).reshape(-1, 16))
            self._builder.lists["skins"][skin]["inverseBindMatrices"] = matrices

    def _add(self, meshes: list[Mesh], primitives: Primitives, skins: dict[bytes, int]) -> None:
        builder, first, nodes = self._builder, meshes[0], self._builder.lists["nodes"]
        written = {"name": first.name, "primitives": [each for mesh in meshes for each in primitives.of(mesh)]}
        node = builder.add("nodes", {"name": first.name, "mesh": builder.add("meshes", written)})
        if first.morphs:
            self.morphed[node] = list(first.morphs)
            self._name_morphs(node, first.name)
        if first.skinned:
            if (key := _binding_key(first.binding)) not in skins:
                skins[key] = builder.add("skins", {"joints": []})
                self._binds[skins[key]] = []
                for joint, matrix in zip(first.binding.joints, first.binding.joint_from_bind, strict=True):
                    self._append(skins[key], self._node_of[joint], matrix)
            self.roots.append(node)
            nodes[node]["skin"] = skins[key]
        else:
            nodes[self._node_of[first.binding.joints[0]]].setdefault("children", []).append(node)
            nodes[node] |= node_transform(*affine.decompose(first.binding.joint_from_bind[0]))

    def _name_morphs(self, node: int, owner: str) -> None:
        rest, morphs, lists = self._character.rest_pose, self.morphed[node], self._builder.lists
        mesh = lists["meshes"][lists["nodes"][node]["mesh"]]
        names = [rest.rig.morph_names[each].removeprefix(f"{owner}/") for each in morphs]
        lists["nodes"][node].pop("weights", None)
        mesh["weights"] = rest.morph_weights[morphs].tolist()
        mesh["extras"] = {**(mesh["extras"] if isinstance(mesh.get("extras"), dict) else {}), "targetNames": names}
        for extras in (each.get("extras") for each in mesh["primitives"]):
            if isinstance(extras, dict) and "targetNames" in extras:
                extras["targetNames"] = names
        if not morphs:
            del mesh["weights"], mesh["extras"]["targetNames"]

    def _append(self, skin: int, node: int, joint_from_bind: Floats) -> int:
        joints, nodes = self._builder.lists["skins"][skin]["joints"], self._builder.lists["nodes"]
        if node in joints:  # A skin may list a node only once, so a child stands in for it.
            nodes[node].setdefault("children", []).append(len(nodes))
            node = self._builder.add("nodes", {"name": f"{nodes[node].get('name', 'joint')}_again"})
        joints.append(node)
        self._binds[skin].append(joint_from_bind)
        return len(joints) - 1

    def _amend(self, source: Source) -> list[Mesh]:
        """Bring the source's meshes up to date, and return those that it does not have."""
        waiting, others = defaultdict(list), []
        for placed in source.meshes:
            waiting[placed.mesh.name].append(placed)
        found: dict[int, dict[int, tuple[Mesh, Mesh]]] = {placed.node: {} for placed in source.meshes}
        for mesh in (*self._character.meshes, *self._character.hidden):
            at = next((at for at, each in enumerate(waiting[mesh.name]) if self._is_version(mesh, each)), None)
            if at is not None:
                old, node, primitive = waiting[mesh.name].pop(at)
                found[node][primitive] = old, mesh
            elif not mesh.hidden:
                others.append(mesh)
        lists = self._builder.lists
        users = Counter(node.mesh for node in source.arrays.document.nodes)
        for node, pairs in found.items():
            if not pairs:
                _strip(self._builder, node)
                continue
            index = source.arrays.document.nodes[node].mesh or 0
            gone = {each.primitive for each in waiting[source.nodes.names[node]]} - pairs.keys()
            if is_shared := users[index] > 1:  # A change must not reach the other nodes that draw this mesh.
                lists["nodes"][node]["mesh"] = self._builder.add("meshes", copy.deepcopy(lists["meshes"][index]))
            self._amend_node(source, node, pairs, gone)
            if is_shared and lists["meshes"][-1] == lists["meshes"][index]:
                lists["nodes"][node]["mesh"] = index
                lists["meshes"].pop()
        return others

    def _is_version(self, mesh: Mesh, placed: Placed) -> bool:
        """Whether all that differs is in the weights, the morphs and the normals."""
        old = placed.mesh
        is_placed_alike = mesh.skinned or (
            self._node_of[mesh.binding.joints[0]] == placed.node
            and np.array_equal(mesh.binding.joint_from_bind, old.binding.joint_from_bind)
        )
        return (
            is_placed_alike
            and (mesh.skinned, mesh.hidden, mesh.normals is None) == (old.skinned, old.hidden, old.normals is None)
            and all(
                np.array_equal(getattr(mesh, part), getattr(old, part))
                for part in ("vertices", "faces", "uv", "colors")
            )
            and [*map(_look, mesh.materials)] == [*map(_look, old.materials)]
        )

    def _amend_node(self, source: Source, node: int, pairs: dict[int, tuple[Mesh, Mesh]], gone: set[int]) -> None:
        lists, rest, before = self._builder.lists, self._character.rest_pose, source.nodes.rest_pose
        written = lists["meshes"][lists["nodes"][node]["mesh"]]
        had = [before.rig.morph_names[at] for at in source.nodes.morphs[node]]
        morphs = sorted({at for _, mesh in pairs.values() for at in mesh.morphs})
        if node in source.nodes.hidden:  # Nothing has kept its morphs' numbers up to date.
            self.morphed[node] = [rest.rig.morph_names.index(name) for name in had if name in rest.rig.morph_names]
            return
        self.morphed[node], names = morphs, [rest.rig.morph_names[at] for at in morphs]
        for at, (old, mesh) in pairs.items():
            primitive, changed = written["primitives"][at], {}
            if mesh.normals is not None and not np.array_equal(mesh.normals, old.normals):  # type: ignore[arg-type]
                changed["NORMAL"] = unit(mesh.normals.astype(float))
            if mesh.skinned:
                is_sound = _has_sound_weights(source, node, at)
                changed |= self._new_weights(int(lists["nodes"][node]["skin"]), old, mesh, is_sound)
            self._set_attributes(primitive, changed)
            targets = zip(had, primitive.get("targets", ()), old.morphs.values(), strict=False)
            self._set_targets(primitive, mesh, morphs, {name: (target, morph) for name, target, morph in targets})
        written["primitives"] = [each for at, each in enumerate(written["primitives"]) if at not in gone]
        if names != had or (rest.morph_weights[morphs] != before.morph_weights[source.nodes.morphs[node]]).any():
            self._name_morphs(node, source.nodes.names[node])

    def _new_weights(self, skin: int, old: Mesh, mesh: Mesh, is_sound: bool) -> dict[str, Any]:
        """No attributes if they are as before and were stored soundly. The skin gains whichever joints it lacks."""
        joints, binds = (
            self._builder.lists["skins"][skin]["joints"],
            self._binds.get(skin, list(old.binding.joint_from_bind)),
        )
        slots: Ints = np.zeros(len(mesh.binding.joints), np.int32)
        for slot in np.unique(mesh.joints[mesh.weights > 0]):
            node, matrix = self._node_of[mesh.binding.joints[slot]], mesh.binding.joint_from_bind[slot]
            alike = (
                at
                for at, each in enumerate(joints)
                if each == node and np.abs(binds[at] - matrix).max() <= 1e-6 * np.abs(matrix).max()
            )
            if (at := next(alike, None)) is None:
                self._binds[skin] = binds
                at = self._append(skin, node, matrix)
            slots[slot] = at
        table = weight_table(slots[mesh.joints], mesh.weights, len(joints))
        if is_sound and abs(table - weight_table(old.joints, old.weights, len(joints))).data.max(initial=0) < 1e-6:
            return {}
        return influence_attributes(*heaviest_influences(table))

    def _set_attributes(self, primitive: dict[str, Any], changed: dict[str, Any]) -> None:
        stale = ("JOINTS_", "WEIGHTS_") * ("JOINTS_0" in changed) + tuple(changed)
        primitive["attributes"] = {
            name: at for name, at in primitive["attributes"].items() if not name.startswith(stale)
        }
        primitive["attributes"] |= {
            name: self._builder.accessor(values, VERTEX_DATA) for name, values in changed.items()
        }

    def _set_targets(
        self,
        primitive: dict[str, Any],
        mesh: Mesh,
        morphs: list[int],
        had: dict[str, tuple[dict[str, int], MorphTarget]],
    ) -> None:
        def accessor(name: str, morph: MorphTarget | None) -> int:
            dense = np.zeros_like(mesh.vertices)
            offsets = {"POSITION": morph.offsets, "NORMAL": morph.normal_offsets}.get(name) if morph else None
            if morph and offsets is not None:
                dense[morph.vertices] = offsets
            return self._builder.accessor(dense, VERTEX_DATA, bounds=name == "POSITION", sparse=True)

        kept = {}
        for at in morphs:
            target, old = had.get(self._character.rig.morph_names[at], ({}, None))
            if (morph := mesh.morphs.get(at)) and old and np.array_equal(old.offsets, morph.offsets):
                kept[at] = target
        if len(kept) == len(morphs) == len(had):
            return
        # Players expect all of a primitive's targets to have the same attributes.
        has_normals = mesh.normals is not None and any(each.normal_offsets is not None for each in mesh.morphs.values())
        names = dict.fromkeys(["POSITION", *["NORMAL"] * has_normals])
        names |= {name: None for target in kept.values() for name, index in target.items() if index >= 0}
        primitive["targets"] = [
            {
                name: kept[at][name] if kept.get(at, {}).get(name, -1) >= 0 else accessor(name, mesh.morphs.get(at))
                for name in names
            }
            for at in morphs
        ]
        if not morphs:
            del primitive["targets"]


def _has_sound_weights(source: Source, node: int, at: int) -> bool:
    """Whether a primitive's stored weights sum to 1, and name each joint once."""
    document = source.arrays.document
    primitive = document.meshes[document.nodes[node].mesh or 0].primitives[at]
    source.arrays.unpack(primitive)
    count = len(source.arrays.floats(primitive.attributes["POSITION"], "VEC3"))
    joints, weights = stored_influences(source.arrays, primitive.attributes, count)
    used = np.sort(np.where(weights > 0, joints.astype(int), -1 - np.arange(joints.shape[1])), axis=1)
    misses = np.abs(weights.sum(axis=1, dtype=np.float64) - 1) > 1.5e-7 * np.count_nonzero(weights, axis=1)
    return not (misses.any() or (weights < 0).any() or (used[:, 1:] == used[:, :-1]).any())


def _look(material: Material) -> list[object]:
    return [astuple(value) if isinstance(value, Texture) else value for value in vars(material).values()]


def _binding_key(binding: Binding) -> bytes:
    return binding.joints.tobytes() + binding.joint_from_bind.tobytes()


def _owner(mesh: Mesh) -> tuple[object, ...]:
    """What the primitives of one glTF mesh have in common."""
    return mesh.name, mesh.skinned, _binding_key(mesh.binding), tuple(mesh.morphs)


def _strip(builder: Builder, index: int) -> None:
    """Take a node's mesh away, with what VRM says of it."""
    node = builder.lists["nodes"][index]
    for key in ("mesh", "skin", "weights"):
        node.pop(key, None)
    extensions_of(node).pop("EXT_mesh_gpu_instancing", None)
    waiting = [extensions_of(builder.head).get("VRMC_vrm")]
    while waiting:
        part = waiting.pop()
        for key, value in part.items() if isinstance(part, dict) else ():
            if key in ("morphTargetBinds", "meshAnnotations") and isinstance(value, list):
                value[:] = [each for each in value if not isinstance(each, dict) or each.get("node") != index]
            waiting.append(value)
