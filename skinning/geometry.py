"""Plain measurements of triangle meshes. scipy is imported late, since opening a file needs none of it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skinning.arrays import Floats, Ints, dot, unit

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def diagonal(points: Floats) -> float:
    """The size of `(..., 3)` points: the diagonal of their bounding box."""
    points = points.reshape(-1, 3)
    return float(np.linalg.norm(np.ptp(points.astype(np.float64), axis=0))) if len(points) else 0.0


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


def edges_of(faces: Ints) -> Ints:
    """`(3 F, 2)`: the sides of every triangle, in its winding."""
    return faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def pieces(count: int, links: Ints) -> Ints:
    """For each of `count` items, the number of the connected piece that `(N, 2)` links put it in."""
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(links), bool), links.T), shape=(count, count))
    return csgraph.connected_components(graph, directed=False)[1]


class Welded(NamedTuple):
    """A mesh whose seams are closed."""

    kept: Ints  # (W,), an original vertex for each welded one
    ids: Ints  # (V,), the welded vertex of each original one
    faces: Ints  # in welded vertices, without triangles that have lost a corner


def weld(points: Floats, faces: Ints, traits: Floats | None = None) -> Welded:
    """Join vertices that lie within a millionth of the mesh's size, if their `(V, N)` traits agree as closely."""
    from scipy.spatial import KDTree

    keys = points.astype(np.float64) / surface_size(points, faces)
    keys = keys if traits is None else np.hstack([keys, traits])
    # Rounding first bounds the number of pairs, however many vertices share a spot.
    distinct, inverse = np.unique(np.round(keys * 2e6), axis=0, return_inverse=True)
    close = KDTree(distinct).query_pairs(2.0, output_type="ndarray")
    _, kept, ids = np.unique(pieces(len(distinct), close)[inverse.ravel()], return_index=True, return_inverse=True)
    joined = ids[faces]
    return Welded(kept, ids, joined[(joined != np.roll(joined, 1, axis=1)).all(axis=1)])


def stiffness(points: Floats, faces: Ints) -> "csr_array":
    """The cotangent matrix, with each edge's term held positive.

    Obtuse and degenerate triangles would otherwise let diffusion overshoot, or cut the surface apart.
    """
    from scipy.sparse import coo_array, diags_array

    corners = points.astype(np.float64)[faces]
    a, b = corners - np.roll(corners, -2, axis=1), np.roll(corners, -1, axis=1) - np.roll(corners, -2, axis=1)
    cosines, sines = np.sum(a * b, axis=2), np.linalg.norm(np.cross(a, b), axis=2)
    cotangents = cosines / np.maximum(sines, 1e-3 * np.abs(cosines) + 1e-300)
    edges = edges_of(faces)
    links = coo_array(
        (np.repeat(cotangents.ravel() / 2, 2), (edges.ravel(), edges[:, ::-1].ravel())), (len(points),) * 2
    ).tocsr()
    links.data = np.maximum(links.data, 1e-4)
    return (diags_array(links.sum(axis=1)) - links).tocsr()


def factored(matrix: "csr_array") -> Callable[[Floats], Floats]:
    """The solver of a sparse, symmetric positive definite system, which needs no pivoting."""
    from scipy.sparse.linalg import splu

    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve


def nearest_on_segments(points: Floats, heads: Floats, tails: Floats) -> Floats:
    """The point of each segment that is nearest to each point; all broadcast together."""
    along = tails - heads
    share = dot(points - heads, along) / np.maximum(dot(along, along), 1e-300)
    return heads + np.clip(share, 0, 1) * along
