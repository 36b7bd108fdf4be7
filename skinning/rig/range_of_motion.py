"""The range-of-motion clip, for examining a character that has no animation."""

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.rig.pose import Pose
from skinning.rig.track import Track
from skinning.support.arrays import Floats, Ints, unit

SECONDS_A_JOINT = 2.0
_ANGLES = np.radians([90, 90, 120])


def range_of_motion(rest: Pose, joints: Ints) -> tuple[Track, ...]:
    """Each joint in turn bends about two axes across its bone and then twists about it, returning to rest."""
    rig, tracks = rest.rig, []
    offsets = rest.translations
    directions = np.zeros((len(offsets) + 1, 3))
    np.add.at(directions, rig.parents, offsets)
    # A joint with no child continues the bone that leads to it.
    fallbacks = quaternion.rotate(quaternion.conjugate(rest.rotations), offsets)
    for turn, joint in enumerate(joints):
        guesses = (rig.tips[joint] * rest.scales[joint], directions[joint] * rest.scales[joint], fallbacks[joint])
        along = next((unit(guess) for guess in guesses if guess.any()), np.array([0.0, 1.0, 0.0]))
        turns = np.tile(quaternion.IDENTITY, (7, 1))
        turns[1::2] = rotation.from_axis_angle(_axes(along), _ANGLES)
        times = (turn + np.linspace(0, 1, 7)) * SECONDS_A_JOINT
        tracks.append(Track(rig.names[joint], "rotation", times, quaternion.multiply(rest.rotations[joint], turns)))
    return tuple(tracks)


def _axes(along: Floats) -> Floats:
    across = unit(np.cross(along, np.eye(3)[np.argmin(np.abs(along))]))
    return np.array([across, np.cross(along, across), along])
