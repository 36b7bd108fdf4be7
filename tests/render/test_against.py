"""A second file beside the first."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from skinning import Character, SkinningError
from skinning.algebra import affine
from skinning.render.counterpart import Counterpart
from skinning.render.subject import Subject
from tests.builders.samples import TWIST


def on_stage(subject, pose):
    return affine.transform(subject.stage_from_world, subject.character.deform(pose, method="lbs"))


def with_helper(character, names=("helper", "shoulder", "elbow"), **space):
    """The arm with a joint in front of the others, and no clips."""
    turn = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]]) * 100 if space else np.eye(3)
    positions = np.vstack([np.zeros(3), character.rig.joint_positions(character.rest_pose)[-2:]]) @ turn
    weights = np.pad(character.weights.toarray()[:, -2:], ((0, 0), (1, 0)))
    return Character.from_arrays(
        character.vertices @ turn,
        character.faces,
        weights,
        positions=positions,
        parents=[-1, 0, 1],
        names=names,
        **space,
    )


@pytest.mark.parametrize("space", [{}, {"up": "z", "unit": 0.01}], ids=["alike", "in other axes and units"])
def test_poses_carry_over_by_name_to_a_file_with_more_joints(scene, space):
    first = Subject(scene(TWIST))
    other, clip = Counterpart(first, with_helper(first.character, **space)), first.character.clips[0]

    def edited(pose):
        return pose.moved("shoulder", rotate=[3, 0, 1, 2], translate=[1, 2, 3])

    expected = on_stage(first, edited(clip.sample(0.7)))
    assert_allclose(on_stage(other.subject, other.pose(clip, 0.7, edited)), expected, atol=1e-5)


def test_the_second_file_plays_its_own_copy_of_the_clip(scene):
    first, second = Subject(scene(TWIST)), scene(TWIST.replace("120", "60"), "second.yaml")
    other, clip = Counterpart(first, second), first.character.clips[0]
    assert_allclose(other.pose(clip, 1).motions, second.clips[0].sample(1).motions)
    assert other.most_unlike_time(clip, "lbs") == 1


def test_before_and_after_lie_side_by_side_under_one_camera(scene, graphics):
    first, options = scene(TWIST), {"time": 1, "size": (402, 200), "captions": False}
    (same,) = skinning.render_frames(first, against=first, **options)
    assert np.abs(same[:, :200].astype(int) - same[:, 202:]).mean() < 0.01
    stiff = first.with_weights(first.weights.toarray() * 0 + np.eye(len(first.rig.names))[-2])
    (changed,) = skinning.render_frames(first, against=stiff, **options)
    assert np.abs(changed[:, :200].astype(int) - changed[:, 202:]).max() > 50
    (four,) = skinning.render_frames(first, against=replace(first, clips=()), methods=("lbs", "dqs"), time=1)
    assert four.shape == (960, 960, 3)


def test_a_stranger_is_refused(scene, tmp_path):
    hero = scene(TWIST)
    with pytest.raises(SkinningError, match="has no joint of scene"):
        skinning.render_to(hero, tmp_path / "out.png", against=with_helper(hero, names=tuple("abc")))


@pytest.mark.parametrize(("name", "size"), [("out.webp", (16384, 16)), ("out.mp4", (16384, 16384))])
def test_a_picture_too_large_for_its_format_is_refused_before_the_file_is_read(tmp_path, name, size):
    with pytest.raises(SkinningError, match=r"holds .*at most"):
        skinning.render_to(tmp_path / "absent.glb", tmp_path / name, size=size)
