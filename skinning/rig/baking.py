"""Any motion, turned into plain linear tracks that follow it to within a tolerance.

Eases, Euler turns, layers, reach and retargeting are all functions of time. Baked, they need no
sampler or exporter of their own.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skinning.algebra import quaternion
from skinning.algebra.quaternion import of_one_sign
from skinning.geometry.triangles import diagonal
from skinning.rig.clip import Clip, key_times
from skinning.rig.pose import Pose, unchecked_pose
from skinning.rig.track import CHANNEL_WIDTHS, Track
from skinning.support.arrays import Bools, Floats
from skinning.support.limits import KEYS, PROBED_KEYS

# In radians for a rotation, and as a share of `Channel.size` for anything else.
TOLERANCE = 2e-5
_FOR_CONSTRAINTS = 5e-4  # It moves skin 10 cm from the joint by a twentieth of a millimetre.
_PROBES = (0.25, 0.5, 0.75)
_BATCH = 20_000  # times by channels, evaluated at once


class Channel(NamedTuple):
    target: str
    name: str  # as `Track.channel`
    size: float = 1.0


class _Keys(NamedTuple):
    times: Floats  # (N,)
    values: Floats  # (N, channels, 4)
    wanted: Bools  # (N, channels)


def bake(
    channels: Sequence[Channel],
    evaluate: Callable[[Floats], Floats],
    times: Floats,
    *,
    tolerance: float = TOLERANCE,
    trusted: float = 0.0,
    shortest: float = 1e-5,
) -> list[Track]:
    """A track for each channel. `evaluate` takes `(N,)` times to `(N, channels, 4)` values, padded with zeros.

    `times` must hold the ends and every time at which the motion jumps, and be close enough together that no whole
    turn hides between two of them. Keys are added until straight spans fit, but never closer than `shortest`
    seconds, nor between `times` that are less than `trusted` apart.
    """
    fitter, times = _Fitter(channels, evaluate, tolerance), np.unique(times)
    parts: list[list[tuple[Floats, Floats]]] = [[] for _ in channels]
    step, total = max(_BATCH // len(channels), 16), 0
    for first in range(0, max(len(times) - 1, 1), step):
        found = list(fitter.keys(times[first : first + step + 1], trusted, shortest))
        keys = _Keys(*(np.concatenate(column) for column in zip(*found, strict=True)))
        order = np.argsort(keys.times, kind="stable")[1 if first else 0 :]  # The batch before has the first key.
        for index, (channel, part) in enumerate(zip(channels, parts, strict=True)):
            own = order[keys.wanted[order, index]]
            part.append(_thinned(keys.times[own], keys.values[own, index, : CHANNEL_WIDTHS[channel.name]], channel))
            total += len(part[-1][0])
        KEYS.check(total)
    return [_track(channel, part) for channel, part in zip(channels, parts, strict=True)]


class _Fitter:
    def __init__(self, channels: Sequence[Channel], evaluate: Callable[[Floats], Floats], tolerance: float) -> None:
        self._evaluate = evaluate
        self._turning = np.array([channel.name == "rotation" for channel in channels])
        self._allowed = tolerance * np.array([channel.size for channel in channels])

    def _misses(self, a: Floats, b: Floats) -> Bools:
        """`(N, channels)`: whether two values are further apart than allowed."""
        errors = np.linalg.norm(a - b, axis=-1)
        errors[:, self._turning] = quaternion.angle_between(a[:, self._turning], b[:, self._turning])
        return errors > self._allowed

    def _straight(self, a: Floats, b: Floats, share: float) -> Floats:
        values = a + share * (b - a)
        values[:, self._turning] = quaternion.slerp(a[:, self._turning], b[:, self._turning], share)
        return values

    def keys(self, times: Floats, trusted: float, shortest: float) -> Iterator[_Keys]:
        """The keys at `times`, and then those that halving the spans between them adds."""
        values = self._evaluate(times)
        long, arrivals = np.diff(times) > trusted, values[1:].copy()
        if long.any():
            arrivals[long] = self._evaluate(
                (times[1:] - np.minimum(_instant(1e-9, times[1:]), np.diff(times) / 2))[long]
            )
        # A jump is two keys at one time. The arrival comes first, and a stable sort keeps it so.
        jumps = self._misses(arrivals, values[1:])
        jumping = jumps.any(axis=1)
        yield _Keys(times[1:][jumping], arrivals[jumping], jumps[jumping])
        yield _Keys(times, values, np.ones(values.shape[:2], bool))

        added = 0
        starts, ends, at_starts, at_ends = times[:-1][long], times[1:][long], values[:-1][long], arrivals[long]
        unsettled = np.ones_like(jumps[long])
        while len(starts):
            added += unsettled.size
            PROBED_KEYS.check(added)
            probes = {share: self._evaluate(starts + share * (ends - starts)) for share in _PROBES}
            unsettled &= np.any(
                [self._misses(self._straight(at_starts, at_ends, at), probes[at]) for at in probes], axis=0
            )
            split = unsettled.any(axis=1) & (ends - starts > _instant(shortest, ends))
            middles = _Keys(((starts + ends) / 2)[split], probes[0.5][split], unsettled[split])
            yield middles
            starts, ends = np.append(starts[split], middles.times), np.append(middles.times, ends[split])
            at_starts, at_ends = (
                np.vstack([at_starts[split], middles.values]),
                np.vstack([middles.values, at_ends[split]]),
            )
            unsettled = np.vstack([middles.wanted, middles.wanted])


def _instant(seconds: float, times: Floats) -> Floats:
    """That many seconds, or more at times so far from zero that float64 cannot hold the difference."""
    return np.maximum(seconds, 8 * np.spacing(np.abs(times)))


def _thinned(times: Floats, values: Floats, channel: Channel) -> tuple[Floats, Floats]:
    """Without the keys in the middle of a stretch where nothing moves."""
    changes = np.abs(np.diff(values, axis=0)).max(axis=1, initial=0) > 1e-12 * channel.size
    keep = np.append(True, changes) | np.append(changes, True)
    return times[keep], values[keep]


def _track(channel: Channel, parts: list[tuple[Floats, Floats]]) -> Track:
    times, values = (np.concatenate(column) for column in zip(*parts, strict=True))
    if channel.name == "rotation":  # Players that do not take the short arc need neighbours of one sign.
        values = of_one_sign(values)
    return Track(channel.target, channel.name, *_thinned(times, values, channel))


def bake_poses(
    rest: Pose,
    evaluate: Callable[[Floats], Pose],
    times: Floats,
    *,
    tolerance: float = TOLERANCE,
    only: Container[tuple[str, str]] | None = None,
) -> list[Track]:
    """Tracks for a function from `(N,)` times to `N` poses. A channel that stays at rest gets none.

    `only` holds the targets and channels to bake, if not all.
    """
    rig = rest.rig
    channels = [Channel(name, "rotation") for name in rig.names]
    channels += [Channel(name, "translation", size) for name, size in zip(rig.names, reach_of(rest), strict=True)]
    channels += [
        Channel(name, "scale", size or 1) for name, size in zip(rig.names, abs(rest.scales).max(1), strict=True)
    ]
    channels += [Channel(name, "morph") for name in rig.morph_names]

    chosen = [at for at, channel in enumerate(channels) if only is None or channel[:2] in only]
    channels = [channels[at] for at in chosen]
    if not channels:
        return []

    def values_of(pose: Pose) -> Floats:
        return padded([pose.rotations, pose.translations, pose.scales, pose.morph_weights[..., None]])[..., chosen, :]

    tracks = bake(channels, lambda at: values_of(evaluate(at)), times, tolerance=tolerance)
    moving = []
    for track, channel, still in zip(tracks, channels, values_of(rest), strict=True):
        values = quaternion.same_hemisphere(track.values, still) if channel.name == "rotation" else track.values
        if np.abs(values - still[: values.shape[1]]).max() > 1e-10 * channel.size:
            moving.append(track)
    return moving


def rebaked(
    clip: Clip,
    evaluate: Callable[[Floats], Pose],
    times: Floats,
    changed: set[tuple[str, str]],
    tolerance: float = TOLERANCE,
) -> Clip:
    """The clip from the first of `times` to the last, with only the `changed` channels baked anew."""
    rig = clip.rig

    def keys_of(track: Track) -> set[tuple[str, str]]:
        if track.channel != "morph":
            return {(track.target, track.channel)}
        return {(rig.morph_names[index], "morph") for index in rig.morph_indices(track.target)}

    kept = []
    for track in clip.tracks:
        # Keys beyond the clip's ends would begin to play if it grew.
        is_inside = clip.start <= track.times[0] and track.times[-1] <= clip.end
        if keys_of(track) & changed or not is_inside:
            changed, times = changed | keys_of(track), np.append(times, np.clip(track.times, clip.start, clip.end))
        else:
            kept.append(track)
    tracks = bake_poses(clip.rest_pose, evaluate, times, tolerance=tolerance, only=changed)
    return replace(clip, tracks=(*kept, *tracks), start=times.min(), end=times.max())


def with_constraints_baked(clip: Clip) -> Clip:
    """The clip with a track for each constrained joint, for players that know no constraints."""
    rig = clip.rig
    changed = {(rig.names[each.joint], "rotation") for each in rig.constraints}

    def evaluate(times: Floats) -> Pose:
        pose = clip.sample(times)
        return unchecked_pose(rig, rig.constrained_motions(pose), pose.scales, pose.morph_weights)

    if not changed:
        return clip
    tracks = bake_poses(clip.rest_pose, evaluate, key_times(clip), tolerance=_FOR_CONSTRAINTS, only=changed)
    return replace(
        clip, tracks=(*(each for each in clip.tracks if (each.target, each.channel) not in changed), *tracks)
    )


def padded(parts: Iterable[Floats]) -> Floats:
    """`(..., n, width)` arrays as one `(..., channels, 4)`, the form that `bake` takes."""
    return np.concatenate(
        [np.concatenate([part, np.zeros((*part.shape[:-1], 4 - part.shape[-1]))], axis=-1) for part in parts], axis=-2
    )


def reach_of(rest: Pose) -> Floats:
    """`(J,)`: the skeleton's size, in the units of each joint's translation."""
    worlds = rest.rig.world_matrices(rest)
    size = diagonal(worlds[:, :3, 3]) or 1.0
    scales = np.append(np.linalg.norm(worlds[:, :3, :3], axis=1).max(axis=1), 1.0)[rest.rig.parents]
    return size / np.where(scales > 0, scales, 1)
