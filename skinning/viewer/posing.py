"""The user's changes to the pose, and the mouse gestures that make them."""

from dataclasses import dataclass, field

import numpy as np

from skinning.algebra import dualquat, quaternion, rotation
from skinning.render.panes import Rect, Shot
from skinning.rig import Pose
from skinning.rig.baking import reach_of
from skinning.rig.pose import unchecked_pose
from skinning.rig.spaces import in_frame, parent_worlds, turning_frames
from skinning.support.arrays import Floats, unit

HANDLES = ("rotate", "translate", "no gizmo")


@dataclass
class JointEdit:
    """As a scene key has them."""

    rotate: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])  # degrees
    translate: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    scale: list[float] = field(default_factory=lambda: [1.0, 1.0, 1.0])

    @property
    def turn(self) -> Floats:
        return rotation.from_euler(np.radians(self.rotate))


@dataclass
class Edits:
    """They lie on top of the clip, and are kept by name, so that they outlast a reload."""

    joints: dict[str, JointEdit] = field(default_factory=dict)
    morphs: dict[str, float] = field(default_factory=dict)

    def applied(self, pose: Pose) -> Pose:
        rig = pose.rig
        edits = {rig.index(name): edit for name, edit in self.joints.items() if name in rig.names}
        if not edits and not self.morphs:
            return pose
        motions, scales, rows = pose.motions.copy(), pose.scales.copy(), list(edits)
        if edits:
            turns = rotation.from_euler(np.radians([edit.rotate for edit in edits.values()]))
            rotations, translations = dualquat.to_rotation_translation(motions[rows])
            motions[rows] = dualquat.from_rotation_translation(
                quaternion.multiply(rotations, turns), translations + [edit.translate for edit in edits.values()]
            )
            scales[rows] *= [edit.scale for edit in edits.values()]
        weights = [
            self.morphs.get(name, weight) for name, weight in zip(rig.morph_names, pose.morph_weights, strict=True)
        ]
        return unchecked_pose(rig, motions, scales, np.array(weights, float))

    def turn(self, pose: Pose, joint: str, axis: Floats, angle: float) -> None:
        """Turn a joint of the edited `pose` further, about an axis of the world."""
        frame = turning_frames(pose)[pose.rig.index(joint)]
        self.turn_locally(joint, in_frame(rotation.from_axis_angle(axis, angle), frame))

    def turn_locally(self, joint: str, turn: Floats) -> None:
        edit = self.joints.setdefault(joint, JointEdit())
        edit.rotate = np.degrees(rotation.to_euler(quaternion.multiply(edit.turn, turn))).tolist()

    def shift(self, pose: Pose, joint: str, step: Floats) -> None:
        """Move a joint of the edited `pose` further, by a vector of the world."""
        edit, parent = self.joints.setdefault(joint, JointEdit()), parent_worlds(pose)[pose.rig.index(joint)]
        edit.translate = (edit.translate + np.linalg.pinv(parent[:3, :3]) @ step).tolist()

    def clear(self) -> None:
        self.joints.clear()
        self.morphs.clear()


def without_noise(pose: Pose, rest: Pose) -> Pose:
    """The pose, with whatever differs from the rest pose only by an exporter's rounding put back."""
    is_turned = np.asarray(quaternion.angle_between(pose.rotations, rest.rotations)) > np.radians(0.01)
    is_moved = np.linalg.norm(pose.translations - rest.translations, axis=1) > 1e-5 * reach_of(rest)
    is_scaled = (np.abs(pose.scales - rest.scales) > 1e-4 * np.abs(rest.scales)).any(axis=1, keepdims=True)
    is_morphed = np.abs(pose.morph_weights - rest.morph_weights) > 1e-5
    return Pose.from_parts(
        rest.rig,
        rotations=np.where(is_turned[:, None], pose.rotations, rest.rotations),
        translations=np.where(is_moved[:, None], pose.translations, rest.translations),
        scales=np.where(is_scaled, pose.scales, rest.scales),
        morph_weights=np.where(is_morphed, pose.morph_weights, rest.morph_weights),
    )


def swing(
    shot: Shot, pane: Rect, joint: str, start: tuple[float, float], end: tuple[float, float]
) -> tuple[Floats, float]:
    """The world axis and angle of a drag around the joint, about the line of sight."""
    place = shot.pose.rig.joint_positions(shot.pose)[shot.pose.rig.index(joint)]
    before, after = (complex(*(point - shot.on_screen(pane, place[None])[0, :2])) for point in np.array([start, end]))
    world_from_view = np.linalg.inv(shot.view_from_stage() @ shot.subject.stage_from_world)
    to_eye = world_from_view[:3, 2] if shot.display.orthographic else world_from_view[:3, 3] - place
    # Within a few pixels of the joint the direction is all noise.
    return unit(to_eye), float(np.angle(after / before)) if min(abs(before), abs(after)) > 4 else 0.0


def bone_axis(shot: Shot, joint: str) -> Floats:
    """The world direction of a joint's bone, or its own y if it has none."""
    rig, bones = shot.pose.rig, shot.subject.bones
    worlds = rig.world_matrices(shot.pose)
    heads, tails = bones.segments(worlds)
    along = (tails - heads)[bones.joints == rig.index(joint)].sum(axis=0)
    return along if along.any() else quaternion.rotate(turning_frames(shot.pose)[rig.index(joint)], (0.0, 1.0, 0.0))
