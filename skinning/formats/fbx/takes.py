"""FBX's animation stacks: which curve of which layer drives which property."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from skinning.errors import listing, located, warn
from skinning.formats.fbx.curves import Curve, read_curve
from skinning.formats.fbx.objects import Object
from skinning.formats.fbx.records import Record

TRANSLATION, ROTATION, SCALING = MOTION = "Lcl Translation", "Lcl Rotation", "Lcl Scaling"

Property: TypeAlias = tuple[Object, str]
Drivers: TypeAlias = dict[int, Curve | float]  # a curve or a constant for each component


class Layer(NamedTuple):
    source: Object
    is_base: bool
    drivers: dict[Property, Drivers]


@dataclass
class Take:
    name: str
    start: float
    end: float
    layers: list[Layer]  # those that play, from the bottom up

    def drives(self, item: Object, name: str) -> bool:
        return any((item, name) in layer.drivers for layer in self.layers)

    def curves(self, item: Object, name: str) -> list[Curve]:
        """Those that change."""
        found = (each for layer in self.layers for each in layer.drivers.get((item, name), {}).values())
        return [each for each in found if isinstance(each, Curve)]


AT_REST = Take("", 0, 0, [])


def read_takes(root: Record, objects: list[Object]) -> list[Take]:
    header = root.find("FBXHeaderExtension")
    new_clock = header.find("OtherFlags").find("TCDefinition").values not in ([], [127])
    takes = []
    for stack in (each for each in objects if each.kind == "AnimationStack"):
        with located(f'take "{stack.name}"'):
            takes.append(_take(stack, 141_120_000 if new_clock else 46_186_158_000))
    return takes


def _take(stack: Object, ticks_a_second: int) -> Take:
    stacked = list(stack.inputs("AnimationLayer"))
    has_solo = any(each.number("Solo", 0) for each in stacked)
    heard = [each for each in stacked if not has_solo or each.number("Solo", 0) or each is stacked[0]]
    if silent := [each for each in stacked if each not in heard or each.number("Mute", 0)]:
        warn(f"muted animation layers were left out: {listing(each.name for each in silent)}")
    layers = [Layer(each, each is stacked[0], _drivers(each, ticks_a_second)) for each in stacked if each not in silent]

    start, end = (stack.number(name, 0) / ticks_a_second for name in ("LocalStart", "LocalStop"))
    if start >= end:
        nodes = (node for layer in layers for node in layer.source.inputs("AnimationCurveNode") if _driven(node))
        ticks = [curve.record.array("KeyTime") for node in nodes for curve in node.inputs("AnimationCurve")]
        ends = np.array([(each.min(), each.max()) for each in ticks if len(each)] or [(0, 0)]) / ticks_a_second
        start, end = ends.min(), ends.max()
    return Take(stack.name, start, end, layers)


def _driven(node: Object) -> list[Property]:
    """Of the properties that a curve node drives, those that are read. Up to FBX 2011 a geometry's are its shapes."""
    return [
        (item, name)
        for item, name in node.targets
        if name in (*MOTION, "DeformPercent", "Visibility")
        or (item.kind, name) == ("AnimationLayer", "Weight")
        or (item.kind == "Geometry" and name)
    ]


def _drivers(layer: Object, ticks_a_second: int) -> dict[Property, Drivers]:
    nodes = layer.inputs("AnimationCurveNode")  # That of its own weight is among them.
    drivers = {}
    for node, (item, name) in ((each, driven) for each in nodes for driven in _driven(each)):
        parts = ("d|X", "d|Y", "d|Z") if name in MOTION else (f"d|{name}",)
        found: Drivers = {at: node.number(part, 0) for at, part in enumerate(parts) if part in node.properties}
        if node.sources:
            with located(f'{name} of "{item.name}"'):
                for source, part in node.sources:
                    is_curve = source.kind == "AnimationCurve" and part in parts
                    if is_curve and (curve := read_curve(source.record, ticks_a_second)) is not None:
                        found[parts.index(part)] = curve
        drivers[item, name] = found
    return drivers
