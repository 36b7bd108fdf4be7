"""Which of FBX's meshes are hidden, or are lower levels of detail."""

import re
from collections.abc import Iterable, Sequence

from skinning.errors import listing, warn
from skinning.formats.fbx.curves import Curve
from skinning.formats.fbx.objects import Object
from skinning.formats.fbx.takes import Take
from skinning.formats.fbx.transforms import Node


def hidden_models(nodes: Iterable[Node], drawn: Sequence[Object], takes: Sequence[Take]) -> set[Object]:
    """Those of `drawn` that no take ever shows. `nodes` has parents first."""
    names = {model.name.lower() for model in drawn}
    switched_off, left_out, blinking = set[Node | None](), set[Node | None](), set[Node | None]()
    hidden, animated = set(), []
    for node in nodes:
        model, states = node.model, _states(node.model, takes)
        inherits = bool(model.number("Visibility Inheritance", 1))
        if True not in states or (inherits and node.parent in switched_off):
            switched_off.add(node)
        if len(states) > 1 or (inherits and node.parent in blinking):
            blinking.add(node)
        if node.parent in left_out or _is_lower_level(node) or _is_on_hidden_layer(model):
            left_out.add(node)
        if node in switched_off or node in left_out or not model.number("Show", 1):
            hidden.add(model)
        elif node in blinking and any(model.inputs("Geometry", "Mesh")):
            animated.append(model.name)
    if animated:
        warn(f"animated visibility is not followed, so these are always shown: {listing(animated)}")
    # Unity and Unreal take such names for levels of detail.
    by_name = (
        each
        for each in drawn
        if (stem := re.fullmatch(r"(.*_lod)0*[1-9]\d*", each.name.lower())) and f"{stem[1]}0" in names
    )
    return hidden.union(by_name)


def _states(model: Object, takes: Sequence[Take]) -> set[bool]:
    """Whether it is visible, at any time of any take, or else at rest."""
    states: set[bool] = set()
    for take in takes:
        for driver in (each for layer in take.layers for each in layer.drivers.get((model, "Visibility"), {}).values()):
            states.update((driver.values > 0).tolist() if isinstance(driver, Curve) else [driver > 0])
    return states or {model.number("Visibility", 1) > 0}


def _is_lower_level(node: Node) -> bool:
    group = node.parent.model if node.parent else None
    is_group = group is not None and (group.subkind == "LodGroup" or any(group.inputs("NodeAttribute", "LodGroup")))
    return bool(group and is_group and node.model is not next(group.inputs("Model")))


def _is_on_hidden_layer(model: Object) -> bool:
    """A hidden layer of joints is how animators clear their view, and says nothing of the props on them."""
    layers = (each for each, _ in model.targets if each.subkind == "DisplayLayer")
    return model.subkind != "LimbNode" and any(not layer.number("Show", 1) for layer in layers)
