"""`(..., 4, 4)` matrices that may hold scale and mirrors as well as rigid motion."""

import numpy as np
from numpy.typing import ArrayLike

from skinning.algebra import dualquat
from skinning.algebra import rotation as rotations
from skinning.support.arrays import Floats, affine_matrices, broadcasting, floats, unit

__all__ = ["compose", "decompose", "transform"]


@broadcasting
def compose(translation: ArrayLike, rotation: ArrayLike, scale: ArrayLike = (1.0, 1.0, 1.0)) -> Floats:
    """The matrix that scales along the axes, then turns by a quaternion, then moves."""
    scale = floats(scale, "the scale", (..., 3))
    columns = np.concatenate([scale, np.ones_like(scale[..., :1])], axis=-1)[..., None, :]
    return dualquat.to_matrix(dualquat.from_rotation_translation(rotation, translation)) * columns


def decompose(matrix: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The arguments of `compose`. A mirror becomes a negative x scale; shear has no such form and is lost."""
    matrix = affine_matrices(matrix)
    linear = matrix[..., :3, :3]
    axes = np.swapaxes(unit(np.swapaxes(linear, -1, -2)), -1, -2)
    axes[..., 0] *= np.where(np.linalg.det(axes) < 0, -1, 1)[..., None]
    rotation = rotations.nearest(axes)
    return matrix[..., :3, 3], rotation, np.sum(rotations.to_matrix(rotation) * linear, axis=-2)


@broadcasting
def transform(matrix: ArrayLike, point: ArrayLike) -> Floats:
    """`(..., 3)` points moved by the matrices."""
    matrix, point = affine_matrices(matrix), floats(point, "a point", (..., 3))
    return np.einsum("...ij,...j->...i", matrix[..., :3, :3], point) + matrix[..., :3, 3]


def inverted(matrix: Floats) -> Floats:
    """The inverse of `(..., 4, 4)` matrices. Of one that flattens space, the pseudo-inverse of its linear part."""
    result = np.zeros(matrix.shape)
    result[..., :3, :3], result[..., 3, 3] = np.linalg.pinv(matrix[..., :3, :3]), 1
    result[..., :3, 3:] = -result[..., :3, :3] @ matrix[..., :3, 3:]
    return result
