import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import trimesh

import skinning
from skinning.blend import METHODS
from tests.builders import gltf
from tests.builders.samples import ARM, TWIST

WORST = ("collapse", "bulge", "stretch", "flipped")


def assert_no_artifacts(report):
    for method, figures in report["methods"].items():
        assert [figures[name]["value"] for name in WORST] == [0] * 4, method
        assert (figures["volume"]["min"], figures["volume"]["max"]) == pytest.approx((1, 1), abs=1e-4), method


def test_a_twist_of_120_degrees(scene):
    report = skinning.compare(hero := scene(TWIST), "twist")
    lbs, dqs = report["methods"].values()
    assert (lbs["collapse"]["value"], lbs["collapse"]["joint"], lbs["collapse"]["time"]) == (
        pytest.approx(0.5),
        "elbow",
        1,
    )
    assert (dqs["collapse"]["value"], dqs["bulge"]["value"], dqs["collapse"]["joint"]) == (0, 0, None)
    assert dqs["distance"]["value"] == pytest.approx(0.25 / np.sqrt(18), rel=1e-5)
    assert dqs["stretch"]["value"] > lbs["stretch"]["value"] > 0
    for method, figures in report["methods"].items():
        volume = hero.to_trimesh(hero.clips[0].sample(1), method=method).volume / hero.to_trimesh().volume
        assert figures["volume"]["min"] == pytest.approx(volume)
    assert report["clips"][0]["curves"]["lbs"]["collapse"][15] == pytest.approx(1 - np.cos(np.pi / 6), abs=1e-4)
    assert (report["best"], report["half_turns"]) == ("dqs", [])
    assert json.loads(json.dumps(report)) == report


@pytest.mark.parametrize(
    "fields",
    [
        "keys: {shoulder: [{time: 0}, {time: 1, rotate: [50, 200, 10], translate: [90, 0, 5]}]}",
        "keys: {shoulder: [{time: 0}, {time: 1, scale: [3, 0.5, 2], rotate: [0, 0, 70]}]}",
        "keys: {elbow: [{time: 0}, {time: 1, scale: [1, 2, 0.3]}]}",
        "keys: {elbow: [{time: 0}, {time: 1, scale: 0}]}",
        "keys: {elbow: [{time: 0, scale: 0}], shoulder: [{time: 0}, {time: 1, rotate: [0, 110, 0]}]}",
        "morphs: {smile: [{time: 0}, {time: 1, weight: 1}]}",
    ],
    ids=["rigid", "scaled whole", "scaled joint", "scaled to nothing", "turned while nothing", "morph"],
)
def test_what_the_animator_asked_for_is_no_artifact(scene, fields):
    assert_no_artifacts(
        skinning.compare(scene(f"character: hero.glb\nclips: {{a: {{{fields}}}}}"), "a", methods=METHODS, fps=4)
    )


def test_rigid_motion_of_a_rest_pose_that_is_not_the_bind_pose(scene, tmp_path):
    document = gltf.arm()
    document["nodes"][2]["rotation"] = [0.3, 0, 0.5, 0.8]
    (tmp_path / "bent.glb").write_bytes(document.binary())
    hero = scene("character: bent.glb\nclips: {a: {keys: {shoulder: [{time: 0}, {time: 1, rotate: [50, 20, 10]}]}}}")
    assert_no_artifacts(skinning.compare(hero, "a", methods=METHODS, fps=4))


def test_props_and_vertices_on_the_bone_are_left_out(scene, tmp_path):
    document = gltf.arm()
    prop = {"attributes": {"POSITION": document.array([[0, 1, 0], [1, 1, 0], [0, 1, 1]])}}
    on_bone = {"POSITION": document.array([[1.5, 0, 0], [2.4, 0, 0], [2, 0.01, 0]])}
    on_bone |= {
        "JOINTS_0": document.array([[0, 1, 0, 0]] * 3, "uint8"),
        "WEIGHTS_0": document.array([[0.5, 0.5, 0, 0]] * 3),
    }
    document["meshes"] += [{"primitives": [prop]}, {"primitives": [{"attributes": on_bone}]}]
    document["nodes"][3]["mesh"] = 1
    document["nodes"].append({"mesh": 2, "skin": 0})
    document["scenes"][0]["nodes"].append(4)
    (tmp_path / "more.glb").write_bytes(document.binary())
    bend = "clips: {a: {keys: {elbow: [{time: 0, rotate: [0, 0, 60]}]}}}"
    more, plain = (
        skinning.compare(scene(f"character: {name}.glb\n{bend}"), "a")["methods"]["dqs"] for name in ("more", "hero")
    )
    assert [more[name]["value"] for name in ("collapse", "bulge")] == pytest.approx(
        [plain[name]["value"] for name in ("collapse", "bulge")]
    )


def test_seams_are_welded_and_an_open_mesh_has_no_volume(scene):
    hero = scene(TWIST)
    (mesh,), corners = hero.meshes, hero.faces.ravel()
    parts = {name: getattr(mesh, name)[corners] for name in ("vertices", "joints", "weights", "normals")}
    apart = replace(hero, meshes=(replace(mesh, **parts, faces=np.arange(len(corners)).reshape(-1, 3)),))
    opened = skinning.compare(replace(hero, meshes=(replace(mesh, faces=mesh.faces[:-1]),)))
    assert skinning.compare(apart)["methods"]["lbs"]["volume"]["min"] == pytest.approx(
        skinning.compare(hero)["methods"]["lbs"]["volume"]["min"]
    )
    assert opened["methods"]["lbs"]["volume"]["min"] is None
    assert opened["notes"] == ["The mesh is open, or its faces are wound both ways, so it has no volume."]


@pytest.mark.parametrize("placing", ["scale: 0.001", "translate: [5000, 0, 0]"])
def test_a_twist_is_found_on_a_shrunken_or_distant_character(scene, placing):
    report = skinning.compare(scene(TWIST + f"      shoulder: [{{time: 0, {placing}}}]"))
    assert report["methods"]["lbs"]["collapse"]["value"] == pytest.approx(0.5, abs=0.01)


def test_a_character_whose_only_clip_is_empty_is_measured_on_rom(scene):
    report = skinning.compare(scene(ARM + "clips: {empty: {}}"), fps=3)
    assert (report["clips"][0]["name"], report["methods"]["lbs"]["collapse"]["value"] > 0.4) == ("rom", True)


def test_a_cavity_counts_against_the_volume(scene):
    hero = scene(TWIST)
    (mesh,) = hero.meshes
    inner = replace(mesh, vertices=mesh.vertices * (0.5, 0.8, 0.8) + (1, 0, 0), faces=mesh.faces[:, ::-1])
    hollow = replace(hero, meshes=(mesh, inner))
    expected = hollow.to_trimesh(hollow.clips[0].sample(1)).volume / hollow.to_trimesh().volume
    assert skinning.compare(hollow, time=1)["methods"]["lbs"]["volume"]["min"] == pytest.approx(expected)


def test_a_fold_flips_faces_and_nears_the_half_turn(scene):
    report = skinning.compare(
        scene(
            ARM.replace("arm.obj", "{shape: tube}").replace("arm.csv", "auto")
            + "clips: {a: {keys: {elbow: [{time: 0}, {time: 1, rotate: [0, 0, 170]}]}}}"
        )
    )
    assert report["methods"]["lbs"]["flipped"]["value"] > 0
    assert report["half_turns"] == [
        {"joints": ["shoulder", "elbow"], "angle": pytest.approx(170), "clip": "a", "time": 1}
    ]


def test_the_figures_volume_agrees_with_trimesh(figure):
    pose, report = figure.clips[0].sample(1.5), skinning.compare(figure, time=1.5, methods="lbs")
    volume = trimesh.Trimesh(figure.deform(pose), figure.faces).volume / figure.to_trimesh().volume
    assert report["methods"]["lbs"]["volume"]["min"] == pytest.approx(volume)


def test_memory_does_not_grow_with_frames(figure):
    def peak(fps):
        tracemalloc.start()
        skinning.compare(figure, methods="lbs", fps=fps)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    assert peak(20) < 1.05 * peak(2)
