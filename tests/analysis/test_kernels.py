"""The kernels of the measures against their numpy twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skinning.analysis import kernels
from skinning.analysis.bundles import bundled
from skinning.geometry.triangles import nearest_on_segments
from skinning.support.arrays import unit

COUNT, JOINTS = 301, 9
UNITS = [1e-12, 1.0, 1e12]


@pytest.fixture
def rig(rng):
    """Joints, weights with unused slots, and turns that shear."""
    joints = np.argsort(rng.random((COUNT, JOINTS)), axis=1)[:, :3]
    weights = rng.random((COUNT, 3)) * (np.arange(3) <= rng.integers(3, size=(COUNT, 1)))
    return joints, weights / weights.sum(axis=1, keepdims=True), np.eye(3) + 0.4 * rng.normal(size=(JOINTS, 3, 3))


def distances(points, heads, alongs):
    return np.linalg.norm(points - nearest_on_segments(points, heads, heads + alongs), axis=-1)


@pytest.mark.parametrize("size", UNITS)
def test_radial_changes(rng, rig, size):
    joints, weights, turns = rig
    points, reference = np.float32(size * rng.normal(size=(2, COUNT, 3)))
    (heads, alongs), (old_heads, old_alongs) = size * rng.normal(size=(2, 2, 5, 3))
    bones = rng.integers(-1, 5, (COUNT, 2))
    bones[:, 0] = bones[:, 0].clip(0)
    vertices, out = bundled(np.arange(COUNT)[:, None], joints, weights, bones), np.zeros(COUNT, np.float32)
    segments = (heads, alongs), (old_heads, old_alongs)
    kernels.radial_changes(vertices, points, segments[0], reference, segments[1], turns, 1e-6 * size, 0.5 * size, out)

    own = np.where(bones < 0, bones[:, :1], bones)
    now = distances(points[:, None], heads[own], alongs[own]).min(axis=1)
    offsets, tails = (
        np.einsum("vjab,vsb->vjsa", turns[joints], each)
        for each in (reference[:, None] - old_heads[own], old_alongs[own])
    )
    before = (weights * distances(offsets, 0, tails).min(axis=2)).sum(axis=1)
    assert_allclose(out, (now - before) / np.maximum(before, 0.5 * size), atol=3e-5)


@pytest.mark.parametrize("size", UNITS)
@pytest.mark.parametrize("count", [0, 1, 203])
def test_face_changes(rng, rig, size, count):
    joints, weights, turns = rig
    points, reference = np.float32(size * rng.normal(size=(2, COUNT, 3)))
    faces, (stretch, flipped) = np.argsort(rng.random((count, COUNT)))[:, :3], np.zeros((2, COUNT), np.float32)
    bundles = bundled(faces, joints, weights, faces[:, :0])
    flips = kernels.face_changes(bundles, points, reference, turns, 1e-6 * size, 0.5 * size, stretch, flipped)

    ends = np.roll(faces, -1, axis=1)
    now, edges = (np.float64(each)[ends] - each[faces] for each in (points, reference))
    carried = np.einsum("fcjab,feb->fcjea", turns[joints[faces]], edges)
    before = np.einsum("fcj,fcjc->fc", weights[faces], np.linalg.norm(carried, axis=-1))
    expected = np.zeros(COUNT)
    for corners in (faces, ends):
        np.maximum.at(expected, corners, (np.linalg.norm(now, axis=-1) - before) / np.maximum(before, 0.5 * size))
    assert_allclose(stretch, expected, atol=3e-5)
    normals = np.einsum("fcj,fcja->fa", weights[faces], unit(np.cross(carried[..., 0, :], carried[..., 1, :])))
    is_flipped = np.einsum("fa,fa->f", normals, np.cross(now[:, 0], now[:, 1])) < 0
    assert flips == is_flipped.sum()
    assert np.flatnonzero(flipped).tolist() == np.unique(faces[is_flipped]).tolist()
