"""What has been released. A change that fails here breaks somebody's program or file."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from tests.builders.samples import write_samples
from tests.compatibility import surface

HERE = Path(__file__).parent


def test_the_public_surface_is_as_recorded():
    recorded, current = set((HERE / "surface.txt").read_text().splitlines()), set(surface.lines())
    assert recorded - current == set(), "these were released, and must keep working"
    assert current - recorded == set(), "add these to surface.txt: from then on they are promised"


def observed(path):
    """For each clip, its span and three vertices at five times."""
    character = skinning.load(path)
    some = np.linspace(0, len(character.vertices) - 1, 3).astype(int)
    return {
        clip.name: [
            clip.start,
            clip.end,
            *character.deform(clip.sample(np.linspace(clip.start, clip.end, 5)))[:, some].ravel().tolist(),
        ]
        for clip in character.clips
    }


@pytest.mark.parametrize("name", sorted(path.name for path in (HERE / "version_1").iterdir()))
def test_version_1_scenes_play_as_they_did(tmp_path, name):
    write_samples(tmp_path)
    shutil.copytree(HERE / "version_1", tmp_path, dirs_exist_ok=True)
    expected, now = json.loads((HERE / "version_1.json").read_text())[name], observed(tmp_path / name)
    assert list(now) == list(expected)
    for clip, values in expected.items():
        assert_allclose(now[clip], values, atol=2e-3, err_msg=clip)


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "1.26.1", reason="it cannot read numpy 2's pickles")
def test_a_skin_pickled_by_the_first_release_loads():
    """The triangle `eye(3)`, shared between two joints, with a morph that doubles it."""
    skin = pickle.loads((HERE / "skin.pickle").read_bytes())
    transforms = np.tile(np.eye(4), (2, 1, 1))
    transforms[1, 0, 3] = 4
    for method in ("lbs", "blend", lambda skin, transforms: skin.deform(transforms)):
        points, normals = skin.deform_with_normals(transforms, method=method, morph_weights=[1])
        assert_allclose(points, [[2, 0, 0], [2, 2, 0], [4, 0, 2]], atol=1e-6)
        assert_allclose(normals, np.eye(3), atol=1e-6)
