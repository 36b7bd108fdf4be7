"""Travel, mirrors, fading layers, looks and props."""

import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from skinning.algebra import quaternion
from skinning.support.arrays import unit
from skinning.support.files import bundled


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The walking figure as a file, with a namespace on its joints."""
    folder = tmp_path_factory.mktemp("shots")
    skinning.save(bundled("scenes", "walk.yaml"), folder / "walker.glb", max_influences=4)
    data = (folder / "walker.glb").read_bytes()
    (folder / "walker.glb").write_bytes(
        data.replace(b'"upper_arm.R"', b'"ns:uparm.R" ').replace(b'"upper_arm.L"', b'"ns:uparm.L" ')
    )
    return folder


@pytest.fixture
def shot(scene, folder, tmp_path):
    shutil.copy(folder / "walker.glb", tmp_path)
    return lambda clip, more="": scene(f"character: walker.glb\n{more}\nclips: {{a: {clip}}}")


def path(character, joint, times, clip="a"):
    return character.rig.joint_positions(character.clips[clip].sample(times))[..., character.rig.index(joint), :]


TURNING = "keys: {hips: [{time: 0}, {time: 1, translate: [0, 0, 1], rotate: [0, 90, 0]}]}"


@pytest.mark.parametrize("clip", [f"{TURNING}, loop: 4", "sequence: [&a {" + TURNING + "}, *a, *a, *a]"])
def test_travel_goes_on_from_the_place_and_the_heading(shot, clip):
    corners = path(shot(f"{{{clip}, travel: Continue}}"), "hips", [1, 2, 3, 4])
    assert_allclose(corners, [[0, 0.98, 1], [1, 0.98, 1], [1, 0.98, 0], [0, 0.98, 0]], atol=1e-4)


def test_without_travel_it_stays_in_place_and_keeps_its_sway(shot):
    hips = path(shot("{clip: stride, loop: 2, travel: none}"), "hips", np.linspace(0, 2.4, 17))
    assert_allclose(np.ptp(hips, axis=0), [0.03, 0.03, 0], atol=1e-4)


def test_a_mirror_changes_the_sides_over(shot):
    hero, times = shot("{clip: greet, mirror: true}"), np.linspace(0, 6, 9)
    for ours, theirs in (("hand.L", "hand.R"), ("toes.R", "toes.L"), ("head", "head")):
        assert_allclose(path(hero, ours, times), path(hero, theirs, times, "greet") * (-1, 1, 1), atol=1e-5)


def test_a_layer_fades_and_leaves_other_tracks_alone(shot):
    hero = shot(
        "{clip: stride, layers: [{start: 0.2, end: 1, fade: 0.3, keys: {uparm.R: [{time: 0, rotate: [0, 0, -60]}]}}]}"
    )
    times = np.linspace(0, 1.2, 121)
    raised = np.linalg.norm(path(hero, "hand.R", times) - path(hero, "hand.R", times, "stride"), axis=1)
    assert_allclose(raised[(times <= 0.2) | (times >= 1)], 0, atol=1e-4)
    assert (raised[60] > 0.8, np.abs(np.diff(raised)).max() < 0.07) == (True, True)
    assert {track.target for track in set(hero.clips["a"].tracks) - set(hero.clips["stride"].tracks)} == {"ns:uparm.R"}


def test_a_weight_can_be_keyed(shot):
    hero = shot(
        "{layers: [{weight: [{time: 0, weight: 0}, {time: 2}], keys: {hips: [{time: 0, translate: [4, 0, 0]}]}}]}"
    )
    assert_allclose(path(hero, "hips", [0, 0.5, 2])[:, 0], [0, 1, 4], atol=1e-4)


def test_a_hand_reaches_for_a_joint_and_a_head_looks(shot):
    reach = "{hand.L: {target: {joint: head}, weight: [{time: 0, weight: 0}, {time: 1}]}}"
    hero = shot(f"{{clip: stride, reach: {reach}, look: {{head: {{target: [3, 1, -1]}}}}}}")
    assert_allclose(
        path(hero, "hand.L", [0, 1.1]), [path(hero, "hand.L", 0, "stride"), path(hero, "head", 1.1)], atol=1e-3
    )
    head = hero.rig.world_matrices(hero.clips["a"].sample(0.7))[hero.rig.index("head")]
    assert_allclose(head[:3, 2], unit((3, 1, -1) - head[:3, 3]), atol=1e-3)


def test_a_prop_rides_on_a_joint_and_clothing_takes_weights(shot, tmp_path):
    sleeve = "{mesh: {shape: tube, start: [0.3, 1.44, 0], end: [0.65, 1.44, 0], radius: 0.065, rings: 9, sides: 8}}"
    hero = shot(
        "{clip: greet}",
        f"attach: [{sleeve}, {{mesh: arm.obj, joint: hand.R, rotate: [0, 0, 90], translate: [0, 0, 0.1], scale: 0.1}}]",
    )
    pose, (_, worn, prop) = hero.clips["a"].sample(2.5), hero.meshes
    points, hand = hero.deform(pose), hero.rig.world_matrices(pose)[hero.rig.index("hand.R")]
    assert_allclose(points[prop.rows][-8:].mean(axis=0), (hand @ (0, 0.4, 0.1, 1))[:3], atol=1e-5)
    assert np.linalg.norm(points[worn.rows][32:40].mean(axis=0) - path(hero, "forearm.L", 2.5)) < 0.04


@pytest.mark.parametrize("name", ["walk", "pick_up"])
def test_nothing_pops_skates_or_shows_a_t_pose_in_the_examples(name):
    hero = skinning.load(bundled("scenes", f"{name}.yaml"))
    poses = hero.clips[0].sample(hero.clips[0].frame_times(60))
    positions, toe = hero.rig.joint_positions(poses), hero.rig.index("toes.L")
    assert np.abs(np.diff(positions, 2, axis=0)).max() < 0.012
    is_down = positions[:, toe, 1] < 0.02805
    assert np.abs(np.diff(positions[:, toe], axis=0))[is_down[1:] & is_down[:-1]].max() < 5e-4
    assert quaternion.angle_between(poses.rotations[:, hero.rig.index("upper_arm.L")], quaternion.IDENTITY).min() > 1
