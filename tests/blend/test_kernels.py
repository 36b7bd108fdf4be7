"""The kernels against their numpy twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skinning import MorphTarget, Skin
from skinning.algebra import dualquat, rotation
from skinning.blend.blocks import arrange
from skinning.blend.joint_table import ROTATION, joint_table
from skinning.blend.methods import mush
from skinning.blend.methods.cor import centres_of_rotation
from skinning.blend.methods.mush import patch_moments
from skinning.support.arrays import unit
from tests.blend import twins
from tests.blend.inputs import SCALES, cloud, matrices
from tests.builders.shapes import tube

TWINS = {"lbs": twins.lbs, "dqs": twins.dqs, "dqs-two-phase": twins.two_phase, "blend": twins.blend}


@pytest.mark.parametrize("method", TWINS)
@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("spread", [0.3, 3])
def test_positions(rng, method, scale, spread):
    points, joints, weights, _ = cloud(rng, 523)
    palette = matrices(rng, 12, scale, spread)
    result = Skin(points, joints, weights).deform(palette, method=method)
    assert result.dtype == np.float32
    assert_allclose(result, TWINS[method](points, joints, weights, palette), atol=2e-5)


@pytest.mark.parametrize(("method", "twin"), [("lbs", twins.lbs_normals), ("dqs", twins.dqs_normals)])
@pytest.mark.parametrize("scale", SCALES)
def test_normals(rng, method, twin, scale):
    points, joints, weights, normals = cloud(rng, 200)
    palette, skin = matrices(rng, 12, scale), Skin(points, joints, weights, normals=normals)
    moved, turned = skin.deform_with_normals(palette, method=method)
    assert_allclose(moved, skin.deform(palette, method=method), atol=1e-6)
    assert_allclose(turned, twin(normals, joints, weights, palette), atol=1e-4)


@pytest.mark.parametrize("method", ["lbs", "dqs"])
@pytest.mark.parametrize("count", [1, 15, 16, 17, 9001])
@pytest.mark.parametrize(("influences", "coherent"), [(1, True), (4, False), (11, True), (11, False)])
def test_any_size_order_and_number_of_influences_with_morphs(rng, method, count, influences, coherent):
    points, joints, weights, _ = cloud(rng, count, influences, 40, coherent)
    dense, some = rng.normal(size=(count, 3)), np.unique([0, count // 2, count - 1])
    skin = Skin(points, joints, weights, morphs=[dense, MorphTarget(some, np.ones((len(some), 3)))])
    morphed = points + 0.5 * dense
    morphed[some] -= 2
    palette = matrices(rng, 40)
    result = skin.deform(palette, method=method, morph_weights=[0.5, -2], threads=3)
    assert_allclose(result, TWINS[method](morphed, joints, weights, palette), atol=2e-5)


def test_only_a_badly_ordered_mesh_is_sorted(rng):
    ordered, shuffled = (arrange(Skin(*cloud(rng, 9000, 4, 40, each)[:3])._surface) for each in (True, False))
    assert ordered.windows[:2, 2].all()
    assert not shuffled.windows[:2, 2].any()
    assert len(shuffled.joints) < 1.5 * len(ordered.joints)


@pytest.mark.parametrize("method", TWINS)
def test_copies_along_seams_keep_their_own_weights_normals_morphs_and_mix(rng, method):
    points, joints, weights, _ = cloud(rng, 300, 4, 40, False)
    picks = rng.integers(300, size=9001)
    points, joints, weights = points[picks], joints[picks], weights[picks]
    weights[::7], joints[3::11] = weights[::7, ::-1], joints[3::11, ::-1]
    normals, mix, moved = unit(rng.normal(size=(9001, 3))), rng.random(9001), np.arange(0, 9001, 13)
    morph = MorphTarget(moved, rng.normal(size=(len(moved), 3)))
    skin, palette = Skin(points, joints, weights, normals=normals, morphs=[morph], mix=mix), matrices(rng, 40)
    assert len(arrange(skin._surface, merging=True).order) < 4000

    points[moved] += morph.offsets
    expected = TWINS[method](points, joints, weights, palette, *[mix[:, None]] * (method == "blend"))
    assert_allclose(skin.deform(palette, method=method, morph_weights=[1], threads=2), expected, atol=3e-5)
    both = skin.deform_with_normals(palette, method=method, morph_weights=[1])
    assert_allclose(both[0], expected, atol=3e-5)
    if method == "lbs":
        assert_allclose(both[1], twins.lbs_normals(normals, joints, weights, palette), atol=1e-3)


@pytest.mark.parametrize("stretch", [1e-7, 8e-7, 3e-5, 1e-3, 0.05, 0.12, 0.5])
def test_a_joints_rotation_is_the_nearest_however_little_it_is_stretched(rng, stretch):
    palette = matrices(rng, 200)[:, :3].astype(np.float32)
    palette[..., :3] = palette[..., :3] @ (np.eye(3) + stretch * rng.uniform(-0.5, 0.5, (200, 3, 3)))
    left, _, right = np.linalg.svd(palette[..., :3].astype(float))
    assert_allclose(rotation.to_matrix(joint_table(palette)[:, ROTATION : ROTATION + 4]), left @ right, atol=2e-6)


@pytest.mark.parametrize(("count", "offset"), [(4000, 0), (4000, 1), (4001, 0)])
def test_a_large_output_is_right_wherever_it_starts(rng, count, offset):
    """Large outputs are streamed, which needs an alignment that only the first of these has."""
    skin, palettes = Skin(*cloud(rng, count)[:3]), np.array([matrices(rng, 12) for _ in range(200)])
    room = np.full(200 * count * 3 + 8, 7, np.float32)
    out = room[offset : offset + 200 * count * 3].reshape(200, count, 3)
    assert skin.deform(palettes, out=out, threads=2) is out
    for frame in (0, 1, 199):
        assert_allclose(out[frame], skin.deform(palettes[frame]), rtol=0, atol=0)
    assert (room[offset + out.size :] == 7).all()


def test_batches_and_every_form_of_transform(rng, batch):
    points, joints, weights, _ = cloud(rng, 50)
    palettes = np.array([matrices(rng, 12) for _ in range(int(np.prod(batch)))]).reshape(*batch, 12, 4, 4)
    expected = np.array([twins.dqs(points, joints, weights, each) for each in palettes.reshape(-1, 12, 4, 4)])
    skin, signs = Skin(points, joints, weights), rng.choice([-1, 1], (12, 1))
    for transforms in (palettes, palettes[..., :3, :].astype(np.float32), signs * dualquat.from_matrix(palettes)):
        assert_allclose(skin.deform(transforms, method="dqs"), expected.reshape(*batch, 50, 3), atol=1e-5)


def test_the_mix_is_taken_for_each_vertex(rng):
    (points, joints, weights, _), mix, palette = cloud(rng, 100), rng.random(100), matrices(rng, 12)
    result = Skin(points, joints, weights, mix=mix).deform(palette, method="blend")
    assert_allclose(result, twins.blend(points, joints, weights, palette, mix[:, None]), atol=1e-5)


@pytest.fixture
def three_joint_tube():
    points, faces = tube(9, 6)
    table = np.maximum(1.3 - np.abs(points[:, :1] - (0.7, 2, 3.3)), 0) * (1 + 0.3 * points[:, 1:2] * (1, 0, -1))
    table /= table.sum(axis=1, keepdims=True)
    return points, faces, table, Skin(points, np.tile([0, 1, 2], (len(points), 1)), table, faces=faces)


@pytest.mark.parametrize("scale", SCALES)
def test_cor(rng, three_joint_tube, scale):
    points, _, table, skin = three_joint_tube
    palette = matrices(rng, 3, scale)
    expected = twins.cor(points, skin.joints, table, palette, centres_of_rotation(skin._surface))
    assert_allclose(skin.deform(palette, method="cor"), expected, atol=2e-5)


def test_centres_of_rotation_follow_the_papers_integral(three_joint_tube):
    points, faces, table, skin = three_joint_tube
    assert_allclose(centres_of_rotation(skin._surface), twins.centres(points, faces, table), atol=0.01)


@pytest.mark.parametrize("scale", ["rigid", "shared", "shared mirror", "uniform", "uneven"])
def test_mush(rng, three_joint_tube, scale):
    points, _, _, skin = three_joint_tube
    palette = matrices(rng, 3, scale, 0.5)
    palette[:, :3, 3] *= 0.2 * np.abs(palette[0, :3, :3]).max()
    assert_allclose(
        skin.deform(palette, method="mush"), twins.mush(points, palette, *patch_moments(skin._surface)), atol=1e-4
    )


def test_mush_smooths_over_half_a_tubes_thickness():
    """A sharp step in the weights spreads as a kernel whose variance is the square of volume over area."""
    vertices, faces = tube(161, 24, length=8.0)
    far = vertices[:, 0] > 4.01
    skin = Skin(vertices, far[:, None] * 1, np.ones((len(far), 1)), faces=faces)
    rows, joints, moments, _ = mush.patch_moments(skin._surface)
    step = np.bincount(rows, moments[:, 0] * joints)[::24]
    middles, slopes = (vertices[::24, 0][1:] + vertices[::24, 0][:-1]) / 2, np.diff(step)
    assert np.sqrt(slopes @ (middles - slopes @ middles) ** 2) == pytest.approx(0.235, rel=0.1)


@pytest.fixture
def seamed(rng):
    points, joints, weights, normals = (np.tile(each, (6, 1)) for each in cloud(rng, 100, 4, 12, False))
    return Skin(points, joints, weights, normals=normals, morphs=[MorphTarget([3, 207], np.ones((2, 3)))])


def test_nothing_is_laid_out_after_prepare(rng, seamed, monkeypatch):
    def through_dqs(skin, transforms):
        return skin.deform(transforms, method="dqs")

    seamed.prepare("dqs")
    monkeypatch.setattr("skinning.blend.skin.arrange", None)
    palettes, weights = np.array([matrices(rng, 12)] * 2), [[0.5], [-2]]
    expected = seamed.deform_with_normals(palettes, method="dqs", morph_weights=weights)[0]
    assert_allclose(seamed.deform(palettes, method=through_dqs, morph_weights=weights), expected, atol=1e-5)
