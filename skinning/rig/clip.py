"""`Clip`: an animation, as plain tracks over a rest pose."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import chain
from numbers import Integral, Real
from typing import Any, TypeAlias, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from skinning.algebra import quaternion
from skinning.algebra.quaternion import of_one_sign
from skinning.errors import SkinningError, UnknownNameError, counted, listing, unknown_name, warn
from skinning.rig import sampler
from skinning.rig.hierarchy import Rig, require_pose
from skinning.rig.pose import Pose, channels, stacked
from skinning.rig.track import Track
from skinning.support.arguments import instance, items, number
from skinning.support.arrays import Floats, finite, settle
from skinning.support.lazy import cached_property
from skinning.support.limits import FRAMES, KEYS

_STILL, _POSED = 1e-3, 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Clip:
    """Tracks, and the pose that holds wherever there is none. It spans its keys unless told otherwise."""

    name: str
    rest_pose: Pose
    tracks: tuple[Track, ...]
    _: KW_ONLY
    start: float = math.nan  # seconds on the file's own timeline
    end: float = math.nan

    def __post_init__(self) -> None:
        instance(self.name, "a clip's name", str, "a string")
        if instance(self.rest_pose, "a clip's rest pose", Pose, "a Pose").shape:
            raise SkinningError("a clip's rest pose must be a single pose, not a batch")
        tracks = items(self.tracks, "tracks", "Track objects", Track)
        KEYS.check(sum(len(track.times) for track in tracks))
        tracks = tuple(map(self._fully_named, tracks))
        for name in ("start", "end"):
            instance(getattr(self, name), name, Real, "a number of seconds")
        start = min((track.times[0] for track in tracks), default=0) if math.isnan(self.start) else self.start
        end = max((track.times[-1] for track in tracks), default=start) if math.isnan(self.end) else self.end
        if not -math.inf < start <= end < math.inf:
            raise SkinningError(f"a clip cannot run from {start:g} s to {end:g} s")
        settle(self, tracks=tracks, start=float(start), end=float(end))

    def _fully_named(self, track: Track) -> Track:
        if track.channel == "morph":
            self.rig.morph_indices(track.target)
            return track
        name = self.rig.names[self.rig.index(track.target)]
        return track if name == track.target else replace(track, target=name)

    @classmethod
    def from_poses(
        cls, name: str, poses: Pose | Sequence[Pose], *, fps: float = 30, times: ArrayLike | None = None
    ) -> "Clip":
        """A clip that goes straight from pose to pose: `fps` of them a second from time 0, or one at each of `times`.

        `poses` is a batch, a list or a single pose. The first is the clip's rest pose, and what changes gets a track.
        """
        batch = stacked(poses)
        count = batch.shape[0]
        at = np.arange(count) / frame_rate(fps) if times is None else finite(times, "times", (count,))
        tracks = (
            Track(target, channel, at, of_one_sign(values) if channel == "rotation" else values)
            for target, channel, values in channels(batch)
            if np.ptp(values, axis=0).max() > 1e-12 * np.abs(values).max()
        )
        return cls(name, batch[0], tuple(tracks), start=at[0], end=at[-1])

    def __repr__(self) -> str:
        return f"<Clip {self.name!r}: {self.start:g} to {self.end:g} s, {counted(len(self.tracks), 'track')}>"

    @property
    def rig(self) -> Rig:
        return self.rest_pose.rig

    @property
    def duration(self) -> float:
        return self.end - self.start

    @cached_property
    def moves(self) -> bool:
        """Whether anything changes while it plays. Many files hold a take in which nothing does."""
        if not (self.tracks and self.duration):
            return False
        times = key_times(self)
        poses = self.sample(np.append(times[:: 1 + len(times) // 200], np.linspace(self.start, self.end, 24)))
        return _differ(poses, poses[0], _STILL)

    @property
    def is_posed(self) -> bool:
        """Whether it starts in a pose of its own, well away from the rest pose."""
        return _differ(self.sample(self.start), self.rest_pose, _POSED)

    @cached_property
    def _sampler(self) -> sampler.Sampler:
        return sampler.pack(self.rest_pose, self.tracks)

    def sample(self, time: ArrayLike) -> Pose:
        """The pose at a time, or a batch of poses at an array of times. The ends hold beyond the clip."""
        if isinstance(time, float) and math.isfinite(time):
            times = np.array(min(max(time, self.start), self.end))
        else:
            times = np.asarray(np.minimum(np.maximum(finite(time, "time", (...,)), self.start), self.end))
        return sampler.sample(self._sampler, self.rest_pose, times)

    def within(self, time: float) -> float:
        """A time that a user has asked for, brought into the clip with a warning if it lies well outside."""
        held = min(max(float(finite(time, "time", ())), self.start), self.end)
        if abs(held - time) > 0.05 and self.tracks:
            warn(
                f'"{self.name}" runs from {self.start:.2f} to {self.end:.2f} s, so {time:g} s is taken as {held:.2f} s'
            )
        return held

    def frame_times(self, fps: float = 30) -> Floats:
        """Times `1 / fps` apart from the start, and the end itself."""
        FRAMES.check(self.duration * frame_rate(fps))
        steps = math.ceil(self.duration * fps - 1e-3)
        return np.append(self.start + np.arange(steps) / fps, self.end)


def _differ(poses: Pose, other: Pose, tolerance: float) -> bool:
    """By more than that many radians, or that share of the longest bone, a scale or a morph."""
    if quaternion.angle_between(poses.rotations, other.rotations).max(initial=0) > tolerance:
        return True
    changes = (
        (poses.translations - other.translations) / (np.abs(other.translations).max(initial=0) or 1),
        (poses.scales - other.scales) / (np.abs(other.scales) + 1e-12),
        poses.morph_weights - other.morph_weights,
    )
    return any(np.abs(change).max(initial=0) > tolerance for change in changes)


# Wherever a clip goes, so does a pose or a batch of poses.
Motion: TypeAlias = Clip | Pose
ClipChoice: TypeAlias = Clip | Pose | str | int


def frame_rate(fps: float) -> float:
    if not number(fps, "fps") > 0:
        raise SkinningError(f"fps must be above 0, not {fps}")
    return float(fps)


def as_clip(motion: Motion, rest: Pose | None = None, fps: float = 30) -> Clip:
    """A clip as it is, or poses as a clip of `fps` frames a second over the rest pose `rest`."""
    if isinstance(instance(motion, "the clip", Motion, "a Clip, a Pose or a batch of poses"), Clip):
        return cast(Clip, motion)
    poses = cast(Pose, motion)
    clip = Clip.from_poses("poses" if poses.shape else "pose", poses, fps=fps)
    return clip if rest is None else rebased(clip, rest)


def rebased(clip: Clip, rest: Pose) -> Clip:
    """The same motion over another rest pose: a channel that has no track and rests differently gains a key."""
    if clip.rest_pose is rest:
        return clip
    require_pose(rest.rig, clip.rest_pose)
    keyed = {(track.target, track.channel) for track in clip.tracks if track.channel != "morph"}
    for track in clip.tracks:
        if track.channel == "morph":
            keyed.update((rest.rig.morph_names[index], "morph") for index in rest.rig.morph_indices(track.target))
    held = (
        Track(target, channel, np.array([clip.start]), own[None])
        for (target, channel, own), (*_, other) in zip(channels(clip.rest_pose), channels(rest), strict=True)
        if (target, channel) not in keyed and np.abs(own - other).max() > 1e-12 * np.abs(other).max()
    )
    return replace(clip, rest_pose=rest, tracks=(*clip.tracks, *held))


class Clips(Sequence[Clip]):
    """A character's clips, found by name or by position.

    The name `rom` also gives a generated clip, which is not counted or listed, unless the file has its own.
    """

    def __init__(self, clips: Iterable[Clip] = (), make_rom: Callable[[], Clip] | None = None) -> None:
        self._clips, self._make_rom = items(clips, "clips", "Clip objects", Clip), make_rom

    def __repr__(self) -> str:
        return f"<Clips: {listing(self.names, most=12) or 'none'}>"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(clip.name for clip in self._clips)

    @property
    def default(self) -> Clip:
        """The first that moves, or else that holds a pose. Some exporters put a still take in front."""
        telling = chain((clip for clip in self if clip.moves), (clip for clip in self if clip.is_posed))
        return next(telling, None) or self[0]

    def __len__(self) -> int:
        return len(self._clips)

    def __iter__(self) -> Iterator[Clip]:
        return iter(self._clips)

    def __contains__(self, item: Any) -> bool:
        return item in self.names or item in self._clips or (item == "rom" and bool(self._make_rom))

    @overload
    def __getitem__(self, key: int | str) -> Clip: ...
    @overload
    def __getitem__(self, key: slice) -> "Clips": ...
    def __getitem__(self, key: int | str | slice) -> "Clip | Clips":
        if isinstance(key, slice):
            return Clips(self._clips[key])
        if isinstance(key, str):
            if key in self.names:
                return self._clips[self.names.index(key)]
            if key.isascii() and key.isdigit() and len(key) < 10:  # A position, as typed on the command line.
                return self[int(key)]
            if key == "rom" and self._make_rom:
                return self._make_rom()
            raise unknown_name("clip", key, self.names + ("rom",) * bool(self._make_rom))
        instance(key, "a clip's key", Integral, "its name or its position")
        if not -len(self) <= key < len(self):
            raise UnknownNameError(f"no clip at position {key}: the character has {counted(len(self), 'clip')}")
        return self._clips[key]


def key_times(clip: Clip) -> Floats:
    """The clip's ends, and every time between them at which a track has a key."""
    times = np.concatenate([[clip.start, clip.end], *(track.times for track in clip.tracks)])
    return np.unique(np.clip(times, clip.start, clip.end))
