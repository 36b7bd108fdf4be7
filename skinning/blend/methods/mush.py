"""Direct Delta Mush (Le and Lewis 2019, the full variant).

Each vertex takes the rigid motion that best fits what LBS does to the patch of surface around it. The
patch enters only through its moments for each joint: the smoothed `w_j u u^T`, with `u = (x, y, z, 1)`.

    v' = R S (v - p) + q

`p` is the patch's centre and `q` where LBS takes it. The paper has no scale; `S`, the blend of the joints'
stretches, keeps one joint's result equal to its matrix's.
"""

import numpy as np

from skinning.blend.blocks import Blocks, arrange, entries, in_lanes
from skinning.blend.influences import heaviest_influences, weight_signature, weight_table
from skinning.blend.joint_table import LINEAR, STRETCH, STRETCH_NORMAL, get_matrix, moved, put_polar, scaled
from skinning.blend.methods.lbs import blended_vector
from skinning.blend.surface import Surface
from skinning.blend.sweep import Method, compile_sweep
from skinning.compiled import inline
from skinning.compiled.formulas import Matrix, Vector, add_times, apply, load_vector, minus, nearest_rotation, rotate
from skinning.compiled.lanes import WIDTH, Real, aligned_zeros, if_greater, load, splat
from skinning.geometry.laplacian import factored, stiffness
from skinning.geometry.topology import edges_of, pieces, weld
from skinning.geometry.triangles import area_vectors, diagonal, vertex_areas
from skinning.support.arrays import Floats, Ints

_PASSES = 2
_TRACE = 2e-3  # Smoothing spreads every joint everywhere. This much is taken off each weight.
_FIRMNESS = 0.01  # A patch that is a line or a point takes its rotation from the joints by this share.
_UPPER = np.triu_indices(3)

Data = tuple[Floats, Floats]  # (B, 3, WIDTH) centres; (E, 9, WIDTH) first and second moments about them


def _smoothing_widths(points: Floats, faces: Ints) -> Floats:
    """For each vertex, half the thickness of its piece, or an edge's length if that is more.

    A width in space, unlike a number of smoothing steps, does not depend on how finely the mesh is divided.
    """
    piece = pieces(len(points), edges_of(faces))
    count, owner, normals = piece.max() + 1, piece[faces[:, 0]], area_vectors(points, faces)
    centres = np.stack([np.bincount(piece, axis) for axis in points.T], axis=1) / np.bincount(piece)[:, None]
    volumes = np.abs(np.bincount(owner, np.sum((points[faces[:, 0]] - centres[owner]) * normals, axis=1), count)) / 3
    areas = np.bincount(owner, np.linalg.norm(normals, axis=1), count) + 1e-300
    return np.maximum(volumes / areas, np.sqrt(areas / np.bincount(piece)))[piece]


def patch_moments(surface: Surface) -> tuple[Ints, Ints, Floats, Floats]:
    """For each pair of vertex and joint in reach, `(N, 10)` moments about the `(V, 3)` patch centres.

    The moments are the weight, the first moment, and the upper triangle of the second.
    """
    from scipy.sparse import coo_array, diags_array

    # Unwelded, each side of a seam would be smoothed alone, and the seam would open.
    welded = weld(surface.vertices, surface.require_faces("mush"), weight_signature(surface.joints, surface.weights))
    origin, size = surface.vertices.mean(axis=0, dtype=np.float64), diagonal(surface.vertices) or 1.0
    points = (surface.vertices[welded.kept] - origin) / size
    table = weight_table(surface.joints[welded.kept], surface.weights[welded.kept], surface.joints.max() + 1).tocsc()
    masses = (
        np.maximum(vertex_areas(points, welded.faces), 1e-14)
        / np.maximum(_smoothing_widths(points, welded.faces), 1e-7) ** 2
    )
    masses *= 2 * _PASSES  # Each pass spreads by its share of the width's square.
    solve = factored(stiffness(points, welded.faces) + diags_array(masses))

    monomials = np.column_stack([np.ones(len(points)), points, points[:, _UPPER[0]] * points[:, _UPPER[1]]])
    found = []
    for joint in np.flatnonzero(np.diff(table.indptr)):
        smooth = table[:, [joint]].toarray() * monomials
        for _ in range(_PASSES):
            smooth = solve(masses[:, None] * smooth)
        near = np.flatnonzero(smooth[:, 0] > min(_TRACE, 0.5 / table.shape[1]))
        found.append((near, np.full(len(near), joint), smooth[near] * np.maximum(1 - _TRACE / smooth[near, :1], 1e-3)))
    rows, joints, moments = (np.concatenate(part) for part in zip(*found, strict=True))

    summing = coo_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (len(points), len(rows))).tocsr()
    moments /= (summing @ moments[:, :1])[rows]
    centres = summing @ moments[:, 1:4]
    weight, first, p = moments[:, :1], moments[:, 1:4].copy(), centres[rows]
    moments[:, 1:4] -= weight * p
    moments[:, 4:] -= first[:, _UPPER[0]] * p[:, _UPPER[1]] + p[:, _UPPER[0]] * moments[:, 1:4][:, _UPPER[1]]
    spread = np.maximum(summing @ moments[:, [4, 7, 9]].sum(axis=1), 1e-8)
    moments[:, [4, 7, 9]] += _FIRMNESS / 3 * weight * spread[rows, None]

    copies = summing[welded.ids].tocoo()
    scales = np.repeat([1, size, size**2], [1, 3, 6])
    return (copies.row, joints[copies.col], (moments * scales)[copies.col], (origin + size * centres)[welded.ids])


def _prepare(surface: Surface, _: Blocks) -> tuple[Blocks, Data]:
    from scipy.sparse import coo_array

    vertices, joints, moments, centres = patch_moments(surface)
    shape = len(surface.vertices), int(surface.joints.max()) + 1
    slots, weights = heaviest_influences(coo_array((moments[:, 0], (vertices, joints)), shape).tocsr())
    blocks = arrange(surface._replace(joints=slots, weights=weights))

    owners = np.repeat(np.arange(len(blocks.points)), np.diff(blocks.starts))
    entry, lane = np.nonzero(blocks.weights)
    keys = vertices.astype(np.int64) * shape[1] + joints
    wanted = blocks.order[owners[entry] * WIDTH + lane].astype(np.int64) * shape[1] + blocks.joints[entry]
    ranking = np.argsort(keys)
    lanes = aligned_zeros(len(blocks.joints), 9)
    lanes[entry, :, lane] = moments[ranking[np.searchsorted(keys, wanted, sorter=ranking)], 1:]
    return blocks, (in_lanes(centres, blocks.order), lanes)


@inline
def _tabulate(table: Floats, data: Data, with_normals: bool) -> int:
    put_polar(table, with_normals)
    return 0


@inline
def _near_one(m: Matrix) -> Matrix:
    """Scaled so that its entries can be squared in float32, whatever the model's unit."""
    size = splat(1e-36)
    for row in m:
        for entry in row:
            size = size + if_greater(entry, 0.0, entry, 0.0 - entry)
    return scaled(1.0 / size, m)


@inline
def _add_row(row: Vector, linear: Vector, second: Matrix, offset: Real, first: Vector) -> Vector:
    return add_times(add_times(row, 1.0, apply(second, linear)), offset, first)


@inline
def _blend(
    blocks: Blocks, block: int, table: Floats, data: Data, state: int, point: Vector, normal: Vector, with_normals: bool
) -> tuple[Vector, Vector]:
    centre, moments = load_vector(data[0], 3 * block), data[1]
    # Any origin gives the same covariance, and one nearby keeps float32 from cancelling.
    origin = moved(table, blocks.joints[blocks.starts[block]], centre)
    shift = a = b = c = s0 = s1 = s2 = splat(0), splat(0), splat(0)
    for entry in range(*entries(blocks, block)):
        joint, weight, first = (blocks.joints[entry], load(blocks.weights, entry), load_vector(moments, 9 * entry))
        (xx, xy, xz), (yy, yz, zz) = load_vector(moments, 9 * entry + 3), load_vector(moments, 9 * entry + 6)
        second = (xx, xy, xz), (xy, yy, yz), (xz, yz, zz)
        linear, offset = get_matrix(table, joint, LINEAR), minus(moved(table, joint, centre), origin)
        shift = add_times(add_times(shift, weight, offset), 1.0, apply(linear, first))
        a = _add_row(a, linear[0], second, offset[0], first)
        b = _add_row(b, linear[1], second, offset[1], first)
        c = _add_row(c, linear[2], second, offset[2], first)
        rows = get_matrix(table, joint, STRETCH)
        s0, s1, s2 = (add_times(s0, weight, rows[0]), add_times(s1, weight, rows[1]), add_times(s2, weight, rows[2]))

    stretch, (a, b, c) = (s0, s1, s2), _near_one((a, b, c))
    turn = nearest_rotation(_near_one((apply(stretch, a), apply(stretch, b), apply(stretch, c))), 13)
    if with_normals:
        normal = rotate(turn, blended_vector(blocks, block, table, STRETCH_NORMAL, normal))
    return add_times(add_times(origin, 1.0, shift), 1.0, rotate(turn, apply(stretch, minus(point, centre)))), normal


METHOD = Method("mush", "direct delta mush", compile_sweep(_tabulate, _blend), _prepare)
