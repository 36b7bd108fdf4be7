"""A caller's transforms, checked and brought into the one form that kernels read."""

import numpy as np
from numpy.typing import ArrayLike

from skinning.compiled import kernel
from skinning.compiled.formulas import rotation_matrix, vector_quotient
from skinning.errors import SkinningError
from skinning.support.arrays import ROW_VECTORS, Floats, frozen, numbers


def as_palettes(transforms: ArrayLike, joint_count: int) -> Floats:
    """Dual quaternions, or matrices with or without their last row, as float32 `(..., J, 3, 4)`."""
    array = numbers(transforms, "transforms", (...,))
    if array.ndim >= 2 and array.shape[-1] == 8:
        leading, width = array.shape[:-1], 8
    elif array.ndim >= 3 and array.shape[-2:] in ((3, 4), (4, 4)):
        leading, width = array.shape[:-2], 4 * array.shape[-2]
    else:
        raise SkinningError(
            f"transforms must have shape (..., J, 8), (..., J, 4, 4) or (..., J, 3, 4), not {array.shape}"
        )
    if leading[-1] < joint_count:
        raise SkinningError(f"the weights use {joint_count} joints, but {leading[-1]} transforms were given")
    is_ready = width == 12 and array.dtype == np.float32 and array.flags.c_contiguous and array.flags.aligned
    if is_ready and np.isfinite(array).all():
        return array

    palettes = np.empty((*leading, 3, 4), np.float32)
    rows = np.ascontiguousarray(array, np.float64).reshape(-1, width)
    wrong = _convert(frozen(rows if rows.flags.aligned else rows.copy()), palettes.reshape(-1, 3, 4))
    if wrong < 0:
        return palettes
    if width == 16 and np.isfinite(rows[wrong]).all() and np.abs(rows[wrong, 12:] - (0, 0, 0, 1)).max() > 1e-4:
        raise SkinningError(ROW_VECTORS)
    raise SkinningError(f"the transform of joint {wrong % leading[-1]} is NaN, infinite or a dual quaternion of zero")


@kernel
def _convert(rows: Floats, matrices: Floats) -> int:
    """Returns the first row that is no transform, or -1."""
    for index in range(len(rows)):
        given, matrix = rows[index], matrices[index]
        if len(given) == 8:
            real, dual = (given[0], given[1], given[2], given[3]), (given[4], given[5], given[6], given[7])
            rotation, half_translation = rotation_matrix(real), vector_quotient(dual, real)
            for row in range(3):
                matrix[row, 0], matrix[row, 1], matrix[row, 2] = rotation[row]
                matrix[row, 3] = 2 * half_translation[row]
        else:
            for at in range(12):
                matrix[at // 4, at % 4] = given[at]
        for at in range(12):
            if not abs(matrix[at // 4, at % 4]) < np.inf:
                return index
        for at in range(12, len(given)):
            if not abs(given[at] - (at == 15)) <= 1e-4:
                return index
    return -1
