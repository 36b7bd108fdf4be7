"""Pictures packed for glTF, and how materials and hard edges are written to it."""

import io
import json
import struct

import numpy as np
from numpy.testing import assert_allclose
from PIL import Image

import skinning
from skinning.blend import MorphTarget
from skinning.formats.materials import Band, packed_surface_map, with_opacity
from skinning.mesh import Material, Mesh, Texture, rigid_influences
from skinning.rig import Pose, Rig


def picture(color, size=2):
    Image.new("RGBA", (size, size), color).save(file := io.BytesIO(), "PNG")
    return Texture(file.getvalue())


def pixel(texture):
    return Image.open(io.BytesIO(texture.data)).convert("RGBA").getpixel((0, 0))


def test_roughness_and_metal_share_one_map():
    first, second = picture((10, 20, 30, 255)), picture((40, 50, 60, 255), 4)
    assert pixel(packed_surface_map(Band(first), Band(second, "g"))) == (255, 10, 50, 255)
    assert pixel(packed_surface_map(Band(first, inverted=True), None)) == (255, 245, 255, 255)
    assert packed_surface_map(Band(first, "g"), Band(first, "b")) is first
    assert packed_surface_map(None, None) is None


def test_opacity_becomes_the_base_colours_alpha():
    red, grey, veil = picture((255, 0, 0, 255)), picture((90, 90, 90, 255), 4), picture((1, 2, 3, 40))
    assert pixel(with_opacity(red, Band(grey, "a or r"))) == (255, 0, 0, 90)
    assert pixel(with_opacity(None, Band(veil, "a or r"))) == (255, 255, 255, 40)
    assert with_opacity(veil, Band(veil, "a")) is veil


def saved_roof(tmp_path, **fields):
    """Two triangles that meet at a right angle along x, as a GLB's document and as it loads."""
    vertices, faces = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], [[0, 1, 2], [1, 0, 3]]
    mesh = Mesh("roof", vertices, faces, *rigid_influences(0, 4), skinned=False, **fields)
    rest = Pose.from_parts(Rig(("root",), np.array([-1]), morph_names=("tilt",) * len(mesh.morphs)))
    data = skinning.save(skinning.Character(rest, (mesh,)), tmp_path / "roof.glb").paths[0].read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]]), skinning.load(tmp_path / "roof.glb")


def test_hard_edges_are_split_and_their_normals_turn_with_a_morph(tmp_path):
    hard = np.repeat([[[0.0, 0, 1]], [[0, 1, 0]]], 3, axis=1)
    smooth = np.array([[0, 0.5**0.5, 0.5**0.5]] * 2 + [[0, 0, 1], [0, 1, 0]])
    turn = np.array([[1, 0, 0], [0, 0.8, -0.6], [0, 0.6, 0.8]])
    tilt = MorphTarget(np.arange(4), np.ones((4, 3)), smooth @ turn.T - smooth)
    tangents = np.tile([2.0, 0, 0, -1], (4, 1))
    document, back = saved_roof(tmp_path, normals=smooth, corner_normals=hard, tangents=tangents, morphs={0: tilt})
    (mesh,) = back.meshes
    assert len(mesh.vertices) == 6
    assert "TANGENT" in document["meshes"][0]["primitives"][0]["attributes"]
    assert_allclose(mesh.normals[mesh.faces], hard)
    assert_allclose((mesh.normals + mesh.morphs[0].normal_offsets)[mesh.faces], hard @ turn.T, atol=1e-6)


def test_every_map_is_written_and_each_image_once(tmp_path):
    maps = {name: picture("red") for name in ("surface_map", "occlusion_map", "emission_map")}
    material = Material(texture=picture("red"), normal_map=picture("blue"), normal_scale=2, emission=(4, 1, 0), **maps)
    materials = material, Material(unlit=True)
    document, _ = saved_roof(tmp_path, uv=np.zeros((4, 2)), materials=materials, face_materials=np.arange(2))
    lit, unlit = document["materials"]
    assert (len(document["images"]), len(document["textures"])) == (2, 2)
    assert lit["normalTexture"] == {"index": 1, "scale": 2}
    assert lit["pbrMetallicRoughness"]["metallicRoughnessTexture"] == lit["emissiveTexture"] == {"index": 0}
    assert lit["emissiveFactor"] == [1, 0.25, 0]
    assert lit["extensions"] == {"KHR_materials_emissive_strength": {"emissiveStrength": 4}}
    assert [*lit["extensions"], *unlit["extensions"]] == document["extensionsUsed"]
