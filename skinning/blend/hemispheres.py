"""The signs with which quaternions are summed.

`q` and `-q` are one rotation, but they cancel in a weighted sum. So each vertex takes its joints' quaternions in the
hemisphere of its heaviest joint's, the pivot. Nearly always one choice of sign for each joint satisfies every vertex
at once. That is tried first, once a frame, and the vertices then have no signs to think about.
"""

import numpy as np

from skinning.blend.blocks import Blocks
from skinning.blend.joint_table import ROTATION, get_quaternion
from skinning.compiled import inline, kernel
from skinning.compiled.formulas import Quaternion, dot4, if_greater4, most
from skinning.compiled.lanes import WIDTH, Real, if_greater, load, splat
from skinning.support.arrays import Floats, Ints

_MOST_PAIRS = 2**16


def pivot_pairs(blocks: Blocks) -> Ints:
    """`(N, 3)`: a pivot, a joint that shares a vertex with it, and 1 if that joint takes its sign from this pair.

    Those that give a sign span the graph of pairs, and come in an order in which the pivot has its own already.
    """
    keys = np.full(2 * _MOST_PAIRS, -1, np.int64)
    if not _find_pairs(blocks.starts, blocks.joints, blocks.weights, keys):
        return np.full((1, 3), -1, np.int32)
    pairs = np.column_stack(np.divmod(np.sort(keys[keys >= 0]), 2**32)).tolist()
    neighbours: dict[int, list[int]] = {}
    for a, b in pairs:
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    spanning, seen = [], set()
    for root in neighbours:
        reached = [] if root in seen else [root]
        seen.add(root)
        for joint in reached:
            fresh = [other for other in neighbours[joint] if other not in seen]
            seen.update(fresh)
            reached += fresh
            spanning += [(joint, other, 1) for other in fresh]
    return np.array(spanning + [(a, b, 0) for a, b in pairs], np.int32).reshape(-1, 3)


@kernel
def _find_pairs(starts: Ints, joints: Ints, weights: Floats, keys: Ints) -> bool:
    """Gather the pairs in a hash set. Returns False if there are too many to be worth checking."""
    count = 0
    for block in range(len(starts) - 1):
        for lane in range(WIDTH if starts[block] < starts[block + 1] else 0):
            pivot = starts[block]
            for entry in range(starts[block], starts[block + 1]):
                pivot = entry if weights[entry, lane] > weights[pivot, lane] else pivot
            for entry in range(starts[block], starts[block + 1]):
                if entry != pivot and weights[entry, lane] > 0:
                    low, high = (joints[entry], joints[pivot]) if entry < pivot else (joints[pivot], joints[entry])
                    key, slot = (low << 32) + high, (low * 40503 + high * 97) & (2 * _MOST_PAIRS - 1)
                    while keys[slot] != key and keys[slot] >= 0:
                        slot = (slot + 1) & (2 * _MOST_PAIRS - 1)
                    count += keys[slot] < 0
                    keys[slot] = key
                    if count > _MOST_PAIRS:
                        return False
    return True


@inline
def align(table: Floats, pairs: Ints) -> bool:
    """Choose the signs in ROTATION. Returns whether they satisfy every vertex."""
    for pair in range(len(pairs)):
        pivot, joint, gives_sign = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
        if pivot < 0:
            return False
        if dot4(get_quaternion(table, pivot, ROTATION), get_quaternion(table, joint, ROTATION)) < 0:
            if not gives_sign:
                return False
            for column in range(ROTATION, ROTATION + 4):
                table[joint, column] = -table[joint, column]
    return True


@inline
def pivots(blocks: Blocks, block: int, table: Floats, aligned: bool) -> Quaternion:
    """Each vertex's pivot, unless the signs are `aligned` and none is needed."""
    heaviest = splat(0)
    pivot = heaviest, heaviest, heaviest, heaviest
    if not aligned:
        for entry in range(blocks.starts[block], blocks.starts[block + 1]):
            weight = load(blocks.weights, entry)
            pivot = if_greater4(weight, heaviest, get_quaternion(table, blocks.joints[entry], ROTATION), pivot)
            heaviest = most(weight, heaviest)
    return pivot


@inline
def signed_weight(blocks: Blocks, entry: int, rotation: Quaternion, pivot: Quaternion, aligned: bool) -> Real:
    weight = load(blocks.weights, entry)
    return weight if aligned else if_greater(0.0, dot4(rotation, pivot), 0.0 - weight, weight)
