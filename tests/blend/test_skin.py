"""`Skin` as an object: its checks, and its life among threads and processes."""

import multiprocessing
import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skinning import MorphTarget, Skin, SkinningError, SkinningWarning
from tests.blend.inputs import cloud, matrices

POINTS, JOINTS, WEIGHTS, PALETTE = np.eye(3), [[0, 1]] * 3, [[0.5, 0.5]] * 3, np.array([np.eye(4)] * 2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vertices": np.eye(3)[:, :2]}, r"vertices must have shape \(V, 3\)"),
        ({"vertices": np.full((3, 3), np.nan)}, "NaN"),
        ({"vertices": np.full((3, 3), 1e300)}, "infinity"),
        ({"joints": [[0, -1]] * 3}, "joints must lie between"),
        ({"joints": [[0, 2**40]] * 3}, "joint 1099511627776"),
        ({"joints": [[0, 0.5]] * 3}, "whole numbers"),
        ({"joints": [[0]] * 3}, "joints must have shape"),
        ({"weights": [[0.5, 0.5]] * 2}, "weights must have shape"),
        ({"weights": [[0.5], [0.5, 0.5], []]}, "rows of one length"),
        ({"faces": [[0, 1, 3]]}, "faces must lie between"),
        ({"normals": np.eye(2)}, "normals must have shape"),
        ({"morphs": [MorphTarget([3], [[0, 0, 1]])]}, "morph target's vertices"),
        ({"mix": 2}, "between 0 and 1"),
    ],
)
def test_bad_arrays_are_refused(changes, words):
    with pytest.raises(SkinningError, match=words):
        Skin(**{"vertices": POINTS, "joints": JOINTS, "weights": WEIGHTS, **changes})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"transforms": PALETTE[:1]}, "2 joints, but 1"),
        ({"transforms": np.eye(4)}, "must have shape"),
        ({"transforms": np.zeros((2, 8))}, "dual quaternion of zero"),
        ({"transforms": np.full((2, 3, 4), np.nan, np.float32)}, "joint 0 is NaN"),
        ({"transforms": PALETTE + np.eye(4, k=-3)}, "transpose"),
        ({"out": np.empty((3, 3))}, "float32"),
        ({"out": np.empty((4, 3), np.float32)}, r"shape \(3, 3\)"),
        ({"out": np.empty((3, 6), np.float32)[:, ::2]}, "strided"),
        ({"out": np.frombuffer(bytes(36), np.float32).reshape(3, 3)}, "read-only"),
        ({"out": [[0] * 3] * 3}, "not list"),
        ({"threads": 0}, "threads"),
        ({"morph_weights": [1]}, "morph_weights must have shape"),
        ({"method": "dsq"}, 'did you mean "dqs"'),
        ({"method": "cor"}, "faces="),
    ],
)
def test_bad_arguments_never_reach_a_kernel(changes, words):
    with pytest.raises(SkinningError, match=words):
        Skin(POINTS, JOINTS, WEIGHTS).deform(**{"transforms": PALETTE, **changes})


@pytest.mark.parametrize(
    ("row", "words", "repaired"),
    [([1, 3], "did not sum to 1", [0.25, 0.75]), ([0, 0], "no weight", [1, 0]), ([1, -0.1], "negative", [1, 0])],
)
def test_weights_are_repaired_with_a_warning(row, words, repaired):
    with pytest.warns(SkinningWarning, match=words):
        assert_allclose(Skin(POINTS, JOINTS, [row] * 3).weights, [repaired] * 3)


def test_an_unused_slot_may_hold_any_index():
    assert_array_equal(Skin(POINTS, [[0, 999]] * 3, [[1, 0]] * 3).deform(PALETTE), POINTS)


def test_a_skin_owns_its_arrays():
    points = POINTS.astype(np.float32)
    skin = Skin(points, JOINTS, WEIGHTS)
    points[:] = 9
    assert_array_equal(skin.deform(PALETTE), POINTS)


def test_nothing_to_deform_gives_empty_results():
    assert Skin(np.empty((0, 3)), np.empty((0, 1), int), np.empty((0, 1))).deform(PALETTE).shape == (0, 3)
    assert Skin(POINTS, JOINTS, WEIGHTS).deform(np.empty((0, 2, 8))).shape == (0, 3, 3)


@pytest.fixture
def job(rng):
    skin, palette = Skin(*cloud(rng, 5000)[:3]), matrices(rng, 12)
    return skin, palette, skin.deform(palette, method="dqs", threads=2)


def test_threads_share_a_skin(job):
    skin, palette, expected = job
    fresh = pickle.loads(pickle.dumps(skin))
    with ThreadPoolExecutor(6) as pool:
        for result in pool.map(lambda _: fresh.deform(palette, method="dqs", threads=2), range(60)):
            assert_array_equal(result, expected)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_skin_works_after_fork(job):
    skin, palette, expected = job
    child = multiprocessing.get_context("fork").Process(
        target=lambda: assert_array_equal(skin.deform(palette, method="dqs", threads=2), expected), daemon=True
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0
