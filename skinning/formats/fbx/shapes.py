"""FBX's blend shapes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skinning.blend import MorphTarget
from skinning.errors import SkinningError
from skinning.formats.fbx.objects import Object
from skinning.formats.fbx.records import Record
from skinning.formats.fbx.takes import Property
from skinning.formats.morphs import in_between_weights, morph_names
from skinning.support.arrays import Floats


class ShapeChannel(NamedTuple):
    """One slider, which passes through each of its shapes in turn. Each shape is a morph."""

    model: Object
    name: str
    slider: Property  # in percent
    shapes: list[Record]
    stops: Floats  # where on the slider each shape is whole
    morphs: range

    @property
    def still(self) -> float:
        """The slider where nothing drives it."""
        return self.slider[0].number(self.slider[1], 0)

    def weights(self, percent: Floats) -> Floats:
        return in_between_weights(percent / 100, self.stops)

    def targets(self) -> dict[int, MorphTarget]:
        targets = {}
        for index, shape in zip(self.morphs, self.shapes, strict=True):
            vertices, offsets = shape.array("Indexes"), shape.array("Vertices", 3)
            if len(vertices) != len(offsets):
                raise SkinningError(f'the shape "{self.name}" has {len(vertices)} vertices and {len(offsets)} offsets')
            # For a lone shape, Blender keeps a weight for each vertex where the stops would be.
            if len(self.shapes) == 1 < len(vertices) == len(mask := self.slider[0].record.array("FullWeights")):
                offsets = offsets * mask[:, None] / 100
            targets[index] = MorphTarget(vertices, offsets)
        return targets


def read_shapes(drawn: list[tuple[Object, Object]]) -> tuple[list[ShapeChannel], list[str]]:
    """The sliders of each pair of model and geometry, and the names of all their morphs."""
    channels, owned = [], list[tuple[str, str]]()
    for model, geometry in drawn:
        for name, slider, shapes in _sliders(geometry):
            stops = slider[0].record.array("FullWeights") / 100
            if len(stops) != len(shapes) or not stops.all():
                stops = np.arange(1, len(shapes) + 1) / len(shapes)
            morphs = range(len(owned), len(owned) + len(shapes))
            channels.append(ShapeChannel(model, name, slider, shapes, stops, morphs))
            owned += [(model.name, name if stop == stops.max() else f"{name} at {stop:g}") for stop in stops]
    return channels, morph_names(owned)


def _sliders(geometry: Object) -> Iterator[tuple[str, Property, list[Record]]]:
    for deformer in geometry.inputs("Deformer", "BlendShape"):
        for channel in deformer.inputs("Deformer", "BlendShapeChannel"):
            if shapes := [shape.record for shape in channel.inputs("Geometry", "Shape")]:
                yield channel.name.removeprefix(f"{deformer.name}.") or "shape", (channel, "DeformPercent"), shapes
    for shape in geometry.record.all("Shape"):  # Up to FBX 2011, the geometry holds its shapes and their sliders.
        name = str(next(iter(shape.values), "")) or "shape"
        yield name, (geometry, name), [shape]
