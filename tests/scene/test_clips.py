"""Clips made from clips."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skinning import SkinningWarning
from skinning.algebra import quaternion, rotation

STEPS = (
    "keys: {elbow: [{time: 0, interpolation: step}, {time: 0.1, rotate: [90, 0, 0], interpolation: step}, "
    "{time: 0.3, rotate: [40, 0, 0]}]}"
)


@pytest.fixture
def built(scene):
    """A clip from its fields. `Run` twists the elbow by 120 degrees in a second, and `back` holds it at -60."""
    back = "back: {keys: {elbow: [{time: 0, rotate: [-60, 0, 0]}, {time: 1, rotate: [-60, 0, 0]}]}}"
    return lambda fields: scene(f"character: hero.glb\nclips: {{new: {{{fields}}}, {back}}}").clips["new"]


@pytest.mark.parametrize(
    ("fields", "duration", "twists"),
    [
        ("clip: Run, speed: 2", 0.5, {0.25: 60}),
        ("clip: Run, speed: -1", 1, {0: 120, 0.75: 30}),
        ("clip: Run, trim: [0.25, 0.75]", 0.5, {0: 30, 0.5: 90, 9: 90}),
        ("clip: Run, loop: 3", 3, {0.999999: 120, 1: 0, 2.5: 60, 3: 120}),
        ("clip: Run, speed: 1e-13, loop: 2", 2e13, {0.999999e13: 120, 1e13: 0, 1.5e13: 60}),
        ("source: hero.glb", 1, {0.5: 60}),
        ("sequence: [Run, back]", 2, {0.5: 60, 1: -60}),
        ("sequence: [Run, {clip: back, fade: 0.5}]", 1.5, {0.5: 60, 0.75: 15, 1: -60}),
        ("clip: Run, layers: [{clip: back, weight: 0.25}]", 1, {0.5: 30}),
        ("clip: Run, layers: [{clip: back, additive: true, weight: 0.5}]", 1, {1: 90}),
        ("clip: Run, layers: [{clip: back, mask: [wrist]}]", 1, {1: 120}),
        ("clip: Run, layers: [{clip: back, mask: [shoulder]}]", 1, {1: -60}),
        ("clip: back, layers: [{clip: Run, additive: true, start: 2}]", 3, {1.5: -60, 2.5: 0}),
        ("clip: Run, layers: [{clip: back, start: 0.5}]", 1.5, {0.25: 30, 0.5: -60}),
        (f"loop: 3, {STEPS}", 0.9, {0.1: 90, 0.3: 0, 0.6: 0, 0.7: 90, 0.9: 40}),
        (f"sequence: [{{{STEPS}}}, {{{STEPS}}}, {{{STEPS}}}]", 0.9, {0.7: 90, 0.9: 40}),
        ("clip: Run, keys: {wrist: [{time: 2, scale: 2}]}", 2, {1: 120}),
    ],
)
def test_timing_and_mixing(built, fields, duration, twists):
    clip = built(fields)
    angles = np.degrees(rotation.to_rotation_vector(clip.sample(list(twists)).rotations[:, 1]))[:, 0]
    assert clip.duration == pytest.approx(duration)
    assert_allclose(angles, list(twists.values()), atol=0.01)


def test_reach_puts_the_end_on_its_target_and_the_elbow_towards_the_pole(built):
    clip = built(
        "reach: {wrist: {target: [{time: 0, position: [3, 0, 0]}, {time: 1, position: [0, 2, 0]}], pole: [0, 0, 9]}}"
    )
    at = np.linspace(0, 1, 30)
    positions = clip.rig.joint_positions(clip.sample(at))
    assert_allclose(positions[:, 2], np.outer(1 - at, [3, 0, 0]) + np.outer(at, [0, 2, 0]), atol=1e-3)
    assert_allclose(positions[-1, 1], [0, 1, np.sqrt(3)], atol=1e-3)


def test_a_target_out_of_reach_straightens_the_limb_and_warns(built):
    with pytest.warns(SkinningWarning, match=r'scene.yaml:2: "wrist" misses its target by up to 6'):
        clip = built("reach: {wrist: {target: [0, 10, 0]}}")
    assert_allclose(clip.rig.joint_positions(clip.sample(0))[2], [0, 4, 0], atol=1e-6)


def test_planted_feet_neither_move_nor_turn(scene):
    figure = scene("""
        mesh: {shape: figure}
        clips:
          squat:
            keys: {hips: [{time: 0}, {time: 1, translate: [0, -0.4, -0.1], rotate: [20, 0, 0]}]}
            reach: {foot.L: {level: true}}
    """)
    rig, poses = figure.rig, figure.clips[0].sample(np.linspace(0, 1, 30))
    foot, worlds = rig.index("foot.L"), rig.world_matrices(poses)
    assert_allclose(worlds[:, foot] - rig.world_matrices(figure.rest_pose)[foot], 0, atol=5e-4)
    assert worlds[-1, rig.index("shin.L"), 2, 3] > 0.2
    assert quaternion.angle_between(poses.rotations[:-1], poses.rotations[1:]).max() < 0.4


def test_a_bvh_source_moves_joints_of_the_same_names(built):
    clip = built("source: walk.bvh")
    assert_allclose(clip.rig.joint_positions(clip.sample(0.5))[2], [2, 3, 0], atol=1e-6)
