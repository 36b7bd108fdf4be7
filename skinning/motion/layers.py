"""Clips combined: one over another, or one after another."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from skinning.algebra import quaternion
from skinning.errors import SkinningError
from skinning.motion.timing import Weight, weighing
from skinning.motion.travel import Ground
from skinning.rig import Clip, Pose, Rig
from skinning.rig.baking import bake_poses, rebaked
from skinning.rig.clip import Motion, as_clip, key_times
from skinning.rig.hierarchy import require_pose
from skinning.support.arguments import items, number, switch
from skinning.support.arrays import Floats, finite, numbers


def layer(
    base: Motion,
    over: Motion,
    *,
    weight: Weight = 1.0,
    additive: bool = False,
    mask: Iterable[str] | None = None,
    start: float | None = None,
    end: float | None = None,
    fade: float = 0.0,
) -> Clip:
    """`over` mixed into `base` by `weight`, on the same timeline. The tracks of other joints stay as they are.

    It acts on the joints in `mask` with all below them, and on the morphs named there. Without a mask it
    acts on whatever it animates. If `additive`, its difference from the rest pose is added instead.
    With `start` it is moved to that time, and has no effect before; nor has it any after `end`. It takes `fade`
    seconds to come in after `start`, and to go before `end`. `weight` is a number or a function of `(N,)` times.
    """
    base, additive, fade = as_clip(base), switch(additive, "additive"), number(fade, "fade", 0)
    over = as_clip(over, base.rest_pose)
    require_pose(base.rig, over.rest_pose)
    (joints, morphs), (weights, corners) = _affected(over, mask), weighing(weight)
    delay = 0.0 if start is None else number(start, "start") - over.start
    first, last = (
        over.start + delay if fade or start is not None else -np.inf,
        np.inf if end is None else number(end, "end"),
    )
    if last <= first:
        raise SkinningError(f"the layer ends at {last:g} s, which is not after its start at {first:g} s")

    def evaluate(at: Floats) -> Pose:
        below, above = base.sample(at), over.sample(at - delay)
        share = (weights(at) * _ramp(at - first, fade) * (1 - _ramp(at - last + fade, fade)))[:, None]
        return _mixed(
            below, _added(below, above, over.rest_pose) if additive else above, share * joints, share * morphs
        )

    rig, edges = base.rig, [each for each in (first, first + fade, last - fade, last) if np.isfinite(each)]
    changed = {
        (rig.names[joint], each) for joint in np.flatnonzero(joints) for each in ("rotation", "translation", "scale")
    }
    changed |= {(rig.morph_names[index], "morph") for index in np.flatnonzero(morphs)}
    span = [base.start, base.end] if base.tracks or base.duration or start is not None else []
    times = np.concatenate([span, np.minimum(key_times(over) + delay, last), edges, corners])
    return rebaked(base, evaluate, times, changed)


def _ramp(seconds: Floats, fade: float) -> Floats:
    """From 0 before those seconds have begun, smoothly to 1 after `fade` of them."""
    share = np.clip(seconds / fade, 0, 1) if fade else 1.0 * (seconds >= 0)
    return share * share * (3 - 2 * share)


def sequence(clips: Sequence[Motion], *, fade: float | Sequence[float] = 0.0) -> Clip:
    """The clips one after another from time 0, each overlapping the one before by `fade` seconds."""
    given = items(clips, "the clips", "clips or poses", Motion)
    return sequenced([as_clip(each) for each in given], numbers(fade, "fade", (...,)), None)


def sequenced(clips: list[Clip], fade: ArrayLike, ground: Ground | None) -> Clip:
    """With a `ground`, each clip starts where the one before has got to."""
    if not clips:
        raise SkinningError("a sequence needs at least one clip")
    fades = np.append(
        0, np.broadcast_to(finite(fade, "fade", (len(clips) - 1,) if np.ndim(fade) else ()), len(clips) - 1)
    )
    starts, end = np.zeros(len(clips)), 0.0
    for index, clip in enumerate(clips):
        require_pose(clips[0].rig, clip.rest_pose)
        if fades[index] < 0:
            raise SkinningError("a fade cannot be negative")
        # A clip of a single pose holds for as long as the fade into it takes.
        overlap = min(fades[index], clip.duration, end - starts[max(index - 1, 0)])
        starts[index] = end - overlap
        end = starts[index] + max(clip.duration, fades[index])
        if ground and index:
            earlier = clips[index - 1]
            clips[index] = ground.following_on(clip, earlier.sample(earlier.start + starts[index] - starts[index - 1]))

    def evaluate(at: Floats) -> Pose:
        pose = clips[0].sample(at + clips[0].start)
        for clip, start, seconds in zip(clips[1:], starts[1:], fades[1:], strict=True):
            share = _ramp(at - start, seconds)[:, None]
            pose = _mixed(pose, clip.sample(at - start + clip.start), share, share)
        return pose

    times = [key_times(clip) - clip.start + start for clip, start in zip(clips, starts, strict=True)]
    tracks = bake_poses(clips[0].rest_pose, evaluate, np.concatenate([*times, starts + fades]))
    return Clip(clips[0].name, clips[0].rest_pose, tuple(tracks), start=0.0, end=end)


def _affected(clip: Clip, mask: Iterable[str] | None) -> tuple[Floats, Floats]:
    """One for each joint, and for each morph, that a layer acts on."""
    rig: Rig = clip.rig
    joints, morphs = np.zeros(len(rig.names) + 1), np.zeros(len(rig.morph_names))
    if mask is None:
        named = [(track.target, track.channel == "morph") for track in clip.tracks]
    else:
        short = {name.rpartition("/")[2] for name in rig.morph_names}.union(rig.morph_names).difference(rig.names)
        names = [mask] if isinstance(mask, str) else items(mask, "the mask", "names", str)
        named = [(name, name in short) for name in names]
    for name, is_morph in named:
        if is_morph:
            morphs[rig.morph_indices(name)] = 1
        else:
            joints[rig.index(name)] = 1
    for joint, parent in enumerate(() if mask is None else rig.parents):
        joints[joint] = max(joints[joint], joints[parent])
    return joints[:-1], morphs


def _mixed(a: Pose, b: Pose, joints: Floats, morphs: Floats) -> Pose:
    return Pose.from_parts(
        a.rig,
        rotations=quaternion.slerp(a.rotations, b.rotations, joints),
        translations=a.translations + joints[..., None] * (b.translations - a.translations),
        scales=a.scales + joints[..., None] * (b.scales - a.scales),
        morph_weights=a.morph_weights + morphs * (b.morph_weights - a.morph_weights),
    )


def _added(base: Pose, pose: Pose, rest: Pose) -> Pose:
    turns = quaternion.multiply(quaternion.conjugate(rest.rotations), pose.rotations)
    flat = rest.scales == 0
    return Pose.from_parts(
        base.rig,
        rotations=quaternion.multiply(base.rotations, turns),
        translations=base.translations + pose.translations - rest.translations,
        scales=np.where(flat, base.scales + pose.scales, base.scales * pose.scales / np.where(flat, 1, rest.scales)),
        morph_weights=base.morph_weights + pose.morph_weights - rest.morph_weights,
    )
