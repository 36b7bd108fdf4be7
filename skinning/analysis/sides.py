"""Swapped sides: skin that lies along a bone of one side, and follows its opposite."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from skinning.analysis.fabric import Fabric
from skinning.support.arrays import Bools, Floats, Ints

_CLEARLY = 0.02  # of the size, by which the other bone must be nearer
_ALONG = 0.07  # of the size, within which some of the skin must come of that bone
_LEAST_SHARE = 0.05  # of the pair's skin. Less is a stray weight, if anything.


def mend_sides(fabric: Fabric, weights: csr_array) -> tuple[csr_array, dict[int, Ints]]:
    """The weights swapped back, and the vertices that each joint had on the wrong side."""
    entries, others = weights.tocoo(), fabric.opposites
    heaviest = fabric.main_joints(weights)
    joints, found = entries.col.copy(), dict[int, Ints]()
    for joint in np.flatnonzero(others > np.arange(len(others))).tolist():
        pair = joint, int(others[joint])
        if len(own := np.flatnonzero(np.isin(entries.col, pair) & fabric.is_skin[entries.row])):
            vertices, is_second = entries.row[own], entries.col[own] == pair[1]
            is_wrong = _wrong(fabric, pair, vertices, is_second, entries.data[own], heaviest)
            joints[own[is_wrong]] = np.where(is_second[is_wrong], *pair)
            found |= {pair[side]: vertices[is_wrong & (is_second == side)] for side in (0, 1)}
    found = {joint: vertices for joint, vertices in found.items() if len(vertices)}
    return coo_array((entries.data, (entries.row, joints)), weights.shape).tocsr(), found


def _wrong(
    fabric: Fabric, pair: tuple[int, int], vertices: Ints, is_second: Bools, weights: Floats, heaviest: Ints
) -> Bools:
    """For each weight of either joint, whether it should be the other's. `heaviest` has each spot's main joint."""
    first, second = (fabric.from_bone(fabric.points[vertices], joint) for joint in pair)
    own, other = np.where(is_second, (second, first), (first, second))
    masses, is_across = weights * fabric.areas[vertices], other < own
    # What counts at a vertex is the side that it follows more.
    leans = np.bincount(vertices, np.where(is_across, weights, -weights))[vertices]
    is_clear = is_across & (own - other > _CLEARLY * fabric.size) & (other < 0.75 * own) & (leans > 0.2)
    # A wide shoe reaches over to the other foot's bone, but most of it lies on its own side.
    for side in (is_second, ~is_second) if is_clear.any() else ():
        islands = fabric.regions(vertices[side])
        is_clear[side] &= (
            np.bincount(islands, (masses * is_across)[side]) > 0.35 * np.bincount(islands, masses[side])
        )[islands]
    result = np.zeros(len(vertices), bool)
    for mesh in np.unique(fabric.meshes[vertices[is_clear]]):
        inside = fabric.meshes[vertices] == mesh
        shares = [
            masses[side & is_across].sum() / masses[side].sum()
            for side in (inside & is_second, inside & ~is_second)
            if side.any()
        ]
        if len(shares) == 2 and min(shares) > 0.7:  # The two have changed places, also where they overlap.
            result |= inside
        elif masses[inside & is_clear].sum() > _LEAST_SHARE * masses[inside].sum():
            among = np.flatnonzero(inside & is_across & (leans > 0))
            regions = fabric.regions(vertices[among])
            for region in (among[regions == each] for each in np.unique(regions[is_clear[among]])):
                # Far from both bones, or amid skin that has nothing to do with either, it is a stray weight.
                around = heaviest[fabric.rim(vertices[region])]
                around = around[around != pair[int(is_second[region[0]])]]
                steps = np.minimum(*(fabric.steps(joint, around) for joint in pair))
                is_along = other[region].min() < _ALONG * fabric.size and (not len(around) or np.median(steps) <= 2)
                has_replaced = 10 * masses[is_second != is_second[region[0]]].sum() < masses[region].sum()
                result[region] = is_along or has_replaced
    return result
