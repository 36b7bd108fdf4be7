import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from skinning import SkinningWarning
from skinning.algebra import quaternion, rotation
from tests.builders.gltf import arm


def about(axis, degrees):
    return rotation.from_axis_angle(np.eye(3)["xyz".index(axis)], np.radians(degrees))


def constrained(opened, *rules, **first):
    """The arm with a joint beside the elbow for each rule. Node 2 is the elbow, 3 the wrist, and 4 the first new."""
    gltf = arm()
    for at, rule in enumerate(rules):
        gltf["nodes"][1]["children"].append(4 + at)
        extension = {"VRMC_node_constraint": {"specVersion": "1.0", "constraint": rule}}
        gltf["nodes"].append({"name": f"led{at}", "extensions": extension, **(first if at == 0 else {})})
    return opened("arm.vrm", gltf.binary())


def turn_of(character, joint, elbow):
    pose = character.rest_pose.with_joint("elbow", rotation=elbow)
    return character.rig.world_matrices(pose)[..., character.rig.index(joint), :3, :3]


def test_rotation_takes_a_share_in_the_joints_own_axes(opened, batch):
    hero = constrained(opened, {"rotation": {"source": 2, "weight": 0.25}}, rotation=[0, 0, 0.5**0.5, 0.5**0.5])
    expected = rotation.to_matrix(quaternion.multiply(about("z", 90), about("x", np.full(batch, 20))))
    assert_allclose(turn_of(hero, "led0", -about("x", np.full(batch, 80))), expected, atol=1e-9)


def test_roll_takes_the_twist_alone(opened):
    hero = constrained(
        opened, {"roll": {"source": 2, "rollAxis": "Y", "weight": 0.5}}, rotation=[0, 0, 0.5**0.5, 0.5**0.5]
    )
    expected = rotation.to_matrix(quaternion.multiply(about("x", 50), about("z", 90)))
    assert_allclose(turn_of(hero, "led0", quaternion.multiply(about("y", 70), about("x", 100))), expected, atol=1e-9)


def test_aim_points_at_where_its_source_has_gone(opened, batch):
    hero = constrained(opened, {"aim": {"source": 3, "aimAxis": "NegativeZ"}})
    assert_allclose(
        turn_of(hero, "led0", about("z", np.full(batch, 90))) @ (0, 0, -1) - [0.5**0.5, 0.5**0.5, 0], 0, atol=1e-9
    )


def test_a_constraint_waits_for_its_source(opened, tmp_path):
    hero = constrained(opened, {"rotation": {"source": 5, "weight": 0.5}}, {"rotation": {"source": 2, "weight": 0.5}})
    skinning.save(hero, tmp_path / "out.glb")
    for each in (hero, skinning.load(tmp_path / "out.glb")):
        assert_allclose(turn_of(each, "led0", about("y", 80)), rotation.to_matrix(about("y", 20)), atol=1e-9)


def test_a_circle_of_constraints_is_not_followed(opened):
    with pytest.warns(SkinningWarning, match="depends on itself"):
        assert not constrained(opened, {"rotation": {"source": 5}}, {"roll": {"source": 4}}).rig.constraints
