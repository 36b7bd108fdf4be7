import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from skinning import SkinningError
from skinning.algebra import affine, quaternion, rotation
from tests.algebra.cases import AWKWARD, AXES, assert_same_motion, wxyz

every_order = pytest.mark.parametrize("order", rotation.EULER_ORDERS)
both_kinds = pytest.mark.parametrize("intrinsic", [False, True])


def test_matrices_agree_with_scipy():
    assert_allclose(rotation.to_matrix(wxyz(AWKWARD)), AWKWARD.as_matrix(), atol=1e-14)
    assert_same_motion(rotation.from_matrix(AWKWARD.as_matrix()), wxyz(AWKWARD))


def test_vectors_and_axes_agree_with_scipy():
    q = wxyz(AWKWARD)
    assert_same_motion(rotation.from_rotation_vector(AWKWARD.as_rotvec()), q)
    assert_allclose(rotation.to_rotation_vector(-q), AWKWARD.as_rotvec(), atol=1e-14)
    axis, angle = rotation.to_axis_angle(q)
    assert_allclose(angle, AWKWARD.magnitude(), atol=1e-14)
    assert_allclose(np.linalg.norm(axis, axis=1), 1)
    assert_same_motion(rotation.from_axis_angle(2 * axis, angle), q)


@every_order
@both_kinds
def test_euler_angles_agree_with_scipy(order, intrinsic, rng, batch):
    name, angles = order.upper() if intrinsic else order, rng.uniform(-7, 7, (*batch, 3))
    expected = Rotation.from_euler(name, angles.reshape(-1, 3))
    q = rotation.from_euler(angles, order, intrinsic=intrinsic)
    assert_same_motion(q, wxyz(expected).reshape(*batch, 4))
    back = rotation.to_euler(q, order, intrinsic=intrinsic)
    assert_allclose(back, expected.as_euler(name).reshape(*batch, 3), atol=1e-10)
    assert not rotation.is_gimbal_locked(q, order, intrinsic=intrinsic).any()


@every_order
@both_kinds
@pytest.mark.parametrize("miss", [0, 1e-8])
def test_euler_angles_survive_gimbal_lock(order, intrinsic, miss):
    middles = [0, np.pi] if order[0] == order[2] else [-np.pi / 2, np.pi / 2]
    q = rotation.from_euler([[0.3, middle + miss, 1.1] for middle in middles], order, intrinsic=intrinsic)
    angles = rotation.to_euler(q, order, intrinsic=intrinsic)
    assert_same_motion(rotation.from_euler(angles, order, intrinsic=intrinsic), q)
    assert rotation.is_gimbal_locked(q, order, intrinsic=intrinsic).all()
    assert miss or (angles[:, 2] == 0).all()


def test_skew_is_the_cross_product(rng, batch):
    a, b = rng.normal(size=(2, *batch, 3))
    assert_allclose((rotation.skew(a) @ b[..., None])[..., 0], np.cross(a, b))


def test_reflections_are_told_from_rotations():
    matrices = np.array([np.eye(3), np.diag([1, -1, 1]), 2 * np.eye(3)]) @ AWKWARD[-1].as_matrix()
    assert rotation.is_rotation(matrices).tolist() == [True, False, False]
    assert rotation.is_reflection(matrices).tolist() == [False, True, False]
    with pytest.raises(SkinningError, match="reflection"):
        rotation.from_matrix(matrices[1])


def test_between_joins_any_two_directions():
    a, b = AXES[:, None], np.concatenate([AXES, -AXES])
    assert_allclose(quaternion.rotate(rotation.between(a, 3 * b), a) - b, 0, atol=1e-12)


@pytest.mark.parametrize("scale", [(1, 2, 3), (1, -2, 3), (-1, -1, -1), (0, 2, 1), (0, 0, 2), (0, 0, 0)])
def test_decompose_undoes_compose(scale):
    matrices = affine.compose([1, 2, 3], wxyz(AWKWARD), scale)
    assert_allclose(affine.transform(matrices, [1, 1, 1]) - [1, 2, 3], AWKWARD.apply(scale), atol=1e-12)
    assert_allclose(affine.compose(*affine.decompose(matrices)), matrices, atol=1e-12)
