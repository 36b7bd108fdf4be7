"""FBX's blend shapes."""

from typing import NamedTuple

import numpy as np

from skinning.blend import MorphTarget
from skinning.errors import SkinningError
from skinning.formats.fbx.objects import Object
from skinning.formats.fbx.transforms import Values
from skinning.formats.morphs import in_between_weights, morph_names
from skinning.support.arrays import Floats


class ShapeChannel(NamedTuple):
    """One slider, which passes through each of its shapes in turn. Each shape is a morph."""

    model: Object
    channel: Object
    shapes: list[Object]
    stops: Floats  # where on the slider each shape is whole
    morphs: range

    def weights(self, values: Values) -> Floats:
        return in_between_weights(values(self.channel, "DeformPercent", (0.0,))[:, 0] / 100, self.stops)

    def targets(self) -> dict[int, MorphTarget]:
        targets = {}
        for index, shape in zip(self.morphs, self.shapes, strict=True):
            vertices, offsets = shape.record.array("Indexes"), shape.record.array("Vertices", 3)
            if len(vertices) != len(offsets):
                raise SkinningError(f'the shape "{shape.name}" has {len(vertices)} vertices and {len(offsets)} offsets')
            # For a lone shape, Blender keeps a weight for each vertex where the stops would be.
            if len(self.shapes) == 1 < len(vertices) == len(mask := self.channel.record.array("FullWeights")):
                offsets = offsets * mask[:, None] / 100
            targets[index] = MorphTarget(vertices, offsets)
        return targets


def read_shapes(drawn: list[tuple[Object, Object]]) -> tuple[list[ShapeChannel], list[str]]:
    """The sliders of each pair of model and geometry, and the names of all their morphs."""
    channels, owned = [], list[tuple[str, str]]()
    for model, geometry in drawn:
        for deformer in geometry.inputs("Deformer", "BlendShape"):
            for channel in deformer.inputs("Deformer", "BlendShapeChannel"):
                if shapes := list(channel.inputs("Geometry", "Shape")):
                    stops = channel.record.array("FullWeights") / 100
                    if len(stops) != len(shapes) or not stops.all():
                        stops = np.arange(1, len(shapes) + 1) / len(shapes)
                    channels.append(
                        ShapeChannel(model, channel, shapes, stops, range(len(owned), len(owned) + len(shapes)))
                    )
                    name = channel.name.removeprefix(f"{deformer.name}.") or "shape"
                    owned += [(model.name, name if stop == stops.max() else f"{name} at {stop:g}") for stop in stops]
    return channels, morph_names(owned)
