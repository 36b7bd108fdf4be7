import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

from skinning import SkinningError, SkinningWarning, weights
from skinning.blend.influences import weight_table
from skinning.geometry import aabb_tree
from tests.builders.shapes import elbow_weights, tube

HEADS, TAILS = np.array([[0, 0, 0], [2, 0, 0]]), np.array([[2, 0, 0], [4, 0, 0]])
POINTS, FACES = tube(33, 12)


def dense(influences, count=2):
    return weight_table(*influences, count).toarray()


def heat(points=POINTS, faces=FACES, size=1.0, **options):
    table = dense(weights.bone_heat(points * size, faces, HEADS * size, TAILS * size, **options))
    assert_allclose(table.sum(axis=1), 1, atol=1e-6)
    return table[:, 1]


def test_heat_falls_off_along_a_tube_as_the_equation_says():
    share, x = heat(), POINTS[:, 0]
    exact = np.clip((1 - 0.5 * np.exp(-np.sqrt(3) * np.abs(x - 2) / 0.5) - 0.05) / 0.9, 0, 1)
    assert_allclose(share, np.where(x < 2, 1 - exact, exact), atol=0.03)
    assert np.count_nonzero(heat(spread=2) % 1) > 1.5 * np.count_nonzero(share % 1)


@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_units_do_not_matter(size):
    assert_allclose(heat(size=size), heat(), atol=1e-3)


def test_seams_do_not_matter():
    assert_allclose(
        heat(POINTS[FACES].reshape(-1, 3), np.arange(FACES.size).reshape(-1, 3)), heat()[FACES.ravel()], atol=1e-3
    )


@pytest.mark.parametrize(
    "faces",
    [FACES[:-20], FACES[:, ::-1], np.vstack([FACES, FACES[:, ::-1]]), np.vstack([FACES, [[0, 0, 1], [0, 12, 24]]])],
    ids=["open", "inside out", "doubled", "degenerate"],
)
def test_poor_meshes_get_the_same_weights(faces):
    assert_allclose(heat(faces=faces), heat(), atol=0.02)


def test_a_piece_that_sees_no_bone_takes_the_nearest_surfaces_weights():
    shirt = POINTS * (0.9, 1.2, 1.2) + (0.25, 0, 0)
    points = np.vstack([POINTS, shirt, [[9, 9, 9]]])
    share = heat(points, np.vstack([FACES, FACES[:-20] + len(POINTS)]))
    assert_allclose(share[len(POINTS) : -1], np.interp(shirt[:, 0], POINTS[::12, 0], heat()[::12]), atol=0.02)
    assert share[-1] == 1


def test_a_nearer_bone_that_is_hidden_has_no_say():
    thin = tube(9, 8, radius=0.05)[0] + np.array([0, 0.6, 0])
    points, faces = np.vstack([POINTS, thin]), np.vstack([FACES, tube(9, 8)[1] + len(POINTS)])
    table = dense(weights.bone_heat(points, faces, [[0, 0, 0], [0, 0.6, 0]], [[4, 0, 0], [4, 0.6, 0]]))
    assert table[: len(POINTS), 0].min() > 0.99


def test_points_without_faces_go_to_the_nearest_bone():
    assert heat(np.array([[0.0, 1, 0], [4, 1, 0]]), np.empty((0, 3), int)).tolist() == [0, 1]


def test_closest_points_agree_with_trimesh(rng):
    queries = rng.normal(size=(200, 3)) + np.array([2, 0, 0])
    found, shares = aabb_tree.closest(aabb_tree.build(POINTS, FACES), queries)
    distances = np.linalg.norm(np.einsum("nk,nkc->nc", shares, POINTS[FACES[found]]) - queries, axis=1)
    assert_allclose(
        distances, trimesh.proximity.closest_point_naive(trimesh.Trimesh(POINTS, FACES), queries)[1], atol=1e-6
    )


def test_transfer_copies_where_surfaces_meet_and_fills_in_elsewhere():
    sleeve, faces = tube(41, 10, radius=0.52)
    flared = np.abs(sleeve[:, 0] - 2) < 0.35
    sleeve[flared, 1:] *= 3
    share = dense(weights.transfer(sleeve, faces, POINTS, FACES, *elbow_weights(POINTS)))[:, 1]
    assert_allclose(share[~flared], elbow_weights(sleeve)[1][~flared, 1], atol=0.08)
    assert (np.diff(share[::10]) > -1e-6).all()
    assert_allclose(share[sleeve[:, 0] == 2], 0.5, atol=0.01)


def test_transfer_from_far_away_warns():
    with pytest.warns(SkinningWarning, match="units, axes"):
        weights.transfer(POINTS + 100, FACES, POINTS, FACES, *elbow_weights(POINTS))


def test_limit_keeps_the_heaviest():
    joints, shares = weights.limit([[3, 5, 7, 5]], [[0.3, 0.2, 0.1, 0.4]], 2)
    assert joints.tolist() == [[5, 3]]
    assert_allclose(shares, [[2 / 3, 1 / 3]])
    with pytest.raises(SkinningError, match="from 1 up"):
        weights.limit([[0]], [[1]], 0)


def test_limiting_reports_the_error_that_it_causes(hero):
    limited, changed, error = weights.limit_influences(hero, 1)
    pose = hero.clips[0].sample(1)
    assert changed == 24
    assert error == pytest.approx(np.linalg.norm(limited.deform(pose) - hero.deform(pose), axis=1).max() / np.sqrt(18))


def test_rebinding_keeps_the_rest_shape_and_stays_near_the_authored_weights(hero):
    rebound, pose = weights.rebind(hero), hero.clips[0].sample(0.5)
    assert_allclose(rebound.deform(hero.rest_pose), hero.vertices, atol=1e-6)
    assert 0 < np.abs(rebound.deform(pose) - hero.deform(pose)).max() < 0.1
    assert_allclose(weights.rebind(rebound, source=hero).deform(pose), hero.deform(pose), atol=1e-6)
