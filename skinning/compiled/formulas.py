"""Vector, quaternion and matrix formulas on tuples, for kernels. Any entry may be a number or lanes."""

from typing import TypeAlias

from skinning.compiled.jit import inline
from skinning.compiled.lanes import Real, if_greater, load, sqrt
from skinning.support.arrays import Floats

Vector: TypeAlias = tuple[Real, Real, Real]
Quaternion: TypeAlias = tuple[Real, Real, Real, Real]
Matrix: TypeAlias = tuple[Vector, Vector, Vector]  # rows

TINY = 1e-30  # Keeps a division by a squared length of zero finite, in float32 too.


@inline
def row_of(array: Floats, index: int) -> Vector:
    """A row of an `(N, 3)` array, in float64."""
    return array[index, 0] + 0.0, array[index, 1] + 0.0, array[index, 2] + 0.0


@inline
def load_vector(array: Floats, row: int) -> Vector:
    """Three rows of lanes."""
    return load(array, row), load(array, row + 1), load(array, row + 2)


@inline
def least(a: Real, b: Real) -> Real:
    return if_greater(a, b, b, a)


@inline
def most(a: Real, b: Real) -> Real:
    return if_greater(a, b, a, b)


@inline
def times(s: Real, v: Vector) -> Vector:
    return s * v[0], s * v[1], s * v[2]


@inline
def add_times(a: Vector, s: Real, v: Vector) -> Vector:
    """`a + s v`."""
    return a[0] + s * v[0], a[1] + s * v[1], a[2] + s * v[2]


@inline
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def dot(a: Vector, b: Vector) -> Real:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def add_cross(c: Vector, a: Vector, b: Vector) -> Vector:
    """`c + a x b`, in an order that makes every step one fused multiply-add."""
    return (c[0] + a[1] * b[2] - a[2] * b[1], c[1] + a[2] * b[0] - a[0] * b[2], c[2] + a[0] * b[1] - a[1] * b[0])


@inline
def normalized(v: Vector) -> Vector:
    return times(1.0 / sqrt(TINY + v[0] * v[0] + v[1] * v[1] + v[2] * v[2]), v)


@inline
def times4(s: Real, q: Quaternion) -> Quaternion:
    return s * q[0], s * q[1], s * q[2], s * q[3]


@inline
def add_times4(a: Quaternion, s: Real, q: Quaternion) -> Quaternion:
    """`a + s q`."""
    return a[0] + s * q[0], a[1] + s * q[1], a[2] + s * q[2], a[3] + s * q[3]


@inline
def dot4(a: Quaternion, b: Quaternion) -> Real:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@inline
def if_greater4(a: Real, b: Real, then: Quaternion, otherwise: Quaternion) -> Quaternion:
    return (
        if_greater(a, b, then[0], otherwise[0]),
        if_greater(a, b, then[1], otherwise[1]),
        if_greater(a, b, then[2], otherwise[2]),
        if_greater(a, b, then[3], otherwise[3]),
    )


@inline
def vector_product(v: Vector, q: Quaternion) -> Quaternion:
    """The quaternion product `(0, v) q`."""
    u = q[1], q[2], q[3]
    x, y, z = add_cross(times(q[0], v), v, u)
    return 0.0 - dot(v, u), x, y, z


@inline
def vector_quotient(a: Quaternion, b: Quaternion) -> Vector:
    """The vector part of `a / b`, that is of `a conj(b) / |b|^2`."""
    u, v = (a[1], a[2], a[3]), (b[1], b[2], b[3])
    return times(1.0 / dot4(b, b), add_cross(minus(times(b[0], u), times(a[0], v)), v, u))


@inline
def rotate(q: Quaternion, v: Vector) -> Vector:
    """`v` turned by `q`, of any length but zero."""
    u = q[1], q[2], q[3]
    return add_times(v, 2.0 / dot4(q, q), cross(u, add_cross(times(q[0], v), u, v)))


@inline
def apply(m: Matrix, v: Vector) -> Vector:
    """`m @ v`."""
    return dot(m[0], v), dot(m[1], v), dot(m[2], v)


@inline
def transposed(m: Matrix) -> Matrix:
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@inline
def squared_size(m: Matrix) -> Real:
    """The mean squared scale along the three axes: 1 for a rotation."""
    return (dot(m[0], m[0]) + dot(m[1], m[1]) + dot(m[2], m[2])) * (1 / 3)


@inline
def rotation_matrix(q: Quaternion) -> Matrix:
    """The matrix of `q`, of any length but zero."""
    w, x, y, z = q
    s = 2.0 / dot4(q, q)
    return (
        (1.0 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)),
        (s * (x * y + w * z), 1.0 - s * (x * x + z * z), s * (y * z - w * x)),
        (s * (x * z - w * y), s * (y * z + w * x), 1.0 - s * (x * x + y * y)),
    )


@inline
def nearest_rotation(m: Matrix, squarings: int) -> Quaternion:
    """The unit quaternion of the rotation nearest to `m`, singular or not, without a branch.

    It is the top eigenvector of a symmetric 4x4 matrix (Horn 1987), which repeated squaring draws
    out. A scaled rotation needs no squaring, and n of them resolve singular values 2^n / 16 apart.
    """
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = m
    # The shift makes the top eigenvalue the largest in magnitude too.
    shift = sqrt(squared_size(m) + TINY)
    a = shift + xx + yy + zz, zy - yz, xz - zx, yx - xy
    b = a[1], shift + xx - yy - zz, xy + yx, xz + zx
    c = a[2], b[2], shift - xx + yy - zz, yz + zy
    d = a[3], b[3], c[3], shift - xx - yy + zz
    for _ in range(squarings):
        s = 1.0 / (a[0] + b[1] + c[2] + d[3])
        a, b, c, d = times4(s, a), times4(s, b), times4(s, c), times4(s, d)
        ab, ac, ad, bc, bd, cd = dot4(a, b), dot4(a, c), dot4(a, d), dot4(b, c), dot4(b, d), dot4(c, d)
        a, b = (dot4(a, a), ab, ac, ad), (ab, dot4(b, b), bc, bd)
        c, d = (ac, bc, dot4(c, c), cd), (ad, bd, cd, dot4(d, d))
    # Every row is now a multiple of the answer, and the one with the largest diagonal term is not zero.
    upper, lower = if_greater(b[1], a[0], b[1], a[0]), if_greater(d[3], c[2], d[3], c[2])
    q = if_greater4(lower, upper, if_greater4(d[3], c[2], d, c), if_greater4(b[1], a[0], b, a))
    return times4(1.0 / sqrt(dot4(q, q)), q)
