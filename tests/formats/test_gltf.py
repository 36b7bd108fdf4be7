import struct
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from skinning import SkinningError, SkinningWarning
from tests.builders import gltf
from tests.needs import extra


@pytest.fixture
def read(opened):
    return lambda document: opened("model.gltf", document.text())


def test_every_container_gives_the_same_arm(opened, tmp_path):
    arm = gltf.arm()
    (tmp_path / "Daten Ü").mkdir()
    (tmp_path / "Daten Ü" / "arm data.bin").write_bytes(arm.data)
    files = [
        ("a.GLB", arm.binary()),
        ("a.vrm", arm.binary()),
        ("a.gltf", arm.text().replace("\n", "\r\n").encode("utf-16")),
        ("b.gltf", arm.text("Daten%20%C3%9C/arm%20data.bin").encode("utf-8-sig")),
        ("c.gltf", arm.text("daten ü\\ARM DATA.BIN")),
    ]
    for name, content in files:
        hero = opened(name, content)
        ring = hero.deform(hero.clips["Run"].sample(1))[hero.vertices[:, 0] == 2]
        assert_allclose(np.linalg.norm(ring[:, 1:], axis=1), 0.25, atol=1e-6)
    assert hero.rig.names == ("shoulder", "elbow", "wrist")
    assert hero.meshes[0].materials[0].texture.data == gltf.png("red")


@pytest.mark.parametrize(
    ("dtype", "stride", "normalized", "scale"),
    [("float32", 20, False, 1), ("int8", 4, True, 127), ("int16", 8, True, 32767), ("int16", 8, False, 1)],
)
def test_strided_and_quantised_positions(read, dtype, stride, normalized, scale):
    document = gltf.triangle()
    document.primitive["attributes"]["POSITION"] = document.array(
        -scale * np.eye(3), dtype, stride, normalized=normalized
    )
    assert_allclose(read(document).vertices, -np.eye(3))


@pytest.mark.parametrize("has_base", [True, False])
def test_sparse_accessors(read, has_base):
    document = gltf.triangle()
    where, what = document.view(bytes([2])), document.view(np.float32([7, 8, 9]).tobytes())
    sparse = {"count": 1, "indices": {"bufferView": where, "componentType": 5121}, "values": {"bufferView": what}}
    document["accessors"][0]["sparse"] = sparse
    if not has_base:
        del document["accessors"][0]["bufferView"]
    assert_allclose(read(document).vertices, [[has_base, 0, 0], [0, has_base, 0], [7, 8, 9]])


@pytest.mark.parametrize(("mode", "faces"), [(5, [[0, 1, 2], [1, 3, 2]]), (6, [[1, 2, 0], [2, 3, 0]])])
def test_strips_and_fans(read, mode, faces):
    document = gltf.triangle()
    document.primitive.update(mode=mode, attributes={"POSITION": document.array(np.eye(4)[:, :3])})
    assert read(document).faces.tolist() == faces


def test_several_sets_of_influences_and_several_skins(read):
    document = gltf.triangle(skin=0, translation=[9, 9, 9])
    document["nodes"] += [{"translation": [x, 0, 0]} for x in range(8)] + [{"mesh": 0, "skin": 1}]
    document["skins"] = [{"joints": list(range(1, 9))}, {"joints": list(range(8, 0, -1))}]
    for number, weights in enumerate(([0.1, 0.1, 0.1, 0.1], [0, 0, 0, 0.6])):
        document.primitive["attributes"][f"JOINTS_{number}"] = document.array([4 * number + np.arange(4)] * 3, "uint8")
        document.primitive["attributes"][f"WEIGHTS_{number}"] = document.array([weights] * 3)
    hero = read(document)
    assert_allclose(hero.deform(hero.rest_pose)[:, 0], [5.8, 4.8, 4.8, 3.2, 2.2, 2.2], atol=1e-6)


def test_a_prop_follows_its_parents_matrix_and_one_outside_the_scene_is_absent(read):
    document = gltf.triangle(translation=[0, 0, 1])
    matrix = np.array([[0, 2, 0, 5], [1, 0, 0, 0], [0, 0, 3, 0], [0, 0, 0, 1]])
    document["nodes"] += [{"matrix": matrix.T.ravel().tolist(), "children": [0]}, {"mesh": 0}]
    document["scenes"] = [{"nodes": [1]}]
    hero = read(document)
    assert_allclose(hero.deform(hero.rest_pose, method="dqs"), [[5, 1, 3], [7, 0, 3], [5, 0, 6]], atol=1e-6)


def test_morph_weights_at_rest_and_in_cubic_keys(read):
    document = gltf.triangle(weights=[0.5, 0])
    document.primitive["targets"] = [{"POSITION": document.array(each * np.eye(3))} for each in (2, 10)]
    document.animate(0, "weights", [0, 2], [0, 0, 0, 0, 0, 4, 0, 0, 1, 0, 0, 0], "CUBICSPLINE")
    hero = read(document)
    assert_allclose(hero.deform(hero.rest_pose), 2 * np.eye(3))
    assert_allclose(hero.clips[0].sample(1).morph_weights, [0.5, 1])


def test_colours_and_a_transformed_texture(read):
    document = gltf.arm()
    transform = {"offset": [1, 0], "scale": [2, 1], "rotation": np.pi / 2}
    document["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]["extensions"] = {
        "KHR_texture_transform": transform
    }
    document.primitive["attributes"]["COLOR_0"] = document.array([[255, 51, 0]] * 72, "uint8", 4, normalized=True)
    (mesh,) = read(document).meshes
    assert_allclose(mesh.colors[0], [1, 0.2, 0, 1])
    assert_allclose(mesh.uv, np.column_stack([1 + mesh.vertices[:, 1], -2 * mesh.vertices[:, 0]]), atol=1e-6)


def assert_is_exported_plainly(hero, path):
    skinning.save(hero, path)
    assert b"compression" not in path.read_bytes()
    again = skinning.load(path)
    assert (again.vertices.tolist(), again.faces.tolist()) == (hero.vertices.tolist(), hero.faces.tolist())


def test_meshopt(read, tmp_path):
    document = gltf.triangle()
    packed = extra("meshopt").encode_vertex_buffer(np.float32(3 * np.eye(3)).view(np.uint8))
    packing = {
        **document["bufferViews"][document.view(bytes(packed))],
        "byteStride": 12,
        "count": 3,
        "mode": "ATTRIBUTES",
    }
    document["bufferViews"][0]["extensions"] = {"EXT_meshopt_compression": packing}
    document["extensionsRequired"] = ["EXT_meshopt_compression"]
    assert_allclose(read(document).vertices, 3 * np.eye(3))
    assert_is_exported_plainly(read(document), tmp_path / "out.glb")


@pytest.fixture
def draco():
    document = gltf.triangle()
    packed = extra("DracoPy").encode(np.float32(3 * np.eye(3)), np.uint32([[0, 1, 2]]), preserve_order=True)
    extension = {"bufferView": document.view(packed), "attributes": {"POSITION": 0}}
    document.primitive.update(
        indices=document.array([0, 0, 0], "uint16"), extensions={"KHR_draco_mesh_compression": extension}
    )
    return document


def test_draco(read, draco, tmp_path):
    hero = read(draco)
    assert_allclose(hero.vertices, 3 * np.eye(3), atol=1e-3)
    assert hero.faces.tolist() == [[0, 1, 2]]
    assert_is_exported_plainly(hero, tmp_path / "out.glb")


def test_a_missing_extra_gives_its_command(read, draco, monkeypatch):
    monkeypatch.setitem(sys.modules, "DracoPy", None)
    with pytest.raises(SkinningError, match="pip install DracoPy"):
        read(draco)


def test_each_kind_of_repair_warns_once(read):
    document = gltf.arm()
    document["nodes"][3]["name"] = "elbow"
    document["images"] = [{"uri": "lost.png"}]
    document.primitive["attributes"]["WEIGHTS_0"] = document.array([[0.5, 0.2, 0, 0]] * 72)
    document["meshes"][0]["primitives"] *= 3
    with pytest.warns(SkinningWarning) as raised:
        read(document)
    assert [str(each.message).split("model.gltf: ")[1] for each in raised] == [
        "joints that share a name were numbered: elbow.001",
        "a texture was left out: lost.png: no such file",
        'mesh "skin": the weights of 72 vertices did not sum to 1 and were rescaled (and likewise in 2 more places)',
    ]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda d: d["nodes"][3].update(children=[1]), "cycle"),
        (lambda d: d["nodes"][1].update(children=[2, 3]), "two parents"),
        (lambda d: d["nodes"][1].update(children=[99]), "node 99"),
        (lambda d: d["nodes"][1].update(rotation=[0, 0, 0, 0]), "length zero"),
        (lambda d: d["nodes"][1].update(scale=[1, float("nan"), 1]), r"nodes\[1\].scale\[1\]: NaN"),
        (lambda d: d["skins"][0].update(joints=[1, 2]), "weighted to joint 2"),
        (lambda d: d["accessors"][0].update(count=73), "accessor 0: its 73 elements run past"),
        (lambda d: d["accessors"][1].update(count=71), "71 elements, but 72"),
        (lambda d: d["accessors"][0].update(type="VEC2"), "VEC3 is needed"),
        (lambda d: d["accessors"][0].update(count="many"), r"accessors\[0\].count"),
        (lambda d: d.primitive.update(indices=d.array([0, 1, 72], "uint8")), "but one is 72"),
        (lambda d: d.animate(1, "scale", [1, 0], np.ones((2, 3))), 'scale of "shoulder": key 1 is earlier'),
        (lambda d: d.update(extensionsRequired=["NEW_packing"]), "NEW_packing"),
        (lambda d: d.update(asset={"version": "1.0"}), "version 1.0"),
    ],
)
def test_damage_is_refused_with_its_place(read, damage, words):
    damage(document := gltf.arm())
    with pytest.raises(SkinningError, match=f"model.gltf: .*{words}"):
        read(document)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gltf.arm().binary()[:-100], "truncated"),
        (gltf.arm().text()[:500], "truncated"),
        (b"glTF" + struct.pack("<II", 1, 20) + bytes(8), "version 1"),
        (gltf.arm().text("http://example.invalid/a.bin"), "only local files"),
        ("version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("<html>Not found</html>", "not glTF"),
        ("", "empty"),
    ],
    ids=lambda each: each if len(each) < 20 else "",
)
def test_what_is_no_model_is_named(opened, content, words):
    with pytest.raises(SkinningError, match=words):
        opened("model.glb", content)


def test_instances_are_drawn_in_their_nodes_space(opened):
    file = gltf.triangle(translation=[0, 0, 5])
    given = {"TRANSLATION": file.array([[0, 0, 0], [9, 0, 0]]), "ROTATION": file.array([[0, 0, 0, 1], [0, 0, 1, 0]])}
    file["nodes"][0]["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": given}}
    studs = opened("studs.glb", file.binary())
    expected = np.vstack([np.eye(3), np.diag([-1, -1, 1]) + np.array([9, 0, 0])]) + np.array([0, 0, 5])
    assert_allclose(studs.deform(studs.rest_pose), expected, atol=1e-6)


def test_pointers_move_nodes_and_single_morphs(opened):
    file = gltf.arm()
    file.animate(0, "weights", [0, 1], [0, 0.5])
    for channel, pointer in zip(file["animations"][0]["channels"], ("2/rotation", "0/weights/0"), strict=True):
        channel["target"] = {
            "path": "pointer",
            "extensions": {"KHR_animation_pointer": {"pointer": f"/nodes/{pointer}"}},
        }
    tracks = opened("hero.glb", file.binary()).clips[0].tracks
    assert [(track.target, track.channel) for track in tracks] == [("elbow", "rotation"), ("smile", "morph")]


@pytest.mark.parametrize(("name", "width"), [("TEXCOORD_0", 2), ("NORMAL", 3)])
def test_shading_that_is_not_a_number_is_replaced(opened, name, width):
    file = gltf.triangle()
    file.primitive["attributes"][name] = file.array(np.array([[np.nan] * 3, [1, 0, 0], [1, 0, 0]])[:, :width])
    with pytest.warns(SkinningWarning, match="of 1 vertex are NaN"):
        [mesh] = opened("nan.glb", file.binary()).meshes
    assert_allclose(mesh.uv[0] if width == 2 else mesh.normals[0], [0, 0] if width == 2 else [3**-0.5] * 3, atol=1e-6)


def test_sparse_morphs_count_at_their_own_size(opened):
    file, count = gltf.triangle(), 300_000
    file.primitive["attributes"]["POSITION"] = file.array(np.zeros((count, 3)))
    rows = {"bufferView": file.view(np.uint32([7]).tobytes()), "componentType": 5125}
    sparse = {"count": 1, "indices": rows, "values": {"bufferView": file.view(np.float32([1, 2, 3]).tobytes())}}
    file["accessors"] += [{"componentType": 5126, "type": "VEC3", "count": count, "sparse": sparse}] * 400
    file.primitive["targets"] = [{"POSITION": len(file["accessors"]) - 1 - at} for at in range(400)]
    morph = opened("sparse.glb", file.binary()).meshes[0].morphs[399]
    assert (morph.vertices.tolist(), morph.offsets.tolist()) == ([7], [[1, 2, 3]])
