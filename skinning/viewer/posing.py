"""The user's changes to the pose, and the mouse gestures that make them."""

from dataclasses import dataclass, field

import numpy as np

from skinning.algebra import affine, quaternion, rotation
from skinning.geometry.triangles import nearest_on_segments
from skinning.render.panes import Rect, Shot
from skinning.rig import Pose
from skinning.rig.spaces import in_frame, turning_frames
from skinning.support.arrays import Floats, unit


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
        rotations, translations, scales = pose.rotations.copy(), pose.translations, pose.scales.copy()
        if edits:
            turns = rotation.from_euler(np.radians([edit.rotate for edit in edits.values()]))
            rotations[list(edits)] = quaternion.multiply(rotations[list(edits)], turns)
            translations[list(edits)] += [edit.translate for edit in edits.values()]
            scales[list(edits)] *= [edit.scale for edit in edits.values()]
        weights = [
            self.morphs.get(name, weight) for name, weight in zip(rig.morph_names, pose.morph_weights, strict=True)
        ]
        return Pose.from_parts(
            rig, rotations=rotations, translations=translations, scales=scales, morph_weights=weights
        )

    def turn(self, pose: Pose, joint: str, axis: Floats, angle: float) -> None:
        """Turn a joint of the edited `pose` further, about an axis of the world."""
        edit = self.joints.setdefault(joint, JointEdit())
        extra = in_frame(rotation.from_axis_angle(axis, angle), turning_frames(pose)[pose.rig.index(joint)])
        edit.rotate = np.degrees(rotation.to_euler(quaternion.multiply(edit.turn, extra))).tolist()

    def clear(self) -> None:
        self.joints.clear()
        self.morphs.clear()


def pick(shot: Shot, pane: Rect, method: str, x: float, y: float, radius: float) -> str | None:
    """The joint at a pixel: its dot or bone if the skeleton shows, else the one that carries the skin there."""
    subject, rig, cursor = shot.subject, shot.pose.rig, np.array([x, y])
    heads, tails = (shot.on_screen(pane, ends)[:, :2] for ends in subject.bones.segments(rig.world_matrices(shot.pose)))
    to_joints = np.linalg.norm(heads - cursor, axis=1)
    to_bones = np.linalg.norm(nearest_on_segments(cursor, heads, tails) - cursor, axis=1)
    for gaps in (to_joints, to_bones) if shot.display.skeleton else ():
        if gaps.min() <= radius:
            return rig.names[subject.bones.joints[gaps.argmin()]]

    character = subject.character
    corners = shot.on_screen(pane, character.deform(shot.pose, method=method))[character.faces] - (x, y, 0)
    after = np.roll(corners, -1, axis=1)
    sides = corners[..., 0] * after[..., 1] - corners[..., 1] * after[..., 0]
    hit = np.flatnonzero(
        ((sides >= 0).all(axis=1) | (sides <= 0).all(axis=1)) & sides.any(axis=1) & (corners[..., 2] > -1).all(axis=1)
    )
    if not len(hit):
        return None
    shares = np.roll(sides[hit], -1, axis=1) / sides[hit].sum(axis=1, keepdims=True)
    front = np.argmin(np.sum(shares * corners[hit, :, 2], axis=1))
    vertices, skin = character.faces[hit[front]], character.skin
    carriers = character.binding.joints[skin.joints[vertices]]
    return rig.names[np.bincount(carriers.ravel(), (shares[front, :, None] * skin.weights[vertices]).ravel()).argmax()]


def swing(
    shot: Shot, pane: Rect, joint: str, start: tuple[float, float], end: tuple[float, float]
) -> tuple[Floats, float]:
    """The world axis and angle of a drag around the joint, about the line of sight."""
    place = shot.pose.rig.joint_positions(shot.pose)[shot.pose.rig.index(joint)]
    before, after = (complex(*(point - shot.on_screen(pane, place[None])[0, :2])) for point in np.array([start, end]))
    eye = affine.transform(np.linalg.inv(shot.view_from_stage() @ shot.subject.stage_from_world), np.zeros(3))
    # Within a few pixels of the joint the direction is all noise.
    return unit(eye - place), float(np.angle(after / before)) if min(abs(before), abs(after)) > 4 else 0.0


def bone_axis(shot: Shot, joint: str) -> Floats:
    """The world direction of a joint's bone, or its own y if it has none."""
    rig, bones = shot.pose.rig, shot.subject.bones
    worlds = rig.world_matrices(shot.pose)
    heads, tails = bones.segments(worlds)
    along = (tails - heads)[bones.joints == rig.index(joint)].sum(axis=0)
    return along if along.any() else quaternion.rotate(turning_frames(shot.pose)[rig.index(joint)], (0.0, 1.0, 0.0))
