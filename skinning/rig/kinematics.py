"""Forward kinematics.

Local motions are dual quaternions, but they are chained as matrices: a non-uniform scale shears the
joints below it, and no dual quaternion can hold that.
"""

import math

import numpy as np

from skinning.compiled import inline, kernel
from skinning.compiled.formulas import rotation_matrix, vector_quotient
from skinning.support.arrays import Floats, Ints, frozen

# In a palette a scale of 0 becomes this, which moves no vertex but keeps the joint's rotation for DQS to find.
_LEAST_SCALE = 1e-15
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
    result = np.empty((frames, len(joints), 3, 4), np.float32)
    motions, scales = motions.reshape(frames, len(parents), 8), scales.reshape(frames, len(parents), 3)
    _forward(frozen(parents), frozen(motions), frozen(scales), frozen(joints), frozen(binds), worlds, result)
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


@kernel
def _forward(
    parents: Ints, motions: Floats, scales: Floats, joints: Ints, binds: Floats, worlds: Floats, palettes: Floats
) -> None:
    for frame in range(len(motions)):
        world = worlds[frame % len(worlds)]
        for joint in range(len(parents)):
            local = _local_matrix(motions, scales, frame, joint, _LEAST_SCALE if len(joints) else 0.0)
            for row in range(3):
                for column in range(4):
                    if parents[joint] < 0:
                        value = local[row][column]
                    else:
                        above = world[parents[joint], row]
                        value = above[3] if column == 3 else 0.0
                        for inner in range(3):
                            value += above[inner] * local[inner][column]
                    world[joint, row, column] = value
        for slot in range(len(joints)):
            for row in range(3):
                for column in range(4):
                    value = 0.0
                    for inner in range(4):
                        value += world[joints[slot], row, inner] * binds[slot, inner, column]
                    palettes[frame, slot, row, column] = value
