"""Where to stand to see what the methods do at a vertex."""

from collections.abc import Sequence

import numpy as np

from skinning.analysis.artifacts import Reading
from skinning.geometry.visibility import DIRECTIONS, free_rays
from skinning.rig.spaces import axis_vector
from skinning.support.arrays import Floats, dot, unit

_SAMPLES = 40  # vertices around the place that should be in sight too
_RADII_AWAY = 4.6  # From here, a pane's height holds a ball of that radius with a margin.
_NEIGHBOURS = np.cos(np.radians(35)) < DIRECTIONS @ DIRECTIONS.T


def viewpoint(readings: Sequence[Reading], vertex: int, joint: int) -> Floats:
    """A point from which the vertex is in sight under every method, far enough away to take in the joint.

    Of the open directions it takes the one that shows most of the skin around, and that sees the methods' difference
    from the side, where it changes the outline.
    """
    frame, first = readings[0].frame, readings[0].points
    place = first[vertex].astype(float)
    farthest = max(readings, key=lambda each: np.linalg.norm(each.points[vertex] - place))
    gaps = farthest.points - first
    gap, to_joint = np.linalg.norm(gaps[vertex]), frame.pose.rig.joint_positions(frame.pose)[joint] - place
    least = max(3.5 * float(gap), 0.032 * frame.reference.size)
    radii = np.maximum(1.1 * np.linalg.norm(np.cross(to_joint, DIRECTIONS), axis=1) + gap, least)
    radii = np.maximum(radii, 0.6 * np.linalg.norm(to_joint))

    lengths = np.linalg.norm(gaps, axis=1)
    near = np.flatnonzero((np.linalg.norm(first - place, axis=1) < 0.7 * radii.mean()) & (lengths >= 0.4 * gap))
    near = np.append(vertex, near[:: 1 + len(near) // _SAMPLES])
    free = np.array([free_rays(each.sight, near) for each in readings])
    # Skin that moves outwards changes the outline where it is seen edge on. Skin that slides along itself does not.
    outwards = unit(free.sum(axis=0) @ DIRECTIONS)
    edge_on = (1 - np.abs(outwards @ DIRECTIONS.T)) * np.abs(dot(outwards, gaps[near]))
    aside = np.linalg.norm(np.cross(gaps[near, None], DIRECTIONS), axis=2)
    shown = np.sum(free.max(axis=0) * (edge_on + 0.3 * aside + 1e-30), axis=0) / np.sqrt(radii)
    # A direction in a narrow opening may graze what hides the rest, and views from below are hard to read.
    clearance = (_NEIGHBOURS @ free[:, 0].all(axis=0).astype(float)) / _NEIGHBOURS.sum(axis=1)
    height = DIRECTIONS @ axis_vector(frame.gauge.character.facing[0])
    scores = unit(shown) * np.minimum(0.1 + clearance, 0.7) * (1 - 0.5 * (height - 0.2) ** 2)
    best = np.argmax(free[:, 0].sum(axis=0) + scores)
    return place + _RADII_AWAY * radii[best] * DIRECTIONS[best]
