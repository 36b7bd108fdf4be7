"""Stray weights: small islands of a joint's weight, far from its own skin, amid skin that has nothing to do with it."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from skinning.analysis.fabric import Fabric, with_rows
from skinning.geometry.topology import pieces
from skinning.support.arrays import Ints

_FELT = 0.01  # Good characters have many lesser weights.
_APART = {2: 0.1, 3: 0.04}  # by the steps to the joint of the skin around: how far an island must lie, of the size
_SMALL = 0.02  # of the skin's area


def mend_strays(fabric: Fabric, weights: csr_array) -> tuple[csr_array, dict[int, Ints]]:
    """The weights without them, and the vertices on which each joint strayed."""
    on_spots = fabric.on_spots(weights, fabric.is_skin)
    heaviest, columns = on_spots.argmax(axis=1), weights.tocsc()
    found = {}
    for joint in np.flatnonzero(np.diff(columns.indptr)).tolist():
        part = slice(*columns.indptr[joint : joint + 2])
        is_felt = (columns.data[part] > _FELT) & fabric.is_skin[columns.indices[part]]
        vertices = _strays_of(fabric, joint, columns.indices[part][is_felt], heaviest)
        if len(vertices):
            found[joint] = vertices
    if not found:
        return weights, found

    rows = np.unique(np.concatenate(list(found.values())))
    kept = weights[rows].toarray()
    for joint, vertices in found.items():
        kept[np.searchsorted(rows, vertices), joint] = 0
    around, left = fabric.filled(weights, np.isin(np.arange(weights.shape[0]), rows)), kept.sum(axis=1, keepdims=True)
    # A stray weight either thinned the true ones, or took the place of some. The skin around tells which.
    lacking = np.maximum(around - kept, 0)
    thinned = kept / np.maximum(left, 1e-300)
    replaced = kept + (1 - left) * lacking / np.maximum(lacking.sum(axis=1, keepdims=True), 1e-300)
    is_thinned = (left[:, 0] > 0.02) & (np.abs(thinned - around).sum(1) < 0.3 + np.abs(replaced - around).sum(1))
    return with_rows(weights, rows, np.where(is_thinned[:, None], thinned, replaced)), found


def _strays_of(fabric: Fabric, joint: int, vertices: Ints, heaviest: Ints) -> Ints:
    """Of the vertices that a joint has weight on. `heaviest` has the main joint of each spot."""
    spots, places = np.unique(fabric.spots[vertices], return_inverse=True)
    if not len(spots):
        return vertices
    links = fabric.neighbours[spots]
    islands = pieces(len(spots), np.column_stack(links[:, spots].nonzero()))
    points, count = fabric.points[fabric.firsts[spots]], islands.max() + 1
    gaps, apart = np.full(count, np.inf), _APART[3] * fabric.size
    np.minimum.at(gaps, islands, fabric.from_bone(points, joint))
    areas = np.bincount(islands[places], fabric.areas[vertices], count)
    is_home = (gaps < apart) | (areas > _SMALL * fabric.areas.sum())

    # Skin may lie well away from its bone, as a hat does. An island with nothing around it is such skin.
    rows, others = links.nonzero()
    is_rim = ~np.isin(others, spots)
    rim_islands, rim_joints = islands[rows[is_rim]], heaviest[others[is_rim]]
    steps = np.zeros(count, int)
    for island in np.flatnonzero(~is_home):
        if len(around := rim_joints[rim_islands == island]):
            steps[island] = np.median([fabric.steps(joint, other) for other in around[:: 1 + len(around) // 15]])
    is_home |= steps < min(_APART)
    if is_home.all():
        return vertices[:0]
    if is_home.any():
        away = ~is_home[islands]
        np.minimum.at(gaps, islands[away], KDTree(points[~away]).query(points[away])[0])
    is_stray = ~is_home & (gaps > np.where((steps < 3) | ~is_home.any(), _APART[2], _APART[3]) * fabric.size)
    return vertices[is_stray[islands[places]]]
