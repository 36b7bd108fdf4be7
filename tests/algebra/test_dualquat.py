import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import RigidTransform, Rotation

from skinning.algebra import dualquat as D
from skinning.algebra import quaternion
from tests.algebra.cases import AWKWARD, assert_same_motion, wxyz

MOTIONS = RigidTransform.from_components(np.random.default_rng(5).normal(size=(len(AWKWARD), 3)), AWKWARD)
DQS = MOTIONS.as_dual_quat(scalar_first=True)


def test_conversions_agree_with_scipy(rng):
    points = rng.normal(size=(len(DQS), 3))
    assert_same_motion(D.from_rotation_translation(wxyz(AWKWARD), MOTIONS.translation), DQS)
    assert_same_motion(D.from_matrix(MOTIONS.as_matrix()), DQS)
    assert_allclose(D.to_matrix(DQS), MOTIONS.as_matrix(), atol=1e-12)
    assert_allclose(D.transform(DQS, points), MOTIONS.apply(points), atol=1e-12)
    assert_same_motion(D.multiply(DQS, DQS[-1]), (MOTIONS * MOTIONS[-1]).as_dual_quat(scalar_first=True))


def test_inverse_and_norm_hold_for_any_length(rng, batch):
    a, b = rng.normal(size=(2, *batch, 8))
    assert_allclose(D.multiply(a, D.inverse(a)) - D.IDENTITY, 0, atol=1e-12)
    assert_allclose(D.norm(D.normalize(a)) - [1, 0], 0, atol=1e-12)
    (p, q), (r, s) = np.moveaxis(D.norm(a), -1, 0), np.moveaxis(D.norm(b), -1, 0)
    assert_allclose(D.norm(D.multiply(a, b)), np.stack([p * r, p * s + q * r], axis=-1))


def test_the_three_conjugates(rng):
    a, b = rng.normal(size=(2, 8))
    assert_allclose(D.conjugate(DQS), D.inverse(DQS), atol=1e-12)
    assert_allclose(D.dual_conjugate(D.multiply(a, b)), D.multiply(D.dual_conjugate(a), D.dual_conjugate(b)))
    moved = D.multiply(D.multiply(DQS, [1, 0, 0, 0, 0, 1, 2, 3]), D.combined_conjugate(DQS))
    assert_allclose(moved[:, 5:], MOTIONS.apply([1, 2, 3]), atol=1e-12)


def test_screws_describe_the_motion():
    assert_same_motion(D.from_screw(*D.to_screw(DQS)), DQS, atol=1e-8)
    screw = D.to_screw(D.from_matrix([[0, -1, 0, 1], [1, 0, 0, -1], [0, 0, 1, 5], [0, 0, 0, 1]]))
    assert_allclose(np.hstack(screw), [0, 0, 1, 1, 0, 0, np.pi / 2, 5], atol=1e-12)
    slide = D.to_screw(D.from_rotation_translation(quaternion.IDENTITY, [0, 3, 4]))
    assert_allclose(np.hstack(slide), [0, 0.6, 0.8, 0, 0, 0, 0, 5], atol=1e-12)
    assert_allclose(D.from_screw(*D.to_screw(D.IDENTITY)), D.IDENTITY)


@pytest.mark.parametrize("t", [0, 0.3, 1, 1.5])
def test_sclerp_follows_scipys_exponential(t):
    steps = MOTIONS[AWKWARD.magnitude() < np.pi - 1e-9]
    start, end = DQS[-1], (MOTIONS[-1] * steps).as_dual_quat(scalar_first=True)
    expected = MOTIONS[-1] * RigidTransform.from_exp_coords(t * steps.as_exp_coords())
    assert_same_motion(D.sclerp(start, -end, t), expected.as_dual_quat(scalar_first=True), atol=1e-8)


def test_half_of_any_screw_taken_twice_is_the_whole():
    half = D.power(DQS, 0.5)
    assert_same_motion(D.multiply(half, half), DQS)


def test_blending_ignores_signs_and_the_frame(rng):
    motions = D.from_rotation_translation(wxyz(Rotation.random(4, rng=6)), rng.normal(size=(4, 3)))
    weights = rng.dirichlet(np.ones(4), size=7)
    blended = D.blend(motions, weights)
    assert_same_motion(D.blend(motions * [[1], [-1], [-1], [1]], weights), blended)
    assert_same_motion(D.blend(D.multiply(DQS[-1], motions), weights), D.multiply(DQS[-1], blended))
    assert_same_motion(D.blend(motions[:2], [0.5, 0.5]), D.sclerp(motions[0], motions[1], 0.5))
