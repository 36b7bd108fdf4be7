"""What every method must do, and what sets each apart."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skinning import Skin
from skinning.algebra import affine
from skinning.blend import METHODS
from skinning.geometry.triangles import nearest_on_segments
from skinning.support.arrays import unit
from tests.blend.inputs import SCALES, elbow_turn, matrices, tube_skin
from tests.builders.shapes import elbow_weights, tube

every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@pytest.mark.parametrize("scale", SCALES)
def test_one_matrix_for_all_joints_moves_the_mesh_whole(rng, method, scale):
    skin, (matrix,) = tube_skin(), matrices(rng, 1, scale)
    points, normals = skin.deform_with_normals([matrix, matrix], method=method)
    assert_allclose(points, affine.transform(matrix, skin.vertices), atol=3e-5)
    assert_allclose(normals, unit(skin.vertices * (0, 1, 1) @ np.linalg.inv(matrix[:3, :3])), atol=3e-4)


@every_method
def test_the_bind_pose_is_reproduced(method):
    skin = tube_skin()
    assert_allclose(skin.deform([np.eye(4)] * 2, method=method), skin.vertices, atol=2e-6)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "mush"])
@pytest.mark.parametrize("scale", [(0, 0, 0), (0, 0, 1), (2, 0, 1), (-1, 2, 3), (1e-12, 1e-12, 1e-12)])
def test_one_influence_is_exactly_lbs_whatever_the_scale(rng, method, scale):
    points, faces = tube()
    joints, palette = np.arange(len(points))[:, None] % 2, matrices(rng, 2)
    palette[1, :3, :3] *= scale
    skin = Skin(points, joints, np.ones(joints.shape), faces=faces, normals=unit(points))
    moved, normals = skin.deform_with_normals(palette, method=method)
    assert_allclose(moved, affine.transform(palette[joints[:, 0]], points), atol=1e-5)
    assert np.isfinite(normals).all()


@pytest.mark.parametrize("method", [name for name in METHODS if name != "dqs-two-phase"])
def test_moving_the_origin_changes_nothing(rng, method):
    points, faces = tube()
    palette, shift = elbow_turn([0, 1, 1], 70) * (1, 1.4, 0.8, 1), affine.compose([30, -20, 10], [1, 0, 0, 0])
    palette[0, :3, :3] = np.eye(3)
    here = Skin(points, *elbow_weights(points), faces=faces).deform(palette, method=method)
    there = Skin(points + shift[:3, 3], *elbow_weights(points), faces=faces)
    assert_allclose(there.deform(shift @ palette @ np.linalg.inv(shift), method=method) - shift[:3, 3], here, atol=2e-4)


@every_method
@pytest.mark.parametrize(("size", "scale"), [(1e-6, 1e-4), (1e7, 1e4)])
def test_units_do_not_matter(method, size, scale):
    (points, faces), palette = tube(), elbow_turn([1, 0, 1], 80)
    plain, resized = (Skin(each * points, *elbow_weights(points), faces=faces) for each in (1, size))
    rescaled = np.diag([size * scale] * 3 + [1]) @ palette @ np.diag([1 / size] * 3 + [1])
    assert_allclose(
        resized.deform(rescaled, method=method) / (size * scale), plain.deform(palette, method=method), atol=1e-4
    )


@every_method
def test_no_seam_opens(method):
    points, faces = tube(17, 8)
    apart = points[faces].reshape(-1, 3)
    skin = Skin(apart, *elbow_weights(apart), faces=np.arange(len(apart)).reshape(-1, 3))
    moved = skin.deform(elbow_turn([1, 0, 1], 100), method=method)
    welded = np.empty_like(points)
    welded[faces.ravel()] = moved
    assert_allclose(moved, welded[faces.ravel()], atol=1e-5)


@pytest.mark.parametrize(
    ("method", "share"), [("lbs", 0.5), ("dqs", 1), ("dqs-two-phase", 1), ("blend", 0.75), ("cor", 1)]
)
def test_the_radius_that_a_twist_of_120_degrees_leaves(method, share):
    skin = tube_skin()
    ring = skin.deform(elbow_turn([1, 0, 0], 120), method=method)[skin.vertices[:, 0] == 2]
    assert_allclose(np.linalg.norm(ring[:, 1:], axis=1) / 0.5, share, atol=1e-3 if method == "cor" else 1e-6)


def test_cor_bulges_less_than_half_as_much_as_dqs():
    skin, palette = tube_skin(65, 32), elbow_turn([0, 0, 1], 120)
    heads, tails = np.array([[0, 0, 0], [2, 0, 0]]), np.array([[2, 0, 0], affine.transform(palette[1], [4, 0, 0])])

    def bulge(method):
        points = skin.deform(palette, method=method)[:, None]
        return np.linalg.norm(points - nearest_on_segments(points, heads, tails), axis=2).min(axis=1).max() / 0.5 - 1

    assert 0 < bulge("cor") < 0.5 * bulge("dqs")


def test_mush_makes_a_smooth_bend_of_one_joint_weights():
    points, faces = tube(64, 16)
    skin = Skin(points, (points[:, :1] > 2).astype(int), np.ones((len(points), 1)), faces=faces)

    def longest_step(method):
        rings = skin.deform(elbow_turn([0, 0, 1], 90), method=method).reshape(64, 16, 3)
        return np.linalg.norm(np.diff(rings, axis=0), axis=2).max() / (4 / 63)

    assert longest_step("lbs") > 10
    assert longest_step("mush") < 2.5
