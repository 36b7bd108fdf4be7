"""A caller's transforms, checked and brought into the one form that kernels read."""

import numpy as np
from numpy.typing import ArrayLike

from skinning.compiled import direct_kernel
from skinning.compiled.formulas import rotation_matrix, vector_quotient
from skinning.errors import SkinningError
from skinning.support.arrays import ROW_VECTORS, Floats, numbers

_SINGLE, _DOUBLE = np.dtype(np.float32), np.dtype(np.float64)


def as_palettes(transforms: ArrayLike, joint_count: int) -> Floats:
    """Dual quaternions, or matrices with or without their last row, as float32 `(..., J, 3, 4)`."""
    array = (
        transforms
        if type(transforms) is np.ndarray and transforms.dtype.kind == "f"
        else numbers(transforms, "transforms", (...,))
    )
    shape = array.shape
    if len(shape) >= 2 and shape[-1] == 8:
        leading, width = shape[:-1], 8
    elif len(shape) >= 3 and shape[-1] == 4 and 3 <= shape[-2] <= 4:
        leading, width = shape[:-2], 4 * shape[-2]
    else:
        raise SkinningError(f"transforms must have shape (..., J, 8), (..., J, 4, 4) or (..., J, 3, 4), not {shape}")
    if leading[-1] < joint_count:
        raise SkinningError(f"the weights use {joint_count} joints, but {leading[-1]} transforms were given")
    flags = array.flags
    is_plain = flags.c_contiguous and flags.aligned
    if is_plain and width == 12 and array.dtype == _SINGLE and _are_finite(array.ravel()):
        return array

    palettes = np.empty((*leading, 3, 4), _SINGLE)
    rows = (array if is_plain and array.dtype == _DOUBLE else np.array(array, _DOUBLE, order="C")).reshape(-1, width)
    wrong = _convert(rows, palettes.reshape(-1, 3, 4))
    if wrong < 0:
        return palettes
    if width == 16 and np.isfinite(rows[wrong]).all() and np.abs(rows[wrong, 12:] - (0, 0, 0, 1)).max() > 1e-4:
        raise SkinningError(ROW_VECTORS)
    raise SkinningError(f"the transform of joint {wrong % leading[-1]} is NaN, infinite or a dual quaternion of zero")


@direct_kernel
def _are_finite(values: Floats) -> bool:
    wrong = 0
    for at in range(len(values)):
        wrong += not abs(values[at]) <= np.float32(3.4e38)
    return wrong == 0


@direct_kernel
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
