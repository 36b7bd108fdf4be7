"""Stray weights: small islands of a joint's weight, far from its own skin, amid skin that has nothing to do with it."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from skinning.analysis.fabric import Fabric, with_rows
from skinning.support.arrays import Floats, Ints

_FELT = 0.01  # Good characters have many lesser weights.
_PAINTED = 0.1  # Automatic weights leave less than this on the other leg.
# How far an island must lie, of the size, by the steps from its joint to that of the skin around it.
_APART = np.array([np.inf, 0.2, 0.1, 0.04])
_SMALL = 0.02  # of the skin's area. A larger island that a joint mostly carries is its own.


def mend_strays(fabric: Fabric, weights: csr_array) -> tuple[csr_array, dict[int, Ints]]:
    """The weights without them, and the vertices on which each joint strayed."""
    heaviest, columns = fabric.main_joints(weights), weights.tocsc()
    found = {}
    for joint in np.flatnonzero(np.diff(columns.indptr)).tolist():
        part = slice(*columns.indptr[joint : joint + 2])
        is_felt = (columns.data[part] > _FELT) & fabric.is_skin[columns.indices[part]]
        vertices = _strays_of(fabric, joint, columns.indices[part][is_felt], columns.data[part][is_felt], heaviest)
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
    leads = 0.3 + np.abs(replaced - around).sum(axis=1) - np.abs(thinned - around).sum(axis=1)
    regions, has_some = fabric.regions(rows), left[:, 0] > 0.02
    is_thinned = has_some & (np.bincount(regions, leads * has_some)[regions] > 0)
    return with_rows(weights, rows, np.where(is_thinned[:, None], thinned, replaced)), found


def _strays_of(fabric: Fabric, joint: int, vertices: Ints, weights: Floats, heaviest: Ints) -> Ints:
    """Of the vertices that a joint has weight on. `heaviest` has the main joint of each spot."""
    if not len(vertices):
        return vertices
    islands, points = fabric.regions(vertices), fabric.points[vertices]
    count, from_bone, other = islands.max() + 1, fabric.from_bone(points, joint), fabric.opposites[joint]
    gaps, peaks = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(gaps, islands, from_bone)
    np.maximum.at(peaks, islands, weights)
    areas = np.bincount(islands, fabric.areas[vertices])
    is_home = (gaps < _APART[3] * fabric.size) | ((areas > _SMALL * fabric.areas.sum()) & (peaks > 0.5))
    # Two legs are close together, so there it counts which bone is the nearer.
    is_across = np.zeros(count, bool)
    if other >= 0 and count > 1:
        is_across = np.bincount(islands, from_bone - 1.3 * fabric.from_bone(points, other)) > 0
        is_across &= (peaks > _PAINTED) & ~is_across.all()
    is_home &= ~is_across

    # Skin may lie well away from its bone, as a hat does. An island with no other joint on or around it is such skin.
    steps = np.zeros(count, int)
    for island in np.flatnonzero(~is_home):
        own = vertices[islands == island]
        around = heaviest[np.append(fabric.rim(own), fabric.spots[own])]
        around = around[around != joint]
        steps[island] = np.median(fabric.steps(joint, around)) if len(around) else 0
        is_across[island] &= len(around) > 0 and np.median(fabric.steps(other, around)) <= 1
    is_home |= (steps == 0) | ((steps < 3) & (areas > _SMALL * fabric.areas.sum()) & ~is_across)
    if is_home.all():
        return vertices[:0]
    if is_home.any():
        away = ~is_home[islands]
        np.minimum.at(gaps, islands[away], KDTree(points[~away]).query(points[away])[0])
    is_far = gaps > _APART[np.minimum(steps, 3) if is_home.any() else np.clip(steps - 1, 0, 2)] * fabric.size
    return vertices[(~is_home & (is_far | (is_across & (steps > 1))))[islands]]
