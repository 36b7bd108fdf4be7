from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from skinning.algebra import rotation
from skinning.analysis.joint_volume import JointVolumes
from skinning.analysis.weight_faults import _before_helpers
from tests.builders.samples import TWIST
from tests.test_saving import document


@pytest.fixture(scope="module")
def cured(figure):
    return skinning.fix(figure, helpers=16, max_influences=4)


def test_three_helpers_keep_the_radius_of_a_twisted_tube(scene):
    tube = scene(TWIST.replace("120", "170"))
    helped, notes = skinning.fix(tube, helpers=3)
    assert helped.rig.names[len(tube.rig.names) :] == ("elbow_helper25", "elbow_helper50", "elbow_helper75")
    radii = [
        np.linalg.norm(each.deform(each.clips[0].sample(9), method="lbs")[:, 1:], axis=1) for each in (tube, helped)
    ]
    assert radii[0].min() < 0.1 * radii[0].max()
    assert radii[1].min() >= np.cos(np.radians(170 / 8)) * radii[1].max() - 1e-6
    assert "elbow, 3 helpers: twisted 170°" in notes[2]


def test_both_sides_gain_alike_within_the_limits(figure, cured):
    helped, parts = cured.character, figure.body.parts
    counts = np.bincount([helper.source for helper in helped.rig.helpers], minlength=len(figure.rig.names))
    assert 15 <= counts.sum() <= 16
    assert all(counts[parts[part]] == counts[parts[part.replace("left", "right")]] for part in parts)
    assert np.diff(helped.weights.indptr).max() <= 4
    assert helped.body.parts == parts
    assert_allclose(helped.deform(helped.rest_pose), figure.deform(figure.rest_pose), atol=1e-5)
    assert not skinning.check(helped)["faults"]


@pytest.mark.parametrize("part", ["left forearm", "right shin"])
def test_a_turn_that_the_fit_never_saw_keeps_more_volume(figure, cured, part):
    joint, turn = figure.body.parts[part], rotation.from_axis_angle([0.3, 0.5, 0.8], 1.8)
    lbs, dqs = (JointVolumes(figure).effect(joint, turn, method).volume for method in ("lbs", "dqs"))
    joints, name = JointVolumes(cured.character), figure.rig.names[joint]
    helped = joints.effect(joint, turn, "lbs").volume
    assert (helped - lbs) / (dqs - lbs) > 0.6
    # The measure turns the helpers as forward kinematics does.
    points = cured.character.deform(cured.character.rest_pose.moved(name, rotate=turn), method="lbs")
    assert joints._kept(joint, points, "lbs") == pytest.approx(helped, abs=1e-5)


def test_a_vertex_keeps_its_share_of_each_joints_turn(figure, cured):
    count = len(figure.rig.names)
    limited = skinning.fix(figure, max_influences=4).character
    before, after = (JointVolumes(each)._shares.toarray()[:, :count] for each in (limited, cured.character))
    assert_allclose(after, before, atol=1e-5)
    assert_allclose(_before_helpers(cured.character).toarray()[:, :count], limited.weights.toarray(), atol=1e-5)


@pytest.mark.parametrize("name", ["out.glb", "out.usdc"])
@pytest.mark.filterwarnings("ignore:.*left out:skinning.SkinningWarning")
def test_an_export_plays_without_its_rules(cured, tmp_path, name):
    helped, at = cured.character, np.linspace(0, 3, 17)
    skinning.save(helped, tmp_path / name, clip="wring")
    if name == "out.glb":
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes().replace(b"VRMC_", b"ACME_"))
    again = skinning.load(tmp_path / name)
    assert not again.rig.constraints
    assert_allclose(again.deform(again.clips[0].sample(at)), helped.deform(helped.clips["wring"].sample(at)), atol=2e-4)


def test_the_rules_come_back_and_follow_a_scenes_keys(cured, scene, tmp_path):
    helped = cured.character
    skinning.save(helped, tmp_path / "cured.glb")
    helper = helped.rig.helpers[0]
    rule = {"specVersion": "1.0", "constraint": {"rotation": {"source": helper.source, "weight": helper.weight}}}
    assert document(tmp_path / "cured.glb")["nodes"][helper.joint]["extensions"] == {"VRMC_node_constraint": rule}
    name = helped.rig.names[helper.source]
    shot = scene(f"character: cured.glb\nclips: {{new: {{keys: {{{name}: [{{time: 0, rotate: [0, 80, 0]}}]}}}}}}")
    pose = helped.rest_pose.moved(name, rotate=rotation.from_axis_angle([0, 1, 0], np.radians(80)))
    assert_allclose(shot.deform(shot.clips["new"].sample(0)), helped.deform(pose), atol=1e-5)


def test_a_rest_pose_that_is_not_the_bind_pose(hero):
    turn = rotation.from_axis_angle([0, 0, 1], 1.0)
    helped = skinning.fix(replace(hero, rest_pose=hero.rest_pose.moved("elbow", rotate=turn)), helpers=2).character
    assert helped.rig.helpers
    assert_allclose(
        helped.deform(helped.rest_pose.with_joint("elbow", rotation=[1, 0, 0, 0])), hero.vertices, atol=1e-5
    )
