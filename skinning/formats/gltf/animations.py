"""A glTF document's animations as clips."""

from collections.abc import Iterator

from skinning.errors import SkinningError, listing, located, warn
from skinning.formats.gltf.accessors import Arrays
from skinning.formats.gltf.nodes import Nodes, from_xyzw
from skinning.formats.gltf.schema import CHANNELS, INTERPOLATIONS, AnimationSampler, pick
from skinning.rig import Clip, Track
from skinning.support.names import unique_names

_KINDS = {"translation": "VEC3", "rotation": "VEC4", "scale": "VEC3", "morph": "SCALAR"}


def read_clips(arrays: Arrays, nodes: Nodes) -> list[Clip]:
    animations = arrays.document.animations
    names = unique_names(animation.name or f"clip_{index}" for index, animation in enumerate(animations))
    clips, unread = [], set()
    for name, animation in zip(names, animations, strict=True):
        with located(f'clip "{name}"'):
            tracks: list[Track] = []
            for channel in animation.channels:
                node, path = channel.target.node, channel.target.path
                if node is None or path not in CHANNELS:
                    unread.add(path)
                    continue
                with located(f'{path} of "{pick(nodes.names, node, "node")}"'):
                    sampler = pick(animation.samplers, channel.sampler, "sampler")
                    tracks += _tracks(arrays, sampler, nodes, node, CHANNELS[path])
            clips.append(Clip(name, nodes.rest_pose, tuple(tracks)))
    if unread:
        warn(f"animation channels that move no node were left out: {listing(sorted(unread))}")
    return clips


def _tracks(arrays: Arrays, sampler: AnimationSampler, nodes: Nodes, node: int, channel: str) -> Iterator[Track]:
    if channel == "morph":
        targets = [nodes.rest_pose.rig.morph_names[index] for index in nodes.morphs.get(node, ())]
    else:
        targets = [nodes.names[node]] if node in nodes.joints else []
    if not targets:  # The node is outside the scene, or nothing depends on this channel.
        return
    interpolation = INTERPOLATIONS[sampler.interpolation]
    times = arrays.floats(sampler.input, "SCALAR")[:, 0]
    values = arrays.floats(sampler.output, _KINDS[channel], fraction=channel in ("rotation", "morph"))
    keys = (len(times), 3) if interpolation == "cubic" else (len(times),)
    needed = len(times) * len(targets) * (3 if interpolation == "cubic" else 1)
    if len(values) != needed:
        raise SkinningError(f"{len(times)} key times need {needed} values, but there are {len(values)}")
    values = (from_xyzw(values) if channel == "rotation" else values).reshape(*keys, len(targets), values.shape[1])
    for index, target in enumerate(targets):
        yield Track(target, channel, times, values[..., index, :], interpolation=interpolation)
