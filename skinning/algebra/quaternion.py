"""Quaternions as `(..., 4)` arrays in the order `(w, x, y, z)`."""

import numpy as np
from numpy.typing import ArrayLike

from skinning.errors import SkinningError
from skinning.support.arrays import Floats, broadcasting, dot, floats, frozen

__all__ = [
    "IDENTITY",
    "angle_between",
    "angular_velocity",
    "conjugate",
    "exp",
    "inverse",
    "left_matrix",
    "log",
    "multiply",
    "nlerp",
    "norm",
    "normalize",
    "power",
    "pure",
    "right_matrix",
    "rotate",
    "same_hemisphere",
    "slerp",
]

IDENTITY: Floats = frozen(np.array([1.0, 0.0, 0.0, 0.0]))


def _checked(q: ArrayLike) -> Floats:
    return floats(q, "a quaternion", (..., 4))


def _parts(q: ArrayLike) -> tuple[Floats, Floats, Floats, Floats]:
    q = _checked(q)
    return q[..., 0], q[..., 1], q[..., 2], q[..., 3]


def _nonzero_norm(q: Floats) -> Floats:
    length = norm(q)[..., None]
    if (length == 0).any():
        raise SkinningError("a quaternion of length zero is no rotation and has no inverse")
    return length


def pure(vector: ArrayLike) -> Floats:
    """The quaternion `(0, x, y, z)` of each `(..., 3)` vector."""
    vector = floats(vector, "a vector", (..., 3))
    return np.concatenate([np.zeros_like(vector[..., :1]), vector], axis=-1)


@broadcasting
def multiply(a: ArrayLike, b: ArrayLike) -> Floats:
    """The Hamilton product `a b`: as rotations, `b` first and then `a`."""
    (aw, ax, ay, az), (bw, bx, by, bz) = _parts(a), _parts(b)
    return np.stack(
        [
            aw * bw - ax * bx - ay * by - az * bz,
            aw * bx + ax * bw + ay * bz - az * by,
            aw * by - ax * bz + ay * bw + az * bx,
            aw * bz + ax * by - ay * bx + az * bw,
        ],
        axis=-1,
    )


def conjugate(q: ArrayLike) -> Floats:
    """`(w, -x, -y, -z)`: for a unit quaternion, the opposite rotation."""
    return _checked(q) * np.array([1.0, -1.0, -1.0, -1.0])


def norm(q: ArrayLike) -> Floats:
    """The length, of shape `(...)`."""
    return np.linalg.norm(_checked(q), axis=-1)


def normalize(q: ArrayLike) -> Floats:
    """The unit quaternion in the direction of `q`."""
    q = _checked(q)
    return q / _nonzero_norm(q)


def inverse(q: ArrayLike) -> Floats:
    """`conj(q) / |q|^2`."""
    q = _checked(q)
    return conjugate(q) / _nonzero_norm(q) ** 2


@broadcasting
def rotate(q: ArrayLike, vector: ArrayLike) -> Floats:
    """`(..., 3)` vectors turned by `q`. The length of `q` does not matter."""
    return multiply(multiply(q, pure(vector)), inverse(q))[..., 1:]


def left_matrix(q: ArrayLike) -> Floats:
    """The `(..., 4, 4)` matrix `L` with `L @ p == multiply(q, p)`."""
    return np.swapaxes(multiply(_checked(q)[..., None, :], np.eye(4)), -1, -2)


def right_matrix(q: ArrayLike) -> Floats:
    """The `(..., 4, 4)` matrix `R` with `R @ p == multiply(p, q)`."""
    return np.swapaxes(multiply(np.eye(4), _checked(q)[..., None, :]), -1, -2)


def exp(q: ArrayLike) -> Floats:
    """The exponential. `exp(pure(axis * angle / 2))` is a rotation."""
    q = _checked(q)
    vector = q[..., 1:]
    angle = np.linalg.norm(vector, axis=-1, keepdims=True)
    return np.exp(q[..., :1]) * np.concatenate([np.cos(angle), np.sinc(angle / np.pi) * vector], axis=-1)


def log(q: ArrayLike) -> Floats:
    """The principal logarithm. A negative real number has one about every axis: x is taken."""
    q = _checked(q)
    vector = q[..., 1:]
    sine = np.linalg.norm(vector, axis=-1, keepdims=True)
    axis = np.where(sine > 0, vector / np.where(sine > 0, sine, 1), [1.0, 0.0, 0.0])
    return np.concatenate([np.log(_nonzero_norm(q)), axis * np.arctan2(sine, q[..., :1])], axis=-1)


@broadcasting
def power(q: ArrayLike, exponent: ArrayLike) -> Floats:
    """`q` raised to `(...)` real exponents: for a rotation, that multiple of its angle."""
    return exp(log(q) * floats(exponent, "the exponent", (...,))[..., None])


@broadcasting
def same_hemisphere(q: ArrayLike, reference: ArrayLike) -> Floats:
    """Whichever of `q` and `-q`, the same rotation, lies nearer to `reference`."""
    q = _checked(q)
    return np.where(dot(q, _checked(reference)) < 0, -q, q)


@broadcasting
def nlerp(a: ArrayLike, b: ArrayLike, t: ArrayLike) -> Floats:
    """The normalised straight line from `a` to `b`: slerp's short arc, but faster in the middle."""
    share = floats(t, "t", (...,))[..., None]
    return normalize((1 - share) * _checked(a) + share * same_hemisphere(b, a))


@broadcasting
def slerp(a: ArrayLike, b: ArrayLike, t: ArrayLike) -> Floats:
    """The short arc from `a` to `b` at constant angular speed (Shoemake 1985)."""
    return multiply(a, power(multiply(inverse(a), same_hemisphere(b, a)), t))


@broadcasting
def angle_between(a: ArrayLike, b: ArrayLike) -> Floats:
    """The angle, from 0 to pi, of the turn that takes orientation `a` to `b`."""
    turn = multiply(b, conjugate(a))
    return 2 * np.arctan2(np.linalg.norm(turn[..., 1:], axis=-1), np.abs(turn[..., 0]))


@broadcasting
def angular_velocity(a: ArrayLike, b: ArrayLike, seconds: ArrayLike = 1.0) -> Floats:
    """The constant `(..., 3)` velocity, about the fixed axes, that turns `a` the short way into `b`."""
    turn = multiply(same_hemisphere(b, a), inverse(a))
    span = floats(seconds, "seconds", (...,))
    if not span.all():
        raise SkinningError("seconds cannot be zero")
    return 2 * log(turn)[..., 1:] / span[..., None]


def of_one_sign(rotations: Floats) -> Floats:
    """`(K, 4)` quaternions, each in the hemisphere of the one before."""
    flips = np.cumsum(np.sum(rotations[1:] * rotations[:-1], axis=1) < 0) % 2
    return rotations * np.append(1, 1 - 2 * flips)[:, None]
