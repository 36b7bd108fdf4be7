"""Layers, extrapolation, tangents and shapes."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from skinning import SkinningError, SkinningWarning
from tests.builders import fbx
from tests.builders.fbx import Fbx, beyond, field, properties


@pytest.fixture(params=["binary", "text"])
def read(request, opened):
    return lambda document: opened("model.fbx", getattr(document, request.param)())


def one_node(seconds=1):
    document = Fbx()
    return document, document.model("node"), document.take("go", seconds)


@pytest.mark.parametrize(
    ("kind", "repetitions", "expected"),
    [
        ("C", -1, [1, 1, 1.5, 3, 3, 3]),
        ("K", -1, [-2.5, -0.5, 1.5, 3.5, 5.5, 7]),
        ("R", -1, [1.5, 1.5, 1.5, 1.5, 1.5, 3]),
        ("R", 1, [1, 1.5, 1.5, 1.5, 3, 3]),
        ("M", -1, [1.5, 2.5, 1.5, 2.5, 1.5, 3]),
        ("A", -1, [-2.5, -0.5, 1.5, 3.5, 5.5, 7]),
        ("A", 1, [-1, -0.5, 1.5, 3.5, 5, 5]),
    ],
)
def test_curves_go_on_beyond_their_keys(read, kind, repetitions, expected):
    document, node, layer = one_node(5)
    ends = [beyond(end, kind, repetitions) for end in ("Pre", "Post")]
    document.curve(layer, node, "Lcl Translation", "X", [2, 3], [1, 3], extras=ends)
    poses = read(document).clips[0].sample([0.25, 1.25, 2.25, 3.25, 4.25, 5])
    assert_allclose(poses.translations[:, 0, 0], expected, atol=1e-4)


def test_endless_repeats_of_a_tiny_curve_are_refused(read):
    document, node, layer = one_node(100_000)
    document.curve(layer, node, "Lcl Translation", "X", [0, 1e-4], [1, 3], extras=[beyond("Post", "R")])
    with pytest.raises(SkinningError, match='take "go": too many keys'):
        read(document)


def test_a_spline_arrives_at_a_stepped_key_with_its_stored_slope(read):
    document, node, layer = one_node(2)
    flags = [fbx.CUBIC_BY_USER, fbx.STEP, fbx.LINEAR]
    document.curve(layer, node, "Lcl Translation", "X", [0, 1, 2], [0, 1, 9], flags, (2, -1, 0, 0))
    times = np.linspace(0, 1, 9)
    expected = [*CubicHermiteSpline([0, 1], [0, 1], [2, -1])(times), 1, 9]
    assert_allclose(read(document).clips[0].sample([*times, 1.99, 2]).translations[:, 0, 0], expected, atol=2e-4)


@pytest.mark.parametrize(
    ("settings", "shift", "scale"),
    [
        ({}, 6, 8),
        ({"Weight": 50.0}, 4, 4),
        ({"Weight": 50.0, "ScaleAccumulationMode": 1}, 4, 4),
        ({"BlendMode": 1}, 4, 4),
        ({"Weight": 50.0, "BlendMode": 2}, 3, 8**0.5),
    ],
)
def test_layers_add_or_override(read, settings, shift, scale):
    document, node, base = one_node()
    for layer, value in ((base, 2), (document.upper_layer(base, **settings), 4)):
        for name in ("Lcl Translation", "Lcl Scaling"):
            document.curve(layer, node, name, "X", [0, 1], [1, value])
    pose = read(document).clips[0].sample(1)
    assert_allclose([pose.translations[0], pose.scales[0]], [[shift, 0, 0], [scale, 1, 1]], atol=1e-9)


@pytest.mark.parametrize("by_channel", [0, 1])
def test_a_layers_turn_fades_in_with_its_keyed_weight(read, by_channel):
    document, node, base = one_node()
    upper = document.upper_layer(base, RotationAccumulationMode=by_channel)
    document.curve(base, node, "Lcl Rotation", "X", [0], [40])
    document.curve(upper, node, "Lcl Rotation", "Z", [0], [80])
    document.curve(upper, upper, "Weight", "Weight", [0, 0.5], [0, 100])
    hero = read(document)
    expected = Rotation.from_euler("xz" if by_channel else "XZ", [40, 40], degrees=True).as_matrix()
    assert_allclose(hero.rig.world_matrices(hero.clips[0].sample(0.25))[0, :3, :3], expected, atol=2e-4)


def test_a_muted_layer_is_named(read):
    document, node, base = one_node()
    document.curve(document.upper_layer(base, "extra", Mute=1), node, "Lcl Translation", "X", [0], [2])
    with pytest.warns(SkinningWarning, match="muted .*: extra"):
        assert not read(document).clips[0].sample(0).translations.any()


def test_joints_that_are_baked_together_keep_their_own_keys(read, rng):
    document, curves = Fbx(), []
    layer = document.take("go", 2)
    for count in (2, 5, 3):
        times, values = np.linspace(0, 2, count), rng.uniform(-200, 200, count).astype(np.float32)
        node = document.model(f"joint{count}")
        document.curve(layer, node, "Lcl Rotation", "Y", times, values, fbx.CUBIC_BY_USER, (50, -20, 0, 0))
        curves.append(
            [CubicHermiteSpline(times[at : at + 2], values[at : at + 2], [50, -20]) for at in range(count - 1)]
        )
    hero = read(document)
    for time in rng.uniform(0, 2, 20):
        angles = [[spans[int(time / 2 * len(spans))](time)] for spans in curves]
        expected = Rotation.from_euler("y", angles, degrees=True).as_matrix()
        assert_allclose(hero.rig.world_matrices(hero.clips[0].sample(time))[:, :3, :3], expected, atol=3e-4)


@pytest.mark.parametrize(("flags", "slopes"), [(0x108, [0, 24, 24, 0]), (0x2108, [0, 1.92, 1.92, 0])])
def test_a_spline_is_followed_between_two_keys_a_frame_apart(read, flags, slopes):
    document, node, layer = one_node(2 + 1 / 24)
    keys, values = [0, 1, 1 + 1 / 24, 2 + 1 / 24], [0, 0, 2, 2]
    document.curve(layer, node, "Lcl Translation", "X", keys, values, flags)
    times = np.linspace(1, 1 + 1 / 24, 9)
    expected = CubicHermiteSpline(keys, values, slopes)(times)
    assert_allclose(read(document).clips[0].sample(times).translations[:, 0, 0], expected, atol=2e-4)


def test_tension_continuity_and_bias_mix_the_slopes_of_unequal_spans(read):
    document, node, layer = one_node(3)
    document.curve(layer, node, "Lcl Translation", "X", [0, 1, 3], [0, 4, 6], 0x208, (0.5, 0.5, -0.5, 0))
    clip = read(document).clips[0]
    for keys, values, slopes in ([0, 1], [0, 4], [1.5, 0.8125]), ([1, 3], [4, 6], [0.9375, 0.125]):
        times = np.linspace(*keys, 9)
        assert_allclose(
            clip.sample(times).translations[:, 0, 0], CubicHermiteSpline(keys, values, slopes)(times), atol=2e-4
        )


def test_a_biased_automatic_tangent_is_named(read):
    document, node, layer = one_node(2)
    document.curve(layer, node, "Lcl Translation", "X", [0, 1, 2], [0, 1, 9], 0x108, (50, -50, 0, 0))
    with pytest.warns(SkinningWarning, match="bias of automatic tangents"):
        read(document)


def shape_of_2011():
    document, node, layer = one_node()
    shape = ("Shape", ["lean"], [field("Indexes", np.int32([2])), field("Vertices", np.array([4.0, 0, 0]))])
    geometry = document.geometry(node, np.eye(3), [[0, 1, 2]], properties(lean=50.0), shape)
    document.curve(layer, geometry, "lean", "lean", [0, 1], [0, 100])
    return document


def test_a_shape_inside_its_geometry(read):
    hero = read(shape_of_2011())
    assert hero.rig.morph_names == ("lean",)
    assert_allclose([hero.deform(pose)[2, 0] for pose in (hero.rest_pose, hero.clips[0].sample(0.25))], [2, 1])


def test_ids_of_nineteen_digits(opened):
    document = Fbx()
    document.model("child", document.model("parent"))
    text = re.sub(r'(Model: |"OO", |"OO", \d, )(?=[12]\b)', r"\g<1>" + "9" + "0" * 17, document.text())
    text = text.replace("2, 1\n", f"2, 9{'0' * 17}1\n")
    assert opened("long.fbx", text).rig.parents.tolist() == [-1, 0]


def test_what_is_not_followed_is_named(read):
    document = fbx.arm()
    document.add("Constraint", "aim", "Aim")
    document.add("Constraint", "body", "Character")
    document.curve(document.layer, document.mesh, "Lcl Translation", "X", [0, 1], [0, 5])
    document.curve(document.layer, document.mesh, "Visibility", "Visibility", [0, 1], [0, 1], fbx.STEP)
    with pytest.warns(SkinningWarning) as caught:
        read(document)
    told = " ".join(str(each.message) for each in caught)
    assert re.search("always shown: skin .*not evaluated: aim; .*moved after binding.*: skin;", told)


def test_a_mesh_that_rests_away_from_where_it_was_bound_is_named(read):
    document = Fbx()
    mesh, joint = document.model("mesh", Lcl_Translation=(0, 0, 5)), document.model("joint")
    skin = document.add("Deformer", "", "Skin", to=document.geometry(mesh, np.eye(3), [[0, 1, 2]]))
    document.cluster(skin, joint, np.ones(3), np.eye(4))
    document.objects[-1][2].append(field("TransformLink", np.eye(4).ravel()))
    with pytest.warns(SkinningWarning, match="moved after binding.*: mesh;"):
        read(document)
