"""A smooth closed mesh from a signed distance function, by surface nets (Gibson 1998)."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array

from skinning.support.arrays import Floats, Ints, dot

Field = Callable[[Floats], Floats]  # from (..., 3) points to (...) distances, negative inside


def isosurface(field: Field, low: Floats, high: Floats, step: float) -> tuple[Floats, Ints]:
    """Vertices and outward triangles of the surface within a box, about `step` apart."""
    axes = [
        (a + b) / 2 + step * np.arange(-n, n + 1)
        for a, b in zip(low, high, strict=True)
        for n in [np.ceil((b - a) / step / 6) * 3]
    ]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    # Every third sample tells which of the others lie near enough to the surface to matter.
    values = field(grid[::3, ::3, ::3])[np.ix_(*((np.arange(len(axis)) + 1) // 3 for axis in axes))]
    near = np.abs(values) < 3 * step
    values[near] = field(grid[near])
    inside = values < 0

    quads = []  # Each grid edge that the surface crosses gives a quad of the four cells around it.
    for axis in range(3):
        edges = np.argwhere(np.diff(inside, axis=axis))
        u, v = np.eye(3, dtype=int)[[(axis + 1) % 3, (axis + 2) % 3]]
        cells = np.stack([edges - u - v, edges - v, edges, edges - u], axis=1)
        cells = np.ravel_multi_index(tuple(np.moveaxis(cells, -1, 0)), inside.shape)
        quads.append(np.where(inside[tuple(edges.T)][:, None], cells, cells[:, ::-1]))
    used, corners = np.unique(np.concatenate(quads), return_inverse=True)
    corners = corners.reshape(-1, 4)
    points = grid.reshape(-1, 3)[used] + step / 2

    links = coo_array((np.ones(corners.size), (corners.ravel(), np.roll(corners, 1, axis=1).ravel()))).tocsr()
    for _ in range(5):  # Even out the spacing, then return to the surface.
        points = links @ points / links.sum(axis=1)[:, None]
        samples = field(points + 1e-3 * step * np.vstack([np.zeros(3), np.eye(3)])[:, None])
        gradient = (samples[1:] - samples[0]).T / (1e-3 * step)
        points -= gradient * samples[0][:, None] / np.maximum(dot(gradient, gradient), 0.25)

    first, second = (np.linalg.norm(points[corners[:, at]] - points[corners[:, at + 2]], axis=1) for at in (0, 1))
    corners = np.where((first <= second)[:, None], corners, np.roll(corners, 1, axis=1))
    return points, corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
