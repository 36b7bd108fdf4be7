import errno
import json
import os
import struct
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

import skinning
from skinning import SkinningError, SkinningWarning
from tests.builders.gltf import png
from tests.builders.samples import TWIST
from tests.formats.test_fbx import textured_quads
from tests.needs import extra

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*left out. (materials|polygons)|.*time starts at 0:skinning.SkinningWarning"
)

SCRIPTED = """
character: hero.glb
clips:
  '../a "b"/c':
    keys:
      shoulder: [{time: 0.5, interpolation: step}, {time: 1, translate: [0, 1, 0], scale: 2}]
      elbow: [{time: 0.5, ease: in}, {time: 2, rotate: [30, 0, 400]}]
    morphs: {smile: [{time: 0.5}, {time: 2, weight: 1}]}
  part: {clip: Run, trim: [0.2, 0.7]}
"""


def document(path):
    data = path.read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])


@pytest.mark.parametrize("name", ["out.glb", "out.usdc", "out.USDA"])
def test_a_scripted_character_comes_back(scene, tmp_path, name):
    hero, before = scene(SCRIPTED), set(tmp_path.iterdir())
    skinning.save(hero, tmp_path / name)
    again = skinning.load(tmp_path / name)
    assert set(tmp_path.iterdir()) - before - {tmp_path / "textures"} == {tmp_path / name}
    assert (again.clips.names, again.rig.morph_names, again.rig.names[:3]) == (
        hero.clips.names,
        ("smile",),
        hero.rig.names,
    )
    for ours, theirs in zip(hero.clips, again.clips, strict=True):
        at = np.append(np.linspace(0, 2, 50), [0.9999, 1])
        late = ours.start * (name == "out.glb")
        assert (theirs.start, theirs.end) == pytest.approx((ours.start - late, ours.end - late))
        assert_allclose(again.deform(theirs.sample(at - late)), hero.deform(ours.sample(at)), atol=4e-4)


def test_a_glb_is_in_metres_with_y_up_and_keeps_gltfs_rules(scene, tmp_path):
    hero = replace(scene(SCRIPTED), up="z", front="-y", unit=0.01)
    skinning.save(hero, tmp_path / "out.glb")
    again, written = skinning.load(tmp_path / "out.glb"), document(tmp_path / "out.glb")
    assert_allclose(again.deform(again.rest_pose), 0.01 * hero.vertices[:, [0, 2, 1]] * (1, 1, -1), atol=1e-8)
    assert again.meshes[0].materials[0].texture.data == png("red")
    assert all((np.diff(track.times) > 0).all() for clip in again.clips for track in clip.tracks)
    assert all(view["byteOffset"] % 4 == 0 for view in written["bufferViews"])
    assert next(at for at, node in enumerate(written["nodes"]) if "skin" in node) in written["scenes"][0]["nodes"]


def test_materials_and_seams_of_an_fbx_reach_the_glb(opened, tmp_path):
    skinning.save(opened("quads.fbx", textured_quads().binary()), tmp_path / "out.glb")
    red, blue = skinning.load(tmp_path / "out.glb").meshes
    assert (red.materials[0].color, blue.materials[0].texture.data) == ((1, 0, 0, 1), png("blue"))
    assert_allclose(blue.uv, np.column_stack([blue.vertices[:, 0] - 1, 1 - blue.vertices[:, 1]]))


@pytest.mark.parametrize("method", ["lbs", "dqs"])
def test_usd_evaluates_the_export_to_our_positions(hero, tmp_path, method):
    Usd, UsdGeom, UsdSkel = (extra(f"pxr.{name}") for name in ("Usd", "UsdGeom", "UsdSkel"))
    skinning.save(hero, tmp_path / "out.usdc", method=method)
    stage, cache = Usd.Stage.Open(str(tmp_path / "out.usdc")), UsdSkel.Cache()
    root, code = UsdSkel.Root(stage.GetDefaultPrim()), 0.7 * stage.GetTimeCodesPerSecond()
    cache.Populate(root, Usd.PrimDefaultPredicate)
    (binding,) = cache.ComputeSkelBindings(root, Usd.PrimDefaultPredicate)
    (query,) = binding.GetSkinningTargets()
    points = UsdGeom.Mesh(query.GetPrim()).GetPointsAttr().Get()
    assert query.ComputeSkinnedPoints(cache.GetSkelQuery(binding.GetSkeleton()).ComputeSkinningTransforms(code), points)
    assert_allclose(points, hero.deform(hero.clips[0].sample(0.7), method=method), atol=1e-5)


def test_vertex_caches(hero, tmp_path):
    expected = hero.deform(hero.clips[0].sample([0, 0.5, 1]), method="dqs")
    skinning.save(hero, tmp_path / "out.npz", method="dqs", fps=2)
    cache = np.load(tmp_path / "out.npz")
    assert_allclose(cache["points"], expected)
    assert (cache["times"].tolist(), cache["method"], cache["faces"].shape) == ([0, 0.5, 1], "dqs", hero.faces.shape)
    for kind in ("obj", "ply"):
        paths = skinning.save(hero, tmp_path / f"out.{kind}", method="dqs", fps=2).paths
        assert [path.name for path in paths] == [f"out_000{number}.{kind}" for number in (1, 2, 3)]
        assert_allclose(trimesh.load(paths[2], process=False).vertices, expected[2], atol=1e-6)


@pytest.mark.parametrize("method", ["dqs", "cor", "mush", "blend"])
def test_correctives_make_lbs_show_another_method(scene, tmp_path, method):
    hero = scene("character: hero.glb\nclips: {bend: {clip: Run, morphs: {smile: [{time: 0}, {time: 1, weight: 1}]}}}")
    notes = skinning.save(hero, tmp_path / "out.glb", method=method).notes
    played, at = skinning.load(tmp_path / "out.glb"), np.linspace(0, 1, 97)
    assert "corrective target" in notes[0]
    for name in ("bend", "Run"):
        points, normals = played.deform_with_normals(played.clips[name].sample(at), method="lbs")
        wanted, wanted_normals = hero.deform_with_normals(hero.clips[name].sample(at), method=method)
        assert np.linalg.norm(points - wanted, axis=-1).max() < 0.001 * np.sqrt(18)
        assert np.sum(normals * wanted_normals, axis=-1).min() > np.cos(np.radians(3))
    assert np.abs(hero.deform(hero.clips["Run"].sample(at), method="lbs") - wanted).max() > 0.02


def test_a_corrected_file_is_judged_and_exported_as_what_it_shows(hero, tmp_path):
    skinning.save(hero, tmp_path / "once.glb", method="dqs")
    once, expected = skinning.load(tmp_path / "once.glb"), hero.deform(hero.clips[0].sample(1), method="dqs")
    assert_allclose(once.deform(once.clips[0].sample(1), method="dqs"), expected, atol=1e-6)
    assert skinning.compare(once)["methods"]["lbs"]["collapse"]["value"] < 0.01
    skinning.save(once, tmp_path / "twice.glb", method="dqs")
    twice = skinning.load(tmp_path / "twice.glb")
    assert twice.rig.morph_names == once.rig.morph_names
    assert_allclose(twice.deform(twice.clips[0].sample(1)), expected, atol=0.005)


def test_a_half_twist_is_reported_as_out_of_reach(scene, tmp_path):
    with pytest.warns(SkinningWarning, match="not reached.*at elbow, 1.00 s .LBS is singular"):
        skinning.save(scene(TWIST.replace("120", "180")), tmp_path / "out.glb", method="dqs")


def test_losses_are_named(hero, tmp_path):
    with pytest.warns(SkinningWarning, match="left out: cameras"):
        skinning.save(replace(hero, omitted=("cameras",), origin=None), tmp_path / "out.glb")
    with pytest.warns(SkinningWarning, match="--method dqs"):
        skinning.save(replace(hero, method="dqs"), tmp_path / "out.glb")
    assert "24 vertices lost influences" in skinning.save(hero, tmp_path / "out.glb", max_influences=1).notes[0]


@pytest.mark.parametrize("name", ["out.glb", "out.usdc", "out.npz", "out.obj"])
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")], ids=repr)
def test_a_failed_write_leaves_the_old_files_whole(hero, tmp_path, monkeypatch, name, fault):
    folder = tmp_path / "exports"
    skinning.save(hero, folder / name, fps=2)
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    def fail(_):
        raise fault

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((KeyboardInterrupt, SkinningError)) as raised:
        skinning.save(hero, folder / name, fps=2, max_influences=1)
    assert raised.type is KeyboardInterrupt or "cannot be written: No space left" in str(raised.value)
    assert {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()} == before
