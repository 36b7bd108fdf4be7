"""A glTF document's animations as clips."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from skinning.errors import SkinningError, listing, located, warn
from skinning.formats.gltf.accessors import Arrays
from skinning.formats.gltf.nodes import Nodes, from_xyzw
from skinning.formats.gltf.schema import CHANNELS, INTERPOLATIONS, AnimationSampler, Target, pick
from skinning.rig import Clip, Track
from skinning.support.names import unique_names

_KINDS = {"translation": "VEC3", "rotation": "VEC4", "scale": "VEC3", "morph": "SCALAR"}


class Goal(NamedTuple):
    node: int
    path: str
    morph: int | None = None  # if it is one weight alone


def target_of(target: Target) -> Goal | None:
    """What a channel moves, if that is a node or its morphs."""
    pattern = r"/nodes/([0-9]{1,9})/(?:(translation|rotation|scale|weights)|weights/([0-9]{1,9}))"
    if target.pointer and (found := re.fullmatch(pattern, target.pointer.pointer)):
        return Goal(int(found[1]), found[2] or "weights", int(found[3]) if found[3] else None)
    return None if target.node is None or target.path not in CHANNELS else Goal(target.node, target.path)


def read_clips(arrays: Arrays, nodes: Nodes) -> list[Clip]:
    animations = arrays.document.animations
    names = unique_names(animation.name or f"clip_{index}" for index, animation in enumerate(animations))
    clips, unread = [], set()
    for name, animation in zip(names, animations, strict=True):
        with located(f'clip "{name}"'):
            tracks: list[Track] = []
            for channel in animation.channels:
                if (goal := target_of(channel.target)) is None:
                    unread.add(channel.target.pointer.pointer if channel.target.pointer else channel.target.path)
                    continue
                with located(f'{goal.path} of "{pick(nodes.names, goal.node, "node")}"'):
                    tracks += _tracks(arrays, pick(animation.samplers, channel.sampler, "sampler"), nodes, goal)
            clips.append(Clip(name, nodes.rest_pose, tuple(tracks)))
    if unread:
        warn(f"animation channels that move no node are not played: {listing(sorted(unread))}")
    return clips


def _tracks(arrays: Arrays, sampler: AnimationSampler, nodes: Nodes, goal: Goal) -> Iterator[Track]:
    node, channel = goal.node, CHANNELS[goal.path]
    if channel == "morph":
        targets = [nodes.rest_pose.rig.morph_names[index] for index in nodes.morphs.get(node, ())]
        targets = targets if goal.morph is None else [pick(targets, goal.morph, "morph target")]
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
