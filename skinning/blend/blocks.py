"""The layout that kernels read: vertices in blocks as wide as a vector, each listing its joints once.

Neighbouring vertices share most of their joints, so a block has few entries, and each entry is one
joint's transform applied to all its vertices at once: no gathers, and no work for zero weights
beyond that. Where it pays, a window of vertices is sorted by their joints, with the copies along seams
left out, and the results are copied back into the file's order.
"""

from typing import NamedTuple

import numpy as np

from skinning.blend.surface import Surface
from skinning.compiled import inline, kernel
from skinning.compiled.lanes import WIDTH, aligned_zeros
from skinning.support.arrays import Bools, Floats, Ints

WINDOW = 4096  # vertices. A sorted window's results must stay in the cache.
# As numbers of entries: what a block costs besides its own, and what copying a vertex back does.
_BLOCK_COST, _COPY_COST = 2.5, 0.2
_MIXERS = np.array([[73856093], [19349663], [83492791]])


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
    order: Ints  # (B * WIDTH,), the vertex in each lane; a window's last vertex fills its spare lanes
    windows: Ints  # (W + 1, 3): the first block, the first vertex, and whether whole blocks hold the file's order
    picks: Ints  # (V,), each vertex's lane, counted from its window's first


@inline
def entries(blocks: Blocks, block: int) -> tuple[int, int]:
    """The start and the stop of a block's entries."""
    return blocks.starts[block], blocks.starts[block + 1]


def arrange(surface: Surface, merging: bool = False) -> Blocks:
    """Lay a surface out for the kernels. With `merging`, vertices of one place and the same weights share a lane."""
    count, is_alone = len(surface.vertices), np.full(len(surface.vertices), not merging)
    for morph in surface.morphs:
        is_alone[morph.vertices] = True
    orders, picks, windows = list[Ints](), np.empty(count, np.uint16), [(0, 0, False)]
    for start in range(0, count, WINDOW):
        for order, own, is_in_order in _windows(surface, np.arange(start, min(start + WINDOW, count)), is_alone):
            block, first, _ = windows.pop()
            orders.append(order)
            picks[first : first + len(own)] = own
            windows += [(block, first, is_in_order), (block + len(order) // WIDTH, first + len(own), False)]

    order, table = np.concatenate(orders), np.array(windows, np.int32)
    sole_joints, starts = _plan(surface, order)
    joints, weights = np.empty(starts[-1], np.int32), aligned_zeros(int(starts[-1]))
    _fill_entries(surface.joints, surface.weights, order, starts, joints, weights)
    return Blocks(
        in_lanes(surface.vertices, order),
        aligned_zeros(0, 3) if surface.normals is None else in_lanes(surface.normals, order),
        sole_joints,
        starts,
        joints,
        weights,
        *_morph_entries(surface, table, picks),
        order,
        table,
        picks,
    )


def in_lanes(values: Floats, order: Ints) -> Floats:
    """`(V, C)` values for each vertex as `(B, C, WIDTH)`."""
    lanes = aligned_zeros(len(order) // WIDTH, values.shape[1])
    lanes[:] = values.take(order, axis=0).reshape(len(lanes), WIDTH, -1).transpose(0, 2, 1)
    return lanes


def _windows(surface: Surface, vertices: Ints, is_alone: Bools) -> list[tuple[Ints, Ints, bool]]:
    """The cheapest layout of consecutive vertices: for each window its order, its picks, and whether it is in order."""
    cost, copying = _cost(surface, _filled(vertices)), _COPY_COST * len(vertices)
    if cost > copying + 0.5 * _BLOCK_COST * len(vertices) / WIDTH:  # Merging seldom saves more than half the blocks.
        order, picks = _sorted(surface, vertices, is_alone)
        if _cost(surface, order) + copying < cost:
            return [(order, picks, False)]
    whole, rest = np.split(vertices, [len(vertices) // WIDTH * WIDTH])
    return [(_filled(part), np.arange(len(part)), part is whole) for part in (whole, rest) if len(part)]


def _filled(vertices: Ints) -> Ints:
    return np.append(vertices, vertices[[-1] * (-len(vertices) % WIDTH)]).astype(np.int32)


def _cost(surface: Surface, order: Ints) -> float:
    return _plan(surface, order)[1][-1] + _BLOCK_COST * len(order) / WIDTH


def _plan(surface: Surface, order: Ints) -> tuple[Ints, Ints]:
    blocks = len(order) // WIDTH
    sole_joints, starts = np.empty(blocks, np.int32), np.zeros(blocks + 1, np.int32)
    last_seen = np.full(surface.joints[order.min() : order.max() + 1].max() + 1, -1, np.int32)
    _count_entries(surface.joints, surface.weights, order, last_seen, sole_joints, starts)
    return sole_joints, starts


def _sorted(surface: Surface, vertices: Ints, is_alone: Bools) -> tuple[Ints, Ints]:
    """An order in which those with the same joints come together and copies stand once, and each one's place in it."""
    rows = slice(vertices[0], vertices[-1] + 1)
    # numpy is slow along short rows, so each vertex is a column.
    points, joints, weights = (each[rows].T.copy() for each in (surface.vertices, surface.joints, surface.weights))
    used = np.where(weights > 0, joints + 1, 0).astype(np.int64)
    highest = used.max(axis=0)
    second = (used * (used < highest)).max(axis=0)
    # Hashes of all the joints and of the place. A clash only makes the layout a little worse.
    others = (40503 * used * used).sum(axis=0) & (2**11 - 1)
    place = (points.view(np.int32) * _MIXERS).sum(axis=0) >> 24 & (2**20 - 1)
    order = np.argsort(highest << 47 | second << 31 | others << 20 | place)

    traits = np.vstack([points.view(np.int32), joints, weights.view(np.int32)]).take(order, axis=1)
    is_apart = is_alone[rows][order]
    is_first = np.append(True, (traits[:, 1:] != traits[:, :-1]).any(axis=0) | is_apart[1:] | is_apart[:-1])
    picks = np.empty(len(order), np.int64)
    picks[order] = np.cumsum(is_first) - 1
    return _filled(vertices[order[is_first]]), picks


def _morph_entries(surface: Surface, windows: Ints, picks: Ints) -> tuple[Ints, Ints, Floats]:
    """For each block, the targets that move any of its vertices."""
    if not surface.morphs:
        return np.empty(0, np.int32), np.empty(0, np.int32), aligned_zeros(0, 6)
    targets = len(surface.morphs)
    places = np.repeat(WIDTH * windows[:-1, 0].astype(np.int64), np.diff(windows[:, 1])) + picks
    keys = [places[morph.vertices] // WIDTH * targets + target for target, morph in enumerate(surface.morphs)]
    entries = np.unique(np.concatenate(keys))
    offsets = aligned_zeros(len(entries), 6)
    for morph, key in zip(surface.morphs, keys, strict=True):
        entry, lane = np.searchsorted(entries, key), places[morph.vertices] % WIDTH
        offsets[entry, :3, lane] = morph.offsets
        if morph.normal_offsets is not None:
            offsets[entry, 3:, lane] = morph.normal_offsets
    starts = np.searchsorted(entries // targets, np.arange(windows[-1, 0] + 1))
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
