import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation, Slerp

from skinning import Clip, SkinningError, Track
from skinning.algebra import quaternion, rotation
from skinning.rig.baking import bake_poses
from tests.algebra.cases import assert_same_motion, wxyz
from tests.rig.test_pose import REST

TIMES, AT = np.array([1, 1.5, 4]), np.linspace(1, 4, 25)


def clip_of(*arguments, **options):
    return Clip("test", REST, (Track(*arguments, **options),))


def test_linear_rotations_are_short_arc_slerp():
    keys = Rotation.random(3, rng=7)
    clip = clip_of("arm", "rotation", TIMES, wxyz(keys) * [[1], [-2], [1]])
    assert_same_motion(clip.sample(AT).rotations[:, 1], wxyz(Slerp(TIMES, keys)(AT)))
    assert_allclose(clip.sample(AT).translations, np.broadcast_to(REST.translations, (25, 4, 3)), atol=1e-12)


def test_cubic_tangents_are_per_second(rng):
    values, slopes = rng.normal(size=(2, 3, 3))
    clip = clip_of("arm", "scale", TIMES, np.stack([slopes, values, slopes], axis=1), interpolation="cubic")
    assert_allclose(clip.sample(AT).scales[:, 1], CubicHermiteSpline(TIMES, values, slopes)(AT))


def test_steps_jumps_and_the_ends():
    step = clip_of("blink", "morph", TIMES, [1, 2, 3], interpolation="step")
    assert step.sample([[0, 1.499], [1.5, 9]]).morph_weights[..., 2].tolist() == [[1, 1], [2, 3]]
    jump = clip_of("blink", "morph", [0, 1, 1, 2], [0, 1, 5, 7])
    assert jump.sample([0.5, 1, 1.5]).morph_weights[:, 2].tolist() == [0.5, 5, 6]
    assert (step.start, step.end, step.sample(2).shape) == (1, 4, ())


def test_frame_times_hold_both_ends():
    assert_allclose(clip_of("blink", "morph", [1, 1.25], [0, 1]).frame_times(10), [1, 1.1, 1.2, 1.25])
    assert len(clip_of("blink", "morph", np.float32([0, 0.1]), [0, 1]).frame_times(30)) == 4


def test_baking_follows_curves_and_jumps_and_leaves_the_rest_out():
    def motion(at):
        turn = rotation.from_axis_angle([1, 2, 0], at**2)
        return REST.moved("arm", rotate=turn).moved("hand", translate=np.outer(at >= 1, [0, 1, 0]))

    clip, at = Clip("baked", REST, bake_poses(REST, motion, np.arange(4.0) / 2)), np.linspace(0, 1.5, 301)
    assert [(track.target, track.channel) for track in clip.tracks] == [("arm", "rotation"), ("hand", "translation")]
    assert quaternion.angle_between(clip.sample(at).rotations, motion(at).rotations).max() < 3e-5
    assert_allclose(clip.sample(at).translations, motion(at).translations, atol=1e-9)
    assert len(clip.tracks[1].times) == 4


def test_clips_are_found_by_name_and_position(hero):
    assert hero.clips["Run"] is hero.clips[0] is hero.clips["0"] is hero.clips[-1]
    assert "Run" in hero.clips
    for key, words in (("run", 'did you mean "Run"'), (3, "position 3")):
        with pytest.raises(SkinningError, match=words):
            hero.clips[key]


def test_rom_bends_and_twists_each_weighted_joint_in_turn(hero):
    rom = hero.clips["rom"]
    turns = rotation.to_rotation_vector(rom.sample(2 + np.array([1, 3, 5]) / 3).rotations)
    assert rom.duration == 6
    assert_allclose(np.degrees(np.linalg.norm(turns, axis=2)), [[0, 90, 0], [0, 90, 0], [0, 120, 0]], atol=1e-6)
    assert_allclose(turns[:, 1, 0], [0, 0, np.radians(120)], atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("arm", "scale", [1, 0], np.ones((2, 3))), "earlier"),
        (("arm", "scale", [0, 1], np.ones((3, 3))), "shape"),
        (("arm", "rotation", [0], [[0, 0, 0, 0]]), "length zero"),
        (("arm", "position", [0], [[0, 0, 0]]), "no channel"),
        (("leg", "scale", [0], [[1, 1, 1]]), "no joint"),
    ],
)
def test_bad_tracks_are_refused(arguments, words):
    with pytest.raises(SkinningError, match=words):
        clip_of(*arguments)
