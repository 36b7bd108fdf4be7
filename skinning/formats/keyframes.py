"""Clips in the forms that file formats can hold."""

from dataclasses import replace

import numpy as np

from skinning.rig import Clip, Track
from skinning.rig.baking import bake_poses
from skinning.rig.clip import key_times
from skinning.support.arrays import Floats


def linear_tracks(clip: Clip) -> list[Track]:
    """Straight spans that follow the clip from its start to its end."""
    return bake_poses(clip.rest_pose, clip.sample, key_times(clip))


def plain_times(clip: Clip) -> tuple[Floats, Floats]:
    """For a format in which all channels share straight spans: the times to write, and the times to sample for them."""
    is_plain = all(track.interpolation == "linear" for track in clip.tracks)
    tracks = clip.tracks if is_plain else tuple(linear_tracks(clip))
    times = key_times(replace(clip, tracks=tracks))
    jumps = np.unique(np.concatenate([np.empty(0), *(track.times[1:][np.diff(track.times) == 0] for track in tracks)]))
    jumps = jumps[(jumps > clip.start) & (jumps <= clip.end)]
    written, sampled = np.append(times, jumps - 1e-6), np.append(times, jumps - 1e-9)
    written, firsts = np.unique(written, return_index=True)
    return written, sampled[firsts]


def increasing(times: Floats) -> Floats:
    """Float32 times from 0 up, each later than the one before. Of a jump's two keys, the first moves back."""
    bits = np.maximum(times, 0).astype(np.float32).view(np.int32).astype(np.int64)  # These order as the floats do.
    steps = np.arange(len(bits))
    backwards = np.minimum.accumulate((bits - steps)[::-1])[::-1] + steps
    return (np.maximum(backwards - steps, 0) + steps).astype(np.int32).view(np.float32)
