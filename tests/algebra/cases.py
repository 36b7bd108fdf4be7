"""Rotations where formulas break, and comparisons that ignore a quaternion's sign."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

AXES = np.array([[1, 0, 0], [0, 1, 0], [0, 0, -1], [1, -1, 0], [-1, 2, -3]], float)
AXES /= np.linalg.norm(AXES, axis=1, keepdims=True)
ANGLES = np.array([0, 1e-12, 1e-7, 1e-3, 1, np.pi / 2, np.pi - 1e-7, np.pi])
AWKWARD = Rotation.concatenate(
    [Rotation.from_rotvec((AXES[:, None] * ANGLES[:, None]).reshape(-1, 3)), Rotation.random(60, rng=1)]
)


def wxyz(rotations):
    return rotations.as_quat(scalar_first=True)


def assert_same_motion(actual, desired, atol=1e-12):
    signs = np.sign(np.sum(actual[..., :4] * desired[..., :4], axis=-1, keepdims=True))
    assert_allclose(actual * signs, np.broadcast_to(desired, actual.shape), atol=atol)
