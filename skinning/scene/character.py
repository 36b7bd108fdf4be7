"""The character of a scene, before its clips: meshes, joints, weights and morphs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from skinning.algebra import affine, quaternion
from skinning.blend import MorphTarget, checked_influences, find_method
from skinning.blend.influences import weight_table
from skinning.blend.surface import DEFAULT_MIX
from skinning.character import Character, with_morphs, with_only_meshes
from skinning.errors import SkinningError, located, unknown_name, warn
from skinning.formats import SUFFIXES
from skinning.formats.weight_tables import read_weights
from skinning.geometry.triangles import vertex_normals
from skinning.mesh import Mesh, rigid_influences, transformed, weighted_joints
from skinning.rig import Pose, Rig, parents_first
from skinning.rig.binding import Binding
from skinning.rig.spaces import usual_front
from skinning.scene import figure, shapes
from skinning.scene.attachments import attached
from skinning.scene.schema import Joint, Scene, Shape, Weights
from skinning.support.arrays import Floats
from skinning.support.files import beside
from skinning.support.limits import VERTICES
from skinning.weights import limit_influences, rebind
from skinning.weights.rebinding import heat_bound

OpenFile = Callable[[str], Character]


def build_character(scene: Scene, path: Path, open_file: OpenFile) -> Character:
    if scene.character is not None:
        with scene.at("character"):
            character = open_file(scene.character)
    else:
        character = _assembled(scene, open_file)
    if scene.weights is not None or scene.mesh is not None:
        with scene.at("weights"):
            character = _weighted(scene, character, path, open_file)
    for name, file in scene.morphs.items():
        with scene.at("morphs", name):
            character = _with_morph(character, name, open_file(file))
    if scene.mix is not None:
        character = _with_mix(scene, character)
    with scene.at("method"):
        method = find_method(scene.method or character.method).name
    if scene.up and scene.up != character.up:
        character = replace(character, up=scene.up, front=usual_front(scene.up))
    character = replace(character, method=method, unit=scene.unit or character.unit)
    if scene.only_meshes:
        with scene.at("only_meshes"):
            character = with_only_meshes(character, scene.only_meshes)
    for index, fields in enumerate(scene.attach):
        with scene.at("attach", index):
            meshes = (
                [_shape(fields.mesh)]
                if isinstance(fields.mesh, Shape)
                else _to_attach(open_file(fields.mesh), character)
            )
            character = attached(character, fields, meshes)
    return character


def _shape(part: Shape) -> Mesh:
    return figure.mesh() if part.shape == "figure" else shapes.tube(part)


def _to_attach(other: Character, character: Character) -> list[Mesh]:
    """In the character's unit and with its up axis, unless the file is of a kind that states neither."""
    matrix: Floats = np.eye(4)
    if other.source and SUFFIXES.get(other.source.suffix.lower()) != "static_meshes":
        turn = quaternion.multiply(quaternion.conjugate(character.turn_to_y_up), other.turn_to_y_up)
        matrix = affine.compose(np.zeros(3), turn, np.full(3, other.unit / character.unit))
    return [transformed(mesh, matrix) for mesh in _in_model_space(other)]


def limited(scene: Scene, character: Character) -> Character:
    """The character under `max_influences`. Its clips show what that costs."""
    if scene.max_influences is None:
        return character
    result = limit_influences(character, scene.max_influences)
    if result.changed:
        with scene.at("max_influences"):
            warn(str(result))
    return result.character


def _parts(scene: Scene) -> Sequence[Shape | str]:
    return [] if scene.mesh is None else scene.mesh if isinstance(scene.mesh, list) else [scene.mesh]


def _joints(scene: Scene) -> list[Joint] | None:
    has_figure = any(isinstance(part, Shape) and part.shape == "figure" for part in _parts(scene))
    return scene.joints or (figure.joints() if has_figure else None)


def _assembled(scene: Scene, open_file: OpenFile) -> Character:
    """The meshes in model space, on a rig that does not yet weigh on them."""
    meshes: list[Mesh] = []
    files = []
    for index, part in enumerate(_parts(scene)):
        with scene.at("mesh", index):
            if isinstance(part, Shape):
                meshes.append(_shape(part))
            else:
                files.append(open_file(part))
                meshes += _in_model_space(files[-1])
            VERTICES.check(sum(len(mesh.vertices) for mesh in meshes))

    if joints := _joints(scene):
        character = Character(_rest_pose(joints))
        if files:
            character = replace(character, up=files[0].up, front=files[0].front, unit=files[0].unit)
    elif isinstance(scene.weights, Weights) and scene.weights.from_ is not None:
        with scene.at("weights"):
            character = open_file(scene.weights.from_)
        character = replace(character, omitted=(), hidden=(), origin=None)
    else:
        with scene.at("mesh"):
            raise SkinningError('a "mesh" needs "joints", or "weights: {from: FILE}" to take them from a character')

    # Listing every joint keeps the bind pose, which need not be the rest pose of a borrowed rig.
    worlds = character.bind_pose.world_from_joint
    binding = Binding(np.arange(len(worlds)), affine.inverted(worlds))
    omitted = tuple(dict.fromkeys(what for file in files for what in file.omitted))
    return replace(
        character, meshes=tuple(replace(mesh, binding=binding, skinned=True) for mesh in meshes), omitted=omitted
    )


def _in_model_space(character: Character) -> list[Mesh]:
    if not len(character.vertices):
        raise SkinningError(f"{character.name} has no mesh")
    if character.rig.morph_names:
        warn(f'the morphs of {character.name} were left out; "character:" keeps them')
    meshes = []
    for mesh, matrix in zip(character.meshes, character.bind_pose.world_from_mesh, strict=True):
        _, joints, weights = rigid_influences(0, len(mesh.vertices))
        meshes.append(replace(transformed(mesh, matrix), joints=joints, weights=weights))
    return meshes


def _rest_pose(joints: list[Joint]) -> Pose:
    places: dict[str, int] = {}
    for index, joint in enumerate(joints):
        if places.setdefault(joint.name, index) != index:
            with joint.at("name"):
                raise SkinningError(f'two joints are named "{joint.name}"')
    for joint in joints:
        if joint.parent is not None and joint.parent not in places:
            with joint.at("parent"):
                raise unknown_name("joint", joint.parent, places)
    parents = np.array([-1 if joint.parent is None else places[joint.parent] for joint in joints])
    if (parents >= np.arange(len(joints))).any():
        with joints[np.argmax(parents >= np.arange(len(joints)))].at("parent"):
            return _rest_pose([joints[index] for index in parents_first(parents.tolist(), list(places))])

    positions = np.array([joint.position for joint in joints] + [[0, 0, 0]], float)
    tips = np.array([joint.tip or joint.position for joint in joints]) - positions[:-1]
    return Pose.from_parts(Rig(tuple(places), parents, tips=tips), translations=positions[:-1] - positions[parents])


def _weighted(scene: Scene, character: Character, path: Path, open_file: OpenFile) -> Character:
    weights = scene.weights
    if isinstance(weights, str) and weights.lower() != "auto":
        if Path(weights).suffix.lower() not in (".csv", ".tsv", ".txt", ".npy"):
            raise SkinningError(f'"weights" is auto, a .csv or .npy table, or {{from: FILE}}, not "{weights}"')
        return _from_table(scene, character, beside(path, weights))
    weights = weights if isinstance(weights, Weights) else Weights()
    if weights.from_ is not None:
        return rebind(character, source=open_file(weights.from_))
    joints = np.arange(len(character.rig.names)) if scene.mesh is not None else weighted_joints(character.meshes)
    return heat_bound(character, joints, weights.spread)


def _from_table(scene: Scene, character: Character, path: Path) -> Character:
    names = [joint.name for joint in _joints(scene) or ()] or character.rig.names
    table = read_weights(path, names, len(character.vertices))
    with located(path):
        columns = np.broadcast_to([character.rig.index(name) for name in names], table.shape)
        joints, weights = checked_influences(columns, table, len(table))
    every = replace(character, meshes=tuple(replace(mesh, skinned=True) for mesh in character.meshes))
    result, is_empty = (
        every.with_weights(weight_table(joints, weights, len(character.rig.names))),
        np.asarray((table <= 0).all(axis=1)),
    )
    meshes = (replace(mesh, unweighted=np.flatnonzero(is_empty[mesh.rows])) for mesh in result.meshes)
    return replace(result, meshes=tuple(meshes)) if is_empty.any() else result


def _with_mix(scene: Scene, character: Character) -> Character:
    shares = np.full(len(character.rig.names), DEFAULT_MIX if isinstance(scene.mix, dict) else scene.mix)
    for name, share in scene.mix.items() if isinstance(scene.mix, dict) else ():
        with scene.at("mix", name):
            shares[character.rig.index(name)] = share
    meshes = (
        replace(mesh, mix=np.sum(shares[mesh.binding.joints[mesh.joints]] * mesh.weights, axis=1).clip(0, 1))
        for mesh in character.meshes
    )
    return replace(character, meshes=tuple(meshes))


def _with_morph(character: Character, name: str, target: Character) -> Character:
    if len(target.vertices) != len(character.vertices):
        raise SkinningError(
            f"{target.name} has {len(target.vertices)} vertices, but the mesh has {len(character.vertices)}"
        )
    shaped = np.split(target.bind_pose.points, character.mesh_starts[1:-1])
    targets = [
        {0: _difference(mesh, affine.transform(affine.inverted(matrix), points))}
        for mesh, matrix, points in zip(character.meshes, character.bind_pose.world_from_mesh, shaped, strict=True)
    ]
    return with_morphs(character, [name], targets)


def _difference(mesh: Mesh, points: Floats) -> MorphTarget:
    points = points.astype(np.float32)
    turned = vertex_normals(points, mesh.faces) - vertex_normals(mesh.vertices, mesh.faces)
    return MorphTarget.from_dense(points - mesh.vertices, turned)
