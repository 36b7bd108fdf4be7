"""Plain measurements of triangle meshes."""

import numpy as np

from skinning.arrays import Floats, Ints, unit


def diagonal(points: Floats) -> float:
    """The size of `(..., 3)` points: the diagonal of their bounding box."""
    points = points.reshape(-1, 3)
    return float(np.linalg.norm(np.ptp(points.astype(np.float64), axis=0))) if len(points) else 0.0


def area_vectors(points: Floats, faces: Ints) -> Floats:
    """Each triangle's normal times its area."""
    a, b, c = np.moveaxis(points.astype(np.float64, copy=False)[faces], -2, 0)
    return np.cross(b - a, c - a) / 2


def vertex_normals(points: Floats, faces: Ints) -> Floats:
    """Unit normals: the mean of the triangles around each vertex, by area. Zero where there are none."""
    areas = np.repeat(area_vectors(points, faces), 3, axis=0)
    return unit(np.stack([np.bincount(faces.ravel(), axis, len(points)) for axis in areas.T], axis=1))
