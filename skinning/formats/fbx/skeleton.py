"""FBX's nodes as a rig, and its takes as clips."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from skinning.errors import SkinningError, listing, located, warn
from skinning.formats.fbx.objects import Object
from skinning.formats.fbx.shapes import ShapeChannel
from skinning.formats.fbx.takes import AT_REST, Take
from skinning.formats.fbx.transforms import ONE, Node, local_values
from skinning.rig import Clip, Pose, Rig, Track, parents_first
from skinning.rig.baking import Channel, bake, padded, reach_of
from skinning.support.arrays import Floats
from skinning.support.limits import JOINTS, KEYS
from skinning.support.names import unique_names

_MOTION = ("Lcl Rotation", "Lcl Translation", "Lcl Scaling")
_BAKED_SPAN = 1 / 23.9  # Keys this close are an exporter's samples, with nothing between them worth following.


class Skeleton:
    def __init__(
        self, objects: list[Object], takes: Sequence[Take], shapes: Sequence[ShapeChannel], morph_names: list[str]
    ) -> None:
        self.nodes, self._shapes = _nodes([each for each in objects if _is_joint(each)]), shapes
        scaled, uneven = set(), set()
        for node in self.nodes.values():
            keyed = [
                take.at(take.key_times(curves)) for take in takes if (curves := take.curves(node.model, "Lcl Scaling"))
            ]
            scales = np.vstack(
                [
                    values(node.model, "Lcl Scaling", ONE)
                    for values in (AT_REST, *(keyed or [take.at(np.zeros(1)) for take in takes]))
                ]
            )
            if np.abs(scales - 1).max() > 1e-6:
                scaled.add(node)
            if (np.ptp(scales, axis=1) > 1e-5 * np.abs(scales).max(axis=1)).any():
                uneven.add(node)

        names, parents, self._sources = [], [], {}
        for node in self.nodes.values():
            sources = node.scale_sources() if scaled else []
            while sources and sources[-1] not in scaled:
                sources.pop()
            self._sources[node], node.undoing = sources, not uneven.isdisjoint(sources)
            parents.append(node.parent.joint if node.parent else -1)
            if node.undoing:
                names.append(f"{node.model.name}_unscaled")
                parents.append(len(names) - 1)
            node.joint = len(names)
            names.append(node.model.name or f"node_{len(names)}")
        unique = unique_names(names)
        if renamed := [
            unique[each.joint]
            for each in self.nodes.values()
            if each.model.subkind == "LimbNode" and unique[each.joint] != names[each.joint]
        ]:
            warn(f"joints that share a name were numbered: {listing(renamed)}")

        rows = [row for node in self.nodes.values() for row in local_values(node, AT_REST, self._sources[node])]
        rotations, translations, scales = (np.vstack(column) for column in zip(*rows, strict=True))
        weights = np.concatenate([np.empty(0), *(shape.weights(AT_REST)[0] for shape in shapes)])
        rig = Rig(tuple(unique), np.array(parents), morph_names=tuple(morph_names))
        self.rest = Pose.from_parts(
            rig, rotations=rotations, translations=translations, scales=scales, morph_weights=weights
        )

    def clips(self, takes: Sequence[Take]) -> list[Clip]:
        clips, sizes = [], reach_of(self.rest) if any(take.drivers for take in takes) else np.empty(0)
        for name, take in zip(unique_names(take.name or "take" for take in takes), takes, strict=True):
            with located(f'take "{name}"'):
                tracks = [track for node in self.nodes.values() for track in self._node_tracks(node, take, sizes)]
                tracks += [track for shape in self._shapes for track in self._shape_tracks(shape, take)]
                clips.append(Clip(name, self.rest, tuple(tracks), start=take.start, end=take.end))
        return clips

    def _node_tracks(self, node: Node, take: Take, sizes: Floats) -> list[Track]:
        sources = self._sources[node]
        driven = [(node.model, name) for name in _MOTION] + [(source.model, "Lcl Scaling") for source in sources]
        if not any(key in take.drivers for key in driven):
            return []
        times = take.key_times([curve for item, name in driven for curve in take.curves(item, name)])
        # Between sparse keys an Euler curve may turn further than a pair of quaternions can show.
        turned = np.abs(np.diff(take.at(times)(node.model, "Lcl Rotation", (0, 0, 0)), axis=0)).sum(axis=1)
        wide = np.flatnonzero((turned > 90) & (np.diff(times) > _BAKED_SPAN))
        KEYS.check(turned[wide].sum())
        times = np.concatenate(
            [times, *(np.linspace(times[at], times[at + 1], int(turned[at] // 90) + 2) for at in wide)]
        )

        names, rest = self.rest.rig.names, self.rest
        channels = [
            Channel(names[joint], channel, size)
            for joint in range(node.joint - node.undoing, node.joint + 1)
            for channel, size in (
                ("rotation", 1.0),
                ("translation", sizes[joint]),
                ("scale", np.abs(rest.scales[joint]).max() or 1.0),
            )
        ]

        def evaluate(at: Floats) -> Floats:
            return padded(part[:, None] for row in local_values(node, take.at(at), sources) for part in row)

        return _bake(channels, evaluate, times)

    def _shape_tracks(self, shape: ShapeChannel, take: Take) -> list[Track]:
        if (shape.channel, "DeformPercent") not in take.drivers:
            return []
        channels = [Channel(self.rest.rig.morph_names[index], "morph") for index in shape.morphs]
        times = take.key_times(take.curves(shape.channel, "DeformPercent"))
        return _bake(channels, lambda at: padded([shape.weights(take.at(at))[..., None]]), times)


_bake = partial(bake, tolerance=1e-4, trusted=_BAKED_SPAN)


def _is_joint(item: Object) -> bool:
    """Every node but a camera or light that carries nothing."""
    carries = any(item.inputs("Model")) or any(item.inputs("Geometry"))
    is_bone = any(each.kind == "Deformer" for each, _ in item.targets)
    return item.kind == "Model" and (carries or is_bone or item.subkind not in ("Camera", "CameraSwitcher", "Light"))


def _nodes(models: list[Object]) -> dict[Object, Node]:
    """Parents first."""
    JOINTS.check(len(models))
    if not models:
        raise SkinningError("the scene is empty: it has no nodes")
    places = {model: index for index, model in enumerate(models)}
    parents = [
        next((places[each] for each, driven in model.targets if each in places and not driven), -1) for model in models
    ]
    nodes: dict[Object, Node] = {}
    for index in parents_first(parents, [model.name for model in models]):
        nodes[models[index]] = Node(models[index], nodes[models[parents[index]]] if parents[index] >= 0 else None)
    return nodes
