"""Dual quaternions as `(..., 8)` arrays: the real part, then the dual part.

A unit dual quaternion `r + e (t r / 2)` is the rigid motion "turn by `r`, then move by `t`".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skinning.algebra import quaternion
from skinning.algebra import rotation as rotations
from skinning.support.arrays import Floats, affine_matrices, broadcasting, dot, floats, frozen, unit

__all__ = [
    "IDENTITY",
    "Screw",
    "blend",
    "combined_conjugate",
    "conjugate",
    "dual_conjugate",
    "from_matrix",
    "from_rotation_translation",
    "from_screw",
    "inverse",
    "multiply",
    "norm",
    "normalize",
    "power",
    "sclerp",
    "to_matrix",
    "to_rotation_translation",
    "to_screw",
    "transform",
]

IDENTITY: Floats = frozen(np.eye(8)[0])


class Screw(NamedTuple):
    """A turn about a line together with a slide along it, which any rigid motion is."""

    axis: Floats  # (..., 3), the line's unit direction
    point: Floats  # (..., 3), the line's point nearest to the origin
    angle: Floats  # (...)
    slide: Floats  # (...)


def _split(dq: ArrayLike) -> tuple[Floats, Floats]:
    dq = floats(dq, "a dual quaternion", (..., 8))
    return dq[..., :4], dq[..., 4:]


def _join(real: Floats, dual: Floats) -> Floats:
    return np.concatenate(np.broadcast_arrays(real, dual), axis=-1)


@broadcasting
def multiply(a: ArrayLike, b: ArrayLike) -> Floats:
    """The product `a b`: as motions, `b` first and then `a`."""
    (a_real, a_dual), (b_real, b_dual) = _split(a), _split(b)
    dual = quaternion.multiply(a_real, b_dual) + quaternion.multiply(a_dual, b_real)
    return _join(quaternion.multiply(a_real, b_real), dual)


def conjugate(dq: ArrayLike) -> Floats:
    """`r* + e d*`: for a unit dual quaternion, the opposite motion."""
    real, dual = _split(dq)
    return _join(quaternion.conjugate(real), quaternion.conjugate(dual))


def dual_conjugate(dq: ArrayLike) -> Floats:
    """`r - e d`."""
    real, dual = _split(dq)
    return _join(real, -dual)


def combined_conjugate(dq: ArrayLike) -> Floats:
    """`r* - e d*`, the right-hand factor when a point `1 + e p` is moved."""
    return dual_conjugate(conjugate(dq))


def norm(dq: ArrayLike) -> Floats:
    """The norm as a `(..., 2)` dual number, which is `(1, 0)` for a rigid motion."""
    real, dual = _split(dq)
    return np.concatenate([quaternion.norm(real)[..., None], dot(quaternion.normalize(real), dual)], axis=-1)


def normalize(dq: ArrayLike) -> Floats:
    """`dq` divided by its norm: a unit real part, and a dual part orthogonal to it."""
    real, dual = _split(dq)
    direction = quaternion.normalize(real)
    return _join(direction, (dual - direction * dot(direction, dual)) / quaternion.norm(real)[..., None])


def inverse(dq: ArrayLike) -> Floats:
    """The inverse of any dual quaternion whose real part is not zero."""
    real, dual = _split(dq)
    back = quaternion.inverse(real)
    return _join(back, -quaternion.multiply(back, quaternion.multiply(dual, back)))


@broadcasting
def from_rotation_translation(rotation: ArrayLike, translation: ArrayLike) -> Floats:
    """The motion that turns by `(..., 4)` quaternions and then moves by `(..., 3)` vectors."""
    real = quaternion.normalize(rotation)
    return _join(real, quaternion.multiply(quaternion.pure(translation), real) / 2)


def to_rotation_translation(dq: ArrayLike) -> tuple[Floats, Floats]:
    """The unit quaternion and the translation that follows it."""
    real, dual = _split(dq)
    return quaternion.normalize(real), 2 * quaternion.multiply(dual, quaternion.inverse(real))[..., 1:]


def from_matrix(matrix: ArrayLike) -> Floats:
    """The motion of each rigid `(..., 4, 4)` matrix. For one with scale, see `affine.decompose`."""
    matrix = affine_matrices(matrix)
    return from_rotation_translation(rotations.from_matrix(matrix[..., :3, :3]), matrix[..., :3, 3])


def to_matrix(dq: ArrayLike) -> Floats:
    """The `(..., 4, 4)` matrix."""
    rotation, translation = to_rotation_translation(dq)
    matrix = np.zeros((*rotation.shape[:-1], 4, 4))
    matrix[..., :3, :3], matrix[..., :3, 3], matrix[..., 3, 3] = rotations.to_matrix(rotation), translation, 1
    return matrix


@broadcasting
def transform(dq: ArrayLike, point: ArrayLike) -> Floats:
    """`(..., 3)` points moved by `dq`."""
    rotation, translation = to_rotation_translation(dq)
    return quaternion.rotate(rotation, point) + translation


def to_screw(dq: ArrayLike) -> Screw:
    """The screw, with an angle of at most pi. A pure translation slides along a line through the origin."""
    rotation, translation = to_rotation_translation(dq)
    axis, angle = rotations.to_axis_angle(rotation)
    turning = angle[..., None] > 1e-9
    axis = np.where(turning | ~translation.any(axis=-1, keepdims=True), axis, unit(translation))
    slide = dot(axis, translation)
    tangent = np.where(turning, np.tan(angle[..., None] / 2), np.inf)
    point = (translation - slide * axis + np.cross(axis, translation) / tangent) / 2
    return Screw(axis, point, np.where(turning[..., 0], angle, 0.0), slide[..., 0])


@broadcasting
def from_screw(axis: ArrayLike, point: ArrayLike, angle: ArrayLike, slide: ArrayLike) -> Floats:
    """The turn by `angle` about the line through `point` along `axis`, with `slide` along it."""
    rotation = rotations.from_axis_angle(axis, angle)
    point = floats(point, "the point", (..., 3))
    along = unit(floats(axis, "the axis", (..., 3))) * floats(slide, "the slide", (...,))[..., None]
    return from_rotation_translation(rotation, point - quaternion.rotate(rotation, point) + along)


@broadcasting
def power(dq: ArrayLike, exponent: ArrayLike) -> Floats:
    """That multiple of the motion's screw, taken the short way round."""
    rotation, translation = to_rotation_translation(dq)
    axis, angle = rotations.to_axis_angle(rotation)
    share = floats(exponent, "the exponent", (...,))
    along = axis * dot(axis, translation)
    # Across the axis the path is an arc. Its chord is written with sinc and without the arc's centre,
    # which runs off to infinity as the turn vanishes.
    chord = share * np.sinc(share * angle / (2 * np.pi)) / np.sinc(angle / (2 * np.pi))
    across = quaternion.rotate(rotations.from_axis_angle(axis, (share - 1) * angle / 2), translation - along)
    moved = share[..., None] * along + chord[..., None] * across
    return from_rotation_translation(rotations.from_axis_angle(axis, share * angle), moved)


@broadcasting
def sclerp(a: ArrayLike, b: ArrayLike, t: ArrayLike) -> Floats:
    """Screw linear interpolation: from `a` to `b` along one screw at constant speed."""
    return multiply(a, power(multiply(inverse(a), b), t))


@broadcasting
def blend(dqs: ArrayLike, weights: ArrayLike) -> Floats:
    """The normalised weighted sum of `(..., N, 8)` motions by `(..., N)` weights (Kavan et al. 2007)."""
    motions = floats(dqs, "the dual quaternions", (..., "N", 8))
    shares = floats(weights, "the weights", (..., motions.shape[-2]))[..., None]
    motions, shares = np.broadcast_arrays(motions, shares)
    heaviest = np.take_along_axis(motions, np.argmax(shares, axis=-2, keepdims=True), axis=-2)
    # Both signs mean the same motion, but opposite signs cancel in a weighted sum.
    signs = np.where(dot(motions[..., :4], heaviest[..., :4]) < 0, -1, 1)
    return normalize(np.sum(signs * shares * motions, axis=-2))
