"""Clips as glTF's animations. What a clip of the source file still does as before stays as that file has it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from skinning.algebra import quaternion
from skinning.algebra.quaternion import of_one_sign
from skinning.errors import listing, warn
from skinning.formats.gltf.animations import target_of
from skinning.formats.gltf.builder import Builder
from skinning.formats.gltf.nodes import to_xyzw
from skinning.formats.gltf.pruning import unknown_extensions
from skinning.formats.gltf.schema import CHANNELS, INTERPOLATIONS
from skinning.formats.gltf.source import Source
from skinning.formats.keyframes import increasing, linear_tracks, plain_times
from skinning.rig import Clip, Track
from skinning.support.arrays import Floats

_PATHS = {channel: path for path, channel in CHANNELS.items()}
_INTERPOLATIONS = {ours: theirs for theirs, ours in INTERPOLATIONS.items()}
_SMALL_TURN = 0.3  # radians
_LATE = 0.25  # seconds. A clip of the source that starts sooner, as at frame 1, keeps its times.


def write_clips(
    builder: Builder,
    clips: Sequence[Clip],
    node_of: Sequence[int],
    morphed: Mapping[int, list[int]],
    source: Source | None,
) -> None:
    """`node_of` has the node of each joint, and `morphed` the morphs of each node with a mesh."""
    earlier, builder.lists["animations"] = builder.lists["animations"], []
    places = {clip.name: at for at, clip in enumerate(source.clips)} if source else {}
    keyed = {morph for clip in clips for morph in _morph_tracks(clip)}
    moved = []
    for clip in _in_order(builder, clips, places):
        # Every clip sets all weights that any does, or a player might keep another clip's.
        nodes = {
            node: morphs for node, morphs in morphed.items() if any(clip.rig.morph_names[at] in keyed for at in morphs)
        }
        animation: dict[str, Any] = {"name": clip.name, "channels": [], "samplers": []}
        tracks, start = _joint_tracks(_within_span(clip)), clip.start
        if source and clip.name in places and _span(source.clips[places[clip.name]]) == _span(clip):
            start = start if not 0 <= start <= _LATE else 0.0
            before, given = source.clips[places[clip.name]], earlier[places[clip.name]]
            for key, track in _joint_tracks(before).items():
                if _is_same(track, tracks.get(key)):
                    del tracks[key]
            nodes = {
                node: morphs
                for node, morphs in nodes.items()
                if not _has_same_morphs(source, before, clip, node, morphs)
            }
            animation = {**given, **_still_valid(builder, source, places[clip.name], given, clip, morphed, start)}
        if abs(start) > _LATE or start < 0:
            moved.append(f'"{clip.name}" from {start:g} s')
        _add_channels(builder, animation, clip, list(tracks.values()), node_of, nodes, start)
        builder.add("animations", animation)
    if moved:
        warn(f"glTF's time starts at 0, so clips were moved there: {listing(moved, most=3)}")


def _in_order(builder: Builder, clips: Sequence[Clip], places: Mapping[str, int]) -> list[Clip]:
    """Players open on the first clip, so a still one goes last, unless an extension might count on the order."""
    if places and (unknown := unknown_extensions(builder)):
        if not places.keys() <= {clip.name for clip in clips}:
            warn(f"clips were left out, which matters if the extension {listing(unknown)} refers to them by number")
        return sorted(clips, key=lambda clip: places.get(clip.name, len(places)))
    first = next((at for at, clip in enumerate(clips) if clip.moves), 0)
    return [*clips[first:], *clips[:first]]


def _span(clip: Clip) -> tuple[float, float]:
    return clip.start, clip.end


def _joint_tracks(clip: Clip) -> dict[tuple[str, str], Track]:
    return {(track.target, track.channel): track for track in clip.tracks if track.channel != "morph"}


def _morph_tracks(clip: Clip) -> dict[str, Track]:
    tracks = (track for track in clip.tracks if track.channel == "morph")
    return {clip.rig.morph_names[at]: track for track in tracks for at in clip.rig.morph_indices(track.target)}


def _is_same(a: Track | None, b: Track | None) -> bool:
    if a is None or b is None:
        return a is b
    return (
        a.interpolation == b.interpolation and np.array_equal(a.times, b.times) and np.array_equal(a.values, b.values)
    )


def _has_same_morphs(source: Source, before: Clip, clip: Clip, node: int, morphs: Sequence[int]) -> bool:
    names, old, new = [clip.rig.morph_names[at] for at in morphs], _morph_tracks(before), _morph_tracks(clip)
    had = [before.rig.morph_names[at] for at in source.nodes.morphs.get(node, ())]
    return names == had and all(_is_same(old.get(name), new.get(name)) for name in names)


def _still_valid(
    builder: Builder,
    source: Source,
    index: int,
    given: dict[str, Any],
    clip: Clip,
    morphed: Mapping[int, list[int]],
    start: float,
) -> dict[str, list[Any]]:
    """The channels of the source's animation that the clip has not changed, and their samplers."""
    before, known = source.clips[index], source.arrays.document.animations[index]
    old, new = _joint_tracks(before), _joint_tracks(clip)
    channels, samplers = [], dict[int, int]()
    for written, channel in zip(given.get("channels", ()), known.channels, strict=True):
        if (goal := target_of(channel.target)) is None:
            is_kept = channel.sampler < len(known.samplers)
        elif goal.path == "weights" and goal.node in source.nodes.morphs:
            is_kept = goal.node in morphed and _has_same_morphs(source, before, clip, goal.node, morphed[goal.node])
        else:
            key = source.nodes.names[goal.node], goal.path
            is_kept = _is_same(old.get(key), new.get(key))
        if is_kept:
            channels.append({**written, "sampler": samplers.setdefault(channel.sampler, len(samplers))})
    for at in samplers if start else ():
        times = source.arrays.floats(known.samplers[at].input, "SCALAR")[:, 0].astype(float)
        given["samplers"][at]["input"] = builder.accessor(increasing(times - start), bounds=True)
    return {"channels": channels, "samplers": [given["samplers"][at] for at in samplers]}


def _within_span(clip: Clip) -> Clip:
    """In glTF a clip spans its keys."""
    if any(track.times[0] < clip.start or track.times[-1] > clip.end for track in clip.tracks):
        return replace(clip, tracks=tuple(linear_tracks(clip)))
    return clip


def _add_channels(
    builder: Builder,
    animation: dict[str, Any],
    clip: Clip,
    tracks: list[Track],
    node_of: Sequence[int],
    morphed: Mapping[int, list[int]],
    start: float,
) -> None:
    def add(node: int, channel: str, times: Floats, values: Floats, interpolation: str = "linear") -> None:
        target = {"node": node, "path": _PATHS[channel]}
        animation["channels"].append({"sampler": len(animation["samplers"]), "target": target})
        sampler = {
            "input": builder.accessor(increasing(times - start), bounds=True),
            "output": builder.accessor(values),
        }
        animation["samplers"].append({**sampler, "interpolation": _INTERPOLATIONS[interpolation]})

    if not tracks and not animation["channels"]:
        tracks = [Track(clip.rig.names[0], "scale", np.array([clip.start]), clip.rest_pose.scales[:1])]
    for index, track in enumerate(tracks):
        if len(track.times) == 1:
            track = replace(track, values=track.key_values, interpolation="linear")
        track = _in_small_turns(track if index else _spanning(track, clip))
        values, node = np.array(track.values), node_of[clip.rig.index(track.target)]
        if track.channel == "rotation":
            keys = values[:, 1] if track.interpolation == "cubic" else values
            keys[:] = quaternion.normalize(keys)
            values = to_xyzw(values)
        add(node, track.channel, track.times, values.reshape(-1, values.shape[-1]), track.interpolation)

    if morphed:  # One sampler holds all the weights of a mesh. Not every engine reads a sparse one.
        sliders = replace(clip, tracks=tuple(track for track in clip.tracks if track.channel == "morph"))
        written, sampled = plain_times(sliders)
        weights = sliders.sample(sampled).morph_weights
        for node, morphs in morphed.items():
            add(node, "morph", written, weights[:, morphs].ravel())


def _in_small_turns(track: Track) -> Track:
    """Blender goes from key to key along the chord, not the arc. Over a small turn the two agree."""
    if (track.channel, track.interpolation) != ("rotation", "linear"):
        return track
    keys, spans = of_one_sign(quaternion.normalize(track.values)), np.diff(track.times)
    steps = np.append(1 + (spans > 1e-3) * quaternion.angle_between(keys[:-1], keys[1:]) // _SMALL_TURN, 1).astype(int)
    before = np.repeat(np.arange(len(keys)), steps)
    shares, after = (
        (np.arange(len(before)) - (np.cumsum(steps) - steps)[before]) / steps[before],
        np.minimum(before + 1, len(keys) - 1),
    )
    times = track.times[before] + shares * np.append(spans, 0)[before]
    return replace(track, times=times, values=of_one_sign(quaternion.slerp(keys[before], keys[after], shares)))


def _spanning(track: Track, clip: Clip) -> Track:
    """The track with its end values held out to the clip's ends, if it stops short of them."""
    early, late = int(track.times[0] > clip.start), int(track.times[-1] < clip.end)
    values = np.pad(track.values, [(early, late)] + [(0, 0)] * (track.values.ndim - 1), "edge")
    if track.interpolation == "cubic":
        if early:  # The added span is flat: no tangent leaves the new key, and none enters the old first one.
            values[0, [0, 2]] = values[1, 0] = 0
        if late:
            values[-1, [0, 2]] = values[-2, 2] = 0
    return replace(track, times=np.concatenate([[clip.start] * early, track.times, [clip.end] * late]), values=values)
