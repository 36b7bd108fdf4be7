"""Changing between the model's axes and a joint's own."""

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.rig.pose import Pose
from skinning.support.arrays import Floats, unit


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


AXES = ("x", "y", "z", "-x", "-y", "-z")


def usual_front(up: str) -> str:
    """The axis that characters commonly face where that one is up."""
    return {"z": "-y", "-z": "y"}.get(up, "z")


def axis_vector(axis: str) -> Floats:
    """The unit vector of an axis written as `y` or `-z`."""
    return np.eye(3)["xyz".index(axis[-1])] * (-1 if axis.startswith("-") else 1)


def nearest_axis(vector: Floats) -> str:
    axis = int(np.abs(vector).argmax())
    return AXES[axis + 3 * bool(vector[axis] < 0)]


def standing_frame(up: Floats, front: Floats) -> Floats:
    """The quaternion of axes with x to the left, y up and z forward."""
    left = unit(np.cross(up, front))
    return rotation.from_matrix(np.column_stack([left, up, np.cross(left, up)]))


def carrying(target_from_own: Floats, source_from_own: Floats) -> Floats:
    """The turn from the source's world to the target's that lays one frame on the other."""
    return quaternion.multiply(target_from_own, quaternion.conjugate(source_from_own))
