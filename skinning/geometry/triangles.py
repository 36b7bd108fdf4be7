"""Sizes, areas and normals of triangle meshes."""

import numpy as np

from skinning.support.arrays import Floats, Ints, dot, unit


def diagonal(points: Floats) -> float:
    """The size of `(..., 3)` points: the diagonal of their bounding box."""
    axes = np.ascontiguousarray(points.reshape(-1, 3).T)  # numpy is slow along short rows.
    return float(np.linalg.norm(axes.max(axis=1).astype(np.float64) - axes.min(axis=1))) if axes.size else 0.0


def surface_size(points: Floats, faces: Ints) -> float:
    """The size without stray vertices, and never zero."""
    return diagonal(points[np.bincount(faces.ravel(), minlength=len(points)) > 0]) or diagonal(points) or 1.0


def area_vectors(points: Floats, faces: Ints) -> Floats:
    """Each triangle's normal times its area."""
    a, b, c = np.moveaxis(points[faces].astype(np.float64, copy=False), -2, 0)
    return np.cross(b - a, c - a) / 2


def vertex_normals(points: Floats, faces: Ints) -> Floats:
    """Unit normals: the mean of the triangles around each vertex, by area. Zero where there are none."""
    sums = np.zeros((len(points), 3))
    for part in np.array_split(faces, 1 + len(faces) // 50_000):  # In parts, to keep a large mesh's memory low.
        for axis, areas in enumerate(area_vectors(points, part).T):
            np.add.at(sums[:, axis], part.ravel(), np.repeat(areas, 3))
    return unit(sums)


def vertex_areas(points: Floats, faces: Ints) -> Floats:
    """A third of the area of the triangles around each vertex."""
    areas = np.linalg.norm(area_vectors(points, faces), axis=1)
    return np.bincount(faces.ravel(), np.repeat(areas / 3, 3), len(points)).astype(np.float64)


def nearest_on_segments(points: Floats, heads: Floats, tails: Floats) -> Floats:
    """The point of each segment that is nearest to each point; all broadcast together."""
    along = tails - heads
    share = dot(points - heads, along) / np.maximum(dot(along, along), 1e-300)
    return heads + np.clip(share, 0, 1) * along


def from_segment(points: Floats, head: Floats, tail: Floats) -> Floats:
    """The distance of `(N, 3)` points from one segment."""
    offsets, along = np.ascontiguousarray(points.T) - head[:, None], tail - head
    offsets -= along[:, None] * np.clip(np.einsum("cn,c->n", offsets, along) / max(along @ along, 1e-300), 0, 1)
    return np.sqrt(np.einsum("cn,cn->n", offsets, offsets))


def spiral(count: int) -> Floats:
    """`(count, 3)` directions spread evenly over the sphere, none of them in a plane of two axes."""
    heights, angles = (2 * np.arange(count) + 1) / count - 1, (np.arange(count) + 0.5) * np.pi * (3 - 5**0.5)
    radii = np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), heights, radii * np.sin(angles)])
