"""All the tracks of a clip in flat arrays, and the kernel that reads poses from them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skinning.compiled import direct_kernel, inline
from skinning.compiled.formulas import vector_product
from skinning.rig.pose import Pose, owning_pose
from skinning.rig.track import CHANNEL_WIDTHS, INTERPOLATIONS, Track
from skinning.support.arrays import Floats, Ints

_STEP, _LINEAR, _CUBIC = range(len(INTERPOLATIONS))

_ROUNDING = 1e-11  # seconds. A time that misses a key by less was meant to be on it.

# A frame is worked out in one row: ten numbers for each joint, then the morph weights.
_JOINT_WIDTH = 10
_CHANNEL_COLUMNS = {"rotation": 0, "translation": 4, "scale": 7}


class Sampler(NamedTuple):
    rest: Floats  # the row where no track applies
    tracks: Ints  # (T, 6): column in the row, width, interpolation, first time, key count, first value
    times: Floats
    values: Floats


def pack(rest: Pose, tracks: Sequence[Track]) -> Sampler:
    rig, table, first_time, first_value = rest.rig, [], 0, 0
    for track in tracks:
        if track.channel == "morph":
            columns = [_JOINT_WIDTH * len(rig.names) + index for index in rig.morph_indices(track.target)]
        else:
            columns = [_JOINT_WIDTH * rig.index(track.target) + _CHANNEL_COLUMNS[track.channel]]
        form = CHANNEL_WIDTHS[track.channel], INTERPOLATIONS.index(track.interpolation)
        is_still = track.interpolation != "cubic" and (track.values == track.values[0]).all()
        table += [(column, *form, first_time, 1 if is_still else len(track.times), first_value) for column in columns]
        first_time, first_value = first_time + len(track.times), first_value + track.values.size
    return Sampler(
        np.concatenate([np.hstack([rest.rotations, rest.translations, rest.scales]).ravel(), rest.morph_weights]),
        np.array(table, np.int64).reshape(-1, 6),
        np.concatenate([np.empty(0), *(track.times for track in tracks)]),
        np.concatenate([np.empty(0), *(track.values.ravel() for track in tracks)]),
    )


def sample(sampler: Sampler, rest: Pose, times: Floats) -> Pose:
    """`times` are float64, of any shape."""
    frames, joints, morphs = times.size, len(rest.scales), len(rest.morph_weights)
    motions, scales, weights = np.empty((frames, joints, 8)), np.empty((frames, joints, 3)), np.empty((frames, morphs))
    _sample(sampler, times.ravel(), np.empty(len(sampler.rest)), motions, scales, weights)
    if not times.ndim:
        return owning_pose(rest.rig, motions[0], scales[0], weights[0])
    return owning_pose(rest.rig, *(part.reshape(times.shape + part.shape[1:]) for part in (motions, scales, weights)))


@inline
def _last_key(times: Floats, first: int, count: int, time: float) -> int:
    """The last key at or before `time`, or else the first."""
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) // 2
        if times[first + middle] <= time + _ROUNDING:
            low = middle
        else:
            high = middle
    return low


@inline
def _slerp_shares(values: Floats, a: int, b: int, t: float) -> tuple[float, float]:
    """What the quaternions at `a` and `b`, of any length, contribute to their slerp."""
    aa = ab = bb = 0.0
    for index in range(4):
        aa += values[a + index] * values[a + index]
        ab += values[a + index] * values[b + index]
        bb += values[b + index] * values[b + index]
    to_a, to_b = 1 / math.sqrt(aa), 1 / math.sqrt(bb)
    # sin(t angle) / sin(angle) as a series in cos(angle) - 1 (Eberly 2011). Between near keys a few terms do.
    gap, from_a, from_b, step = abs(ab) * to_a * to_b - 1, 1 - t, t, 1.0
    term_a, term_b = from_a, from_b
    while term_a + term_b > 1e-16:
        factor = gap / (step * (2 * step + 1))
        term_a, term_b = term_a * factor * ((1 - t) * (1 - t) - step * step), term_b * factor * (t * t - step * step)
        from_a, from_b, step = from_a + term_a, from_b + term_b, step + 1
    return from_a * to_a, (-from_b if ab < 0 else from_b) * to_b


@inline
def _evaluate(sampler: Sampler, track: int, time: float, row: Floats) -> None:
    entry, times, values = sampler.tracks[track], sampler.times, sampler.values
    column, width, interpolation, first, count = entry[0], entry[1], entry[2], entry[3], entry[4]
    key = _last_key(times, first, count, time)
    here = entry[5] + width * (3 * key + 1 if interpolation == _CUBIC else key)
    if interpolation == _STEP or key == count - 1 or time <= times[first + key]:
        for index in range(width):
            row[column + index] = values[here + index]
        return

    span = times[first + key + 1] - times[first + key]
    t = (time - times[first + key]) / span
    if interpolation == _LINEAR:
        from_here, from_next = _slerp_shares(values, here, here + width, t) if width == 4 else (1 - t, t)
        for index in range(width):
            row[column + index] = from_here * values[here + index] + from_next * values[here + width + index]
    else:
        from_next = t * t * (3 - 2 * t)
        for index in range(here, here + width):
            tangents = (1 - t) * values[index + width] - t * values[index + 2 * width]
            ends = (1 - from_next) * values[index] + from_next * values[index + 3 * width]
            row[column + index - here] = ends + span * t * (1 - t) * tangents


@direct_kernel
def _sample(sampler: Sampler, times: Floats, row: Floats, motions: Floats, scales: Floats, morphs: Floats) -> None:
    joints = motions.shape[1]
    for column in range(len(row)):
        row[column] = sampler.rest[column]
    for frame in range(len(times)):
        for track in range(len(sampler.tracks)):
            _evaluate(sampler, track, times[frame], row)
        for joint in range(joints):
            at = joint * _JOINT_WIDTH
            w, x, y, z = row[at], row[at + 1], row[at + 2], row[at + 3]
            length = math.sqrt(w * w + x * x + y * y + z * z)
            # A cubic between q and -q passes through zero.
            real = (w / length, x / length, y / length, z / length) if length else (1.0, 0.0, 0.0, 0.0)
            dual = vector_product((row[at + 4] / 2, row[at + 5] / 2, row[at + 6] / 2), real)
            for index in range(4):
                motions[frame, joint, index], motions[frame, joint, 4 + index] = real[index], dual[index]
            for index in range(3):
                scales[frame, joint, index] = row[at + 7 + index]
        for morph in range(morphs.shape[1]):
            morphs[frame, morph] = row[joints * _JOINT_WIDTH + morph]
