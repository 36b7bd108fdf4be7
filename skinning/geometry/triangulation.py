"""Polygons cut into triangles that cover them exactly, concave ones too."""

import numpy as np

from skinning.geometry.triangles import area_vectors
from skinning.support.arrays import Floats, Ints


def triangulate(points: Floats, corners: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """`(F, 3)` triangles as positions in `corners`, and the `(F,)` polygon of each, in the polygons' order.

    `corners` lists the points of each polygon in turn, `counts` of them. A polygon is a fan around its first corner
    unless that would fold over, which it never does if the polygon is convex.
    """
    starts = np.cumsum(counts, dtype=np.int32) - counts
    triangles, owners = _fans(starts, counts)
    folded = _folded(points, corners, triangles, owners, counts)
    is_quad = counts[folded] == 4

    quads = folded[is_quad]  # Their other diagonal lies inside.
    triangles[np.searchsorted(owners, quads)[:, None] + (0, 1)] = starts[quads, None, None] + ((0, 1, 3), (1, 2, 3))

    clipped = {
        polygon: starts[polygon] + ears
        for polygon in folded[~is_quad]
        if len(ears := _ears(points[corners[starts[polygon] : starts[polygon] + counts[polygon]]]))
    }
    if not clipped:
        return triangles, owners
    kept = ~np.isin(owners, list(clipped))
    owners = np.append(owners[kept], np.repeat(list(clipped), [len(ears) for ears in clipped.values()]))
    order = np.argsort(owners, kind="stable")
    return np.concatenate([triangles[kept], *clipped.values()])[order].astype(np.int32), owners[order].astype(np.int32)


def _fans(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    sizes = np.maximum(counts - 2, 0)
    owners = np.repeat(np.arange(len(counts), dtype=np.int32), sizes)
    steps = np.arange(len(owners), dtype=np.int32) - (np.cumsum(sizes, dtype=np.int32) - sizes)[owners]
    first = starts[owners]
    return np.column_stack([first, first + steps + 1, first + steps + 2]), owners


def _folded(points: Floats, corners: Ints, triangles: Ints, owners: Ints, counts: Ints) -> Ints:
    """The polygons in whose fan a triangle faces against the whole."""
    chosen = counts[owners] > 3
    areas, owners = area_vectors(points, corners[triangles[chosen]]), owners[chosen]
    wholes = np.column_stack([np.bincount(owners, axis, len(counts)) for axis in areas.T])[owners]
    along, whole = np.einsum("fx,fx->f", areas, wholes), np.einsum("fx,fx->f", wholes, wholes)
    return np.unique(owners[along < -1e-6 * whole])


def _ears(ring: Floats) -> Ints:
    """Ear clipping in the polygon's own plane. The triangles wind as the polygon does."""
    from mapbox_earcut import triangulate_float64

    ring = ring.astype(np.float64) - ring[0]
    normal = np.cross(ring, np.roll(ring, -1, axis=0)).sum(axis=0)
    flat = np.ascontiguousarray(np.delete(ring, np.abs(normal).argmax(), axis=1))
    ears = triangulate_float64(flat, np.array([len(ring)], np.uint32)).reshape(-1, 3).astype(np.int32)
    if not len(ears):
        return ears
    return _with_every_corner(ears[:, ::-1] if area_vectors(ring, ears).sum(axis=0) @ normal < 0 else ears, len(ring))


def _with_every_corner(ears: Ints, count: int) -> Ints:
    """Clipping may pass over corners on a straight side. The skin would crack there as soon as they moved."""
    used = np.unique(ears)
    for before, after in zip(used, np.append(used[1:], used[0] + count), strict=True):
        if after > before + 1:
            for row, column in np.argwhere((ears == before) & (np.roll(ears, -1, axis=1) == after % count))[:1]:
                side = np.arange(before, after + 1) % count
                fan = np.column_stack([side[:-1], side[1:], np.full(len(side) - 1, ears[row, column - 1])])
                ears = np.vstack([np.delete(ears, row, axis=0), fan])
    return ears
