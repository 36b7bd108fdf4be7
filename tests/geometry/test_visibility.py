import numpy as np
import trimesh

from skinning.geometry import aabb_tree
from skinning.geometry.visibility import DIRECTIONS, Occluder, are_exposed, free_rays, raise_peaks


def clutter(rng):
    """Balls that overlap, moved a little from where the tree was built."""
    mesh = trimesh.util.concatenate(
        [trimesh.creation.icosphere(1).apply_translation(rng.normal(size=3)) for _ in range(7)]
    )
    points = np.float32(mesh.vertices + 0.05 * rng.normal(size=mesh.vertices.shape))
    return points, mesh.faces, Occluder(mesh.vertices, mesh.faces, 6.0).posed(points)


def test_rays_agree_with_single_lines_of_sight(rng):
    points, faces, sight = clutter(rng)
    origins = np.repeat(points, len(DIRECTIONS), axis=0)
    hidden = aabb_tree.are_hidden(
        aabb_tree.build(points, faces), origins, origins + 8 * np.tile(DIRECTIONS, (len(points), 1))
    )
    free = free_rays(sight, np.arange(len(points)))
    assert 0.1 < free.mean() < 0.5
    assert np.mean(free.ravel() == hidden) < 0.003  # A line of sight ignores what lies within 0.1% of its end.


def test_peaks_are_those_of_open_vertices(rng):
    points, _, sight = clutter(rng)
    values, groups = np.float32(rng.random(len(points))), np.int32(rng.integers(5, size=len(points)))
    seen = values * (free_rays(sight, np.arange(len(points))).sum(axis=1) >= 8)
    peaks, where = np.zeros(5), np.zeros(5, np.int64)
    assert raise_peaks(values, groups, (sight, sight), peaks, where, 0.0) == seen.argmax()
    assert peaks.tolist() == [seen[groups == group].max() for group in range(5)] == values[where].tolist()


def test_what_blocked_a_ray_in_one_pose_does_not_block_it_in_the_next(rng):
    points, faces, _ = clutter(rng)
    occluder, everywhere = Occluder(points, faces, 6.0), np.arange(len(points))
    for _ in range(4):
        points = points + np.repeat(0.4 * rng.normal(size=(7, 3)), len(points) // 7, axis=0)
        expected = free_rays(Occluder(points, faces, 6.0).posed(points), everywhere)
        sight, peaks = occluder.posed(points), np.zeros(len(points))
        raise_peaks(np.ones(len(points)), everywhere, (sight, sight), peaks, np.zeros(len(points), np.int64), 0.0)
        assert (peaks == (expected.sum(axis=1) >= 8)).all()
        assert (are_exposed(sight, everywhere) == expected.any(axis=1)).all()
        assert (free_rays(sight, everywhere) == expected).all()
