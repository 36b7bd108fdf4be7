"""How a body stands: the pose from which its motion is measured, and which way is up and forward."""

from dataclasses import dataclass, replace

import numpy as np

from skinning.algebra import affine, quaternion, rotation
from skinning.rig.body import SIDES, Body
from skinning.rig.clip import Clip
from skinning.rig.limbs import ARM, LEG
from skinning.rig.pose import Pose
from skinning.rig.spaces import axis_vector, nearest_axis, orientations, standing_frame, usual_front
from skinning.support.arrays import Floats, dot, unit
from skinning.support.lazy import cached_property

_SAMPLES = 90  # frames that a stance is taken from


@dataclass(frozen=True, eq=False)
class Stance:
    """A body standing upright, with its arms held anyhow."""

    body: Body
    pose: Pose
    own_tips: Floats  # (J, 3), in each joint's space

    @cached_property
    def worlds(self) -> Floats:
        return self.pose.rig.world_matrices(self.pose)

    @property
    def positions(self) -> Floats:
        return self.worlds[:, :3, 3]

    @cached_property
    def tips(self) -> Floats:
        return affine.transform(self.worlds, self.own_tips)

    @cached_property
    def world_from_body(self) -> Floats:
        """The quaternion of the body's axes: x to its left, y up and z forward."""
        left, up, _ = self.body.axes(self.positions, self.tips).T
        square = axis_vector(nearest_axis(up))
        up = square if square @ up > 0.94 else up  # Shoulders are seldom right above the ankles.
        return standing_frame(up, np.cross(left, up))

    def limb(self, side: str, parts: tuple[str, ...]) -> Floats:
        return self.body.limb_points(side, parts, self.positions, self.tips)

    @cached_property
    def leg_length(self) -> float:
        """From hip to ankle along the bones."""
        return float(np.mean([np.linalg.norm(np.diff(self.limb(side, LEG), axis=0), axis=1).sum() for side in SIDES]))


def as_bound(rest: Pose, world_from_joint: Floats) -> Pose:
    """The pose in which the joints have those `(J, 4, 4)` matrices. Those that have them at rest keep their values."""
    local = affine.inverted(np.vstack([world_from_joint, np.eye(4)[None]]))[rest.rig.parents] @ world_from_joint
    parts = affine.decompose(local)
    at_rest = affine.compose(rest.translations, rest.rotations, rest.scales)
    size = np.abs(at_rest[:, :3, :3]).max(axis=(1, 2), keepdims=True) * np.ones(4)
    size[..., 3] = np.abs(at_rest[:, :3, 3]).max() or 1
    same = (np.abs(local - at_rest) <= 1e-4 * size).all(axis=(1, 2))[:, None]
    shifts, turns, scales = (
        np.where(same, *pair) for pair in zip((rest.translations, rest.rotations, rest.scales), parts, strict=True)
    )
    return Pose.from_parts(
        rest.rig, rotations=turns, translations=shifts, scales=scales, morph_weights=rest.morph_weights
    )


def bound_stance(body: Body, rest: Pose, world_from_joint: Floats) -> Stance:
    return Stance(
        body,
        as_bound(rest, world_from_joint),
        affine.transform(affine.inverted(world_from_joint), body.skeleton.tips[0]),
    )


def acted_stance(body: Body, clip: Clip, up: Floats) -> Stance:
    """The zero pose if it stands, and else one put together from the frames, whose up axis is given."""
    rest, gathered = clip.rest_pose, Stance(body, _t_pose(body, clip, up), clip.rig.tips)
    zero = replace(gathered, pose=rest)
    if not zero.leg_length:  # Its offsets are all zero, and its frames give the bones their lengths.
        zero = replace(
            zero, pose=Pose.from_parts(rest.rig, rotations=rest.rotations, translations=gathered.pose.translations)
        )
    return zero if _stands(zero, gathered) else gathered


def _stands(zero: Stance, gathered: Stance) -> bool:
    body = zero.body
    if not 0.7 * gathered.leg_length < zero.leg_length or not rotation.is_rotation(
        body.axes(zero.positions, zero.tips)
    ):
        return False
    to_body = quaternion.conjugate(zero.world_from_body)
    for parts in (LEG, ARM):
        left, right = (quaternion.rotate(to_body, np.diff(zero.limb(side, parts), axis=0)) for side in SIDES)
        if np.linalg.norm(left.sum(axis=0) - right.sum(axis=0) * (-1, 1, 1)) > 0.15 * zero.leg_length:
            return False
    joints = [body.parts["hips"], body.parts["chest"], *body.pair("thigh"), *body.pair("foot")]
    ours = quaternion.multiply(to_body, orientations(zero.worlds[joints]))
    theirs = quaternion.multiply(quaternion.conjugate(gathered.world_from_body), orientations(gathered.worlds[joints]))
    return bool(quaternion.angle_between(ours, theirs).max() < np.radians(45))


def _frames(along: Floats, across: Floats) -> Floats:
    """`(..., 3, 3)` with the first direction as it is, and the second made square to it."""
    along = unit(along)
    across = unit(across - along * dot(along, across))
    return np.stack([along, across, np.cross(along, across)], axis=-1)


def _t_pose(body: Body, clip: Clip, up: Floats) -> Pose:
    """Each part is turned to where the frames show its bone, its hinge or its sole to belong in a T-pose."""
    rig, poses = clip.rig, clip.sample(np.linspace(clip.start, clip.end, _SAMPLES))
    worlds = rig.world_matrices(poses)
    turns, positions, tips = (
        rotation.to_matrix(orientations(worlds)),
        worlds[..., :3, 3],
        affine.transform(worlds, rig.tips),
    )
    x, y, z = np.eye(3)
    found: dict[int, Floats] = {}

    def settle(joint: int, seen: Floats, wanted: Floats, weights: Floats | float = 1.0) -> None:
        each = wanted @ seen.transpose(0, 2, 1) @ turns[:, joint]
        found[joint] = rotation.nearest(np.sum(np.reshape(weights, (-1, 1, 1)) * each, axis=0))

    thighs, arms = (positions[:, body.pair(part)] for part in (LEG[0], ARM[0]))
    trunk = arms.mean(axis=1) - thighs.mean(axis=1)
    at_hips, at_chest = (_frames(trunk, pair[:, 0] - pair[:, 1]) for pair in (thighs, arms))
    for joint in (body.parts["hips"], *body.between("hips", "pelvis")):
        settle(joint, at_hips, _frames(y, x))
    for joint in (*body.between("hips", "chest"), *body.between("chest", "head"), *body.pair("collar")):
        settle(joint, at_chest, _frames(y, x))

    for side, outwards in zip(SIDES, (x, -x), strict=True):
        # A knee folds backwards and an elbow forwards. A straight limb is taken to be turned as its trunk is.
        for parts, along, fold, trunk_frame in ((LEG, -y, -1, at_hips), (ARM, outwards, 1, at_chest)):
            bones = unit(np.diff(body.limb_points(side, parts, positions, tips), axis=1))
            hinges = np.cross(bones[:, 0], bones[:, -1]) + 0.05 * np.cross(bones[:, 0], -fold * trunk_frame[..., 2])
            for joint, bone in zip(body.limb(side, parts), bones.transpose(1, 0, 2), strict=False):
                settle(
                    joint,
                    _frames(bone, hinges),
                    _frames(along, np.cross(along, fold * z)),
                    np.linalg.norm(hinges, axis=1),
                )
        if (foot := body.parts.get(f"{side} foot")) is not None:
            toes = body.parts.get(f"{side} toes")
            ahead = (tips[:, foot] if toes is None else positions[:, toes]) - positions[:, foot]
            ahead = ahead - 1e-3 * np.abs(trunk).max() * at_hips[..., 2]
            below = (positions[:, foot] - (thighs.mean(axis=1) if np.ptp(thighs @ up) < 1e-6 else 0)) @ up
            settle(
                foot,
                _frames(np.broadcast_to(up, ahead.shape), ahead),
                _frames(y, z),
                1.0 * (below <= np.quantile(below, 0.3)),
            )

    # Every other joint keeps its usual turn against its parent.
    local, world = (
        rotation.nearest(rotation.to_matrix(poses.rotations).sum(axis=0)),
        np.tile(quaternion.IDENTITY, (len(rig.names) + 1, 1)),
    )
    for joint, parent in enumerate(rig.parents):
        if joint in found:
            local[joint] = quaternion.multiply(quaternion.conjugate(world[parent]), found[joint])
        world[joint] = quaternion.multiply(world[parent], local[joint])
    shifts, scales = np.median(poses.translations, axis=0), np.median(poses.scales, axis=0)
    return Pose.from_parts(
        rig, rotations=local, translations=shifts, scales=scales, morph_weights=clip.rest_pose.morph_weights
    )


def stage_axes(stance: Stance, rest: Pose, clip: Clip | None, up: str, front: str, is_bound: bool) -> tuple[str, str]:
    """The up axis and the front of the space that a body moves in. `up` and `front` are what its file says."""

    def axes(poses: Pose) -> Floats:
        worlds = rest.rig.world_matrices(poses)
        return stance.body.axes(worlds[..., :3, 3], affine.transform(worlds, stance.own_tips))

    # A capture's zero pose tells only if it stands.
    seen = [axes(rest)] if is_bound or stance.pose is rest else []
    if clip is not None and is_bound:
        seen += list(axes(clip.sample(np.linspace(clip.start, clip.end, 5))))
    if is_bound and not any(each[:, 1] @ axis_vector(up) > 0.7 for each in seen):
        up = nearest_axis(seen[-1][:, 1])
        front = usual_front(up)
    forward = next((each[:, 2] for each in seen if each[:, 1] @ axis_vector(up) > 0.7), axis_vector(front))
    return up, nearest_axis(forward - axis_vector(up) * (forward @ axis_vector(up)))


def acted_up(body: Body) -> str:
    """The up axis of a capture, from the body over time. For someone who lies down, the floor tells it."""
    skeleton = body.skeleton
    axis = nearest_axis(body.axes(skeleton.positions, skeleton.tips)[..., 1].mean(axis=0))
    joints, slack = skeleton.positions[:, list(body.parts.values())], 0.1 * skeleton.size

    def has_floor(name: str) -> bool:
        heights = joints @ axis_vector(name)
        return bool(
            np.abs(heights.min(axis=1)).max() < slack
            and (skeleton.place(*body.pair("thigh")) @ axis_vector(name)).min() > 0.2 * slack
        )

    return axis if has_floor(axis) else next((name for name in ("y", "z") if has_floor(name)), axis)
