"""OBJ, PLY and OFF, and frames saved as them."""

import struct
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

import skinning
from skinning import SkinningError, SkinningWarning
from skinning.rig import Pose
from tests.formats.test_materials import picture, pixel

POINTS = [(0, 0, 0), (2, 0, 0), (2, 0, 2), (0, 0, 2), (1, 1.5, 1)]
POLYGONS = [(0, 1, 2, 3), (0, 4, 1), (1, 4, 2), (2, 4, 3), (3, 4, 0)]
FACES = [[0, 1, 2], [0, 2, 3], *map(list, POLYGONS[1:])]


def words(values):
    return " ".join(map(str, values))


def ply(form):
    header = f"ply\nformat {form} 1.0\ncomment a pyramid\nelement vertex 5\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += "".join(f"property uchar {band}\n" for band in ("red", "green", "blue"))
    header += "element face 5\nproperty list uchar int vertex_indices\nproperty short flags\nend_header\n"
    rows = [("3f3B", (*point, 255, 0, 0)) for point in POINTS]
    rows += [(f"B{len(each)}ih", (len(each), *each, 7)) for each in POLYGONS]
    if form == "ascii":
        return (header + "".join(f"{words(values)}\n" for _, values in rows)).encode()
    return header.encode() + b"".join(struct.pack("<>"["big" in form] + codes, *values) for codes, values in rows)


OFF = "COFF # a pyramid\n5 5 0\n" + "".join(f"{words(point)} 255 0 0 255\n" for point in POINTS)
OFF += "".join(f"{len(each)} {words(each)} 0.5 0.5 0.5\n" for each in POLYGONS)
OBJ = "".join(f"v {words(point)} 1 0 0\n" for point in POINTS)
OBJ += "".join(f"f {words(np.add(each, 1))}\n" for each in POLYGONS)
PYRAMIDS = {
    "text.ply": ply("ascii"),
    "windows.ply": ply("ascii").replace(b"\n", b"\r\n"),
    "little.ply": ply("binary_little_endian"),
    "big.ply": ply("binary_big_endian"),
    "plain.off": OFF,
    "one_line.off": OFF.replace(" # a pyramid\n", ""),
    "plain.obj": OBJ,
    "commas.obj": OBJ.replace(".", ","),
}


@pytest.mark.parametrize("name", PYRAMIDS)
def test_faces_of_mixed_sizes(opened, name):
    (mesh,) = opened(name, PYRAMIDS[name]).meshes
    assert_allclose(mesh.vertices, POINTS)
    assert_allclose(mesh.colors, [(1, 0, 0, 1)] * 5)
    assert mesh.faces.tolist() == FACES


@pytest.mark.parametrize(
    ("name", "content", "told"),
    [
        ("cut.ply", ply("binary_little_endian")[:-9], 'truncated or damaged in its 5 of "face"'),
        ("many.ply", ply("ascii").replace(b"vertex 5", b"vertex 99999999999"), "truncated"),
        ("word.ply", ply("ascii").replace(b"1.5", b"tall"), "'tall' is not a number"),
        ("type.ply", ply("ascii").replace(b"float y", b"real y"), "line 6 of its header"),
        ("cut.off", OFF[:70], "truncated"),
        ("short.off", OFF.replace("3 0 4 1 0.5 0.5 0.5", "3 0 4"), 'line 9: "3 0 4" is not a face'),
        ("far.obj", OBJ + "f 1 2 9\n", "between 0 and 4"),
    ],
    ids=lambda each: each if len(each) < 12 else "",
)
def test_damaged_files_are_refused(opened, name, content, told):
    with pytest.raises(SkinningError, match=f"{name}: .*{told}"):
        opened(name, content)


def test_numbers_that_a_ply_header_does_not_describe_are_named(opened):
    with pytest.warns(SkinningWarning, match="more numbers than its header describes"):
        assert opened("more.ply", ply("ascii").replace(b" 7\n", b" 7 2 1\n")).faces.tolist() == FACES


PAINTED = """mtllib my paints.mtl
v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0,25
usemtl old wood\nf 1/1 2/2 3/1\nusemtl glass\nf 1/2 3/1 4/-1
"""
MTL = """# Blender MTL File
newmtl glass\nKd 0.5 0,25 1\nd 0.5\nNs 250\nKe 2 0 0
newmtl old wood\nKd 0 0 0\nmap_Kd -s 1 1 1 -clamp on C:\\art\\old wood.png\nmap_Bump -bm 1 normal.png\nmap_Ns normal.png
"""


def write_paints(folder):
    (folder / "my paints.mtl").write_text(MTL)
    (folder / "old wood.png").write_bytes(picture("red").data)
    (folder / "normal.png").write_bytes(picture("#8080ff").data)


def test_obj_materials_and_uvs(opened, tmp_path):
    write_paints(tmp_path)
    (mesh,) = opened("painted.obj", PAINTED).meshes
    wood, glass = (mesh.materials[each] for each in mesh.face_materials)
    assert [pixel(each) for each in wood.textures] == [(255, 0, 0, 255), (255, 128, 255, 255), (128, 128, 255, 255)]
    assert (wood.color, wood.texture.wrap) == ((1, 1, 1, 1), ("clamp", "clamp"))
    assert (glass.color, glass.alpha_mode, glass.roughness, glass.emission) == (
        (0.5, 0.25, 1, 0.5),
        "blend",
        0.5,
        (2, 0, 0),
    )
    assert_allclose(mesh.uv[mesh.uv_faces[1]], [(1, 0.75), (0, 1), (1, 0.75)])


def test_a_missing_mtl_file_is_named(opened):
    with pytest.warns(SkinningWarning, match="my paints.mtl: no such file"):
        assert len(opened("painted.obj", PAINTED).faces) == 2


@pytest.mark.filterwarnings("ignore:.*left out. materials")
@pytest.mark.parametrize("kind", ["obj", "ply", "npz"])
def test_a_mirrored_mesh_is_not_saved_inside_out(opened, tmp_path, kind):
    hero = opened("pyramid.obj", OBJ)
    mirrored = replace(hero, rest_pose=Pose.from_parts(hero.rig, scales=[(-1, 1, 1)]))
    (path,) = skinning.save(mirrored, tmp_path / f"out.{kind}").paths
    mesh = trimesh.Trimesh(np.load(path)["points"][0], np.load(path)["faces"]) if kind == "npz" else trimesh.load(path)
    assert mesh.volume == pytest.approx(2)
