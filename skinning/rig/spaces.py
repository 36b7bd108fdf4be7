"""Changing between the model's axes and a joint's own."""

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.rig.pose import Pose
from skinning.support.arrays import Floats


def orientations(world_from_joint: Floats) -> Floats:
    """The quaternion of each `(..., 4, 4)` matrix, scale aside. A mirror counts as its negative."""
    linear = world_from_joint[..., :3, :3]
    return rotation.nearest(np.where(np.linalg.det(linear)[..., None, None] < 0, -linear, linear))


def parent_worlds(pose: Pose) -> Floats:
    """`(..., J, 4, 4)`: the space that each joint's local motion is given in."""
    parents = pose.rig.parents
    return np.where(parents[:, None, None] < 0, np.eye(4), pose.rig.world_matrices(pose)[..., parents, :, :])


def turning_frames(pose: Pose) -> Floats:
    """`(..., J, 4)`: the world orientation of the axes that `Pose.moved` turns each joint about."""
    return quaternion.multiply(orientations(parent_worlds(pose)), pose.rotations)


def in_frame(turn: Floats, frame: Floats) -> Floats:
    """A turn about the world's axes, as the same turn about the axes of `frame`."""
    return quaternion.multiply(quaternion.conjugate(frame), quaternion.multiply(turn, frame))
