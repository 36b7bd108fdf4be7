"""FBX's nodes as a rig."""

from collections.abc import Sequence

import numpy as np

from skinning.algebra import quaternion
from skinning.errors import SkinningError, listing, warn
from skinning.formats.fbx.fitting import ordered_times
from skinning.formats.fbx.objects import Object
from skinning.formats.fbx.shapes import ShapeChannel
from skinning.formats.fbx.takes import AT_REST, Take
from skinning.formats.fbx.transforms import Motion, Node, scales_of
from skinning.rig import Pose, Rig, parents_first
from skinning.support.limits import JOINTS
from skinning.support.names import unique_names


class Skeleton:
    def __init__(
        self, objects: list[Object], takes: Sequence[Take], shapes: Sequence[ShapeChannel], morph_names: list[str]
    ) -> None:
        self.nodes = _nodes([each for each in objects if _is_joint(each)])
        nodes = list(self.nodes.values())
        scaled, uneven = _ever_scaled(nodes, takes)
        names, parents = [], []
        for node in nodes:
            sources = node.scale_sources() if scaled else []
            while sources and sources[-1] not in scaled:
                sources.pop()
            node.scaled_sources, node.undoing = sources, not uneven.isdisjoint(sources)
            parents.append(node.parent.joint if node.parent else -1)
            if node.undoing:
                names.append(f"{node.model.name}_unscaled")
                parents.append(len(names) - 1)
            node.joint = len(names)
            names.append(node.model.name or f"node_{len(names)}")
        unique = unique_names(names)
        bones = (node.joint for node in nodes if node.model.subkind == "LimbNode")
        if renamed := [unique[joint] for joint in bones if unique[joint] != names[joint]]:
            warn(f"joints that share a name were numbered: {listing(renamed)}")

        values = Motion(nodes, AT_REST).at(np.arange(len(nodes)), np.zeros(len(nodes)))
        joints, uppers = np.array([(node.joint, node.joint - node.undoing) for node in nodes]).T
        rotations = np.tile(quaternion.IDENTITY, (len(names), 1))
        translations, scales = np.zeros((2, len(names), 3))
        rotations[joints], translations[uppers], own_scales, scales[uppers] = np.split(values, (4, 7, 10), axis=1)
        scales[joints] = own_scales
        weights = np.concatenate([np.empty(0), *(shape.weights(np.array([shape.still]))[0] for shape in shapes)])
        rig = Rig(tuple(unique), np.array(parents), morph_names=tuple(morph_names))
        self.rest = Pose.from_parts(
            rig, rotations=rotations, translations=translations, scales=scales, morph_weights=weights
        )


def _ever_scaled(nodes: list[Node], takes: Sequence[Take]) -> tuple[set[Node], set[Node]]:
    """Of the nodes whose scale a child inherits in an unusual way: those that are ever scaled, and ever unevenly."""
    nodes = list(dict.fromkeys(node.parent for node in nodes if node.parent and node.is_unusual))
    scaled: set[Node] = set()
    uneven: set[Node] = set()
    for take in (AT_REST, *takes) if nodes else ():
        animated = scales_of(nodes, take)
        which, times = ordered_times(*animated.key_times(), len(nodes), take.start, take.end)
        scales = animated.at(which, times)
        is_uneven = np.ptp(scales, axis=1) > 1e-5 * np.abs(scales).max(axis=1)
        scaled.update(nodes[row] for row in np.unique(which[np.abs(scales - 1).max(axis=1) > 1e-6]))
        uneven.update(nodes[row] for row in np.unique(which[is_uneven]))
    return scaled, uneven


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
