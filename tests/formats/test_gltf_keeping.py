"""A glTF file that is exported again keeps all that was not changed."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skinning
from skinning import SkinningError, SkinningWarning
from skinning.formats.gltf.source import Stored, read_source
from tests.builders.gltf import arm, png
from tests.test_saving import document

ADDED = "character: rich.glb\nclips: {wave: {keys: {wrist: [{time: 0}, {time: 1, rotate: [0, 0, 30]}]}}}"


def rich(unknown=True):
    gltf = arm()
    gltf["asset"] |= {"copyright": "© the maker", "extras": {"a": [1]}}
    gltf["cameras"] = [{"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}}]
    gltf["nodes"] += [
        {"name": "rig", "children": [0, 1, 5, 6], "extras": {"tag": "x"}},
        {"name": "lens", "camera": 0},
        {"name": "hat", "mesh": 1},
    ]
    gltf["nodes"][3] = {"name": "wrist", "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 2, 0, 0, 1]}
    gltf["scenes"] = [{"nodes": [4], "name": "stage"}]
    gltf["meshes"].append({"primitives": [{"attributes": {"POSITION": gltf.array(np.eye(3))}}]})
    gltf.primitive["attributes"]["_WETNESS"] = gltf.array(np.arange(72))
    gltf["materials"][0] |= {"normalTexture": {"index": 0, "scale": 2}, "extras": {"b": 1}}
    gltf.animate(1, "translation", [0, 1], [[0, 0, 0], [0, 0, 7]], name="Slide")
    if unknown:
        gltf["extensionsUsed"] = ["ACME_physics"]
        gltf["extensions"] = {"ACME_physics": {"node": 6, "masses": gltf.array([3, 1, 4])}}
    return gltf


def values(path, accessor):
    return read_source(Stored(path, path.read_bytes(), {})).arrays.floats(accessor, "SCALAR")[:, 0]


def test_a_clip_is_added_and_nothing_else_changes(scene, tmp_path):
    (tmp_path / "rich.glb").write_bytes((before := rich()).binary())
    skinning.save(hero := scene(ADDED), out := tmp_path / "out.glb")
    after = document(out)
    for key in ("materials", "textures", "images", "cameras", "scenes", "skins", "meshes", "extensions"):
        assert after[key] == before[key]
    assert after["asset"] == {**before["asset"], "generator": "skinning"}
    assert after["animations"][:2] == before["animations"]
    assert after["nodes"] == [*before["nodes"][:3], {"name": "wrist", "translation": [2, 0, 0]}, *before["nodes"][4:]]
    assert_array_equal(values(out, after["extensions"]["ACME_physics"]["masses"]), [3, 1, 4])
    again = skinning.load(out)
    assert again.meshes[0].materials[0].texture.data == png("red")
    assert_allclose(again.deform(again.clips["wave"].sample(1)), hero.deform(hero.clips["wave"].sample(1)), atol=1e-6)


def test_what_is_left_out_takes_its_data_along(opened, tmp_path):
    opened("rich.glb", rich(unknown=False).binary())
    skinning.save(skinning.load(tmp_path / "rich.glb", meshes="skin"), out := tmp_path / "out.glb", clip="Run")
    after = document(out)
    assert (len(after["meshes"]), len(after["accessors"])) == (1, len(rich(unknown=False)["accessors"]) - 3)
    assert after["nodes"][6] == {"name": "hat"}
    assert np.float32(7).tobytes() + np.float32(8).tobytes() in out.read_bytes()  # of _WETNESS
    assert np.float32([0, 0, 7]).tobytes() not in out.read_bytes()
    assert_array_equal(values(out, after["meshes"][0]["primitives"][0]["attributes"]["_WETNESS"]), np.arange(72))


def test_dropping_a_clip_under_an_unknown_extension_is_told(opened, tmp_path):
    with pytest.warns(SkinningWarning, match="ACME_physics refers to them by number"):
        skinning.save(opened("rich.glb", rich().binary()), out := tmp_path / "out.glb", clip="Slide")
    assert_array_equal(values(out, document(out)["extensions"]["ACME_physics"]["masses"]), [3, 1, 4])


def test_new_weights_reach_one_of_two_nodes_that_share_a_mesh(opened, tmp_path):
    gltf = rich()
    gltf["nodes"][6] = {"name": "twin", "mesh": 0, "skin": 0}
    hero = opened("rich.glb", gltf.binary())
    table = hero.weights.toarray()
    table[:10] = np.equal(hero.rig.names, "lens")
    skinning.save(hero.with_weights(table), out := tmp_path / "out.glb")
    again = skinning.load(out)
    assert_allclose(again.weights.toarray(), table, atol=1e-6)
    assert_allclose(again.deform(again.rest_pose), hero.vertices, atol=1e-6)
    assert all("_WETNESS" in document(out)["meshes"][at]["primitives"][0]["attributes"] for at in (0, 2))


def test_correctives_follow_the_morphs_that_were_there_with_weights_from_0_to_1(opened, tmp_path):
    gltf = rich()
    gltf.animate(2, "rotation", [0, 1, 2], [[0, 0, 0.6, 0.8], [0.6, 0, 0, 0.8], [0, 0, -0.6, 0.8]], name="Flail")
    gltf.animate(0, "weights", [0, 2], [0, 1], name="Flail")
    hero, out = opened("rich.glb", gltf.binary()), tmp_path / "out.glb"
    skinning.save(hero, out, method="dqs")
    again, after, at = skinning.load(out), document(out), np.linspace(0, 2, 33)
    assert after["meshes"][0]["primitives"][0]["targets"][0]["POSITION"] == gltf.primitive["targets"][0]["POSITION"]
    poses = again.clips["Flail"].sample(at)
    assert (poses.morph_weights.min(), poses.morph_weights.max()) == (0, 1)
    assert_allclose(again.deform(poses), hero.deform(hero.clips["Flail"].sample(at), method="dqs"), atol=0.005)
    outputs = [sampler["output"] for clip in after["animations"] for sampler in clip["samplers"]]
    assert not any("sparse" in after["accessors"][each] for each in outputs)
    skinning.save(again, tmp_path / "twice.glb", method="dqs")
    assert skinning.load(tmp_path / "twice.glb").rig.morph_names == again.rig.morph_names


def test_linked_files_go_inside_and_one_from_outside_is_named(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "private.png").write_bytes(png("blue"))
    gltf = arm()
    gltf["images"] = [{"uri": "../private.png"}]
    (tmp_path / "model" / "data.bin").write_bytes(gltf.data)
    (tmp_path / "model" / "hero.gltf").write_text(gltf.text("data.bin"))
    hero = skinning.load(tmp_path / "model" / "hero.gltf")
    assert hero.outside_files == ((tmp_path / "private.png").resolve(),)
    with pytest.warns(SkinningWarning, match=r"outside the model's folder: .*private\.png$"):
        skinning.save(hero, tmp_path / "out.glb")
    assert "uri" not in json.dumps(document(tmp_path / "out.glb"))
    assert png("blue") in (tmp_path / "out.glb").read_bytes()


def test_an_old_vrm_stays_as_it_is_or_turns_to_face_z(opened, hero, tmp_path):
    gltf = arm()
    gltf |= {"extensions": {"VRM": {"meta": {"title": "t"}}}, "extensionsUsed": ["VRM"]}
    avatar = opened("avatar.vrm", gltf.binary())
    skinning.save(avatar, tmp_path / "out.vrm")
    assert [document(tmp_path / "out.vrm")[key] for key in ("extensions", "nodes")] == [
        gltf["extensions"],
        gltf["nodes"],
    ]
    with pytest.warns(SkinningWarning, match="VRM extension was left out"):
        skinning.save(avatar, tmp_path / "out.glb")
    again = skinning.load(tmp_path / "out.glb")
    assert again.front == "z"
    assert_allclose(again.deform(again.rest_pose), avatar.vertices * (-1, 1, -1), atol=1e-6)
    with pytest.raises(SkinningError, match="read from a VRM"):
        skinning.save(hero, tmp_path / "not.vrm")


@pytest.mark.parametrize("is_from_gltf", [True, False])
def test_a_player_opens_on_motion_at_once(opened, tmp_path, is_from_gltf):
    gltf = arm()
    gltf["animations"] = []
    gltf.animate(1, "scale", [0, 3], [[1, 1, 1]] * 2, name="still")
    gltf.animate(1, "translation", [40, 41], [[0, 0, 0], [1, 0, 0]], name="late")
    hero = opened("late.glb", gltf.binary())
    with pytest.warns(SkinningWarning, match='moved there: "late" from 40 s'):
        skinning.save(hero if is_from_gltf else replace(hero, origin=None), tmp_path / "out.glb")
    late, still = skinning.load(tmp_path / "out.glb").clips
    assert (late.name, late.start, late.end, still.name) == ("late", 0, 1, "still")


def test_more_than_four_influences_are_warned_of(tmp_path):
    chain = {"positions": np.arange(15).reshape(5, 3), "parents": np.arange(5) - 1}
    hero = skinning.Character.from_arrays(np.eye(3), [[0, 1, 2]], np.full((3, 5), 0.2), **chain)
    with pytest.warns(SkinningWarning, match="read four influences"):
        skinning.save(hero, tmp_path / "out.glb")


def test_invisible_nodes_and_lower_levels_are_hidden_but_kept(opened, tmp_path):
    gltf = rich(unknown=False)
    gltf["nodes"][5] |= {"children": [7], "extensions": {"KHR_node_visibility": {"visible": False}}}
    gltf["nodes"][0]["extensions"] = {"MSFT_lod": {"ids": [8]}}
    gltf["nodes"] += [{"name": "collider", "mesh": 1}, {"name": "far", "mesh": 0, "skin": 0}]
    with pytest.warns(SkinningWarning, match="left out: collider, far;"):
        hero = opened("rich.glb", gltf.binary())
    assert [mesh.name for mesh in hero.meshes] == ["skin", "hat"]
    skinning.save(hero, tmp_path / "out.glb")
    assert document(tmp_path / "out.glb")["nodes"] == gltf["nodes"]
    skinning.save(skinning.load(tmp_path / "rich.glb", meshes="far"), tmp_path / "far.glb")
    assert [mesh.name for mesh in skinning.load(tmp_path / "far.glb").meshes] == ["far.001"]


def test_faults_against_the_format_do_not_carry_over(opened, tmp_path):
    gltf, out = arm(), tmp_path / "out.glb"
    gltf["images"] = [{"uri": "gone.png"}, {**gltf["images"][0], "mimeType": "image/jpeg"}]
    gltf["skins"][0]["skeleton"] = 2
    gltf["animations"][0]["samplers"][0]["input"] = gltf.array([0, 1], stride=4)
    gltf.primitive["attributes"]["WEIGHTS_0"] = gltf.array(np.full((72, 4), 0.1))
    with pytest.warns(SkinningWarning):
        hero = opened("faulty.glb", gltf.binary())
    with pytest.warns(SkinningWarning, match="a plain colour stands in for an image: gone.png"):
        skinning.save(hero, out)
    after = document(out)
    assert [image["mimeType"] for image in after["images"]] == ["image/png"] * 2
    assert "skeleton" not in after["skins"][0]
    assert not any("byteStride" in view for view in after["bufferViews"])
    assert_allclose(skinning.load(out).weights.toarray(), hero.weights.toarray(), atol=1e-6)  # and with no warning


def test_a_new_wide_turn_is_keyed_in_small_steps(hero, tmp_path):
    skinning.save(replace(hero, origin=None), tmp_path / "out.glb")
    [track] = skinning.load(tmp_path / "out.glb").clips[0].tracks
    assert_allclose(track.times, np.arange(8) / 7, atol=1e-6)
    assert_allclose(track.values[:, 0], np.cos(np.radians(60) * track.times), atol=1e-6)
