"""The range-of-motion clip, for examining a character that has no animation."""

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.rig.baking import bake, padded, reach_of
from skinning.rig.body import SIDES
from skinning.rig.clip import Clip
from skinning.rig.fingers import FINGERS
from skinning.rig.hierarchy import ancestry
from skinning.rig.limbs import ARM, LEG
from skinning.rig.pose import Pose
from skinning.rig.puppet import Puppet
from skinning.rig.spaces import axis_vector
from skinning.rig.stance import Stance
from skinning.rig.track import Track
from skinning.support.arrays import Floats, Ints, unit

SECONDS_A_JOINT = 2.0
_ANGLES = np.radians([90, 90, 120])
_MOST_TURNS = 12

_SECONDS_A_MOVE = 1.0
# Each move turns some parts out and back: by degrees about an axis of the body, for the left side in a T-pose, with
# x to its left, y up and z forward. The angles are those of a supple adult.
_MOVES: tuple[dict[str, tuple[str, float]], ...] = (
    {"spine": ("x", 60), "forearm": ("y", -140), "toes": ("x", -50)},
    {"spine": ("x", -25), "fingers": ("z", -80), "foot": ("x", 45)},
    {"spine": ("z", 30), "hand": ("z", -70), "foot": ("x", -20)},
    {"spine": ("z", -30), "hand": ("z", 65), "foot": ("z", -25)},
    {"spine": ("y", 45), "hand": ("y", 25), "toes": ("x", 30)},
    {"spine": ("y", -45), "hand": ("x", -120), "shin": ("x", 135)},
    {"neck": ("x", 45), "upper arm": ("z", -80), "thigh": ("x", -110), "shin": ("x", 90)},
    {"neck": ("x", -50), "upper arm": ("z", 55), "collar": ("z", 25), "thigh": ("x", 20)},
    {"neck": ("y", 70), "upper arm": ("y", -90), "collar": ("y", -15), "thigh": ("z", 45)},
    {"neck": ("y", -70), "upper arm": ("y", 35), "collar": ("y", 15), "thigh": ("y", 45)},
    {"neck": ("z", 40), "upper arm": ("x", -90), "thigh": ("y", -35)},
    {"neck": ("z", -40), "upper arm": ("x", 60), "hand": ("x", 45)},
)


def range_of_motion(rest: Pose, joints: Ints, parents: Ints) -> Clip:
    """Each joint bends about two axes across its bone and then twists about it, at once with others as far down."""
    rig, tracks = rest.rig, []
    offsets = rest.translations
    directions = np.zeros((len(offsets) + 1, 3))
    np.add.at(directions, rig.parents, offsets)
    # A joint with no child continues the bone that leads to it.
    fallbacks = quaternion.rotate(quaternion.conjugate(rest.rotations), offsets)
    for joint in joints:
        turn = np.isin(ancestry(parents, joint)[1:], joints).sum() % _MOST_TURNS
        guesses = (rig.tips[joint] * rest.scales[joint], directions[joint] * rest.scales[joint], fallbacks[joint])
        along = next((unit(guess) for guess in guesses if guess.any()), np.array([0.0, 1.0, 0.0]))
        turns = np.tile(quaternion.IDENTITY, (7, 1))
        turns[1::2] = rotation.from_axis_angle(_axes(along), _ANGLES)
        times = (turn + np.linspace(0, 1, 7)) * SECONDS_A_JOINT
        tracks.append(Track(rig.names[joint], "rotation", times, quaternion.multiply(rest.rotations[joint], turns)))
    return Clip("rom", rest, tuple(tracks))


def _axes(along: Floats) -> Floats:
    across = unit(np.cross(along, np.eye(3)[np.argmin(np.abs(along))]))
    return np.array([across, np.cross(along, across), along])


def human_range_of_motion(stance: Stance) -> Clip:
    """A body's joints through their natural ranges, unrelated limbs at once. It starts and ends in the stance."""
    body, frame = stance.body, stance.world_from_body
    chains = {"spine": body.between("hips", "chest"), "neck": body.between("chest", "head")}
    wanted: dict[int, list[tuple[int, Floats]]] = {}
    for move, parts in enumerate(_MOVES):
        for part, (axis, degrees) in parts.items():
            vector = axis_vector(axis) * np.radians(degrees)
            for joint in chains.get(part, ()):
                wanted.setdefault(joint, []).append((move, quaternion.rotate(frame, vector / len(chains[part]))))
            for side in SIDES if part not in chains else ():
                fingers = [f"{finger} {rank}" for finger in FINGERS[1:] for rank in (1, 2, 3)]
                for name in fingers if part == "fingers" else [part]:
                    if f"{side} {name}" in body.parts:
                        wanted.setdefault(body.parts[f"{side} {name}"], []).append(
                            (move, _as_it_stands(stance, side, part, vector))
                        )

    puppet = Puppet(stance, {body.parts["hips"], *wanted})

    def evaluate(times: Floats) -> Floats:
        turns = {body.parts["hips"]: np.tile(quaternion.IDENTITY, (len(times), 1))}
        for joint in (each for each in body.skeleton.order if each in wanted):
            vectors = sum(
                np.maximum(1 - np.abs(2 * (times / _SECONDS_A_MOVE - move) - 1), 0)[:, None] * v
                for move, v in wanted[joint]
            )
            above = next(
                (turns[each] for each in ancestry(body.skeleton.parents, joint) if each in turns), quaternion.IDENTITY
            )
            turns[joint] = quaternion.multiply(above, rotation.from_rotation_vector(vectors))
        return padded(puppet.values(turns, np.zeros((len(times), 3))))

    times = np.linspace(0, len(_MOVES) * _SECONDS_A_MOVE, 2 * len(_MOVES) + 1)
    tracks = bake(puppet.channels(reach_of(stance.pose)), evaluate, times, tolerance=1e-3)
    return Clip("rom", stance.pose, tuple(tracks), start=0.0, end=times[-1])


def _as_it_stands(stance: Stance, side: str, part: str, vector: Floats) -> Floats:
    """A turn of the left side in a T-pose, as a rotation vector in the world for that side of this stance."""
    sign, frame = 1 if side == "left" else -1, stance.world_from_body
    vector = vector * (1, sign, sign)
    if part in ("collar", *LEG, "toes"):
        return quaternion.rotate(frame, vector)
    bones = unit(quaternion.rotate(quaternion.conjugate(frame), np.diff(stance.limb(side, ARM), axis=0)))
    if part == "upper arm" and vector[2]:  # It goes as far up and down from any stance as from the T-pose.
        return quaternion.rotate(frame, vector - (0, 0, sign * np.arcsin(bones[0, 1])))
    if part == "forearm":  # What it is bent by already counts.
        vector = vector * max(1 - np.arccos(np.clip(bones[0] @ bones[-1], -1, 1)) / np.linalg.norm(vector), 0)
    bone = bones[0 if part in ARM[:2] else -1]
    return quaternion.rotate(quaternion.multiply(frame, rotation.between((sign, 0, 0), bone)), vector)
