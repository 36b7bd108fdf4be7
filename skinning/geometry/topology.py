"""Which vertices of a mesh hang together: edges, connected pieces and welded seams."""

from typing import NamedTuple

import numpy as np

from skinning.geometry.triangles import surface_size
from skinning.support.arrays import Floats, Ints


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
    distinct, inverse = distinct_rows(np.round(keys * 2e6))
    close = KDTree(distinct).query_pairs(2.0, output_type="ndarray")
    _, kept, ids = np.unique(pieces(len(distinct), close)[inverse], return_index=True, return_inverse=True)
    joined = ids[faces]
    return Welded(kept, ids, joined[(joined != np.roll(joined, 1, axis=1)).all(axis=1)])


def distinct_rows(rows: Floats) -> tuple[Floats, Ints]:
    """As `np.unique(rows, axis=0, return_inverse=True)`, which is several times slower."""
    order, inverse = np.lexsort(rows.T[::-1]), np.empty(len(rows), np.int64)
    is_new = np.diff(rows[order], axis=0, prepend=np.inf).any(axis=1)
    inverse[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], inverse
