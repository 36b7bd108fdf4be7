"""Inverse kinematics: two-bone limbs that reach for a target, and joints that look at one."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skinning.algebra import quaternion, rotation
from skinning.errors import SkinningError, warn
from skinning.motion.timing import Weight, weighing
from skinning.rig import Clip, Pose
from skinning.rig.baking import rebaked
from skinning.rig.clip import Motion, as_clip, key_times
from skinning.rig.hierarchy import lineage
from skinning.rig.spaces import in_frame, turning_frames
from skinning.support.arguments import items, switch
from skinning.support.arrays import Floats, dot, finite, unit

_STRAIGHT = np.sin(np.radians(3))  # A limb bent by less does not show which way it bends.

Target: TypeAlias = ArrayLike | str | Callable[[Floats], Floats]


def reach(
    clip: Motion,
    joint: str,
    target: Target | None = None,
    *,
    pole: ArrayLike | None = None,
    level: bool = False,
    limb: tuple[str, str] | None = None,
    times: ArrayLike = (),
    weight: Weight = 1.0,
) -> Clip:
    """The clip with a limb turned so that `joint` lies on `target`, or as near as the limb is long.

    `target` is a point in model space, another joint's name, or a function from `(N,)` times to points that has its
    corners at `times`. Left out, it is the joint's place at rest. `weight` is as in `layer`.
    The middle joint points at `pole`. With `level`,
    `joint` keeps its rest orientation, as a planted foot does. `limb` names the upper and the middle
    joint, if these are not the two above `joint`.
    """
    clip, level = as_clip(clip), switch(level, "level")
    rest, chain = clip.rest_pose, _chain(clip, joint, limb)
    at_rest = rest.rig.joint_positions(rest)[chain]
    goals, (weights, more) = _goals(clip, at_rest[2] if target is None else target), weighing(weight)
    aim = None if pole is None else finite(pole, "the pole", (3,))
    if not np.linalg.norm(np.diff(at_rest, axis=0), axis=1).all():
        raise SkinningError(f'a bone of the limb that ends at "{joint}" has no length')
    frames = turning_frames(rest)
    hinge = np.cross(*unit(np.diff(at_rest, axis=0)))
    hinge = quaternion.rotate(quaternion.conjugate(frames[chain[0]]), hinge * (np.linalg.norm(hinge) > _STRAIGHT))
    shortfall = [0.0]

    def evaluate(at: Floats) -> Pose:
        before, shares = clip.sample(at), weights(at)
        goal = goals(before, at)
        pose = _solved(before, chain, goal, aim, hinge)
        misses = np.linalg.norm(pose.rig.joint_positions(pose)[:, chain[2]] - goal, axis=-1)
        shortfall.append(misses[shares > 0.99].max(initial=0))
        if level:
            now = turning_frames(pose)[:, chain[2]]
            pose = pose.moved(joint, rotate=quaternion.multiply(quaternion.conjugate(now), frames[chain[2]]))
        return _partly(before, pose, chain, shares)

    result = _turned(clip, evaluate, chain[: 2 + level], np.append(finite(times, "times", ("N",)), more))
    if max(shortfall) > 0.01 * np.linalg.norm(np.diff(at_rest, axis=0), axis=1).sum():
        warn(f'"{joint}" misses its target by up to {max(shortfall):.3g}: the limb cannot reach it')
    return result


def look(clip: Clip, joint: str, target: Target, front: Floats, *, times: ArrayLike = (), weight: Weight = 1.0) -> Clip:
    """The clip with a joint turned so that what faced `front` at rest faces the target. The rest is as in `reach`."""
    index, goals, (weights, more) = clip.rig.index(joint), _goals(clip, target), weighing(weight)
    own_front = quaternion.rotate(quaternion.conjugate(turning_frames(clip.rest_pose)[index]), front)

    def evaluate(at: Floats) -> Pose:
        pose = clip.sample(at)
        wanted = goals(pose, at) - pose.rig.joint_positions(pose)[:, index]
        turn = rotation.between(
            own_front, quaternion.rotate(quaternion.conjugate(turning_frames(pose)[:, index]), wanted)
        )
        return pose.moved(joint, rotate=quaternion.power(turn, weights(at)))

    return _turned(clip, evaluate, [index], np.append(np.asarray(times, float), more))


def _goals(clip: Clip, target: Target) -> Callable[[Pose, Floats], Floats]:
    """A target of any kind as a function of `N` poses and their times."""
    if isinstance(target, str):
        joint = clip.rig.index(target)
        return lambda pose, at: pose.rig.joint_positions(pose)[:, joint]
    if callable(target):
        return lambda pose, at: finite(target(at), "the target", (len(at), 3))
    point = finite(target, "the target", (3,))
    return lambda pose, at: point


def _partly(before: Pose, after: Pose, joints: list[int], shares: Floats) -> Pose:
    for joint in joints if (shares != 1).any() else ():
        turn = quaternion.slerp(before.rotations[:, joint], after.rotations[:, joint], shares)
        after = after.with_joint(after.rig.names[joint], rotation=turn)
    return after


def _turned(clip: Clip, evaluate: Callable[[Floats], Pose], joints: list[int], corners: Floats) -> Clip:
    """Only those joints' rotations are baked anew."""
    times = np.append(key_times(clip) if clip.tracks or clip.duration or not len(corners) else (), corners)
    return rebaked(clip, evaluate, times, {(clip.rig.names[joint], "rotation") for joint in joints}, 1e-4)


def _chain(clip: Clip, joint: str, limb: tuple[str, str] | None) -> list[int]:
    rig = clip.rig
    above = lineage(rig, rig.index(joint))[::-1]
    if len(above) < 3:
        raise SkinningError(
            f'"{joint}" cannot reach: it needs two joints above it, as a wrist has an elbow and a shoulder'
        )
    if limb is not None and len(items(limb, "the limb", "joint names", str)) != 2:
        raise SkinningError("the limb must name two joints, the upper one first")
    upper, middle = (above[2], above[1]) if limb is None else map(rig.index, limb)
    if middle not in above[1:] or upper not in above[above.index(middle) + 1 :]:
        raise SkinningError(f'the limb must name two joints above "{joint}", the upper one first')
    return [upper, middle, above[0]]


def _solved(pose: Pose, chain: list[int], goal: Floats, pole: Floats | None, hinge: Floats) -> Pose:
    names = pose.rig.names
    root, middle, end = np.moveaxis(pose.rig.joint_positions(pose)[:, chain], 1, 0)
    frames = turning_frames(pose)
    upper, lower = (np.linalg.norm(bone, axis=-1, keepdims=True) for bone in (middle - root, end - middle))
    distance = np.linalg.norm(goal - root, axis=-1, keepdims=True)
    forward = np.where(distance > 0, unit(goal - root), unit(middle - root))
    distance = np.clip(distance, np.abs(upper - lower) + 1e-9 * upper + 1e-300, upper + lower)

    # Without a pole the limb bends as it already does, or, if straight, as it does at rest or towards +z.
    hinge = quaternion.rotate(frames[:, chain[0]], hinge)
    hint = np.cross(middle - root, hinge) if hinge.any() else unit(np.array([1e-3, 1e-2, 1.0])) * upper
    swing = rotation.between(end - root, forward)
    bend = quaternion.rotate(swing, _across(middle - root, unit(end - root)) + 1e-3 * unit(hint) * upper)
    sideways = unit(_across(bend if pole is None else pole - root + 1e-6 * bend, forward))

    along = (upper**2 - lower**2 + distance**2) / (2 * distance)
    elbow = along * forward + np.sqrt(np.maximum(upper**2 - along**2, 0)) * sideways
    first = rotation.between(middle - root, elbow)
    if hinge.any():  # Roll the upper bone until the middle joint bends about its own hinge.
        roll = rotation.between(quaternion.rotate(first, hinge), np.cross(sideways, forward))
        first = quaternion.multiply(roll, first)
    second = rotation.between(end - middle, quaternion.rotate(quaternion.conjugate(first), distance * forward - elbow))
    pose = pose.moved(names[chain[0]], rotate=in_frame(first, frames[:, chain[0]]))
    return pose.moved(names[chain[1]], rotate=in_frame(second, frames[:, chain[1]]))


def _across(vector: Floats, direction: Floats) -> Floats:
    return vector - direction * dot(vector, direction)
