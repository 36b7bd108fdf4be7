"""The figure's skeleton in the conventions of other rigs and captures."""

import numpy as np

from skinning import Character, Clip, Pose, Rig
from skinning.algebra import affine, quaternion, rotation
from skinning.rig import parents_first


def from_worlds(names, parents, worlds):
    """Poses from `(..., J, 4, 4)` world matrices of joints in any order."""
    order = np.array(parents_first(list(parents), names))
    rig = Rig(tuple(names[joint] for joint in order), np.append(np.argsort(order), -1)[np.array(parents)[order]])
    worlds = worlds[..., order, :, :]
    above = np.where(rig.parents[:, None, None] < 0, np.eye(4), worlds[..., rig.parents, :, :])
    shifts, turns, _ = affine.decompose(np.linalg.inv(above) @ worlds)
    return Pose.from_parts(rig, rotations=turns, translations=shifts)


def skinned(names, parents, positions, weighted=None, turn=quaternion.IDENTITY, axes=quaternion.IDENTITY):
    """A character with a small triangle beyond each weighted joint, turned as a whole, with those joint axes."""
    positions = quaternion.rotate(turn, positions)
    rest = from_worlds(names, parents, affine.compose(positions, np.broadcast_to(axes, (len(names), 4))))
    joints = [rest.rig.index(name) for name in weighted or names]
    worlds = rest.rig.world_matrices(rest)
    corners = quaternion.rotate(turn, 0.01 * np.array([[1, 0, 1], [-1, 0, 1], [0, 1, 1]]))
    vertices = (worlds[joints, None, :3, 3] + corners).reshape(-1, 3)
    weights = np.eye(len(names))[np.repeat(joints, 3)]
    plain = Character.from_arrays(
        vertices,
        np.arange(len(vertices)).reshape(-1, 3),
        weights,
        positions=worlds[:, :3, 3],
        parents=rest.rig.parents,
        names=rest.rig.names,
    )
    (mesh,) = plain.meshes
    binding = type(mesh.binding)(np.arange(len(names)), np.linalg.inv(worlds))
    return Character(rest, (type(mesh)("body", mesh.vertices, mesh.faces, binding, mesh.joints, mesh.weights),))


def captured(character, clip, zero, turn=quaternion.IDENTITY):
    """The clip on a bare skeleton with `(J, 4)` other joint axes, and no turn in its zero pose."""
    times, rig = clip.frame_times(30), character.rig
    worlds = (
        affine.compose(np.zeros(3), turn) @ rig.world_matrices(clip.sample(times)) @ affine.compose(np.zeros(3), zero)
    )
    poses = from_worlds([f"n{joint}" for joint in range(len(rig.names))], rig.parents, worlds)
    rest = Pose.from_parts(poses.rig, translations=poses.translations[0])
    played = Clip.from_poses("take", poses, times=times)
    return Character(rest, clips=[played])


def along_x(character):
    """Joint axes in which every bone runs along x."""
    rig, positions = character.rig, character.rig.joint_positions(character.rest_pose)
    children = [next(iter(np.flatnonzero(rig.parents == joint)), joint) for joint in range(len(rig.names))]
    return rotation.between([1, 0, 0], positions[children] - positions)
