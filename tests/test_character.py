"""Characters from arrays, edited weights, poses as clips, and methods of a caller's own."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import skinning
from skinning import Character, Clip, SkinningError, SkinningWarning
from skinning.algebra import affine, dualquat, rotation
from tests.builders import gltf
from tests.builders.shapes import elbow_weights, tube
from tests.formats.test_fbx import textured_quads

BEND = rotation.from_axis_angle([0, 0, 1], np.pi / 2)


def from_arrays(**changes):
    vertices, faces = tube()
    given = {"weights": elbow_weights(vertices)[1], "positions": [[0, 0, 0], [2, 0, 0]], "parents": [-1, 0]}
    return Character.from_arrays(vertices, faces, **{**given, "names": ["upper", "lower"], **changes})


def linear(skin, transforms):
    matrices = np.einsum("vk,...vkij->...vij", skin.weights, transforms[..., skin.joints, :, :])
    return affine.transform(matrices, skin.vertices)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.coo_array, np.ndarray.tolist])
def test_a_character_from_arrays_bends_about_its_joints(form):
    arm = from_arrays(weights=form(elbow_weights(tube()[0])[1]))
    assert_allclose(arm.deform(arm.rest_pose), tube()[0], atol=1e-6)
    assert_allclose(arm.deform(arm.rest_pose.moved("lower", rotate=BEND))[-8:].mean(axis=0), [2, 2, 0], atol=1e-6)


def test_joints_may_come_before_their_parents():
    weights = elbow_weights(tube()[0])[1]
    arm = from_arrays(weights=weights[:, ::-1], positions=[[2, 0, 0], [0, 0, 0]], parents=[1, -1], names=["b", "a"])
    assert (arm.rig.names, arm.rig.parents.tolist()) == (("a", "b"), [-1, 0])
    assert_allclose(arm.weights.toarray(), weights)
    assert_allclose(arm.rig.joint_positions(arm.rest_pose)[1], [2, 0, 0])


@pytest.fixture
def with_prop(opened):
    """The arm below a joint that carries nothing, with a triangle on its wrist."""
    document = gltf.arm()
    document["meshes"].append({"primitives": [{"attributes": {"POSITION": document.array(np.eye(3))}}]})
    document["nodes"][3]["children"] = [4]
    document["nodes"] += [{"name": "prop", "mesh": 1}, {"name": "base", "children": [1], "translation": [0, 3, 0]}]
    document["scenes"][0]["nodes"] = [0, 5]
    return opened("prop.glb", document.binary())


def test_the_columns_of_the_weights_are_the_rigs_joints(with_prop):
    table, names = with_prop.weights.toarray(), np.array(with_prop.rig.names)
    assert names[table[[0, 50, 71]].argmax(axis=1)].tolist() == ["shoulder", "elbow", "wrist"]
    assert_allclose(table.sum(axis=1), 1, atol=1e-6)
    for mesh in with_prop.meshes:
        assert (with_prop.vertices[mesh.rows] == mesh.vertices).all()


def test_weights_go_back_in_and_a_joint_that_had_none_can_take_some(with_prop):
    pose = with_prop.clips["Run"].sample(1).moved("shoulder", rotate=BEND)
    assert with_prop.with_weights(with_prop.weights).meshes == with_prop.meshes
    table, moved = with_prop.weights.toarray(), [70, 73]
    table[moved] = np.eye(table.shape[1])[with_prop.rig.index("base")]
    edited, rest = with_prop.with_weights(table), with_prop.deform(with_prop.rest_pose)
    expected = with_prop.deform(pose)
    expected[moved] = rest[moved]
    assert_allclose(edited.deform(pose), expected, atol=1e-5)
    assert_allclose(edited.deform(edited.rest_pose), rest, atol=1e-5)
    assert_allclose(edited.weights.toarray(), table, atol=1e-6)


@pytest.mark.parametrize(
    ("row", "words", "repaired"),
    [([0, 0], "had no weight", [0, 1]), ([2, 2], "rescaled", [0.5, 0.5]), ([1, -1], "negative", [1, 0])],
)
def test_weights_are_not_repaired_in_silence(row, words, repaired):
    arm = from_arrays()
    table = arm.weights.toarray()
    table[-1] = row
    with pytest.warns(SkinningWarning, match=words):
        assert_allclose(arm.with_weights(table).weights.toarray()[-1], repaired)


def test_a_clip_from_poses_passes_through_them(hero):
    poses = hero.rest_pose.moved("elbow", rotate=rotation.from_axis_angle([0, 0, 1], [1, 2, 4]), scale=2)
    poses = poses.with_morphs({"smile": [0, 1, 0.5]})
    for given, options, times in ((poses, {"fps": 2}, [0, 0.5, 1]), (list(poses), {"times": [1, 2, 4]}, [1, 2, 4])):
        clip = Clip.from_poses("take", given, **options)
        assert [clip.start, clip.end] == [times[0], times[-1]]
        assert_allclose(hero.deform(clip.sample(times)), hero.deform(poses), atol=1e-5)


@pytest.mark.parametrize("name", ["out.glb", "out.usdc"])
def test_a_rigged_export_keeps_a_pose_and_a_clips_own_rest_pose(hero, tmp_path, name):
    pose = hero.rest_pose.moved("shoulder", rotate=BEND, translate=[0, 1, 0]).with_morphs({"smile": 1})
    for given, expected in ((pose, pose), (clip := replace(hero.clips[0], rest_pose=pose), clip.sample(1))):
        with skinning.errors.collecting_warnings():
            skinning.save(hero, tmp_path / name, clip=given)
        back = skinning.load(tmp_path / name)
        assert_allclose(back.deform(back.clips[0].sample(1)), hero.deform(expected), atol=1e-4)


def test_poses_and_paths_go_where_clips_and_characters_do(hero, tmp_path):
    poses = hero.clips["Run"].sample([0, 0.5, 1])
    with pytest.warns(SkinningWarning, match="left out"):
        skinning.save(tmp_path / "hero.glb", tmp_path / "out.npz", clip=poses, fps=7)
    assert_allclose(np.load(tmp_path / "out.npz")["points"], hero.deform(poses), atol=1e-5)
    assert skinning.compare(tmp_path / "hero.glb", poses)["frames"] == 3
    assert [clip["name"] for clip in skinning.compare(hero, list(poses)[:2])["clips"]] == ["pose", "pose.001"]
    layered = skinning.motion.layer(hero.clips["Run"], hero.rest_pose.moved("shoulder", rotate=BEND))
    assert_allclose(hero.deform(layered.sample(1)), hero.deform(poses[2].moved("shoulder", rotate=BEND)), atol=1e-4)


def test_a_function_is_a_method_with_morphs_normals_and_batches(hero):
    poses = hero.clips["Run"].sample([[0.3, 0.6]]).with_morphs({"smile": [0, 1]})
    for ours, theirs in zip(*(hero.deform_with_normals(poses, method=each) for each in ("lbs", linear)), strict=True):
        assert_allclose(theirs, ours, atol=1e-4)


def test_a_functions_normals_follow_its_surface(hero):
    def turned(skin, transforms):
        return skin.vertices[:, [0, 2, 1]] * (1, -1, 1)

    ring = slice(32, 40)
    points, normals = hero.deform_with_normals(hero.rest_pose, method=turned)
    assert_allclose(normals[ring], 2 * points[ring] * (0, 1, 1), atol=0.02)


def test_a_function_is_compared_under_its_name(hero):
    def dqs(skin, transforms):
        return linear(skin, transforms)

    result = skinning.compare(hero, methods=("dqs", linear, dqs, "lbs"))
    assert list(json.loads(json.dumps(pickle.loads(pickle.dumps(result))))["methods"]) == [
        "dqs",
        "linear",
        "dqs.001",
        "lbs",
    ]
    collapses = [each["collapse"]["value"] for each in result["methods"].values()]
    assert collapses == pytest.approx([0, 0.5, 0.5, 0.5], abs=1e-4)


def test_a_function_is_exported_as_correctives(hero, tmp_path):
    def halfway(skin, transforms):
        return (skin.deform(transforms) + skin.deform(transforms, method="dqs")) / 2

    skinning.save(hero, tmp_path / "out.glb", method=halfway)
    back = skinning.load(tmp_path / "out.glb")
    assert back.rig.morph_names[1] == "lbs-to-halfway Run 1"
    expected = hero.deform(hero.clips[0].sample(0.9), method=halfway)
    assert_allclose(back.deform(back.clips[0].sample(0.9)), expected, atol=5e-3)


@pytest.mark.parametrize("result", [None, np.zeros((3, 3)), np.full((72, 3), np.nan)], ids=["none", "shape", "nan"])
def test_a_functions_result_is_checked(hero, result):
    with pytest.raises(SkinningError, match='the result of "<lambda>"'):
        hero.deform(hero.rest_pose, method=lambda skin, transforms: result)


def test_a_trimesh_has_the_uvs_and_the_texture(hero):
    visual = hero.to_trimesh().visual
    assert_allclose(visual.uv, hero.meshes[0].uv * (1, -1) + (0, 1))
    assert visual.material.baseColorTexture.getpixel((0, 0)) == (255, 0, 0, 255)


def test_a_trimesh_keeps_its_vertices_unless_seams_are_split(opened):
    quads = opened("quads.fbx", textured_quads().binary())
    with pytest.warns(SkinningWarning, match="2 vertices on texture seams"):
        assert len(quads.to_trimesh().vertices) == 6
    mesh = quads.to_trimesh(split_seams=True)
    colors = mesh.visual.material.to_color(mesh.visual.uv[mesh.faces].mean(axis=1))
    assert (len(mesh.vertices), colors[:, :3].argmax(axis=1).tolist()) == (8, [0, 0, 2, 2])


def test_meshes_are_chosen_by_pattern(with_prop):
    assert [mesh.name for mesh in skinning.load(with_prop.source, meshes="P*").meshes] == ["prop"]
    assert skinning.load(with_prop.source, meshes=["prop"]).meshes[0].rows == slice(0, 3)
    with pytest.raises(SkinningError, match=r'prop\.glb: no mesh named "prp"; did you mean "prop"'):
        skinning.load(with_prop.source, meshes=["skin", "prp"])


@pytest.mark.parametrize("function", [dualquat.from_matrix, affine.decompose, lambda m: affine.transform(m, [0, 0, 0])])
def test_matrices_made_for_row_vectors_are_refused(function):
    with pytest.raises(SkinningError, match="transpose"):
        function(affine.compose([1, 2, 3], BEND).T)
