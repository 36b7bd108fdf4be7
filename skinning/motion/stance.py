"""How a character stands: the reference that retargeting measures its motion from."""

from dataclasses import dataclass

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.character import Character, axis_vector
from skinning.motion.naming import SIDES, body_parts
from skinning.rig import Rig
from skinning.rig.spaces import orientations
from skinning.support.arrays import Floats, unit


@dataclass(frozen=True, eq=False)
class Stance:
    """A character in its bind pose, or at rest if it has no skin."""

    rig: Rig
    parts: dict[str, int]
    positions: Floats  # (J, 3)
    orientations: Floats  # (J, 4)
    world_from_body: Floats  # quaternion; the body's axes are x to its left, y up and z forward
    world_from_stage: Floats  # quaternion; the same for the space that its motion plays in

    def pair(self, part: str) -> list[int]:
        """The left and the right joint of that part, or nothing."""
        return _pair(self.parts, part)

    @property
    def leg_length(self) -> float:
        """The mean length from hip to ankle along the bones, or 0."""
        chain = [self.pair(part) for part in ("thigh", "shin", "foot")]
        if not all(chain):
            return 0.0
        return float(np.linalg.norm(np.diff(self.positions[chain], axis=0), axis=-1).sum() / 2)


def stance_of(character: Character) -> Stance:
    worlds, parts = character.bind_pose.world_from_joint, body_parts(character.rig)
    positions, stage_up = worlds[:, :3, 3], axis_vector(character.up)
    stage_left = np.cross(stage_up, axis_vector(character.front))
    up, left = stage_up, stage_left

    sides = _pair(parts, "thigh") or _pair(parts, "upper arm")
    across = positions[sides[0]] - positions[sides[1]] if sides else np.zeros(3)
    if legs := _pair(parts, "foot") or _pair(parts, "shin"):
        # A motion file may lie on its back at rest and be stood up by its keys.
        standing = _nearest_axis((positions[_pair(parts, "thigh")] - positions[legs]).sum(axis=0))
        up = standing if standing.any() else up
    if np.linalg.norm(np.cross(unit(across), up)) > 0.5:
        left = unit(across - up * (across @ up))
    elif abs(left @ up) > 0.5:
        up = stage_up
    if abs(_nearest_axis(left) @ stage_up) < 0.5:
        stage_left = _nearest_axis(left)
    return Stance(character.rig, parts, positions, orientations(worlds), _frame(left, up), _frame(stage_left, stage_up))


def _pair(parts: dict[str, int], part: str) -> list[int]:
    joints = [parts[f"{side} {part}"] for side in SIDES if f"{side} {part}" in parts]
    return joints if len(joints) == 2 else []


def _nearest_axis(vector: Floats) -> Floats:
    return np.sign(vector) * np.eye(3)[np.argmax(np.abs(vector))]


def _frame(left: Floats, up: Floats) -> Floats:
    return rotation.from_matrix(np.column_stack([left, up, np.cross(left, up)]))


def carrying(target_from_own: Floats, source_from_own: Floats) -> Floats:
    """The turn from the source's world to the target's that lays one frame on the other."""
    return quaternion.multiply(target_from_own, quaternion.conjugate(source_from_own))
