"""FBX's takes as clips."""

from collections.abc import Iterator, Sequence

import numpy as np

from skinning.errors import located
from skinning.formats.fbx.fitting import Fitter, followed_spans, ordered_times
from skinning.formats.fbx.layers import Animated
from skinning.formats.fbx.shapes import ShapeChannel
from skinning.formats.fbx.skeleton import Skeleton
from skinning.formats.fbx.takes import MOTION, SCALING, Take
from skinning.formats.fbx.transforms import WIDTHS, Motion, Node
from skinning.rig import Clip, Pose, Track
from skinning.rig.baking import reach_of
from skinning.support.arrays import Floats, Ints
from skinning.support.limits import KEYS, PROBED_KEYS
from skinning.support.names import unique_names

_GROUP_KEYS = 50_000  # Nodes are baked together until they have this many, which bounds the memory.


def baked_clips(skeleton: Skeleton, shapes: Sequence[ShapeChannel], takes: Sequence[Take]) -> list[Clip]:
    clips, rest = [], skeleton.rest
    reach = reach_of(rest) if any(layer.drivers for take in takes for layer in take.layers) else np.empty(0)
    for name, take in zip(unique_names(take.name or "take" for take in takes), takes, strict=True):
        with located(f'take "{name}"'):
            tracks: list[Track] = []
            for nodes in _groups(list(skeleton.nodes.values()), take):
                tracks += _node_tracks(nodes, take, rest, reach)
                KEYS.check(sum(len(track.times) for track in tracks))
            driven = [shape for shape in shapes if take.drives(*shape.slider)]
            for count in sorted({len(shape.morphs) for shape in driven}):
                tracks += _shape_tracks([shape for shape in driven if len(shape.morphs) == count], take, rest)
            clips.append(Clip(name, rest, tuple(tracks), start=take.start, end=take.end))
    return clips


def _groups(nodes: list[Node], take: Take) -> Iterator[list[Node]]:
    """The nodes that the take drives."""
    group, keys = [], 0
    for node in nodes:
        bearing = [(node.model, name) for name in MOTION] + [(each.model, SCALING) for each in node.scaled_sources]
        if any(take.drives(*each) for each in bearing):
            group.append(node)
            keys += sum(len(curve.times) for each in bearing for curve in take.curves(*each))
        if group and (keys > _GROUP_KEYS or len(group) == 256 or node is nodes[-1]):
            yield group
            group, keys = [], 0


def _node_tracks(nodes: list[Node], take: Take, rest: Pose, reach: Floats) -> Iterator[Track]:
    motion, names = Motion(nodes, take), rest.rig.names
    which, times = _with_wide_turns_divided(
        motion, *ordered_times(*motion.key_times(), len(nodes), take.start, take.end)
    )
    joints, uppers = np.array([(node.joint, node.joint - node.undoing) for node in nodes]).T
    scales = np.abs(rest.scales).max(axis=1)
    scales[scales == 0] = 1
    sizes = np.column_stack([np.ones(len(nodes)), reach[uppers], scales[joints], scales[uppers]])
    fitted = Fitter(motion.at, WIDTHS, sizes).fit(which, times)
    for joint, upper, turn, shift, scale, undo in zip(joints, uppers, *fitted, strict=True):
        yield Track(names[joint], "rotation", *turn)
        yield Track(names[upper], "translation", *shift)
        yield Track(names[joint], "scale", *scale)
        if upper != joint:
            yield Track(names[upper], "scale", *undo)


def _with_wide_turns_divided(motion: Motion, which: Ints, times: Floats) -> tuple[Ints, Floats]:
    """Between sparse keys an Euler curve may turn further than a pair of quaternions can show."""
    spans = followed_spans(which, times)
    quarters = motion.angles.travel(which[spans], times[spans], times[spans + 1] - 1e-9) // 90
    PROBED_KEYS.check(quarters.sum())
    parts = np.ones(len(times), int)
    parts[spans] += quarters.astype(int)
    steps = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    lengths = np.diff(times, append=0) / parts
    return np.repeat(which, parts), np.repeat(times, parts) + steps * np.repeat(lengths, parts)


def _shape_tracks(shapes: list[ShapeChannel], take: Take, rest: Pose) -> Iterator[Track]:
    """For sliders that have the same number of shapes."""
    sliders = Animated(take, [shape.slider for shape in shapes], np.array([[shape.still] for shape in shapes]))
    count = len(shapes[0].morphs)

    def weights(which: Ints, times: Floats) -> Floats:
        percent = sliders.at(which, times)
        if count == 1:
            return percent / 100 / np.array([shape.stops for shape in shapes])[which]
        result = np.empty((len(which), count))
        for row in np.unique(which):
            result[which == row] = shapes[row].weights(percent[which == row, 0])
        return result

    keyed = ordered_times(*sliders.key_times(), len(shapes), take.start, take.end)
    fitted = Fitter(weights, [1] * count, np.ones((len(shapes), count))).fit(*keyed)
    for shape, *keys in zip(shapes, *fitted, strict=True):
        for morph, (times, values) in zip(shape.morphs, keys, strict=True):
            yield Track(rest.rig.morph_names[morph], "morph", times, values)
