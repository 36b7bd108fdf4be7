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
    if width == 12 and is_plain and array.dtype == _SINGLE and _are_finite(array.ravel()):
        return array

    palettes = np.empty((*leading, 3, 4), _SINGLE)
    values = (array if is_plain and array.dtype == _DOUBLE else np.array(array, _DOUBLE, order="C")).ravel()
    wrong = _convert(values, width, palettes.ravel())
    if wrong < 0:
        return palettes
    row = values[wrong * width :][:width]
    if width == 16 and np.isfinite(row).all() and np.abs(row[12:] - (0, 0, 0, 1)).max() > 1e-4:
        raise SkinningError(ROW_VECTORS)
    raise SkinningError(f"the transform of joint {wrong % leading[-1]} is NaN, infinite or a dual quaternion of zero")


@direct_kernel
def _are_finite(values: Floats) -> bool:
    wrong = 0
    for at in range(len(values)):
        wrong += not abs(values[at]) <= np.float32(3.4e38)
    return wrong == 0


@direct_kernel
def _convert(given: Floats, width: int, matrices: Floats) -> int:
    """From `width` numbers for each transform to 12. Returns the first that is no transform, or -1."""
    for index in range(len(matrices) // 12):
        at, to, wrong = index * width, index * 12, 0
        if width == 8:
            real = given[at], given[at + 1], given[at + 2], given[at + 3]
            dual = given[at + 4], given[at + 5], given[at + 6], given[at + 7]
            rotation, half_translation = rotation_matrix(real), vector_quotient(dual, real)
            for row in range(3):
                matrices[to + 4 * row], matrices[to + 4 * row + 1], matrices[to + 4 * row + 2] = rotation[row]
                matrices[to + 4 * row + 3] = 2 * half_translation[row]
        else:
            for entry in range(12):
                matrices[to + entry] = given[at + entry]
            for entry in range(4 if width == 16 else 0):
                wrong += not abs(given[at + 12 + entry] - (entry == 3)) <= 1e-4
        for entry in range(12):
            wrong += not abs(matrices[to + entry]) < np.inf
        if wrong:
            return index
    return -1
