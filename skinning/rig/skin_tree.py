"""The hierarchy as the skin shows it.

A file's hierarchy serves its animator: feet hang from the root, and limbs from controls that carry no weight. What
deforms the skin is each joint's turn against the joint that it shares skin with.
"""

from typing import TYPE_CHECKING

import numpy as np

from skinning.rig.hierarchy import Rig, ancestry
from skinning.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_APART = 0.02  # A joint that shares less than this of its border with its ancestor does not hang from it.


def skin_parents(parents: Ints, weights: "csr_array", faces: Ints, areas: Floats) -> Ints:
    """For each joint that has `(V, J)` weights, the one that it hangs from; else -1. A child may precede its parent.

    That is its nearest weighted ancestor, unless its skin borders on another joint's instead.
    """
    from scipy.sparse import diags_array

    on_faces = (weights[faces[:, 0]] + weights[faces[:, 1]] + weights[faces[:, 2]]) / 3
    masses, weighted = areas @ on_faces, np.flatnonzero(weights.sum(axis=0) > 0)
    shared = (on_faces.T @ diags_array(areas) @ on_faces).tocsr()
    above, carries = np.full(len(parents) + 1, -1), np.isin(np.arange(len(parents) + 1), weighted)
    for joint, parent in enumerate(parents):
        above[joint] = parent if carries[parent] else above[parent]
    above = np.where(carries, above, -1)[:-1]

    def borders(joint: int) -> dict[int, float]:
        row = slice(*shared.indptr[joint : joint + 2])
        pairs = zip(shared.indices[row].tolist(), shared.data[row].tolist(), strict=True)
        return {other: share for other, share in pairs if joint not in ancestry(above, other)}

    loose = {}
    for joint in weighted.tolist():
        around = borders(joint)
        if around and around.get(above[joint], 0) <= _APART * max(around.values()):
            loose[joint] = above[joint]
    above[list(loose)] = -1
    # Pieces are joined to the heaviest, nearest first, so that each hangs away from the trunk.
    while loose:
        roots = np.array([ancestry(above, joint)[-1] for joint in range(len(above))])
        sizes = np.bincount(roots, masses, len(above))
        sizes[
            np.setdiff1d(np.arange(len(above)), roots[[other for joint in loose for other in (joint, *borders(joint))]])
        ] = -1
        trunk = int(sizes.argmax())
        links = [
            (share, joint, other) for joint in loose for other, share in borders(joint).items() if roots[other] == trunk
        ]
        if links:
            _, joint, other = max(links)
            above[joint] = other
        else:
            joint = trunk if trunk in loose else next(iter(loose))
            above[joint] = loose[joint] if joint not in ancestry(above, loose[joint]) else -1
        del loose[joint]
    return above


def unhelped(weights: "csr_array", rig: Rig) -> "csr_array":
    """`(V, J)` weights with each helper's given to its source."""
    from scipy.sparse import coo_array

    count = len(rig.names)
    return weights @ coo_array((np.ones(count), (np.arange(count), rig.helped)), (count, count)).tocsr()


def subtree_table(parents: Ints) -> "csr_array":
    """`(J, J)`: 1 where the row's joint is the column's or lies below it."""
    from scipy.sparse import coo_array

    lines = [ancestry(parents, joint) for joint in range(len(parents))]
    rows = np.repeat(np.arange(len(parents)), [len(line) for line in lines])
    return coo_array((np.ones(len(rows)), (rows, np.concatenate(lines))), (len(parents),) * 2).tocsr()
