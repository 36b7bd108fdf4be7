"""FBX's animation stacks: which curve drives which property."""

from dataclasses import dataclass

import numpy as np

from skinning.errors import located, warn
from skinning.formats.fbx.curves import Curve
from skinning.formats.fbx.objects import Object
from skinning.formats.fbx.records import Record
from skinning.formats.fbx.transforms import Values
from skinning.support.arrays import Floats

_READ = ("Lcl Translation", "Lcl Rotation", "Lcl Scaling", "DeformPercent")


@dataclass
class Take:
    name: str
    start: float
    end: float
    # For an object's property, a curve or a constant for each component.
    drivers: dict[tuple[Object, str], dict[int, Curve | float]]

    def curves(self, item: Object, *names: str) -> list[Curve]:
        return [
            each for name in names for each in self.drivers.get((item, name), {}).values() if isinstance(each, Curve)
        ]

    def key_times(self, curves: list[Curve]) -> Floats:
        moving = [curve.times for curve in curves if not curve.is_still]
        return np.unique(np.clip(np.concatenate([[self.start, self.end], *moving]), self.start, self.end))

    def at(self, times: Floats) -> Values:
        def values(item: Object, name: str, default: tuple[float, ...]) -> Floats:
            result = np.tile(item.numbers(name, *default), (len(times), 1))
            for component, driver in self.drivers.get((item, name), {}).items():
                if component < len(default):
                    result[:, component] = driver(times) if isinstance(driver, Curve) else driver
            return result

        return values


AT_REST = Take("", 0, 0, {}).at(np.zeros(1))


def read_takes(root: Record, objects: list[Object]) -> list[Take]:
    header = root.find("FBXHeaderExtension")
    new_clock = header.find("OtherFlags").find("TCDefinition").values not in ([], [127])
    takes = []
    for stack in (each for each in objects if each.kind == "AnimationStack"):
        with located(f'take "{stack.name}"'):
            takes.append(_take(stack, 141_120_000 if new_clock else 46_186_158_000))
    return takes


def _take(stack: Object, ticks_a_second: int) -> Take:
    drivers: dict[tuple[Object, str], dict[int, Curve | float]] = {}
    for layer in stack.inputs("AnimationLayer"):
        driven = [
            (node, item, name)
            for node in layer.inputs("AnimationCurveNode")
            for item, name in node.targets
            if name in _READ
        ]
        if drivers and any(node.sources for node, _, _ in driven) and not layer.number("Mute", 0):
            warn(f'the animation layer "{layer.name}" was left out; bake the layers into one before exporting')
        for node, item, name in () if drivers else driven:
            parts = ("d|DeformPercent",) if name == "DeformPercent" else ("d|X", "d|Y", "d|Z")
            found: dict[int, Curve | float] = {
                at: node.number(part, 0) for at, part in enumerate(parts) if part in node.properties
            }
            for source, part in node.sources:
                if source.kind == "AnimationCurve" and part in parts:
                    with located(f'{name} of "{item.name}"'):
                        curve = Curve(source.record, ticks_a_second)
                    if any(
                        source.record.find(f"{end}-Extrapolation").text("Type") not in "C" for end in ("Pre", "Post")
                    ):
                        warn(
                            "curves that go on beyond their keys hold their end values here; bake them before exporting"
                        )
                    if len(curve.times):
                        found[parts.index(part)] = curve
            drivers[item, name] = found

    start, end = (stack.number(name, 0) / ticks_a_second for name in ("LocalStart", "LocalStop"))
    keyed = [each.times for found in drivers.values() for each in found.values() if isinstance(each, Curve)]
    if start >= end:
        start, end = (min(times[0] for times in keyed), max(times[-1] for times in keyed)) if keyed else (0.0, 0.0)
    return Take(stack.name, start, end, drivers)
