import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from skinning.algebra import quaternion
from tests.algebra.cases import assert_same_motion, wxyz
from tests.builders import gltf
from tests.builders.samples import ARM

AT = np.linspace(0, 1, 41)


@pytest.fixture
def elbow(scene):
    """The elbow's clip, for the text of its keys."""
    return lambda keys: scene(ARM + f"clips: {{move: {{keys: {{elbow: [{keys}]}}}}}}").clips[0]


def about_z(degrees):
    return wxyz(Rotation.from_rotvec(np.outer(degrees, [0, 0, 1]), degrees=True))


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("[10, 20, 30]", Rotation.from_euler("xyz", [10, 20, 30], degrees=True)),
        ("{euler: [10, 20, 30], order: zxz}", Rotation.from_euler("zxz", [10, 20, 30], degrees=True)),
        ("{euler: [10, 20, 30], order: yzx, intrinsic: true}", Rotation.from_euler("YZX", [10, 20, 30], degrees=True)),
        ("{axis: -y, angle: 40}", Rotation.from_rotvec([0, -40, 0], degrees=True)),
        ("{axis: [0, -3, 4], angle: 50}", Rotation.from_rotvec([0, -30, 40], degrees=True)),
        ("{quaternion: [1, 1, 0, 0]}", Rotation.from_rotvec([90, 0, 0], degrees=True)),
        ("{matrix: [[0, -1, 0], [1, 0, 0], [0, 0, 1]]}", Rotation.from_rotvec([0, 0, 90], degrees=True)),
    ],
)
def test_every_form_of_rotation(elbow, written, expected):
    assert_same_motion(elbow(f"{{time: 0, rotate: {written}}}").sample(0).rotations[1], wxyz(expected))


@pytest.mark.parametrize(
    ("keys", "degrees"),
    [
        ("{time: 0}, {time: 1, rotate: {axis: z, angle: 720}}", 720 * AT),
        ("{time: 1}, {time: 0, rotate: [0, 0, -400]}", -400 * (1 - AT)),
        ("{time: 0, rotate: {axis: z, angle: 10}}, {time: 1, rotate: {axis: -z, angle: -350}}", 10 + 340 * AT),
        ("{time: 0, rotate: [0, 0, 10]}, {frame: 30, rotate: {axis: z, angle: 350}}", 10 - 20 * AT),
        ("{time: 0, interpolation: slerp}, {time: 1, rotate: [0, 0, 270]}", -90 * AT),
        ("{time: 0, interpolation: step}, {time: 1, rotate: [0, 0, 90]}", 90 * (AT == 1)),
        ("{time: 0, interpolation: smooth}, {time: 1, rotate: [0, 0, 360]}", 360 * AT**2 * (3 - 2 * AT)),
        (
            "{time: 0, interpolation: nlerp}, {time: 1, rotate: [0, 0, 120]}",
            2 * np.degrees(np.arctan2(AT * np.sin(np.pi / 3), 1 - AT / 2)),
        ),
    ],
)
def test_spans_between_rotations(elbow, keys, degrees):
    assert quaternion.angle_between(elbow(keys).sample(AT).rotations[:, 1], about_z(degrees)).max() < 5e-5


@pytest.mark.parametrize(
    ("ease", "points"),
    [
        ("in", (0.42, 0, 1, 1)),
        ("out", (0, 0, 0.58, 1)),
        ("in-out", (0.42, 0, 0.58, 1)),
        ("[0.3, -1, 0.7, 2]", (0.3, -1, 0.7, 2)),
    ],
)
def test_eases_are_those_of_css(elbow, ease, points):
    def bezier(t, a, b):
        return 3 * (1 - t) ** 2 * t * a + 3 * (1 - t) * t**2 * b + t**3

    expected = [bezier(brentq(lambda t, x=x: bezier(t, *points[::2]) - x, 0, 1), *points[1::2]) for x in AT]
    clip = elbow(f"{{time: 0, ease: {ease}}}, {{time: 1, translate: [0, 1, 0]}}")
    assert_allclose(clip.sample(AT).translations[:, 1, 1], expected, atol=1e-4)


def test_a_smooth_path_passes_its_keys_without_a_corner_or_overshoot(elbow):
    keys = ", ".join(
        f"{{time: {t}, translate: [0, {y}, 0], interpolation: smooth}}" for t, y in enumerate([0, 1, 3, 3])
    )
    heights = elbow(keys).sample(np.linspace(0, 3, 61)).translations[:, 1, 1]
    assert_allclose(heights[::20], [0, 1, 3, 3], atol=1e-9)
    assert np.abs(np.diff(heights, 2)).max() < 0.03
    assert heights.max() <= 3 + 1e-9


def test_a_screw_follows_an_arc(elbow):
    clip = elbow("{time: 0, interpolation: screw}, {time: 1, rotate: [0, 0, 90], translate: [-2, 2, 1]}")
    angle = AT * np.pi / 2
    assert_allclose(
        clip.sample(AT).translations[:, 1], np.column_stack([2 * np.cos(angle), 2 * np.sin(angle), AT]), atol=1e-4
    )


def test_channels_are_keyed_apart(elbow):
    pose = elbow("{time: 0}, {time: 1, rotate: [0, 0, 90]}, {time: 4, scale: [5, 1, 1]}").sample(2)
    assert_same_motion(pose.rotations[1], about_z([90])[0])
    assert_allclose(pose.scales[1], [3, 1, 1])


@pytest.mark.parametrize(("space", "wrist"), [("joint", [0, 0, 6]), ("model", [-4, 4, 0])])
def test_whose_axes_a_key_uses(scene, tmp_path, space, wrist):
    turned = gltf.arm()
    turned["nodes"][1] |= {"rotation": [0.5, 0.5, 0.5, 0.5], "scale": [2, 2, 2]}  # The arm lies along y.
    (tmp_path / "turned.glb").write_bytes(turned.binary())
    key = (
        "{time: 0, rotate: [0, 0, 90], translate: [0, 0, 0]}"
        if space == "model"
        else "{time: 0, rotate: [0, 0, 90], translate: [-2, 1, 0]}"
    )
    hero = scene(f"character: turned.glb\nclips: {{a: {{space: {space}, keys: {{elbow: [{key}]}}}}}}")
    assert_allclose(hero.rig.joint_positions(hero.clips["a"].sample(0))[2], wrist, atol=1e-9)


def test_poses_and_morphs(scene):
    hero = scene("""
        character: hero.glb
        poses:
          up: {elbow: {rotate: [0, 0, 90]}, smile: 1}
          out: {wrist: {scale: 3}}
        clips:
          a: {poses: [{time: 0, pose: up}, {time: 2, pose: out}]}
          b: {morphs: {smile: [{time: 0}, {time: 2, weight: 0.5}]}}
    """)
    halfway = hero.clips["a"].sample(1)
    assert_same_motion(halfway.rotations[1], about_z([45])[0])
    assert (halfway.scales[2, 0], halfway.morph_weights[0]) == pytest.approx((2, 0.5))
    assert_allclose(hero.deform(hero.clips["b"].sample(1)), hero.vertices * (1, 1.25, 1.25), atol=1e-6)
    assert hero.clips.names == ("a", "b", "Run")


def test_keys_of_mixed_forms_keep_their_own_values(scene):
    forms = [
        "[0, 0, 10]",
        "{axis: -z, angle: -20}",
        "[0, 0, 30]",
        "{euler: [40, 0, 0], order: zyx}",
        "{axis: z, angle: 50}",
    ]
    keys = ", ".join(f"{{time: {time}, rotate: {form}}}" for time, form in enumerate(forms))
    clip = scene(f"character: hero.glb\nclips: {{a: {{keys: {{elbow: [{keys}]}}}}}}").clips["a"]
    times = np.linspace(0, 4, 9)
    turns = clip.sample(times).rotations[:, clip.rig.index("elbow")]
    assert_allclose(np.degrees(2 * np.arctan(turns[:, 3] / turns[:, 0])), 10 + 10 * times, atol=1e-3)
