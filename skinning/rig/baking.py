"""Any motion, turned into plain linear tracks that follow it to within a tolerance.

Eases, Euler turns, layers, reach and retargeting are all functions of time. Baked, they need no
sampler or exporter of their own.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from skinning.algebra import quaternion
from skinning.arrays import Floats
from skinning.limits import KEYS
from skinning.rig.pose import Pose
from skinning.rig.track import Track

# In radians for a rotation, and as a share of `Channel.size` for anything else.
TOLERANCE = 2e-5
_PROBES = np.array([0.25, 0.5, 0.75])


class Channel(NamedTuple):
    target: str
    name: str  # as `Track.channel`
    size: float = 1.0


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

    `times` must hold the ends and every time at which the motion jumps, and be close enough together
    that no whole turn hides between two of them. Keys are added until straight spans fit,
    except between `times` that are less than `trusted` seconds apart, and never closer than `shortest`.
    """
    turning = np.array([channel.name == "rotation" for channel in channels])
    allowed = tolerance * np.array([channel.size for channel in channels])

    def misses(a: Floats, b: Floats) -> Floats:
        """`(..., channels)`: whether two values are further apart than allowed."""
        errors = np.linalg.norm(a - b, axis=-1)
        errors[..., turning] = quaternion.angle_between(a[..., turning, :], b[..., turning, :])
        return errors > allowed

    def straight(a: Floats, b: Floats, share: float) -> Floats:
        values = a + share * (b - a)
        values[:, turning] = quaternion.slerp(a[:, turning], b[:, turning], share)
        return values

    times = np.unique(times)
    KEYS.check(len(times) * len(channels))
    values = evaluate(times)
    arrivals = evaluate(times[1:] - np.minimum(1e-9, np.diff(times) / 2))
    jumps = misses(arrivals, values[1:])
    # A jump is two keys at one time. Listed first, the arrival stays first in the stable sort below.
    jumping = jumps.any(axis=1)
    found = [(times[1:][jumping], arrivals[jumping], jumps[jumping]), (times, values, np.ones(values.shape[:2], bool))]

    long = np.diff(times) > trusted
    starts, ends, at_starts, at_ends = times[:-1][long], times[1:][long], values[:-1][long], arrivals[long]
    unsettled = np.ones(jumps[long].shape, bool)
    while len(starts):
        KEYS.check((len(starts) + sum(len(part[0]) for part in found)) * len(channels))
        probes = [evaluate(starts + share * (ends - starts)) for share in _PROBES]
        unsettled &= np.any(
            [misses(straight(at_starts, at_ends, share), probe) for share, probe in zip(_PROBES, probes, strict=True)],
            axis=0,
        )
        split = unsettled.any(axis=1) & (ends - starts > shortest)
        middles, at_middles, unsettled = ((starts + ends) / 2)[split], probes[1][split], unsettled[split]
        found.append((middles, at_middles, unsettled))
        starts, ends = np.concatenate([starts[split], middles]), np.concatenate([middles, ends[split]])
        at_starts = np.concatenate([at_starts[split], at_middles])
        at_ends = np.concatenate([at_middles, at_ends[split]])
        unsettled = np.concatenate([unsettled, unsettled])

    times, values, wanted = (np.concatenate(parts) for parts in zip(*found, strict=True))
    order = np.argsort(times, kind="stable")
    return [
        _track(channel, times[keys], values[keys, index])
        for index, channel in enumerate(channels)
        for keys in [order[wanted[order, index]]]
    ]


def _track(channel: Channel, times: Floats, values: Floats) -> Track:
    """The keys as a track, without those in the middle of a stretch where nothing moves."""
    width = {"rotation": 4, "morph": 1}.get(channel.name, 3)
    values = values[:, :width]
    if channel.name == "rotation":  # Players that do not take the short arc need neighbours of one sign.
        flips = np.cumsum(np.sum(values[1:] * values[:-1], axis=1) < 0) % 2
        values = values * np.append(1, 1 - 2 * flips)[:, None]
    changes = np.abs(np.diff(values, axis=0)).max(axis=1, initial=0) > 1e-12 * channel.size
    keep = np.append(True, changes) | np.append(changes, True)
    return Track(channel.target, channel.name, times[keep], values[keep])


def bake_poses(
    rest: Pose, evaluate: Callable[[Floats], Pose], times: Floats, *, tolerance: float = TOLERANCE
) -> list[Track]:
    """Tracks for a function from `(N,)` times to `N` poses. A channel that stays at rest gets none."""
    rig = rest.rig
    channels = [Channel(name, "rotation") for name in rig.names]
    channels += [Channel(name, "translation", size) for name, size in zip(rig.names, reach_of(rest), strict=True)]
    channels += [
        Channel(name, "scale", size or 1) for name, size in zip(rig.names, abs(rest.scales).max(1), strict=True)
    ]
    channels += [Channel(name, "morph") for name in rig.morph_names]

    def values_of(pose: Pose) -> Floats:
        return padded([pose.rotations, pose.translations, pose.scales, pose.morph_weights[..., None]])

    tracks = bake(channels, lambda at: values_of(evaluate(at)), times, tolerance=tolerance)
    moving = []
    for track, channel, still in zip(tracks, channels, values_of(rest), strict=True):
        values = quaternion.same_hemisphere(track.values, still) if channel.name == "rotation" else track.values
        if np.abs(values - still[: values.shape[1]]).max() > 1e-10 * channel.size:
            moving.append(track)
    return moving


def padded(parts: Iterable[Floats]) -> Floats:
    """`(..., n, width)` arrays as one `(..., channels, 4)`, the form that `bake` takes."""
    return np.concatenate(
        [np.concatenate([part, np.zeros((*part.shape[:-1], 4 - part.shape[-1]))], axis=-1) for part in parts], axis=-2
    )


def reach_of(rest: Pose) -> Floats:
    """`(J,)`: the skeleton's size, in the units of each joint's translation."""
    worlds = rest.rig.world_matrices(rest)
    size = np.linalg.norm(np.ptp(worlds[:, :3, 3], axis=0)) or 1.0
    scales = np.append(np.linalg.norm(worlds[:, :3, :3], axis=1).max(axis=1), 1.0)[rest.rig.parents]
    return size / np.where(scales > 0, scales, 1)
