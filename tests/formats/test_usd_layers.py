import os
import time
import zipfile

import pytest
from numpy.testing import assert_allclose

import skinning
from skinning import SkinningError, SkinningWarning
from skinning.support.files import beside, recording_reads
from tests.builders.gltf import png
from tests.formats.test_usd import STAGE, with_mesh
from tests.formats.test_usd_materials import surface, texture
from tests.needs import extra

Sdf, Usd = extra("pxr.Sdf"), extra("pxr.Usd")

PART = '#usda 1.0\n(defaultPrim = "Part")\n' + with_mesh("Part")
MOVED = 'double3 xformOp:translate\nuniform token[] xformOpOrder = ["xformOp:translate"]'
CLIPS = '(clips = {dictionary default = {\nstring primPath = "/Part"\nSOURCE\n}})'
LISTED = CLIPS.replace("SOURCE", "asset[] assetPaths = [@PATH@]\ndouble2[] active = [(0, 0)]")
TEMPLATE = CLIPS.replace(
    "SOURCE",
    'string templateAssetPath = "take.##.usda"\ndouble templateStartTime = 0\n'
    "double templateEndTime = 24\ndouble templateStride = 12",
)
LINKS = {
    "sublayer": "(subLayers = [@PATH@])",
    "reference": 'def "A" (references = @PATH@) {}',
    "payload": 'def "A" (payload = @PATH@) {}',
    "variant": 'def "A" (variants = {string v = "x"}; variantSets = "v") {\n'
    'variantSet "v" = {\n"x" (references = @PATH@) {\n}\n}\n}',
    "expression": '(expressionVariables = {string P = "PATH"})\ndef "A" (references = @`${P}`@) {}',
    "clip": with_mesh("A").replace('"A"', f'"A" {LISTED}'),
}
BANNED = [
    *(start + "nowhere.invalid/share/a.usda" for start in ("//", "\\\\", "/\\", "\\/", "https://", "omniverse://")),
    "\\\\?\\UNC\\nowhere.invalid\\share\\a.usda",
    "\\??\\UNC\\nowhere.invalid\\share\\a.usda",
    "\\\\.\\pipe\\made-up",
    "NUL",
    "parts\\com1.usda",
    "C:con .txt",
    "CONIN$",
]


def linking(kind, path):
    return "#usda 1.0\n" + LINKS[kind].replace("PATH", path.replace("\\", "\\\\") if kind == "expression" else path)


@pytest.mark.parametrize("kind", LINKS)
def test_every_layer_is_followed_and_noted(opened, tmp_path, kind):
    (tmp_path / "Parts").mkdir()
    (tmp_path / "Parts" / "part.usda").write_text(PART)
    with recording_reads(stamps := {}):
        assert len(opened("set.usda", linking(kind, "parts\\part.usda")).vertices) == 3
    assert len(stamps) == 2
    assert any(path.samefile(tmp_path / "Parts" / "part.usda") for path in stamps)


def test_a_callers_stage_is_neither_used_nor_changed(opened, tmp_path):
    (tmp_path / "part.usda").write_text(PART)
    (tmp_path / "set.usda").write_text(linking("reference", "part.usda"))
    stage, part = Usd.Stage.Open(str(tmp_path / "set.usda")), Sdf.Layer.FindOrOpen(str(tmp_path / "part.usda"))
    stage.DefinePrim("/Unsaved")
    part.GetAttributeAtPath("/Part.points").default = [(7, 7, 7)] * 3
    before, cached = stage.ExportToString(), set(Sdf.Layer.GetLoadedLayers())
    (tmp_path / "part.usda").write_text(PART.replace("(1,0,0)", "(5,0,0)"))
    assert skinning.load(tmp_path / "set.usda").vertices[1, 0] == 5
    assert stage.ExportToString() == before
    assert {each for each in Sdf.Layer.GetLoadedLayers() if not each.anonymous} <= cached


@pytest.mark.parametrize("path", BANNED)
def test_network_paths_and_devices_are_refused_in_every_spelling(opened, tmp_path, path):
    words = "on a network|names a device"
    with pytest.raises(SkinningError, match=words):
        beside(tmp_path / "set.usda", path)
    for kind in LINKS:
        (tmp_path / "middle.usda").write_text(linking(kind, path))
        with pytest.raises(SkinningError, match=f"set.usda: .*({words})"):
            opened("set.usda", linking("sublayer", "middle.usda"))
    with pytest.warns(SkinningWarning, match=f"a texture was left out: .*({words})"):
        opened("set.usda", surface(texture("diffuseColor", path)))


@pytest.mark.parametrize("name", ["console.png", "aux/a.png", "com10.png", "a/null.usda", "C:/a.png"])
def test_names_that_only_look_like_devices_pass(tmp_path, name):
    assert beside(tmp_path / "set.usda", name).name == name.rpartition("/")[2]


@pytest.mark.parametrize("kind", LINKS)
def test_a_layer_must_be_a_regular_file_within_the_limit(opened, tmp_path, monkeypatch, kind):
    getattr(os, "mkfifo", os.mkdir)(tmp_path / "pipe.usda")
    with pytest.raises(SkinningError, match=r"layer pipe\.usda: not a regular file"):
        opened("set.usda", linking(kind, "pipe.usda"))
    (tmp_path / "part.usda").write_text(PART)
    monkeypatch.setattr("skinning.formats.usd.layers.FILE_BYTES", skinning.support.limits.Limit("bytes", 10))
    with pytest.raises(SkinningError, match=r"layer part\.usda: too many bytes"):
        opened("set.usda", linking(kind, "part.usda"))


def test_a_failed_layer_counts_only_if_it_is_used(opened):
    with pytest.warns(SkinningWarning, match=r"could not be composed: layer gone\.usda: no such file"):
        opened("set.usda", linking("reference", "gone.usda") + "\n" + with_mesh("B"))
    unchosen = linking("variant", BANNED[0]).replace('v = "x"', 'v = "y"')
    assert len(opened("set.usda", unchosen + "\n" + with_mesh("B")).vertices) == 3
    with pytest.warns(SkinningWarning, match="could not be composed"):
        opened("set.usda", linking("sublayer", "set.usda") + "\n" + with_mesh("B"))


def test_value_clips_from_a_template(opened, tmp_path):
    for code in (0, 24):
        keyed = f"double3 xformOp:translate.timeSamples = {{{code}: ({code}, 0, 0)}}"
        (tmp_path / f"take.{code:02}.usda").write_text(f'#usda 1.0\nover "Part" {{\n{keyed}\n}}')
    text = "#usda 1.0\n" + with_mesh("A", MOVED).replace('"A"', f'"A" {TEMPLATE}')
    hero = opened("set.usda", text)
    assert_allclose(hero.deform(hero.clips[0].sample([0, 1]))[:, 0, 0], [0, 24])
    with pytest.raises(SkinningError, match="on a network"):
        opened("set.usda", text.replace("take.", "//nowhere.invalid/take."))


def test_layers_and_pictures_inside_packages(opened, tmp_path):
    with zipfile.ZipFile(tmp_path / "inner.usdz", "w") as package:
        package.writestr("root.usda", linking("sublayer", "./parts/a.usda"))
        package.writestr("parts/a.usda", surface(texture("diffuseColor", "../maps/red.png")))
        package.writestr("maps/red.png", png("red"))
    with zipfile.ZipFile(tmp_path / "outer.usdz", "w") as package:
        package.writestr("root.usda", linking("sublayer", "inner.usdz"))
        package.write(tmp_path / "inner.usdz", "inner.usdz")
    for path in ("outer.usdz", "inner.usdz[parts/a.usda]"):
        assert opened("set.usda", linking("sublayer", path)).meshes[0].materials[0].texture.data == png("red")


@pytest.mark.parametrize("arc", ["references", "instanceable = true; references", "inherits", "payload"])
def test_arcs_that_multiply_are_refused_before_they_are_followed(opened, arc):
    text = STAGE + 'class "L0" {\ndef "x" {}\n}\n'
    for level in range(1, 10):
        children = "".join(f'def "c{each}" ({arc} = </L{level - 1}>) {{}}\n' for each in range(10))
        text += f'class "L{level}" {{\n{children}}}\n'
    start = time.monotonic()
    with pytest.raises(SkinningError, match="too many prims"):
        opened("set.usda", text)
    assert time.monotonic() - start < 5


def test_deep_nesting_is_refused(opened):
    with pytest.raises(SkinningError, match="too many levels"):
        opened("set.usda", "#usda 1.0\n" + 'def "a" {\n' * 5000 + "}\n" * 5000)


@pytest.mark.parametrize("rate", [0, -1])
def test_an_impossible_rate_gives_way_to_the_default(opened, tmp_path, rate):
    (tmp_path / "arm.usda").write_text(STAGE)
    with pytest.warns(SkinningWarning, match=f"timeCodesPerSecond cannot be {rate}"):
        hero = opened("set.usda", f"#usda 1.0\n(timeCodesPerSecond = {rate}; subLayers = [@arm.usda@])")
    assert hero.clips[0].end == pytest.approx(1)
