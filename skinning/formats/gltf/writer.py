"""A character as a GLB, in metres with y up. Node n is joint n; meshes follow in their order."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from skinning.algebra import affine, quaternion
from skinning.character import Character
from skinning.errors import warn
from skinning.formats.gltf.builder import Builder
from skinning.formats.gltf.primitives import Primitives
from skinning.formats.gltf.schema import CHANNELS, INTERPOLATIONS
from skinning.formats.keyframes import increasing, linear_tracks, plain_times
from skinning.mesh import Mesh
from skinning.rig import Clip, Track
from skinning.rig.binding import Binding
from skinning.support.arrays import Floats

_PATHS = {channel: path for path, channel in CHANNELS.items()}
_INTERPOLATIONS = {ours: theirs for theirs, ours in INTERPOLATIONS.items()}


def _to_xyzw(values: Floats) -> Floats:
    return values[..., [1, 2, 3, 0]]


def _node(name: str, translation: Floats, rotation: Floats, scale: Floats) -> dict[str, Any]:
    parts = {"translation": (translation, 0), "rotation": (_to_xyzw(rotation), (0, 0, 0, 1)), "scale": (scale, 1)}
    return {
        "name": name,
        **{key: value.tolist() for key, (value, default) in parts.items() if (value != default).any()},
    }


def write(character: Character, path: Path) -> None:
    builder, rest = Builder(), character.rest_pose
    nodes = builder.lists["nodes"]
    nodes += map(_node, rest.rig.names, rest.translations, rest.rotations, rest.scales)
    for joint, parent in enumerate(rest.rig.parents):
        if parent >= 0:
            nodes[parent].setdefault("children", []).append(joint)
    roots = np.flatnonzero(rest.rig.parents < 0).tolist()
    if len(roots) > 1 or character.up != "y" or character.unit != 1:  # A skin's joints need one root, too.
        stage = _node("scene_root", np.zeros(3), character.turn_to_y_up, np.full(3, character.unit))
        roots = [builder.add("nodes", {**stage, "children": roots})]

    morphed: dict[int, list[int]] = {}  # from a node to its morphs
    primitives, skins = Primitives(builder), dict[bytes, int]()
    for _, group in groupby((mesh for mesh in character.meshes if len(mesh.vertices)), _owner):
        meshes = list(group)
        first = meshes[0]
        written: dict[str, Any] = {
            "name": first.name,
            "primitives": [each for mesh in meshes for each in primitives.of(mesh)],
        }
        if morphs := list(first.morphs):
            morphed[len(nodes)] = morphs
            written["weights"] = rest.morph_weights[morphs].tolist()
            written["extras"] = {
                "targetNames": [rest.rig.morph_names[each].removeprefix(f"{first.name}/") for each in morphs]
            }
        node = builder.add("nodes", {"name": first.name, "mesh": builder.add("meshes", written)})
        if first.skinned:
            roots.append(node)
            nodes[node]["skin"] = _skin(builder, first.binding, skins)
        else:
            nodes[first.binding.joints[0]].setdefault("children", []).append(node)
            nodes[node] |= _node(first.name, *affine.decompose(first.binding.joint_from_bind[0]))

    builder.add("scenes", {"nodes": roots})
    keyed = {
        each
        for clip in character.clips
        for track in clip.tracks
        if track.channel == "morph"
        for each in clip.rig.morph_indices(track.target)
    }
    for clip in character.clips:
        _animation(
            builder,
            _from_zero_on(clip),
            {node: morphs for node, morphs in morphed.items() if keyed.intersection(morphs)},
        )
    with path.open("wb") as file:
        builder.write(file)


def _binding_key(binding: Binding) -> bytes:
    return binding.joints.tobytes() + binding.joint_from_bind.tobytes()


def _owner(mesh: Mesh) -> tuple[object, ...]:
    """What the primitives of one glTF mesh have in common."""
    return mesh.name, mesh.skinned, _binding_key(mesh.binding), tuple(mesh.morphs)


def _skin(builder: Builder, binding: Binding, skins: dict[bytes, int]) -> int:
    if _binding_key(binding) not in skins:
        joints: list[int] = []
        for joint in binding.joints.tolist():
            if joint in joints:  # A skin may list a node only once, so a child stands in for it.
                node = builder.lists["nodes"][joint]
                joint = builder.add("nodes", {"name": f"{node['name']}_again"})
                node.setdefault("children", []).append(joint)
            joints.append(joint)
        matrices = builder.accessor(binding.joint_from_bind.transpose(0, 2, 1).reshape(-1, 16))
        skins[_binding_key(binding)] = builder.add("skins", {"joints": joints, "inverseBindMatrices": matrices})
    return skins[_binding_key(binding)]


def _from_zero_on(clip: Clip) -> Clip:
    """In glTF a clip spans its keys, and none lies before 0."""
    if any(track.times[0] < clip.start or track.times[-1] > clip.end for track in clip.tracks):
        clip = replace(clip, tracks=tuple(linear_tracks(clip)))
    if clip.start >= 0:
        return clip
    warn(f'glTF has no times before 0, so "{clip.name}" starts {-clip.start:g} s later')
    tracks = tuple(replace(track, times=track.times - clip.start) for track in clip.tracks)
    return replace(clip, tracks=tracks, start=0.0, end=clip.duration)


def _animation(builder: Builder, clip: Clip, morphed: dict[int, list[int]]) -> None:
    animation: dict[str, Any] = {"name": clip.name, "channels": [], "samplers": []}

    def add(node: int, channel: str, times: Floats, values: Floats, interpolation: str = "linear") -> None:
        output = builder.accessor(values, sparse=channel == "morph")
        sampler = {"input": builder.accessor(increasing(times), bounds=True), "output": output}
        animation["channels"].append(
            {"sampler": len(animation["samplers"]), "target": {"node": node, "path": _PATHS[channel]}}
        )
        animation["samplers"].append({**sampler, "interpolation": _INTERPOLATIONS[interpolation]})

    tracks = {(track.target, track.channel): track for track in clip.tracks if track.channel != "morph"}
    if not tracks:
        root = clip.rig.names[0]
        tracks[root, "scale"] = Track(root, "scale", np.array([clip.start]), clip.rest_pose.scales[:1])
    for index, track in enumerate(tracks.values()):
        if len(track.times) == 1:
            track = replace(track, values=track.key_values, interpolation="linear")
        track = track if index else _spanning(track, clip)
        values = np.array(track.values)
        if track.channel == "rotation":
            keys = values[:, 1] if track.interpolation == "cubic" else values
            keys[:] = quaternion.normalize(keys)
            values = _to_xyzw(values)
        add(
            clip.rig.index(track.target),
            track.channel,
            track.times,
            values.reshape(-1, values.shape[-1]),
            track.interpolation,
        )

    # One sampler holds all the weights of a mesh. Every clip has one, or a player might keep another clip's.
    if morphed:
        sliders = replace(clip, tracks=tuple(track for track in clip.tracks if track.channel == "morph"))
        written, sampled = plain_times(sliders)
        weights = sliders.sample(sampled).morph_weights
        for node, morphs in morphed.items():
            add(node, "morph", written, weights[:, morphs].ravel())
    builder.add("animations", animation)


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
