"""Trimming, speed and repetition."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from skinning.errors import SkinningError
from skinning.rig import Clip, Pose, Track
from skinning.rig.baking import bake_poses
from skinning.rig.clip import Motion, as_clip, key_times
from skinning.support.arguments import number, whole
from skinning.support.arrays import Floats, finite
from skinning.support.limits import KEYS

Weight: TypeAlias = float | Callable[[Floats], Floats]


def weighing(weight: Weight) -> tuple[Callable[[Floats], Floats], Floats]:
    """A weight as a function of `(N,)` times, and the times at which it has corners if it tells them as `times`."""
    if callable(weight):
        return lambda at: finite(np.ravel(weight(at)), "the weight", (len(at),)), getattr(weight, "times", np.empty(0))
    constant = number(weight, "the weight")
    return lambda at: np.full(len(at), constant), np.empty(0)


def retime(clip: Motion, *, start: float | None = None, end: float | None = None, speed: float = 1.0) -> Clip:
    """The part from `start` to `end`, beginning at 0 and played `speed` times as fast; backwards if negative."""
    clip, speed = as_clip(clip), number(speed, "the speed")
    start, end = (
        clip.start if start is None else _bound(start, "start"),
        clip.end if end is None else _bound(end, "end"),
    )
    if not (start <= end and start <= clip.end and end >= clip.start):
        raise SkinningError(
            f'cannot trim "{clip.name}" from {start:g} to {end:g} s: it runs from {clip.start:g} to {clip.end:g} s'
        )
    if not speed:
        raise SkinningError(f"the speed cannot be {speed}")
    start, end = max(start, clip.start), min(end, clip.end)
    origin, duration = start if speed > 0 else end, (end - start) / abs(speed)
    if speed > 0 and (start, end) == (clip.start, clip.end):
        tracks = [_sped_up(track, origin, speed) for track in clip.tracks]
    else:
        times = np.clip((np.append(key_times(clip), (start, end)) - origin) / speed, 0, duration)
        tracks = bake_poses(clip.rest_pose, lambda at: clip.sample(origin + speed * at), times)
    return Clip(clip.name, clip.rest_pose, tuple(tracks), start=0.0, end=duration)


def _bound(time: float, name: str) -> float:
    return time if isinstance(time, float) and np.isinf(time) else number(time, name)


def _sped_up(track: Track, origin: float, speed: float) -> Track:
    factors = np.array([[speed], [1], [speed]]) if track.interpolation == "cubic" else 1
    return replace(track, times=(track.times - origin) / speed, values=track.values * factors)


def loop(clip: Motion, count: int) -> Clip:
    """The clip played `count` times over."""
    clip, count = as_clip(clip), whole(count, "the number of times that a clip loops")
    if count == 1 or not clip.duration:
        return clip
    times = key_times(clip)
    KEYS.check(count * len(times))
    starts = clip.start + clip.duration * np.arange(count)

    def evaluate(at: Floats) -> Pose:
        return clip.sample(clip.start + at - starts[np.searchsorted(starts[1:], at, side="right")])

    end = starts[-1] + clip.duration
    repeated = np.append(starts[:, None] + (times[:-1] - clip.start), end)
    return Clip(
        clip.name, clip.rest_pose, tuple(bake_poses(clip.rest_pose, evaluate, repeated)), start=clip.start, end=end
    )
