"""A clip with left and right changed over."""

from dataclasses import replace

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.character import Character
from skinning.rig import Clip
from skinning.rig.body import SIDES
from skinning.rig.clip import rebased
from skinning.rig.spaces import axis_vector, parent_worlds, turning_frames
from skinning.rig.stance import as_bound
from skinning.rig.symmetry import opposites, other_side


def mirrored(clip: Clip, character: Character) -> Clip:
    """Each joint does what its opposite did, reflected in the plane between the sides. Keys stay as they are timed."""
    rig, stance = character.rig, character.stance
    standing = stance.pose if stance else as_bound(character.rest_pose, character.bind_pose.world_from_joint)
    others = opposites(rig, rig.joint_positions(standing))
    others = np.where(others < 0, np.arange(len(others)), others)
    left = np.cross(axis_vector(character.facing[0]), axis_vector(character.facing[1]))
    if stance:
        left = quaternion.rotate(stance.world_from_body, (1.0, 0.0, 0.0))
        for part in (name.removeprefix(SIDES[0] + " ") for name in stance.body.parts):
            others[stance.body.pair(part)] = stance.body.pair(part)[::-1]
    mirror = np.eye(3) - 2 * np.outer(left, left)
    frames, above = rotation.to_matrix(turning_frames(standing)), parent_worlds(standing)[:, :3, :3]

    tracks = []
    for track in rebased(clip, standing).tracks:
        if track.channel == "morph":
            name = other_side(track.target, rig.morph_names)
            tracks.append(replace(track, target=name))
            continue
        own = rig.index(track.target)
        other, axes = others[own], frames[others[own]].T @ mirror @ frames[own]
        # Each is linear in the values, and so holds for tangents too.
        if track.channel == "rotation":
            turns = quaternion.multiply(quaternion.conjugate(standing.rotations[own]), track.values)
            values = quaternion.multiply(
                standing.rotations[other], np.concatenate([turns[..., :1], -turns[..., 1:] @ axes.T], axis=-1)
            )
        elif track.channel == "scale":
            values = (
                track.values
                / np.where(standing.scales[own] == 0, 1, standing.scales[own])
                @ axes.T**2
                * standing.scales[other]
            )
        else:
            carried = np.linalg.pinv(above[other]) @ mirror @ above[own]
            values = track.values @ carried.T
            keys = values[:, 1] if track.interpolation == "cubic" else values
            keys += standing.translations[other] - carried @ standing.translations[own]
        tracks.append(replace(track, target=rig.names[other], values=values))
    return rebased(replace(clip, rest_pose=standing, tracks=tuple(tracks)), character.rest_pose)
