"""The other forms of a rotation. Each `from_` gives a unit quaternion and each `to_` takes one."""

import numpy as np
from numpy.typing import ArrayLike

from skinning.algebra import quaternion
from skinning.errors import SkinningError, known_name
from skinning.support.arguments import number, switch
from skinning.support.arrays import Bools, Floats, broadcasting, dot, floats, unit

__all__ = [
    "EULER_ORDERS",
    "between",
    "from_axis_angle",
    "from_euler",
    "from_matrix",
    "from_rotation_vector",
    "is_gimbal_locked",
    "is_reflection",
    "is_rotation",
    "nearest",
    "skew",
    "to_axis_angle",
    "to_euler",
    "to_matrix",
    "to_rotation_vector",
]

EULER_ORDERS = ("xyz", "xzy", "yxz", "yzx", "zxy", "zyx", "xyx", "xzx", "yxy", "yzy", "zxz", "zyz")


def _matrices(matrix: ArrayLike) -> Floats:
    return floats(matrix, "a rotation matrix", (..., 3, 3))


def skew(vector: ArrayLike) -> Floats:
    """The `(..., 3, 3)` matrix `K` with `K @ u == cross(vector, u)`."""
    return np.cross(np.eye(3), floats(vector, "a vector", (..., 3))[..., None, :])


def _is_orthogonal(matrix: Floats, tolerance: float) -> Bools:
    return np.abs(matrix @ np.swapaxes(matrix, -1, -2) - np.eye(3)).max(axis=(-1, -2)) <= number(
        tolerance, "tolerance", 0
    )


def is_rotation(matrix: ArrayLike, *, tolerance: float = 1e-6) -> Bools:
    """Whether each `(..., 3, 3)` matrix is orthogonal and keeps handedness."""
    matrix = _matrices(matrix)
    return _is_orthogonal(matrix, tolerance) & (np.linalg.det(matrix) > 0)


def is_reflection(matrix: ArrayLike, *, tolerance: float = 1e-6) -> Bools:
    """Whether each `(..., 3, 3)` matrix is orthogonal and swaps handedness."""
    return is_rotation(-_matrices(matrix), tolerance=tolerance)


def to_matrix(q: ArrayLike) -> Floats:
    """The `(..., 3, 3)` matrix, by Rodrigues' formula in half angles."""
    q = quaternion.normalize(q)
    cross = skew(q[..., 1:])
    return np.eye(3) + 2 * q[..., :1, None] * cross + 2 * cross @ cross


def from_matrix(matrix: ArrayLike) -> Floats:
    """The quaternion, with `w >= 0`, of each rotation matrix. Other matrices are refused: see `nearest`."""
    m = _matrices(matrix)
    if not is_rotation(m, tolerance=1e-2).all():
        cause = "a reflection" if is_reflection(m, tolerance=1e-2).any() else "scaled or sheared"
        raise SkinningError(f"the matrix is not a rotation: it is {cause}")
    # Row k of this table is 4 q_k q. The row with the largest diagonal term is never near zero.
    trace = np.trace(m, axis1=-2, axis2=-1)
    table = np.empty((*m.shape[:-2], 4, 4))
    table[..., 0, 0] = 1 + trace
    table[..., 0, 1:] = table[..., 1:, 0] = m[..., [2, 0, 1], [1, 2, 0]] - m[..., [1, 2, 0], [2, 0, 1]]
    table[..., 1:, 1:] = m + np.swapaxes(m, -1, -2) + (1 - trace)[..., None, None] * np.eye(3)
    largest = np.argmax(np.diagonal(table, axis1=-2, axis2=-1), axis=-1)
    row = np.take_along_axis(table, largest[..., None, None], axis=-2)[..., 0, :]
    return quaternion.same_hemisphere(quaternion.normalize(row), quaternion.IDENTITY)


def nearest(matrix: ArrayLike) -> Floats:
    """The quaternion of the rotation nearest to any `(..., 3, 3)` matrix."""
    left, _, right = np.linalg.svd(_matrices(matrix))
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return from_matrix(left @ right)


def from_rotation_vector(vector: ArrayLike) -> Floats:
    """The turn about each `(..., 3)` vector by its length."""
    return quaternion.exp(quaternion.pure(vector) / 2)


def to_rotation_vector(q: ArrayLike) -> Floats:
    """The axis times the angle, which is at most pi."""
    return 2 * quaternion.log(quaternion.same_hemisphere(q, quaternion.IDENTITY))[..., 1:]


@broadcasting
def from_axis_angle(axis: ArrayLike, angle: ArrayLike) -> Floats:
    """The turn by `(...)` angles about `(..., 3)` axes of any length but zero."""
    axis = unit(floats(axis, "the axis", (..., 3)))
    if not axis.any(axis=-1).all():
        raise SkinningError("the axis of a rotation cannot be zero")
    return from_rotation_vector(axis * floats(angle, "the angle", (...,))[..., None])


def to_axis_angle(q: ArrayLike) -> tuple[Floats, Floats]:
    """The unit axis and the angle from 0 to pi. No turn at all has the axis x."""
    vector = to_rotation_vector(q)
    angle = np.linalg.norm(vector, axis=-1)
    return np.where(angle[..., None] > 0, unit(vector), [1.0, 0.0, 0.0]), angle


@broadcasting
def between(source: ArrayLike, target: ArrayLike) -> Floats:
    """The smallest turn that takes one `(..., 3)` direction to another; none if either is zero."""
    a, b = (unit(floats(vector, "a direction", (..., 3))) for vector in (source, target))
    axis, cosine = np.cross(a, b), dot(a, b)
    sine = np.linalg.norm(axis, axis=-1, keepdims=True)
    # Opposite directions leave the axis open: any perpendicular will do.
    perpendicular = np.cross(a, np.eye(3)[np.argmin(np.abs(a), axis=-1)])
    axis = unit(np.where((sine < 1e-12) & (cosine < 0), perpendicular, axis))
    return from_rotation_vector(axis * np.arctan2(sine, cosine))


def _fixed_axes(order: str, intrinsic: bool) -> list[int]:
    """Turns about moving axes equal the same turns about fixed axes, taken in reverse."""
    known_name("Euler order", order, EULER_ORDERS)
    return ["xyz".index(letter) for letter in (order[::-1] if switch(intrinsic, "intrinsic") else order)]


def from_euler(angles: ArrayLike, order: str = "xyz", *, intrinsic: bool = False) -> Floats:
    """Three turns by `(..., 3)` angles in the sequence of `order`, about fixed or (intrinsic) moving axes."""
    angles, axes = floats(angles, "Euler angles", (..., 3)), _fixed_axes(order, intrinsic)
    halves = np.moveaxis(angles[..., ::-1] if intrinsic else angles, -1, 0) / 2
    w, v = np.ones_like(halves[0]), [np.zeros_like(halves[0])] * 3
    # Each turn multiplies from the left, and has only two terms.
    for i, c, s in zip(axes, np.cos(halves), np.sin(halves), strict=True):
        j, k = (i + 1) % 3, (i + 2) % 3
        w, v[i], v[j], v[k] = c * w - s * v[i], c * v[i] + s * w, c * v[j] - s * v[k], c * v[k] + s * v[j]
    return np.stack([w, *v], axis=-1)


def to_euler(q: ArrayLike, order: str = "xyz", *, intrinsic: bool = False) -> Floats:
    """The `(..., 3)` angles that `from_euler` takes. At gimbal lock the last of them is zero."""
    q = quaternion.normalize(q)
    first, second, third = _fixed_axes(order, intrinsic)
    other = 3 - first - second
    handedness = 1 if (second - first) % 3 == 1 else -1
    if third != first:
        # A quarter turn about the middle axis lays the third axis along the first.
        q = quaternion.multiply(from_axis_angle(np.eye(3)[second], np.pi / 2), q)
    # With the outer axes equal, q holds the half sum and the half difference of the outer angles.
    w, a, b, c = q[..., 0], q[..., 1 + first], q[..., 1 + second], handedness * q[..., 1 + other]
    middle = 2 * np.arctan2(np.hypot(b, c), np.hypot(w, a))
    half_sum, half_difference = np.arctan2(a, w), np.arctan2(c, b)
    tie = 1 if intrinsic else -1
    half_difference = np.where(middle < 1e-9, tie * half_sum, half_difference)
    half_sum = np.where(middle > np.pi - 1e-9, tie * half_difference, half_sum)
    start, end = half_sum - half_difference, half_sum + half_difference
    if third != first:
        middle, end = middle - np.pi / 2, handedness * end
    start, end = (np.arctan2(np.sin(angle), np.cos(angle)) for angle in (start, end))
    return np.stack([end, middle, start] if intrinsic else [start, middle, end], axis=-1)


def is_gimbal_locked(q: ArrayLike, order: str = "xyz", *, intrinsic: bool = False, tolerance: float = 1e-6) -> Bools:
    """Whether the first and last Euler axes line up, to within `tolerance` radians."""
    middle = to_euler(q, order, intrinsic=intrinsic)[..., 1]
    return np.abs(np.sin(middle) if order[0] == order[2] else np.cos(middle)) <= np.sin(
        number(tolerance, "tolerance", 0)
    )
