"""A caller's transforms, checked and brought into the one form that kernels read."""

import numpy as np
from numpy.typing import ArrayLike

from skinning.arrays import Floats, frozen, numbers
from skinning.compiled import kernel
from skinning.compiled.formulas import rotation_matrix, vector_quotient
from skinning.errors import SkinningError

_LAST_ROW = np.array([0.0, 0.0, 0.0, 1.0])


def as_palettes(transforms: ArrayLike, joint_count: int) -> Floats:
    """Dual quaternions, or matrices with or without their last row, as float32 `(..., J, 3, 4)`."""
    array = numbers(transforms, "transforms", (...,))
    if array.ndim >= 2 and array.shape[-1] == 8:
        palettes = np.empty((*array.shape[:-1], 3, 4), np.float32)
        _from_dualquats(frozen(np.ascontiguousarray(array, np.float64)).reshape(-1, 8), palettes.reshape(-1, 3, 4))
    elif array.ndim >= 3 and array.shape[-2:] in ((3, 4), (4, 4)):
        if array.shape[-2] == 4 and np.abs(array[..., 3, :] - _LAST_ROW).max(initial=0) > 1e-4:
            raise SkinningError(
                "the last row of each matrix must be (0, 0, 0, 1); transpose matrices made for row vectors"
            )
        with np.errstate(over="ignore"):
            palettes = np.require(array[..., :3, :], np.float32, ["C", "A"])
    else:
        raise SkinningError(
            f"transforms must have shape (..., J, 8), (..., J, 4, 4) or (..., J, 3, 4), not {array.shape}"
        )

    if palettes.shape[-3] < joint_count:
        raise SkinningError(f"the weights use {joint_count} joints, but {palettes.shape[-3]} transforms were given")
    if not np.isfinite(palettes).all():
        joint = np.argwhere(~np.isfinite(palettes))[0, -3]
        raise SkinningError(f"the transform of joint {joint} is NaN, infinite or a dual quaternion of zero")
    return palettes


@kernel
def _from_dualquats(dqs: Floats, matrices: Floats) -> None:
    for index in range(len(dqs)):
        real = dqs[index, 0], dqs[index, 1], dqs[index, 2], dqs[index, 3]
        dual = dqs[index, 4], dqs[index, 5], dqs[index, 6], dqs[index, 7]
        rotation, half_translation = rotation_matrix(real), vector_quotient(dual, real)
        for row in range(3):
            for column in range(3):
                matrices[index, row, column] = rotation[row][column]
            matrices[index, row, 3] = 2 * half_translation[row]
