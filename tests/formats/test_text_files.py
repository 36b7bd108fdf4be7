"""BVH, weight tables, scenes and plain meshes, as people really save them."""

import io
import re

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

from skinning import SkinningError, SkinningWarning
from tests.builders.samples import ARM, BVH, TABLE, TWIST
from tests.builders.shapes import elbow_weights, tube

SAVED = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "windows lines": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac lines": lambda text: text.replace("\n", "\r").encode(),
    "empty lines": lambda text: text.replace("\n", "\n\n").encode(),
}
WRIST = [20, 30, 0]
ELBOW = elbow_weights(tube()[0])[1][:, 1]


def elbow_share(hero):
    return np.sum(hero.skin.weights * (hero.binding.joints[hero.skin.joints] == 1), axis=1)


def wrist(hero):
    return hero.rig.joint_positions(hero.clips[0].sample(0.5))[2]


@pytest.fixture
def table(scene, tmp_path):
    def load(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return elbow_share(scene(ARM.replace("arm.csv", name)))

    return load


@pytest.mark.parametrize("saved", SAVED)
def test_encodings_and_line_endings(opened, table, saved):
    assert_allclose(wrist(opened("walk.BVH", SAVED[saved](BVH))), WRIST, atol=1e-9)
    assert_allclose(table(SAVED[saved](TABLE)), ELBOW)
    assert (
        opened("scene.YML", SAVED[saved](TWIST.replace("elbow", "Ellbögen").replace("arm.csv", "auto"))).rig.names[1]
        == "Ellbögen"
    )


def test_a_code_page_is_read_with_a_warning(opened):
    with pytest.warns(SkinningWarning, match="line 6 is not UTF-8"):
        assert opened("walk.bvh", BVH.replace("Elbow", "Coudé").encode("cp1252")).rig.names[1] == "Coudé"


@pytest.mark.parametrize(
    "text",
    [
        BVH.lower(),
        BVH.replace("\n{", " {"),
        BVH.replace(" ", "\t"),
        BVH.replace("0.5", "0,5").replace("90", "9,0e1"),
        BVH.rstrip(),
        BVH.replace("OFFSET 0 0 0", "OFFSET 0-0.0-0").replace("90 0 0", "90-0e-3-0."),
    ],
    ids=["lower case", "braces", "tabs", "decimal commas", "no last newline", "minus without a space"],
)
def test_bvh_dialects(opened, text):
    assert_allclose(wrist(opened("walk.bvh", text)), WRIST, atol=1e-9)


def test_bvh_channels_apply_in_their_order_and_positions_replace_the_offset(opened):
    text = BVH.replace("JOINT Elbow", "JOINT Left  Elbow").replace(
        "3 Zrotation Xrotation Yrotation\n    JOINT", "3 Xrotation Xposition Zrotation\n    JOINT"
    )
    hero = opened("walk.bvh", text.replace("0 0 0 90 0 0", "0 0 0 90 7 90"))
    assert hero.rig.names[1] == "Left  Elbow"
    assert_allclose(wrist(hero), [7, 10, 20], atol=1e-9)


@pytest.mark.parametrize(
    ("text", "words"), [(BVH.replace("Frames: 2", "Frames: 9000000000"), "there are 2"), (BVH + "1 2 3", "cut short")]
)
def test_bvh_frame_counts_are_repaired(opened, text, words):
    with pytest.warns(SkinningWarning, match=words):
        assert opened("walk.bvh", text).clips[0].end == 0.5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BVH[:150], r"walk.bvh:\d+: .*truncated"),
        (BVH.replace("Xposition", "Xpostion"), 'walk.bvh:5: .*did you mean "Xposition"'),
        (BVH.replace("OFFSET 5 0 0", "OFFSET 5 0"), "walk.bvh:16: OFFSET needs 3"),
        (BVH.replace("0 0 0 0 0 0 0 0 0", "0 0 0"), "walk.bvh:24: this frame has 3 numbers"),
        (BVH.replace("90", "nan"), "walk.bvh:25: .*NaN"),
        (BVH.replace("Frame Time: 0.5", "Frame Time: 0"), "Frame Time"),
    ],
    ids=lambda each: each if len(each) < 50 else "",
)
def test_bvh_errors(opened, text, words):
    with pytest.raises(SkinningError, match=words):
        opened("walk.bvh", text)


TABLES = {
    "semicolons and decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + TABLE.replace(",", ";"),
    "tabs": TABLE.replace(",", "\t"),
    "quoted decimal commas": re.sub(r"(\d)\.(\d+)", r'"\1,\2"', TABLE),
    "letter case and spaces": TABLE.upper().replace(",", " , "),
    "title": "Weights for the elbow, final\n,\n" + TABLE,
    "swapped": re.sub(r"(.*),(.*)", r"\2,\1", TABLE),
    "no header": TABLE.partition("\n")[2],
    "vertex numbers": "".join(f"{at or 'Vertex'},{line}\n" for at, line in enumerate(TABLE.splitlines())),
    "vertex numbers last": "".join(f"{line},{at or 'Vertex'}\n" for at, line in enumerate(TABLE.splitlines())),
    "remarks": TABLE.replace("elbow", "elbow,Notes").replace("0.75\n", "0.75,soft, maybe 2\n").rstrip() + ",tip; fine",
    "remarks first": "".join(f"{'ring' if at else 'Part'},{line}\n" for at, line in enumerate(TABLE.splitlines())),
    "percentages": "shoulder,elbow\n" + "".join(f"{1 - each:.0%},{each:.0%}\n" for each in ELBOW),
    "empty cells": TABLE.replace(",0\n", ",\n").replace("\n0,", "\n,"),
    "savetxt": "# " + TABLE.replace(",", " "),
}


@pytest.mark.parametrize("form", TABLES)
def test_tables_as_spreadsheets_save_them(table, form):
    assert_allclose(table(TABLES[form]), ELBOW)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TABLE.replace("elbow", "elbwo"), 'table.csv:1: no joint named "elbwo"; did you mean "elbow"'),
        (TABLE.replace("0.75", "#REF!", 1), 'table.csv:26: "#REF!" is not a number'),
        (TABLE.replace(".", ","), "table.csv:26: .*decimal commas"),
        (TABLE + "0,1\n", "73 rows of weights, but the mesh has 72"),
        ("PK\3\4", "save the table as CSV"),
    ],
    ids=lambda each: each if len(each) < 70 else "",
)
def test_table_errors(table, text, words):
    with pytest.raises(SkinningError, match=words):
        table(text)


def test_npy_tables_hold_numbers_and_never_pickles(table):
    np.save(plain := io.BytesIO(), np.array([1 - ELBOW, ELBOW]).T)
    np.save(pickled := io.BytesIO(), np.array([{}], object))
    assert_allclose(table(plain.getvalue(), "table.npy"), ELBOW)
    with pytest.raises(SkinningError, match="pickled objects are never loaded"):
        table(pickled.getvalue(), "table.npy")


def test_an_obj_keeps_every_v_line_in_order(opened):
    text = "v 9 9 9\nv 0 0 0\nv 1 0 0\nv 1 1 0\nvt 0 0\nvt 1 1\nusemtl a\nf 4/1 2/2 3/1\n"
    text += "o b\nv 0 0 0\nusemtl b\nf -1/2 3/2 4/2 2/1\nv 8 8 8\n"
    hero = opened("mesh.obj", text)
    assert hero.vertices[:, 0].tolist() == [9, 0, 1, 1, 0, 8]
    assert hero.faces.tolist() == [[3, 1, 2], [4, 2, 3], [4, 3, 1]]


@pytest.mark.parametrize("kind", ["ply", "off", "stl"])
def test_other_plain_meshes(opened, kind):
    vertices, faces = tube()
    hero = opened(f"mesh.{kind}", trimesh.Trimesh(vertices, faces, process=False).export(file_type=kind))
    assert_allclose(hero.vertices[hero.faces], vertices[faces], atol=1e-6)
