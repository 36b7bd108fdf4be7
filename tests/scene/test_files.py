"""A scene's character, its errors, and the files that ship."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

import skinning
from skinning import SkinningError, SkinningWarning
from skinning.algebra import rotation
from skinning.scene.document import read_document
from skinning.scene.schema import json_schema
from skinning.scene.writing import pose_as_keys
from skinning.support.files import bundled
from tests.builders.samples import ARM, TWIST
from tests.builders.shapes import obj_text, tube

EXAMPLES = sorted(bundled("scenes", "").glob("*.yaml"))
KEYS = ARM + "clips:\n  a:\n    keys:\n      elbow:\n        - "


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ARM + "clip: {}", 'scene.yaml:7: no field named "clip"; did you mean "clips"'),
        (ARM + "weights: auto", 'scene.yaml:7: "weights" is repeated; it first stands on line 6'),
        (ARM + "fps: fast", 'scene.yaml:7: "fps" should be a number, not "fast"'),
        (ARM + "character: hero.glb", 'give "character" or "mesh", not both'),
        (ARM + "method: dsq", 'scene.yaml:7: no method named "dsq"'),
        (ARM + "clips:\n\ta: {}", "scene.yaml:8: not valid YAML: it is indented with a tab"),
        (ARM + "clips: {a: {clip: b}, b: {clip: a}}", "a -> b -> a"),
        (ARM + "clips: {a: {source: lost.bvh}}", r"scene.yaml:7: .*lost.bvh: no such file"),
        (ARM + "clips:\n  a:\n    layers:\n      - {clip: lost}", 'scene.yaml:10: no clip named "lost"'),
        (ARM + "clips: {a: {poses: [{time: 0, pose: up}]}}", 'no pose named "up"'),
        (ARM + "clips: {a: {reach: {elbow: {}}}}", "two joints above it"),
        (ARM.replace("parent: shoulder", "parent: sholder"), 'scene.yaml:5: no joint named "sholder"; did you'),
        (ARM.replace("name: shoulder,", "name: shoulder, parent: elbow,"), "scene.yaml:4: the hierarchy has a cycle"),
        (ARM.replace("version: 1", "version: 2"), "version 2 scene"),
        (ARM.replace("arm.csv", "automatic"), '"weights" is auto'),
        (KEYS + "{rotate: [0, 0, 0]}", 'scene.yaml:11: a key needs a "time" or a "frame"'),
        (KEYS + "{time: 0,5}", "scene.yaml:11: .*decimal point"),
        (KEYS + "{time: .nan}", 'scene.yaml:11: "time" should be a number'),
        (KEYS + "{time: 0, rotate: [1, 2]}", 'scene.yaml:11: "rotate" needs 3 values, not 2'),
        (KEYS + "{time: 0, rotate: {axis: x}}", '"axis" and "angle" go together'),
        (
            KEYS + "{time: 0, rotate: {axis: [0, 0, 0], angle: 5}}",
            "scene.yaml:11: the axis of a rotation cannot be zero",
        ),
        (KEYS + "{time: 0, rotate: {matrix: [[-1, 0, 0], [0, 1, 0], [0, 0, 1]]}}", "scene.yaml:11: .*reflection"),
        (KEYS + "{time: 0, ease: inout}", 'scene.yaml:11: no ease named "inout"; did you mean "in-out"'),
        (KEYS + "{time: 1}\n        - {frame: 30, scale: 2}", "scene.yaml:12: two keys set the same thing at 1 s"),
        ("character: scene.yaml", "scenes include each other: scene.yaml -> scene.yaml"),
        ("character: https://example.invalid/hero.glb", "only local files"),
        ("character: !!python/object/apply:os.getcwd []", "has no meaning here"),
        (KEYS + "{time:0.5}", "needs a space after its colon"),
        (KEYS + "{time: 0, rotate: [10 0 90]}", "needs commas"),
        (r'character: "C:\Users\me\hero.glb"', "single quotes"),
        (r'character: ".\fox.glb"', "single quotes"),
        (ARM.replace("arm.csv", ""), 'scene.yaml:6: "weights" has no value'),
        (ARM.replace("version: 1", "version: '1'"), '"version" should be 1, not "1"'),
        ("- a list", "not a scene file"),
    ],
)
def test_errors_give_the_line_and_the_cause(scene, text, words):
    with pytest.raises(SkinningError, match=words):
        scene(text)


def test_joints_may_stand_in_any_order_and_be_called_anything(scene):
    hero = scene("""
        mesh: arm.obj
        joints: [{name: no, parent: 1, position: [2, 0, 0]}, {name: 1, position: [1e-3, 0, 0]}]
    """)
    assert hero.rig.names == ("1", "no")
    assert_allclose(hero.rig.joint_positions(hero.rest_pose)[:, 0], [0.001, 2])


def test_json_with_tabs_is_read_as_yaml_is(scene, tmp_path):
    same = scene(json.dumps(read_document(tmp_path / "twist.yaml"), indent="\t"), "scene.JSON")
    assert_allclose(same.clips[0].sample(1).motions, scene(TWIST).clips[0].sample(1).motions)


def test_joints_in_another_unit_are_noticed(scene):
    with pytest.warns(SkinningWarning, match="same unit"):
        scene("mesh: arm.obj\njoints: [{name: a, position: [0, 0, 0]}, {name: b, parent: a, position: [0.02, 0, 0]}]")


def test_a_mesh_takes_rig_weights_and_clips_from_a_character(scene, hero):
    dressed = scene("mesh: arm.obj\nweights: {from: hero.glb}")
    assert_allclose(dressed.deform(dressed.clips["Run"].sample(1)), hero.deform(hero.clips["Run"].sample(1)), atol=1e-6)


def test_morphs_mix_and_limits(scene, tmp_path):
    vertices, faces = tube()
    (tmp_path / "fat.obj").write_text(obj_text(vertices * (1, 2, 2), faces))
    hero = scene(TWIST + "morphs: {fat: fat.obj}\nmethod: blend\nmix: {shoulder: 1, elbow: 0.6}")
    ring = hero.deform(hero.clips[0].sample(1).with_morphs({"fat": 1}))[vertices[:, 0] == 2]
    assert_allclose(np.linalg.norm(ring[:, 1:], axis=1), 0.9, atol=1e-6)
    with pytest.warns(SkinningWarning, match=r"24 vertices lost influences and stray by up to 10\.2"):
        assert scene(TWIST + "max_influences: 1").skin.weights.shape[1] == 1


def test_a_pose_as_keys_reproduces_it(scene, hero, rng):
    pose = hero.clips[0].sample(0.3).moved("shoulder", rotate=rotation.from_euler([0.4, np.pi / 2, 1]), scale=[1, 2, 3])
    pose = pose.moved("wrist", translate=rng.normal(size=3)).with_morphs({"smile": 0.3})
    again = scene("character: hero.glb\nclips:\n" + pose_as_keys(pose, hero.rest_pose))
    assert_allclose(again.deform(again.clips["posed"].sample(0)), hero.deform(pose), atol=1e-4)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_each_example_moves_and_fits_the_schema(path):
    jsonschema.validate(read_document(path), json.loads(json_schema()))
    character = skinning.load(path)
    points = character.deform(character.clips[0].sample(character.clips[0].frame_times(5)), method="dqs")
    assert np.ptp(points, axis=0).max() > 0.1


def test_the_shipped_schema_is_current():
    shipped = json.loads(Path(bundled("scenes", "schema.json")).read_text())
    assert shipped == json.loads(json_schema()), "write skinning.scene.schema.json_schema() to scenes/schema.json"
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"mesh": "a.obj", "clip": {}}, shipped)


def test_the_figure_is_one_closed_skin_of_human_size(figure):
    mesh = trimesh.Trimesh(figure.vertices, figure.faces, process=False)
    assert (mesh.is_watertight, mesh.is_winding_consistent, mesh.euler_number) == (True, True, 2)
    assert mesh.extents[1] == pytest.approx(1.8, abs=0.01)
    assert 0.05 < mesh.volume < 0.09
    assert len(figure.binding.joints) == len(figure.rig.names)


def test_comments_in_json(scene):
    text = '{\n // "a"\n "version": 1, /* two\n lines */ "character": "hero.glb",\n "clips": {"a//b": {"clip": "Run"}}}'
    assert "a//b" in scene(text, "scene.json").clips.names
