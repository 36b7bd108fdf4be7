"""What kernels need to know of each joint in one frame, worked out from its matrix.

A row of the table holds the groups of columns named below. A method fills only those that it reads.
"""

import numpy as np

from skinning.compiled import inline, kernel
from skinning.compiled.formulas import (
    Matrix,
    Quaternion,
    Vector,
    apply,
    cross,
    dot,
    nearest_rotation,
    rotation_matrix,
    squared_size,
    times,
    transposed,
)
from skinning.compiled.lanes import element, sqrt
from skinning.support.arrays import Floats

LINEAR = 0  # 3x3, the matrix without its translation
TRANSLATION = 9  # 3
NORMAL = 12  # 3x3, the direction of the inverse transpose
ROTATION = 21  # quaternion, from the polar decomposition `linear = rotation @ stretch`
STRETCH = 25  # 3x3, negative definite for a mirror
STRETCH_NORMAL = 34  # 3x3, what NORMAL is to LINEAR
OWN = 43  # the remaining columns are the method's own
COLUMNS = 72


@inline
def get_vector(table: Floats, joint: int, column: int) -> Vector:
    at = joint * COLUMNS + column
    return element(table, at), element(table, at + 1), element(table, at + 2)


@inline
def get_quaternion(table: Floats, joint: int, column: int) -> Quaternion:
    at = joint * COLUMNS + column
    return element(table, at), element(table, at + 1), element(table, at + 2), element(table, at + 3)


@inline
def get_matrix(table: Floats, joint: int, column: int) -> Matrix:
    return (
        get_vector(table, joint, column),
        get_vector(table, joint, column + 3),
        get_vector(table, joint, column + 6),
    )


@inline
def moved(table: Floats, joint: int, point: Vector) -> Vector:
    """`point` under the joint's whole matrix."""
    (a, b, c), t = get_matrix(table, joint, LINEAR), get_vector(table, joint, TRANSLATION)
    x, y, z = point
    return (
        t[0] + a[0] * x + a[1] * y + a[2] * z,
        t[1] + b[0] * x + b[1] * y + b[2] * z,
        t[2] + c[0] * x + c[1] * y + c[2] * z,
    )


@inline
def put(table: Floats, joint: int, column: int, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        table[joint, column + index] = values[index]


@inline
def put_matrix(table: Floats, joint: int, column: int, m: Matrix) -> None:
    for row in range(3):
        put(table, joint, column + 3 * row, m[row])


@inline
def precise_vector(table: Floats, joint: int, column: int) -> Vector:
    """In float64, where the cube of a small scale does not vanish."""
    x, y, z = get_vector(table, joint, column)
    return x + 0.0, y + 0.0, z + 0.0


@inline
def precise_rotation(table: Floats, joint: int) -> Quaternion:
    w, x, y, z = get_quaternion(table, joint, ROTATION)
    return w + 0.0, x + 0.0, y + 0.0, z + 0.0


@inline
def precise_matrix(table: Floats, joint: int, column: int) -> Matrix:
    return (
        precise_vector(table, joint, column),
        precise_vector(table, joint, column + 3),
        precise_vector(table, joint, column + 6),
    )


@inline
def scaled(s: float, m: Matrix) -> Matrix:
    return times(s, m[0]), times(s, m[1]), times(s, m[2])


@inline
def signed_size(m: Matrix) -> float:
    """The root mean square scale, negative for a mirror."""
    size, volume = sqrt(squared_size(m)), dot(m[0], cross(m[1], m[2]))
    # A flattened joint has a determinant of zero give or take rounding, and is no mirror.
    return -size if volume < 0 and volume < -1e-6 * size * sqrt(squared_size(_cofactors(m))) else size


@inline
def _cofactors(m: Matrix) -> Matrix:
    return cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])


@inline
def put_normal_matrix(table: Floats, joint: int, source: int, column: int) -> None:
    """The inverse transpose brought to the size of a rotation, which a flattened joint has too."""
    m = precise_matrix(table, joint, source)
    cofactors = _cofactors(m)
    size = sqrt(squared_size(cofactors))
    if size > 0:
        put_matrix(table, joint, column, scaled((-1.0 if signed_size(m) < 0 else 1.0) / size, cofactors))
    else:  # Nothing is left of the surface, so any direction will do.
        put_matrix(table, joint, column, ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)))


@inline
def put_matrices(table: Floats, palettes: Floats, frame: int, with_normals: bool) -> None:
    """Fill LINEAR, TRANSLATION and NORMAL from `(F, J, 3, 4)` palettes."""
    for joint in range(len(table)):
        for row in range(3):
            for column in range(3):
                table[joint, LINEAR + 3 * row + column] = palettes[frame, joint, row, column]
            table[joint, TRANSLATION + row] = palettes[frame, joint, row, 3]
        if with_normals:
            put_normal_matrix(table, joint, LINEAR, NORMAL)


@inline
def put_polar(table: Floats, with_normals: bool) -> None:
    """Fill ROTATION, STRETCH and STRETCH_NORMAL. In short loops, the processor overlaps one joint with the next."""
    for joint in range(len(table)):  # The size waits in the rotation's place.
        table[joint, ROTATION] = signed_size(precise_matrix(table, joint, LINEAR))
    for joint in range(len(table)):
        size = table[joint, ROTATION]
        a, b, c = scaled(1 / size if size else 0.0, precise_matrix(table, joint, LINEAR))
        skew = abs(dot(a, b)) + abs(dot(b, c)) + abs(dot(c, a)) + abs(dot(a, a) - 1) + abs(dot(b, b) - 1)
        squarings = 0 if skew < 2e-6 else 1 if skew < 1e-4 else 3 if skew < 0.3 else 24
        put(table, joint, ROTATION, nearest_rotation((a, b, c), squarings))
    for joint in range(len(table)):
        m, rotation = precise_matrix(table, joint, LINEAR), precise_rotation(table, joint)
        axes, columns = transposed(rotation_matrix(rotation)), transposed(m)
        stretch = apply(columns, axes[0]), apply(columns, axes[1]), apply(columns, axes[2])
        put_matrix(table, joint, STRETCH, stretch)
        if with_normals:
            put_normal_matrix(table, joint, STRETCH, STRETCH_NORMAL)


@kernel
def _fill(table: Floats, palettes: Floats) -> None:
    put_matrices(table, palettes, 0, True)
    put_polar(table, False)


def joint_table(palette: Floats) -> Floats:
    """LINEAR, TRANSLATION, NORMAL and ROTATION for one frame's `(J, 3, 4)` palette, for use outside kernels."""
    table = np.empty((len(palette), COLUMNS), np.float32)
    _fill(table, np.ascontiguousarray(palette, np.float32)[None])
    return table
