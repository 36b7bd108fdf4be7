"""Dual-quaternion skinning (Kavan et al. 2007), with scale treated as Blender treats it.

For each vertex it blends the rigid motions that have the joints' rotations `r_j` and take the vertex
where the joints' matrices do, to `x_j`:

    v' = vec((sum_j w_j x_j r_j) / b),   b = sum_j w_j r_j

When all joints share one uniform scale these motions are the same for every vertex, and the cheaper
textbook form serves.
"""

import numpy as np

from skinning.blend.blocks import Blocks, entries
from skinning.blend.hemispheres import align, pivot_pairs, pivots, signed_weight
from skinning.blend.joint_table import (
    LINEAR,
    NORMAL,
    OWN,
    ROTATION,
    STRETCH,
    TRANSLATION,
    get_matrix,
    get_quaternion,
    moved,
    precise_matrix,
    precise_rotation,
    precise_vector,
    put,
    put_polar,
)
from skinning.blend.surface import Surface
from skinning.blend.sweep import Method, compile_sweep
from skinning.compiled import inline
from skinning.compiled.formulas import (
    Quaternion,
    Vector,
    add_cross,
    add_times,
    add_times4,
    dot4,
    minus,
    most,
    rotate,
    times,
    transposed,
    vector_product,
    vector_quotient,
)
from skinning.compiled.lanes import splat
from skinning.support.arrays import Floats, Ints

# `x_j r_j` is affine in the vertex. Its constant term is twice the dual part of the joint's motion.
DUAL = OWN  # quaternion
_POINT_TERMS = OWN + 4  # a quaternion for each of x, y and z
_NORMAL_TERMS = OWN + 16  # the same for a normal

# Scales this close count as one. A vertex then errs by at most this share of the mesh's radius.
_SAME_SCALE = 1e-5


Data = tuple[Vector, Ints]  # a point amid the vertices, and `pivot_pairs`
State = tuple[float, bool]  # the scale that all joints share, or 0; whether the signs are aligned


@inline
def blend_rigid(
    blocks: Blocks, block: int, table: Floats, aligned: bool, point: Vector, normal: Vector, with_normals: bool
) -> tuple[Vector, Vector]:
    """Textbook DQS by the motions in ROTATION and DUAL."""
    pivot = pivots(blocks, block, table, aligned)
    real = dual = splat(0), splat(0), splat(0), splat(0)
    for entry in range(*entries(blocks, block)):
        joint = blocks.joints[entry]
        rotation = get_quaternion(table, joint, ROTATION)
        weight = signed_weight(blocks, entry, rotation, pivot, aligned)
        real = add_times4(real, weight, rotation)
        dual = add_times4(dual, weight, get_quaternion(table, joint, DUAL))

    axis, shift = (real[1], real[2], real[3]), times(0.5, (dual[1], dual[2], dual[3]))
    inner = add_cross(add_times(shift, real[0], point), axis, point)
    outer = add_cross(minus(times(real[0], shift), times(0.5 * dual[0], axis)), axis, inner)
    if with_normals:
        normal = rotate(real, normal)
    return add_times(point, 2.0 / dot4(real, real), outer), normal


@inline
def _add_terms(total: Quaternion, table: Floats, joint: int, column: int, v: Vector) -> Quaternion:
    total = add_times4(total, v[0], get_quaternion(table, joint, column))
    total = add_times4(total, v[1], get_quaternion(table, joint, column + 4))
    return add_times4(total, v[2], get_quaternion(table, joint, column + 8))


@inline
def _blend_scaled(
    blocks: Blocks, block: int, table: Floats, aligned: bool, point: Vector, normal: Vector, with_normals: bool
) -> tuple[Vector, Vector]:
    pivot = pivots(blocks, block, table, aligned)
    real = points = normals = splat(0), splat(0), splat(0), splat(0)
    for entry in range(*entries(blocks, block)):
        joint = blocks.joints[entry]
        rotation = get_quaternion(table, joint, ROTATION)
        weight = signed_weight(blocks, entry, rotation, pivot, aligned)
        real = add_times4(real, weight, rotation)
        points = add_times4(points, weight, get_quaternion(table, joint, DUAL))
        points = _add_terms(points, table, joint, _POINT_TERMS, times(weight, point))
        if with_normals:
            normals = _add_terms(normals, table, joint, _NORMAL_TERMS, times(weight, normal))
    if with_normals:
        normal = vector_quotient(normals, real)
    return vector_quotient(points, real), normal


@inline
def _shared_scale(table: Floats) -> float:
    """The uniform scale that every joint has, or 0."""
    scale, furthest = table[0, STRETCH], 0.0
    for joint in range(len(table)):
        (xx, xy, xz), (_, yy, yz), (_, _, zz) = get_matrix(table, joint, STRETCH)
        for gap in (xx - scale, yy - scale, zz - scale, xy, xz, yz):
            furthest = most(furthest, abs(gap))
    return scale if furthest <= _SAME_SCALE * abs(scale) else 0.0


@inline
def _put_terms(table: Floats, joint: int, source: int, column: int, rotation: Quaternion) -> None:
    axes = transposed(precise_matrix(table, joint, source))
    for axis in range(3):
        put(table, joint, column + 4 * axis, vector_product(axes[axis], rotation))


@inline
def tabulate(table: Floats, data: Data, with_normals: bool) -> State:
    put_polar(table, False)
    centre, scale, aligned = data[0], _shared_scale(table), align(table, data[1])
    for joint in range(len(table)):
        rotation = precise_rotation(table, joint)
        if scale:
            # Exact at the mesh's centre, so that the tolerance does not grow with distance from the origin.
            translation = add_times(moved(table, joint, centre), -scale, rotate(rotation, centre))
        else:
            translation = precise_vector(table, joint, TRANSLATION)
            _put_terms(table, joint, LINEAR, _POINT_TERMS, rotation)
            if with_normals:
                _put_terms(table, joint, NORMAL, _NORMAL_TERMS, rotation)
        put(table, joint, DUAL, vector_product(translation, rotation))
    return scale, aligned


@inline
def blend(
    blocks: Blocks,
    block: int,
    table: Floats,
    data: Data,
    state: State,
    point: Vector,
    normal: Vector,
    with_normals: bool,
) -> tuple[Vector, Vector]:
    scale, aligned = state
    if not scale:
        return _blend_scaled(blocks, block, table, aligned, point, normal, with_normals)
    if scale != 1:
        point = times(scale, point)
    if scale < 0:
        normal = times(-1.0, normal)
    return blend_rigid(blocks, block, table, aligned, point, normal, with_normals)


def prepare(surface: Surface, blocks: Blocks) -> tuple[Blocks, Data]:
    x, y, z = blocks.points[:, :, 0].mean(axis=0, dtype=np.float64).tolist()
    return blocks, ((x, y, z), pivot_pairs(blocks))


METHOD = Method("dqs", "dual quaternion", compile_sweep(tabulate, blend), prepare, is_pointwise=True)
