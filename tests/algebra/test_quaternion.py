import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation, Slerp

from skinning import SkinningError
from skinning.algebra import quaternion as Q
from tests.algebra.cases import AWKWARD, assert_same_motion, wxyz


def test_the_product_obeys_its_laws(rng, batch):
    a, b, c = rng.normal(size=(3, *batch, 4))
    assert_allclose(Q.multiply(Q.multiply(a, b), c), Q.multiply(a, Q.multiply(b, c)))
    assert_allclose(Q.norm(Q.multiply(a, b)), Q.norm(a) * Q.norm(b))
    assert_allclose(Q.conjugate(Q.multiply(a, b)), Q.multiply(Q.conjugate(b), Q.conjugate(a)))
    assert_allclose(Q.multiply(a, Q.inverse(a)) - Q.IDENTITY, 0, atol=1e-12)
    assert_allclose((Q.left_matrix(a) @ b[..., None])[..., 0], Q.multiply(a, b))
    assert_allclose((Q.right_matrix(b) @ a[..., None])[..., 0], Q.multiply(a, b))


def test_product_and_rotation_agree_with_scipy(rng):
    other, vectors = Rotation.random(len(AWKWARD), rng=2), rng.normal(size=(len(AWKWARD), 3))
    assert_same_motion(Q.multiply(wxyz(AWKWARD), wxyz(other)), wxyz(AWKWARD * other))
    assert_allclose(Q.rotate(3 * wxyz(AWKWARD), vectors), AWKWARD.apply(vectors), atol=1e-12)


def test_exp_undoes_log_and_powers_multiply(rng):
    q = np.concatenate([rng.normal(size=(20, 4)), wxyz(AWKWARD), -wxyz(AWKWARD)])
    assert_allclose(Q.exp(Q.log(q)), q, atol=1e-12)
    assert_allclose(Q.power(q, 3), Q.multiply(q, Q.multiply(q, q)), atol=1e-11)
    assert_allclose(Q.power(q, -1), Q.inverse(q), atol=1e-12)


@pytest.mark.parametrize("angle", [0, 1e-10, 0.5, 3.1])
@pytest.mark.parametrize("sign", [1, -1])
def test_slerp_agrees_with_scipy_and_nlerp_shares_its_midpoint(angle, sign):
    start = Rotation.random(rng=3)
    end = start * Rotation.from_rotvec([0, 0.6 * angle, 0.8 * angle])
    a, b, t = wxyz(start), sign * wxyz(end), np.linspace(0, 1, 7)
    assert_same_motion(Q.slerp(a, b, t), wxyz(Slerp([0, 1], Rotation.concatenate([start, end]))(t)))
    assert_same_motion(Q.nlerp(a, b, [0, 0.5, 1]), Q.slerp(a, b, [0, 0.5, 1]))
    assert Q.angle_between(a, b) == pytest.approx(angle, abs=1e-12)


def test_angular_velocity_is_about_the_fixed_axes():
    start = Rotation.random(rng=4)
    end = Rotation.from_rotvec([0.2, -0.4, 1.0]) * start
    assert_allclose(Q.angular_velocity(wxyz(start), -wxyz(end), 0.5), [0.4, -0.8, 2.0])


@pytest.mark.parametrize("q", [[0, 0, 0, 0], [1, 0, 0], "wxyz"])
def test_what_is_no_rotation_is_refused(q):
    with pytest.raises(SkinningError, match="quaternion"):
        Q.normalize(q)
