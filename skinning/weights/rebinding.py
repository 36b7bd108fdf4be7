"""New weights for a whole character."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array

from skinning.blend.influences import weight_table
from skinning.character import Character, CharacterSource, as_character
from skinning.errors import SkinningError, listing, warn
from skinning.geometry.triangles import diagonal
from skinning.mesh import weighted_joints
from skinning.rig.binding import BindPose
from skinning.rig.bones import find_bones
from skinning.support.arrays import Floats, Ints
from skinning.weights.heat import bone_heat
from skinning.weights.inpainting import transfer


class _Body(NamedTuple):
    """A character's skinned meshes in the bind pose, without its rigid props."""

    pose: BindPose
    points: Floats
    faces: Ints
    joints: Ints  # (V, K), positions in the rig
    weights: Floats


def _body(character: Character) -> _Body:
    skinned = character.is_skinned
    if not skinned.any():
        raise SkinningError(f"{character.name} has no skinned mesh")
    pose, skin = character.bind_pose, character.skin
    faces = (np.cumsum(skinned) - 1)[character.faces[skinned[character.faces[:, 0]]]]
    return _Body(
        pose, pose.points[skinned], faces, character.binding.joints[skin.joints[skinned]], skin.weights[skinned]
    )


def rebind(character: CharacterSource, *, source: CharacterSource | None = None, spread: float = 1.0) -> Character:
    """The character with new weights on its skinned meshes. Rigid props stay as they are.

    Without `source` they come from `bone_heat` with that `spread`, on the joints that carried weight.
    With it they are transferred from that character's skin, whose joints are matched by name.
    """
    character = as_character(character)
    if source is None:
        return heat_bound(character, weighted_joints(character.meshes), spread)
    source = as_character(source, "the source")
    body, given = _body(character), _body(source)
    matches = _matches(source, character, weighted_joints(source.meshes))
    return _with_skin_weights(
        character, *transfer(body.points, body.faces, given.points, given.faces, matches[given.joints], given.weights)
    )


def heat_bound(character: Character, joints: Ints, spread: float) -> Character:
    """The character with its skinned meshes weighted to `joints` by bone heat."""
    body = _body(character)
    bones = find_bones(character.rig, joints, body.pose.world_from_joint, body.points, body.faces)
    segments = bones.segments(body.pose.world_from_joint)
    span = diagonal(body.pose.world_from_joint[joints, :3, 3]) / (diagonal(body.points) or 1)
    if span > 20 or 0 < span < 0.03:
        warn(f"the joints span {span:.2g} times the mesh's size; are they in the same unit?")
    return _with_skin_weights(
        character, *bone_heat(body.points, body.faces, *segments, joints=bones.joints, spread=spread)
    )


def _with_skin_weights(character: Character, joints: Ints, weights: Floats) -> Character:
    """The character with `(V, K)` weights, on positions in its rig, for the vertices of its skinned meshes."""
    skinned = character.is_skinned
    placing = diags_array(np.ones(len(skinned))).tocsc()[:, skinned]
    props = diags_array(1.0 * ~skinned) @ character.weights
    return character.with_weights(props + placing @ weight_table(joints, weights, len(character.rig.names)))


def _matches(source: Character, target: Character, needed: Ints) -> Ints:
    """For each of the source's joints, the target's of that name, or else its nearest ancestor's."""
    known = set(target.rig.names)
    matches = np.full(len(source.rig.names) + 1, -1)
    for joint, name in enumerate(source.rig.names):
        matches[joint] = target.rig.index(name) if name in known else matches[source.rig.parents[joint]]
    missing = [source.rig.names[joint] for joint in needed if source.rig.names[joint] not in known]
    if (matches[needed] < 0).any():
        raise SkinningError(f"{source.name} has weights on joints that this rig lacks: {listing(missing)}")
    if missing:
        warn(f"the weights of joints that this rig lacks went to their parents: {listing(missing)}")
    return np.maximum(matches, 0)
