"""Torn seams: vertices of one surface that lie at one place and have different weights."""

import numpy as np
from scipy.sparse import csr_array

from skinning.analysis.fabric import Fabric, by_joint, with_rows
from skinning.blend.influences import heaviest_influences
from skinning.geometry.topology import edges_of, pieces
from skinning.support.arrays import Bools, Ints

_DIFFERENT = 0.012  # the weight that has changed hands. Less may be rounding to eight bits.


def mend_seams(fabric: Fabric, weights: csr_array) -> tuple[csr_array, dict[int, Ints]]:
    """The weights with one set at each such place, and its vertices by the joint that they differ most in."""
    links = _stitches(fabric)
    # Two pieces that each follow one joint alone are the parts of a machine, which abut.
    parts = pieces(len(fabric.points), np.vstack([edges_of(fabric.faces), links[~_differ(weights, links)]]))
    joints, shares = heaviest_influences(weights)
    carriers = np.where(shares[:, 0] > 0.999, joints[:, 0], -1)
    lowest, highest = np.full((2, parts.max() + 1), [[len(fabric.centres)], [-1]])
    np.minimum.at(lowest, parts, carriers)
    np.maximum.at(highest, parts, carriers)
    is_rigid = (lowest == highest) & (lowest >= 0)
    links = links[~is_rigid[parts[links]].all(axis=1)]

    knots = pieces(len(fabric.points), links)
    is_torn = np.isin(knots, knots[links[_differ(weights, links), 0]])
    if not len(rows := np.flatnonzero(is_torn)):
        return weights, {}
    own, (_, groups) = weights[rows].toarray(), np.unique(knots[rows], return_inverse=True)
    means = np.zeros((groups.max() + 1, own.shape[1]))
    np.add.at(means, groups, own / np.bincount(groups)[groups, None])
    # The set that is kept is the one that suits the skin around, and that most of the copies have.
    misfits = np.abs(own - fabric.filled(weights, is_torn)).sum(axis=1) + 2 * np.abs(own - means[groups]).sum(axis=1)
    order = np.lexsort((misfits, groups))
    best = own[order[np.unique(groups[order], return_index=True)[1]]]
    excess = np.zeros_like(means)
    np.maximum.at(excess, groups, own - best[groups])
    return with_rows(weights, rows, best[groups]), by_joint(rows, excess.argmax(axis=1)[groups])


def _differ(weights: csr_array, links: Ints) -> Bools:
    return abs(weights[links[:, 0]] - weights[links[:, 1]]).sum(axis=1) > 2 * _DIFFERENT


def _stitches(fabric: Fabric) -> Ints:
    """`(N, 2)` vertices that meet where a surface goes on: just two faces share a side there, and face alike."""
    sides = edges_of(fabric.faces)
    starts, ends = fabric.spots[sides].T.astype(np.int64)
    keys = np.minimum(starts, ends) * len(fabric.firsts) + np.maximum(starts, ends)
    order = np.argsort(keys, kind="stable")
    _, firsts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    a, b = order[firsts[counts == 2]], order[firsts[counts == 2] + 1]
    go_on = (starts[a] == ends[b]) & (starts[a] != ends[a])
    links = np.column_stack([sides[a[go_on]].ravel(), sides[b[go_on], ::-1].ravel()])
    return links[links[:, 0] != links[:, 1]]
