import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from skinning.geometry.triangles import area_vectors
from skinning.geometry.triangulation import triangulate

DART = [(0, 0), (2, 1), (4, 0), (2, 3)]
U = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]
HEXAGON = [(0, 0), (1, 0), (2, 0), (2, 1), (1, 2), (0, 1)]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("first", range(8))
def test_triangles_cover_each_polygon_and_wind_as_it_does(rng, first, step):
    rings = [np.roll(ring, first, axis=0)[::step] for ring in (U, DART[:3], DART, U, HEXAGON)]
    turn = Rotation.from_quat(rng.normal(size=4)).as_matrix()
    points = np.pad(np.concatenate(rings), [(0, 0), (0, 1)]) @ turn.T
    triangles, owners = triangulate(points, np.arange(len(points)), np.array([len(ring) for ring in rings]))
    areas = area_vectors(points, triangles) @ turn[:, 2] * step
    assert (np.diff(owners) >= 0).all()
    assert_allclose(np.bincount(owners, areas), [7, -2, 4, 7, 3])
    assert_allclose(np.bincount(owners, np.abs(areas)), [7, 2, 4, 7, 3])


def test_a_convex_polygon_is_a_fan_and_a_line_has_no_triangle():
    points = np.pad(np.array(HEXAGON, float), [(0, 0), (0, 1)])
    triangles, owners = triangulate(points, np.array([0, 1, 0, 1, 2, 3, 4, 5]), np.array([2, 6]))
    assert (triangles.tolist(), owners.tolist()) == ([[2, 3, 4], [2, 4, 5], [2, 5, 6], [2, 6, 7]], [1] * 4)


@pytest.mark.parametrize("first", range(16))
def test_corners_along_a_straight_side_are_kept(first):
    ring = np.stack([U, (np.array(U) + np.roll(U, -1, axis=0)) / 2], axis=1).reshape(-1, 2)
    points = np.pad(np.roll(ring, first, axis=0), [(0, 0), (0, 1)])
    triangles, _ = triangulate(points, np.arange(16), np.array([16]))
    assert (len(triangles), len(np.unique(triangles))) == (14, 16)
    assert_allclose(np.abs(area_vectors(points, triangles)).sum(), 7)
