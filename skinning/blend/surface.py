"""The rest shape and its weights, checked once so that kernels can trust them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skinning.arrays import Floats, Ints, finite, frozen, indices, numbers, settle
from skinning.errors import SkinningError, counted, warn
from skinning.limits import JOINTS


@dataclass(frozen=True, eq=False)
class MorphTarget:
    """Offsets that some vertices gain, times a weight, before they are skinned."""

    vertices: Ints  # (N,), which vertices move
    offsets: Floats  # (N, 3)
    normal_offsets: Floats | None = None  # (N, 3)

    def __post_init__(self) -> None:
        vertices = indices(self.vertices, "a morph target's vertices", ("N",), 2**31)
        shape = (len(vertices), 3)
        settle(self, vertices=vertices, offsets=finite(self.offsets, "morph offsets", shape, np.float32))
        if self.normal_offsets is not None:
            settle(self, normal_offsets=finite(self.normal_offsets, "morph normals", shape, np.float32))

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


def checked_influences(
    joints: ArrayLike, weights: ArrayLike, vertex_count: int, joint_count: int = JOINTS.most
) -> tuple[Ints, Floats]:
    """`(V, K)` joints in range and weights that sum to 1, with a warning for each kind of repair."""
    weights = finite(weights, "weights", (vertex_count, "K"), np.float32)
    joints = numbers(joints, "joints", weights.shape)
    if not weights.shape[1]:
        raise SkinningError("weights must have at least one column")
    if weights.min(initial=0) < 0:
        warn(f"negative weights on {_vertices((weights < 0).any(axis=1))} were set to 0")
        weights = np.maximum(weights, 0)

    totals = weights @ np.ones(weights.shape[1], np.float32)
    if not totals.all():
        empty = totals == 0
        warn(f"{_vertices(empty)} had no weight: each follows the first joint listed for it")
        weights, joints = weights.copy(), joints.copy()
        weights[empty, 0] = totals[empty] = 1
        joints[empty & ((joints[:, 0] < 0) | (joints[:, 0] >= joint_count)), 0] = 0
    # Weights stored in eight bits may miss by half a step each, which is no fault.
    unbalanced = np.abs(totals - 1) > 0.01
    if unbalanced.any():
        warn(f"the weights of {_vertices(unbalanced)} did not sum to 1 and were rescaled")

    # Exporters pad unused slots with any index at all.
    joints = np.where(weights > 0, joints, 0)
    if joints.max(initial=0) >= joint_count:
        vertex = int(np.argmax(joints.max(axis=1) >= joint_count))
        raise SkinningError(
            f"vertex {vertex} is weighted to joint {joints[vertex].max()}, "
            f"but joints are numbered from 0 to {joint_count - 1}"
        )
    return indices(joints, "joints", weights.shape, joint_count), frozen(weights / totals[:, None])


def _vertices(mask: ArrayLike) -> str:
    return counted(int(np.count_nonzero(mask)), "vertex", "vertices")
