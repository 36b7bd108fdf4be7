"""Skinning with optimised centres of rotation (Le and Hodgins 2016).

    v' = R(b) S (v - p) + sum_j w_j M_j p

The centre `p` moves as in LBS, and the vertex turns about it by the blended quaternion `b`. The paper
has no scale; `S`, the blend of the joints' stretches, keeps one joint's result equal to its matrix's.
"""

from typing import Any

import numpy as np

from skinning.blend.blocks import Blocks, entries, in_lanes
from skinning.blend.hemispheres import align, pivot_pairs, pivots, signed_weight
from skinning.blend.influences import weight_table
from skinning.blend.joint_table import ROTATION, STRETCH, STRETCH_NORMAL, get_quaternion, put_polar
from skinning.blend.methods.lbs import blended_point, blended_vector
from skinning.blend.surface import Surface
from skinning.blend.sweep import Method, compile_sweep
from skinning.compiled import inline
from skinning.compiled.formulas import Vector, add_times, add_times4, load_vector, minus, rotate
from skinning.compiled.lanes import splat
from skinning.geometry.topology import distinct_rows
from skinning.geometry.triangles import area_vectors
from skinning.support.arrays import Floats, Ints

_SIGMA = 0.1  # how alike two vertices' weights must be to count
_STEP = 0.1  # Triangles are divided until their weights change by less than this along an edge.
_GRID = 64  # cells along each axis of the plane of two joints' weights

Data = tuple[Floats, Ints]  # the (B, 3, WIDTH) centres, and `pivot_pairs`


def centres_of_rotation(surface: Surface) -> Floats:
    """`(V, 3)`: for each vertex, the mean of the surface, weighted by the similarity of its weights.

    The similarity is a sum over pairs of joints, so each pair is integrated alone. Gathering the surface
    on a grid of the pair's two weights first makes the work linear in the size of the mesh.
    """
    faces, points = surface.require_faces("cor"), surface.vertices.astype(np.float64)
    table = weight_table(surface.joints, surface.weights, surface.joints.max() + 1)
    corners = [table[faces[:, corner]] for corner in range(3)]
    steps = np.max([np.sqrt((corners[at] - corners[at - 1]).power(2).sum(axis=1)) for at in range(3)], axis=0)
    divisions = (steps / _STEP).astype(int) + 1
    areas = np.linalg.norm(area_vectors(points, faces), axis=1)
    by_joint, faces_by_joint = table.tocsc(), (corners[0] + corners[1] + corners[2]).tocsc()

    sums = np.zeros((len(points), 4))
    pairs = (table.T @ table).tocoo()
    for j, k in zip(pairs.row[pairs.row < pairs.col], pairs.col[pairs.row < pairs.col], strict=True):
        vertices, triangles = _carrying_both(by_joint, j, k), _carrying_both(faces_by_joint, j, k)
        wanted = np.append(faces[triangles], vertices)
        weights = np.stack(
            [np.sum(surface.weights[wanted] * (surface.joints[wanted] == at), axis=1) for at in (j, k)], axis=1
        )
        values = np.concatenate([weights[: -len(vertices)].reshape(-1, 3, 2), points[faces[triangles]]], axis=2)
        sums[vertices] += _similar(
            weights[-len(vertices) :], *_gathered(values, areas[triangles], divisions[triangles])
        )
    # With one joint, or no surface around it, a vertex is its own centre.
    return np.where(sums[:, 3:] > 0, sums[:, :3] / np.where(sums[:, 3:] > 0, sums[:, 3:], 1), points)


def _carrying_both(table: Any, j: int, k: int) -> Ints:
    """The rows of a table, stored by columns, that have something in both columns."""
    first, second = (table.indices[table.indptr[at] : table.indptr[at + 1]] for at in (j, k))
    return np.intersect1d(first, second, assume_unique=True)


def _centroids(count: int) -> Floats:
    """The barycentric centres of a triangle's `count ** 2` equal parts."""
    i, j = np.indices((count, count)).reshape(2, -1)
    uv = (
        np.concatenate([(np.column_stack([i, j]) + at)[i + j < count - gap] for at, gap in ((1 / 3, 0), (2 / 3, 1))])
        / count
    )
    return np.column_stack([uv, 1 - uv.sum(axis=1)])


def _gathered(values: Floats, areas: Floats, divisions: Ints) -> tuple[Floats, Floats]:
    """From `(T, 3, 5)` corners (two weights, a position) to grid nodes' weights and their `(x, y, z, 1)` masses."""
    side = _GRID + 2
    grid = np.zeros((side * side, 4))
    for count in np.unique(divisions):
        parts = (_centroids(count) @ values[divisions == count]).reshape(-1, 5)
        mass = np.repeat(areas[divisions == count] / count**2, count**2) * parts[:, 0] * parts[:, 1]
        cell, share = np.divmod(parts[:, :2] * _GRID, 1)
        nodes = (cell @ (side, 1)).astype(int)[:, None] + (0, 1, side, side + 1)
        sides = np.stack([1 - share, share], axis=2)
        masses = mass[:, None] * (sides[:, 0, :, None] * sides[:, 1, None, :]).reshape(-1, 4)
        for column, factor in enumerate((*parts[:, 2:].T[:, :, None], 1)):
            grid[:, column] += np.bincount(nodes.ravel(), (masses * factor).ravel(), len(grid))
    used = np.flatnonzero(grid[:, 3] > 0)
    return np.column_stack(np.divmod(used, side)) / _GRID, grid[used]


def _similar(weights: Floats, nodes: Floats, masses: Floats) -> Floats:
    distinct, inverse = distinct_rows(weights)
    crossed = (nodes[:, ::-1] * (1, -1) / _SIGMA).T
    parts = np.array_split(distinct, 1 + len(distinct) // 256)
    sums = np.concatenate([np.exp(-np.square(part @ crossed)) @ masses for part in parts])
    return (distinct.prod(axis=1, keepdims=True) * sums)[inverse]


def _prepare(surface: Surface, blocks: Blocks) -> tuple[Blocks, Data]:
    return blocks, (in_lanes(centres_of_rotation(surface), blocks.order), pivot_pairs(blocks))


@inline
def _tabulate(table: Floats, data: Data, with_normals: bool) -> bool:
    put_polar(table, with_normals)
    return align(table, data[1])


@inline
def _blend(
    blocks: Blocks,
    block: int,
    table: Floats,
    data: Data,
    aligned: bool,
    point: Vector,
    normal: Vector,
    with_normals: bool,
) -> tuple[Vector, Vector]:
    pivot = pivots(blocks, block, table, aligned)
    turn = splat(0), splat(0), splat(0), splat(0)
    for entry in range(*entries(blocks, block)):
        rotation = get_quaternion(table, blocks.joints[entry], ROTATION)
        turn = add_times4(turn, signed_weight(blocks, entry, rotation, pivot, aligned), rotation)
    centre = load_vector(data[0], 3 * block)
    arm = rotate(turn, blended_vector(blocks, block, table, STRETCH, minus(point, centre)))
    if with_normals:
        normal = rotate(turn, blended_vector(blocks, block, table, STRETCH_NORMAL, normal))
    return add_times(arm, 1.0, blended_point(blocks, block, table, centre)), normal


METHOD = Method("cor", "centres of rotation", compile_sweep(_tabulate, _blend), _prepare)
