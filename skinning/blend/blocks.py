"""The layout that kernels read: vertices in blocks as wide as a vector, each listing its joints once.

Neighbouring vertices share most of their joints, so a block has few entries, and each entry is one
joint's transform applied to all its vertices at once: no gathers, and no work for zero weights
beyond that. Where the file's order has no such coherence, vertices are sorted by their joints and
scattered back on output.
"""

from typing import NamedTuple

import numpy as np

from skinning.blend.surface import Surface
from skinning.compiled import inline, kernel
from skinning.compiled.lanes import WIDTH, aligned_zeros
from skinning.support.arrays import Floats, Ints

# Sorting stays within windows of this many vertices, so that scattered output stays in the cache.
WINDOW = 4096
# Scattering a block takes about as long as this many entries.
_SCATTER_COST = 4


class Blocks(NamedTuple):
    points: Floats  # (B, 3, WIDTH)
    normals: Floats  # (B, 3, WIDTH), or empty
    sole_joints: Ints  # (B,), the joint of a block that has only one, and so no entries; else -1
    starts: Ints  # (B + 1,), each block's first entry
    joints: Ints  # (E,), ascending within a block
    weights: Floats  # (E, WIDTH)
    morph_starts: Ints  # (B + 1,), each block's first morph entry; empty without morphs
    morph_targets: Ints  # (N,)
    morph_offsets: Floats  # (N, 6, WIDTH), for points and then normals
    order: Ints  # (B * WIDTH,), the vertex in each lane; the last vertex fills spare lanes
    in_order: int  # how many leading blocks hold WIDTH consecutive vertices


@inline
def entries(blocks: Blocks, block: int) -> tuple[int, int]:
    """The start and the stop of a block's entries."""
    return blocks.starts[block], blocks.starts[block + 1]


def arrange(surface: Surface) -> Blocks:
    """Lay a surface out for the kernels."""
    count = len(surface.vertices)
    order: Ints = np.arange(-(-count // WIDTH) * WIDTH, dtype=np.int32)
    order[count:] = count - 1
    sole_joints, starts = _plan(surface, order)
    in_order = count // WIDTH

    # No order can have fewer entries than the weights in use fill.
    gain = starts[-1] - _SCATTER_COST * len(sole_joints)
    if gain > 0 and gain > np.count_nonzero(surface.weights) / WIDTH:
        other_order = _sorted_by_joints(surface)[order]
        other_plan = _plan(surface, other_order)
        if other_plan[1][-1] < gain:
            order, (sole_joints, starts), in_order = other_order, other_plan, 0

    joints, weights = np.empty(starts[-1], np.int32), aligned_zeros(int(starts[-1]))
    _fill_entries(surface.joints, surface.weights, order, starts, joints, weights)
    return Blocks(
        in_lanes(surface.vertices, order),
        aligned_zeros(0, 3) if surface.normals is None else in_lanes(surface.normals, order),
        sole_joints,
        starts,
        joints,
        weights,
        *_morph_entries(surface, order),
        order,
        in_order,
    )


def in_lanes(values: Floats, order: Ints) -> Floats:
    """`(V, C)` values for each vertex as `(B, C, WIDTH)`."""
    lanes = aligned_zeros(len(order) // WIDTH, values.shape[1])
    _fill_lanes(np.ascontiguousarray(values, np.float32), order, lanes)
    return lanes


def _plan(surface: Surface, order: Ints) -> tuple[Ints, Ints]:
    blocks = len(order) // WIDTH
    sole_joints, starts = np.empty(blocks, np.int32), np.zeros(blocks + 1, np.int32)
    last_seen = np.full(surface.joints.max(initial=0) + 1, -1, np.int32)
    _count_entries(surface.joints, surface.weights, order, last_seen, sole_joints, starts)
    return sole_joints, starts


def _sorted_by_joints(surface: Surface) -> Ints:
    """An order in which, window by window, vertices with the same joints come together."""
    order = np.empty(len(surface.joints), np.int32)
    for start in range(0, len(order), WINDOW):
        window = slice(start, start + WINDOW)
        joints = np.sort(np.where(surface.weights[window] > 0, surface.joints[window], -1), axis=1)
        order[window] = start + np.lexsort(joints.T)
    return order


def _morph_entries(surface: Surface, order: Ints) -> tuple[Ints, Ints, Floats]:
    """For each block, the targets that move any of its vertices."""
    if not surface.morphs:
        return np.empty(0, np.int32), np.empty(0, np.int32), aligned_zeros(0, 6)
    count, targets = len(surface.vertices), len(surface.morphs)
    places = np.empty(count, np.int64)
    places[order[:count]] = np.arange(count)
    keys = [places[morph.vertices] // WIDTH * targets + target for target, morph in enumerate(surface.morphs)]
    entries = np.unique(np.concatenate(keys))
    offsets = aligned_zeros(len(entries), 6)
    for morph, key in zip(surface.morphs, keys, strict=True):
        entry, lane = np.searchsorted(entries, key), places[morph.vertices] % WIDTH
        offsets[entry, :3, lane] = morph.offsets
        if morph.normal_offsets is not None:
            offsets[entry, 3:, lane] = morph.normal_offsets
    if count % WIDTH:  # Spare lanes repeat the last vertex, and are written over it.
        last = entries // targets == count // WIDTH
        offsets[last, :, count % WIDTH :] = offsets[last, :, count % WIDTH - 1][..., None]
    starts = np.searchsorted(entries // targets, np.arange(len(order) // WIDTH + 1))
    return starts.astype(np.int32), (entries % targets).astype(np.int32), offsets


@kernel
def _count_entries(joints: Ints, weights: Floats, order: Ints, last_seen: Ints, sole: Ints, starts: Ints) -> None:
    for block in range(len(sole)):
        count, joint = 0, 0
        for lane in range(WIDTH):
            vertex = order[block * WIDTH + lane]
            for slot in range(joints.shape[1]):
                if weights[vertex, slot] > 0 and last_seen[joints[vertex, slot]] != block:
                    joint = joints[vertex, slot]
                    last_seen[joint] = block
                    count += 1
        sole[block] = joint if count == 1 else -1
        starts[block + 1] = starts[block] + (0 if count == 1 else count)


@kernel
def _fill_entries(
    joints: Ints, weights: Floats, order: Ints, starts: Ints, entry_joints: Ints, entry_weights: Floats
) -> None:
    for block in range(len(starts) - 1):
        # Each pass fills one entry and finds the next higher joint. The first pass only finds.
        joint = -1
        for entry in range(starts[block] - 1, starts[block + 1]):
            higher = 2**31 - 1
            for lane in range(WIDTH if starts[block] < starts[block + 1] else 0):
                vertex = order[block * WIDTH + lane]
                for slot in range(joints.shape[1]):
                    if joints[vertex, slot] == joint:
                        entry_weights[entry, lane] += weights[vertex, slot]
                    elif weights[vertex, slot] > 0 and joint < joints[vertex, slot] < higher:
                        higher = joints[vertex, slot]
            if joint >= 0:
                entry_joints[entry] = joint
            joint = higher


@kernel
def _fill_lanes(values: Floats, order: Ints, lanes: Floats) -> None:
    for place in range(len(order)):
        for column in range(values.shape[1]):
            lanes[place // WIDTH, column, place % WIDTH] = values[order[place], column]
