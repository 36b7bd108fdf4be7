"""Vertices or faces in blocks as wide as a vector, as the kernels of the measures read them.

Those with the same joints come together, and a block lists its joints once, as in `blend.blocks`.
"""

from typing import NamedTuple

import numpy as np

from skinning.compiled.lanes import WIDTH, aligned_zeros
from skinning.support.arrays import Floats, Ints


class Bundles(NamedTuple):
    corners: Ints  # (B, C, WIDTH), the vertices of the item in each lane
    counts: Ints  # (B,), the lanes in use; the others repeat the last of them
    shared: Ints  # (B, S), what all items of a block have in common
    starts: Ints  # (B + 1,), each block's first entry
    joints: Ints  # (E,)
    weights: Floats  # (E, C, WIDTH)


def bundled(corners: Ints, joints: Ints, weights: Floats, shared: Ints) -> Bundles:
    """`(N, C)` vertices, of which `joints` and `weights` tell. Items whose `(N, S)` rows differ share no block."""
    marks = np.random.default_rng(0).integers(2**40, size=joints.max(initial=0) + 1)
    used = np.sort(np.where(weights > 0, joints, -1)[corners].reshape(len(corners), corners.shape[1] * joints.shape[1]))
    is_new = np.diff(used, prepend=-1) > 0
    order = np.lexsort(((marks[used] * is_new).sum(axis=1), used[:, -1], *shared.T))

    firsts = np.flatnonzero(np.append(len(order) > 0, np.diff(shared[order], axis=0).any(axis=1)))
    places = np.arange(len(order)) - np.repeat(firsts, np.diff(firsts, append=len(order)))
    leaders = np.flatnonzero(places % WIDTH == 0)
    counts = np.diff(leaders, append=len(order))
    items = order[leaders[:, None] + np.minimum(np.arange(WIDTH), counts[:, None] - 1)]
    lanes = np.ascontiguousarray(corners[items].transpose(0, 2, 1), np.int32)

    block, corner, lane, slot = np.nonzero(weights[lanes])
    vertex = lanes[block, corner, lane]
    keys, entry = np.unique(block * len(marks) + joints[vertex, slot], return_inverse=True)
    shares = aligned_zeros(len(keys), corners.shape[1])
    shares[entry, corner, lane] = weights[vertex, slot]
    starts = np.searchsorted(keys, np.arange(len(lanes) + 1) * len(marks))
    return Bundles(lanes, counts, shared[items[:, 0]].astype(np.int32), starts, keys % len(marks), shares)
