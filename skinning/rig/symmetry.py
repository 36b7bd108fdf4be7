"""Which joint is which one's opposite on the other side of a body."""

import re
from collections.abc import Sequence

import numpy as np

from skinning.geometry.triangles import diagonal
from skinning.rig.hierarchy import Rig, ancestry
from skinning.support.arrays import Floats, Ints, unit

_TOLERANCE = 0.012  # of the skeleton's size
_SIDE = re.compile(r"(?i:left|right)|(?<![A-Za-z])[LRlr](?![a-z])|(?<=[a-z])[LR](?![A-Za-z])|[左右]")
_OTHER_SIDE = {"left": "right", "right": "left", "l": "r", "r": "l", "左": "右", "右": "左"}


def side_of(name: str) -> str:
    """`left`, `right` or nothing, as a name has it."""
    marks = [mark.lower() for mark in _SIDE.findall(name)]
    return "" if not marks else "left" if max(marks, key=len) in ("left", "l", "左") else "right"


def other_side(name: str, names: Sequence[str]) -> str:
    """The one of `names` that differs from `name` in its side alone, or else `name`."""
    wanted = _SIDE.sub(lambda mark: _OTHER_SIDE[mark[0].lower()], name).lower()
    return name if wanted == name.lower() else next((each for each in names if each.lower() == wanted), name)


def opposites(rig: Rig, positions: Floats) -> Ints:
    """For each joint its opposite, or -1: by names where they tell, else by `(J, 3)` positions in a bind pose."""
    found = np.array([rig.index(other_side(name, rig.names)) for name in rig.names])
    found[found == np.arange(len(found))] = -1
    if len(free := np.flatnonzero(found < 0)) > 1:
        mirrored = _mirrored(positions, rig.parents)
        found[free] = np.where(np.isin(mirrored[free], free), mirrored[free], -1)
    return found


def _mirrored(positions: Floats, parents: Ints) -> Ints:
    """The pairs under the mirror that makes the most. It lies between two joints of one parent, or across an axis."""
    from scipy.spatial import KDTree

    tree, tolerance = KDTree(positions), _TOLERANCE * diagonal(positions)
    planes: list[tuple[Floats, Floats]] = [(axis, np.median(positions, axis=0)) for axis in np.eye(3)]
    for parent in np.flatnonzero(np.bincount(parents + 1) > 1)[:12] - 1:
        siblings = positions[parents == parent][:6]
        planes += [(unit(a - b), (a + b) / 2) for at, a in enumerate(siblings) for b in siblings[:at]]

    # Joints at one place pair off in the order in which they are listed.
    stacks = [sorted(near) for near in tree.query_ball_point(positions, 1e-3 * tolerance)]
    best = np.full(len(positions), -1)
    for normal, point in planes:
        heights = (positions - point) @ normal
        gaps, nearest = tree.query(positions - 2 * heights[:, None] * normal)
        pairs = np.full(len(positions), -1)
        for joint in np.flatnonzero((gaps < tolerance) & (np.abs(heights) > tolerance / 2)).tolist():
            theirs = stacks[nearest[joint]]
            other = theirs[min(stacks[joint].index(joint), len(theirs) - 1)]
            pairs[joint] = -1 if other in ancestry(parents, joint) else other
        pairs[pairs[pairs] != np.arange(len(pairs))] = -1
        best = pairs if (pairs >= 0).sum() > (best >= 0).sum() else best
    return best
