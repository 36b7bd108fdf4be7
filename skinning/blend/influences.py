"""Joint weights: checking them, and changing between `(V, K)` lists and sparse tables."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skinning.errors import SkinningError, counted, warn
from skinning.support.arrays import Floats, Ints, finite, floats, frozen, indices, numbers
from skinning.support.limits import DECODED_BYTES, JOINTS

if TYPE_CHECKING:
    from scipy.sparse import csr_array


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


def weight_table(joints: Ints, weights: Floats, joint_count: int) -> "csr_array":
    """`(V, K)` influences as a sparse `(V, J)` table."""
    from scipy.sparse import coo_array

    rows, slots = np.nonzero(weights)
    return coo_array(
        (weights[rows, slots].astype(np.float64), (rows, joints[rows, slots])), (len(joints), joint_count)
    ).tocsr()


def checked_table(table: Any, vertex_count: int, joint_count: int) -> "csr_array":
    """A caller's dense or sparse `(V, J)` weights as a sparse table of their own."""
    from scipy.sparse import csr_array, issparse

    if not issparse(table):
        return csr_array(floats(table, "the weights", (vertex_count, joint_count)))
    if table.shape != (vertex_count, joint_count):
        raise SkinningError(f"the weights must have shape ({vertex_count}, {joint_count}), not {table.shape}")
    result = csr_array(table, copy=True)
    result.data = floats(result.data, "the weights", ("N",))
    result.sum_duplicates()
    return result


def heaviest_influences(table: "csr_array", most: int | None = None) -> tuple[Ints, Floats]:
    """A sparse `(V, J)` table as `(V, K)` joints and weights, heaviest first and summing to 1."""
    entries = table.tocoo()
    joints, weights = ranked_influences(entries.row, entries.col, entries.data, table.shape[0], most)
    return joints, weights / np.maximum(weights.sum(axis=1, keepdims=True), np.float32(1e-30))


def ranked_influences(
    rows: Ints, joints: Ints, weights: Floats, count: int, most: int | None = None
) -> tuple[Ints, Floats]:
    """Lists of vertex, joint and weight as `(count, K)` joints and weights, heaviest first."""
    order = np.lexsort((-weights, rows))
    order = order[weights[order] > 0]
    rows = rows[order]
    totals = np.bincount(rows, minlength=count)
    ranks = np.arange(len(rows)) - (np.cumsum(totals) - totals)[rows]
    shape = count, min(totals.max(initial=1), most or len(ranks) + 1)
    DECODED_BYTES.check(4 * shape[0] * shape[1])
    kept = ranks < shape[1]
    slots, shares = np.zeros(shape, np.int32), np.zeros(shape, np.float32)
    slots[rows[kept], ranks[kept]], shares[rows[kept], ranks[kept]] = joints[order[kept]], weights[order[kept]]
    return slots, shares


def weight_signature(joints: Ints, weights: Floats) -> Floats:
    """`(V, 3)` traits for `weld`, which agree only where two vertices' weights do, to about a hundredth."""
    marks = np.random.default_rng(0).normal(size=(joints.max(initial=0) + 1, 3))
    return 5e-5 * np.einsum("vk,vkc->vc", weights, marks[joints])


def _vertices(mask: ArrayLike) -> str:
    return counted(int(np.count_nonzero(mask)), "vertex", "vertices")
