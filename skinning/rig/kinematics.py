"""Forward kinematics.

Local motions are dual quaternions, but they are chained as matrices: a non-uniform scale shears the
joints below it, and no dual quaternion can hold that.
"""

import math

import numpy as np

from skinning.compiled import direct_kernel, inline
from skinning.compiled.formulas import rotation_matrix, vector_quotient
from skinning.support.arrays import Floats, Ints, frozen

# In a palette a scale of 0 becomes this, which moves no vertex but keeps the joint's rotation for DQS to find.
_LEAST_SCALE = 1e-15
_SINGLE, _DOUBLE, _INDEX = map(np.dtype, (np.float32, np.float64, np.int32))
_NO_JOINTS, _NO_BINDS = frozen(np.empty(0, np.int32)), frozen(np.empty((0, 4, 4)))


def world_matrices(parents: Ints, motions: Floats, scales: Floats) -> Floats:
    """`(..., J, 4, 4)` from `(..., J, 8)` motions and `(..., J, 3)` scales."""
    worlds = np.zeros((math.prod(motions.shape[:-2]), len(parents), 4, 4))
    worlds[..., 3, 3] = 1
    _run(parents, motions, scales, worlds, _NO_JOINTS, _NO_BINDS)
    return worlds.reshape(*motions.shape[:-1], 4, 4)


def palettes(parents: Ints, motions: Floats, scales: Floats, joints: Ints, joint_from_bind: Floats) -> Floats:
    """Float32 `(..., P, 3, 4)`: `world[joints] @ joint_from_bind`, without keeping every frame's worlds."""
    return _run(parents, motions, scales, np.empty((1, len(parents), 4, 4)), joints, joint_from_bind)


def _run(parents: Ints, motions: Floats, scales: Floats, worlds: Floats, joints: Ints, binds: Floats) -> Floats:
    batch = motions.shape[:-2]
    frames = math.prod(batch)
    result, count = np.empty((frames, len(joints), 3, 4), _SINGLE), len(parents)
    motions = np.ascontiguousarray(motions, _DOUBLE).reshape(frames, count, 8)
    scales = np.ascontiguousarray(scales, _DOUBLE).reshape(frames, count, 3)
    parents, joints = np.ascontiguousarray(parents, _INDEX), np.ascontiguousarray(joints, _INDEX)
    _forward(parents, motions, scales, joints, np.ascontiguousarray(binds, _DOUBLE), worlds, result)
    return result.reshape(*batch, len(joints), 3, 4)


@inline
def _local_matrix(
    motions: Floats, scales: Floats, frame: int, joint: int, least: float
) -> tuple[tuple[float, ...], ...]:
    m, given = motions[frame, joint], scales[frame, joint]
    s = given[0] or least, given[1] or least, given[2] or least
    real, dual = (m[0], m[1], m[2], m[3]), (m[4], m[5], m[6], m[7])
    (a, b, c), half = rotation_matrix(real), vector_quotient(dual, real)
    return (
        (a[0] * s[0], a[1] * s[1], a[2] * s[2], 2 * half[0]),
        (b[0] * s[0], b[1] * s[1], b[2] * s[2], 2 * half[1]),
        (c[0] * s[0], c[1] * s[1], c[2] * s[2], 2 * half[2]),
    )


@inline
def _row(matrices: Floats, at: int, row: int) -> tuple[float, ...]:
    return matrices[at, row, 0], matrices[at, row, 1], matrices[at, row, 2], matrices[at, row, 3]


@inline
def _times(matrices: Floats, at: int, row: int, other: tuple[tuple[float, ...], ...]) -> tuple[float, ...]:
    """One row of the product of two affine matrices."""
    (a, b, c, d), (x, y, z) = _row(matrices, at, row), other
    return (
        a * x[0] + b * y[0] + c * z[0],
        a * x[1] + b * y[1] + c * z[1],
        a * x[2] + b * y[2] + c * z[2],
        a * x[3] + b * y[3] + c * z[3] + d,
    )


@direct_kernel
def _forward(
    parents: Ints, motions: Floats, scales: Floats, joints: Ints, binds: Floats, worlds: Floats, palettes: Floats
) -> None:
    for frame in range(len(motions)):
        world = worlds[frame % len(worlds)]
        for joint in range(len(parents)):
            local = _local_matrix(motions, scales, frame, joint, _LEAST_SCALE if len(joints) else 0.0)
            for row in range(3):
                a, b, c, d = local[row] if parents[joint] < 0 else _times(world, parents[joint], row, local)
                world[joint, row, 0], world[joint, row, 1], world[joint, row, 2], world[joint, row, 3] = a, b, c, d
        for slot in range(len(joints)):
            bind = _row(binds, slot, 0), _row(binds, slot, 1), _row(binds, slot, 2)
            for row in range(3):
                values = _times(world, joints[slot], row, bind)
                for column in range(4):
                    palettes[frame, slot, row, column] = values[column]
