import numpy as np
import trimesh

from skinning.geometry import aabb_tree
from skinning.geometry.visibility import DIRECTIONS, Occluder, free_rays, raise_peaks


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
