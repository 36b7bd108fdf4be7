import numpy as np
import pytest
from numpy.testing import assert_allclose

from skinning import Pose, Rig, SkinningError
from skinning.algebra import affine, dualquat, rotation

RIG = Rig(("root", "arm", "hand", "other"), [-1, 0, 1, -1], morph_names=("face/smile", "teeth/smile", "blink"))
REST = Pose.from_parts(RIG, translations=[[0, 1, 0], [1, 0, 0], [1, 0, 0], [0, 0, 5]])
QUARTER = rotation.from_axis_angle([0, 0, 1], np.pi / 2)


def test_forward_kinematics_is_the_product_of_the_matrices(rng, batch):
    turns, shifts = rng.normal(size=(*batch, 4, 4)), rng.normal(size=(*batch, 4, 3))
    scales = np.array([[1, 2, 3], [-1, 1, 0.5], [0, 1, 1], [0, 0, 0]])
    pose = Pose.from_parts(RIG, rotations=turns, translations=shifts, scales=scales)
    a, b, c, d = np.moveaxis(affine.compose(shifts, turns, scales), -3, 0)
    assert_allclose(RIG.world_matrices(pose), np.stack([a, a @ b, a @ b @ c, d], axis=-3), atol=1e-12)
    assert_allclose(dualquat.norm(pose.motions) - [1, 0], 0, atol=1e-12)
    assert pose.shape == batch


def test_edits_by_name_leave_the_pose_itself_alone():
    bent = REST.moved("arm", rotate=QUARTER).moved("arm", rotate=QUARTER, translate=[1, 0, 0], scale=3)
    assert_allclose(RIG.joint_positions(bent)[2], [-1, 1, 0], atol=1e-12)
    assert_allclose(RIG.joint_positions(bent.with_joint("arm", rotation=QUARTER, scale=1))[2], [2, 2, 0], atol=1e-12)
    assert_allclose(RIG.joint_positions(REST)[2], [2, 1, 0])


def test_a_batch_of_edits_gives_a_batch_of_poses():
    poses = REST.moved("root", translate=[[0, 0, 0], [0, 0, 2]]).with_morphs({"smile": [0.25, 1], "blink": 0.5})
    assert_allclose(RIG.joint_positions(poses[1])[2], [2, 1, 2])
    assert_allclose(poses.morph_weights, [[0.25, 0.25, 0.5], [1, 1, 0.5]])


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda: REST.moved("hnad"), 'did you mean "hand"'),
        (lambda: REST.moved("hand", translate=[np.nan, 0, 0]), "NaN"),
        (lambda: REST.with_morphs({"smiel": 1}), "no morph"),
        (lambda: Rig(("a", "b"), [1, -1]), "must come after its parent"),
        (lambda: Rig(("a", "a"), [-1, 0]), '2 joints are named "a"'),
        (lambda: Rig(("a",), [-1]).joint_positions(REST), "another rig"),
        (lambda: RIG.joint_positions(0.5), "expected a pose"),
        (lambda: Pose(RIG, REST.motions[:2], REST.scales, REST.morph_weights), "shape"),
    ],
)
def test_mistakes_are_named(act, words):
    with pytest.raises(SkinningError, match=words):
        act()
