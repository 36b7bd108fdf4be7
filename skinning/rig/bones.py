"""Where a character's bones lie. Files give only joints: points, with no length or direction."""

from typing import NamedTuple

import numpy as np

from skinning.geometry.triangles import diagonal, from_segment, vertex_areas
from skinning.rig.hierarchy import Rig
from skinning.support.arrays import Floats, Ints, unit


class Bones(NamedTuple):
    """Segments, each from a joint to a child of it or to its tip."""

    joints: Ints  # (B,), the joint at the head, which moves the bone
    ends: Ints  # (B,), the joint that carries the tail
    tails: Floats  # (B, 3), in the space of that joint

    def segments(self, world_from_joint: Floats) -> tuple[Floats, Floats]:
        """The `(B, 3)` heads and tails in the world."""
        ends = world_from_joint[self.ends, :3]  # The checks of `affine.transform` would slow every frame.
        return world_from_joint[self.joints, :3, 3], np.einsum("bij,bj->bi", ends[..., :3], self.tails) + ends[..., 3]


def find_bones(rig: Rig, joints: Ints, world_from_joint: Floats, points: Floats, faces: Ints) -> Bones:
    """A bone from each of `joints` to every child that leads to another. The mesh shows where the others end."""
    positions = world_from_joint[:, :3, 3]
    leading = np.zeros(len(positions) + 1, bool)
    leading[joints] = True
    for joint in reversed(range(len(positions))):
        leading[rig.parents[joint]] |= leading[joint]
    children: dict[int, list[int]] = {}
    for child in np.flatnonzero(leading[:-1]).tolist():
        children.setdefault(rig.parents[child], []).append(child)

    shortest = 1e-4 * diagonal(points)
    bones: list[tuple[int, int, Floats]] = []
    for joint in joints:
        ends = [
            child for child in children.get(joint, ()) if np.linalg.norm(positions[child] - positions[joint]) > shortest
        ]
        if rig.tips[joint].any() or not ends:
            bones.append((joint, joint, rig.tips[joint]))
        else:
            bones += [(joint, child, np.zeros(3)) for child in ends]
    found = Bones(*(np.array(column) for column in zip(*bones, strict=True)))

    open_ends = np.flatnonzero((found.joints == found.ends) & ~found.tails.any(axis=1))
    open_ends = np.array([bone for bone in open_ends if found.joints[bone] not in children], int)
    if len(open_ends) and len(points):
        _extend(found, open_ends, world_from_joint, points, vertex_areas(points, faces) + 1e-300)
    return found


def _extend(bones: Bones, open_ends: Ints, world_from_joint: Floats, points: Floats, areas: Floats) -> None:
    """Lay each open end through the part of the surface that no bone is nearer to than its joint."""
    heads, tails = bones.segments(world_from_joint)
    stride = 1 + len(points) * len(heads) // 20_000_000
    points, areas = points[::stride], areas[::stride]
    least = np.full(len(points), np.inf)
    for head, tail in zip(heads, tails, strict=True):
        least = np.minimum(least, from_segment(points, head, tail))
    for bone in open_ends:
        beyond = from_segment(points, heads[bone], heads[bone]) <= least * (1 + 1e-6)
        if beyond.any():
            offsets = points[beyond] - heads[bone]
            direction = unit(areas[beyond] @ offsets)
            # Well short of the far side: a tip that pokes out of the mesh is hidden from its own vertices.
            length = 0.6 * np.max(offsets @ direction)
            bones.tails[bone] = np.linalg.pinv(world_from_joint[bones.joints[bone], :3, :3]) @ (length * direction)
