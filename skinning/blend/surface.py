"""The rest shape and its weights, checked once so that kernels can trust them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skinning.errors import SkinningError
from skinning.support.arrays import Floats, Ints, finite, indices, numbers, settle

DEFAULT_MIX = 0.5


@dataclass(frozen=True, eq=False)
class MorphTarget:
    """Offsets that some vertices gain, times a weight, before they are skinned."""

    vertices: Ints  # (N,), which vertices move
    offsets: Floats  # (N, 3)
    normal_offsets: Floats | None = None  # (N, 3)

    def __post_init__(self) -> None:
        vertices = indices(self.vertices, "a morph target's vertices", ("N",), 2**31)
        if (np.diff(vertices) <= 0).any() and len(np.unique(vertices)) < len(vertices):
            raise SkinningError("a morph target lists a vertex twice")
        shape = (len(vertices), 3)
        settle(self, vertices=vertices, offsets=finite(self.offsets, "morph offsets", shape, np.float32))
        if self.normal_offsets is not None:
            settle(self, normal_offsets=finite(self.normal_offsets, "morph normals", shape, np.float32))

    def part(self, start: int, stop: int) -> "MorphTarget":
        """The target of the vertices from `start` up to `stop`, counted from `start`."""
        inside = (self.vertices >= start) & (self.vertices < stop)
        normals = None if self.normal_offsets is None else self.normal_offsets[inside]
        return MorphTarget(self.vertices[inside] - start, self.offsets[inside], normals)

    @classmethod
    def from_dense(cls, offsets: ArrayLike, normal_offsets: ArrayLike | None = None) -> "MorphTarget":
        """From `(V, 3)` offsets for every vertex, of which those that are zero are not kept."""
        offsets = numbers(offsets, "morph offsets", ("V", 3))
        if normal_offsets is None:
            moved = np.flatnonzero(offsets.any(axis=1))
            return cls(moved, offsets[moved])
        normal_offsets = numbers(normal_offsets, "morph normals", (len(offsets), 3))
        moved = np.flatnonzero(offsets.any(axis=1) | normal_offsets.any(axis=1))
        return cls(moved, offsets[moved], normal_offsets[moved])


class Surface(NamedTuple):
    """Everything that a method may prepare itself from."""

    vertices: Floats  # (V, 3) float32
    joints: Ints  # (V, K) int32, 0 where the weight is
    weights: Floats  # (V, K) float32, each row summing to 1
    normals: Floats | None  # (V, 3) float32
    faces: Ints | None  # (F, 3) int32
    morphs: tuple[MorphTarget, ...]
    mix: Floats | None  # (V,) float32, the share of DQS in the method `blend`

    def require_faces(self, method: str) -> Ints:
        if self.faces is None:
            raise SkinningError(f'the method "{method}" works from the surface: pass faces= to Skin')
        return self.faces


def joined_targets(parts: Sequence[tuple[int, MorphTarget]]) -> MorphTarget:
    """One target from those of several meshes, each given with the mesh's first vertex."""
    none = np.empty((0, 3), np.float32)
    normals = [np.zeros_like(each.offsets) if each.normal_offsets is None else each.normal_offsets for _, each in parts]
    return MorphTarget(
        np.concatenate([np.empty(0, np.int32), *(start + each.vertices for start, each in parts)]),
        np.concatenate([none, *(each.offsets for _, each in parts)]),
        np.concatenate([none, *normals]),
    )
