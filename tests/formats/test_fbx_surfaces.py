"""What is shown of an FBX file, and how it looks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from skinning import SkinningWarning
from tests.builders import fbx
from tests.builders.fbx import Fbx, field, properties
from tests.formats.test_materials import picture, pixel


@pytest.fixture
def read(opened):
    return lambda document: opened("model.fbx", document.binary())


def triangle(document, name, parent=0, **values):
    node = document.add("Model", name, "Mesh", properties(**values), to=parent)
    document.geometry(node, np.eye(3), [[0, 1, 2]])
    return node


def crowd():
    document = Fbx()
    off, levels = document.model("off", Visibility=0.0), document.add("Model", "levels", "LodGroup", to=0)
    triangle(document, "collider", Visibility=0.0)
    triangle(document, "below", off)
    triangle(document, "apart", off, Visibility_Inheritance=0)
    triangle(document, "child", triangle(document, "unshown", Show=0))
    document.connect(
        triangle(document, "layered"), document.add("CollectionExclusive", "", "DisplayLayer", properties(Show=0))
    )
    for name, parent in (("near", levels), ("far", levels), ("hat_LOD0", 0), ("hat_LOD1", 0), ("lone_LOD2", 0)):
        triangle(document, name, parent)
    return document


def test_hidden_meshes_and_lower_levels_are_set_aside(read, tmp_path):
    with pytest.warns(SkinningWarning, match="left out: collider, below, unshown, layered, far, hat_LOD1;"):
        hero = read(crowd())
    assert [mesh.name for mesh in hero.meshes] == ["apart", "child", "near", "hat_LOD0", "lone_LOD2"]
    assert [mesh.name for mesh in skinning.load(tmp_path / "model.fbx", meshes="far").meshes] == ["far"]


def painted(maps=None, creator="FBX SDK", **values):
    document = Fbx()
    document.creator = creator
    fields = field("ShadingModel", "Phong"), properties(**values)
    material = document.add("Material", "paint", "", *fields, to=triangle(document, "mesh"))
    for driving, color in (maps or {}).items():
        texture = document.add("Texture", "", "", field("FileName", f"{color}.png"), to=material, driving=driving)
        if color:
            document.add("Video", "", "Clip", field("Content", picture(color).data), to=texture)
    return document


@pytest.mark.parametrize(("creator", "half", "metal"), [("Blender (stable FBX IO)", 0.5, 0.25), ("FBX SDK", 0.214, 0)])
def test_a_materials_numbers(read, creator, half, metal):
    values = {"DiffuseColor": (0.5, 1.0, 0), "EmissiveColor": (1.0, 0, 0.5), "EmissiveFactor": 2.0, "Opacity": 0.4}
    (material,) = (
        read(painted({}, creator, ShininessExponent=49.0, ReflectionFactor=0.25, **values)).meshes[0].materials
    )
    numbers = [*material.color, *material.emission, material.roughness, material.metallic]
    assert_allclose(numbers, [half, 1, 0, 0.4, 2, 0, 2 * half, 0.3, metal], atol=1e-3)
    assert material.alpha_mode == "blend"


@pytest.mark.parametrize(
    ("creator", "inputs", "rough"),
    [
        ("Blender", "DiffuseColor NormalMap ShininessExponent ReflectionFactor EmissiveColor TransparencyFactor", 55),
        (
            "Maya",
            "Maya|baseColor Maya|normalCamera Maya|specularRoughness Maya|metalness Maya|emissionColor Maya|opacity",
            55,
        ),
        ("Max", "DiffuseColor Bump ShininessExponent 3dsMax|main|metalness_map EmissiveColor TransparentColor", 200),
    ],
)
def test_maps_under_each_programs_names(read, creator, inputs, rough):
    colors = "red", "#8080ff", "#373737", "#141414", "yellow", "#646464"
    (material,) = read(painted(dict(zip(inputs.split(), colors, strict=True)), creator)).meshes[0].materials
    expected = [(255, 0, 0, 100), (255, rough, 20, 255), (128, 128, 255, 255), (255, 255, 0, 255)]
    assert [pixel(texture) for texture in material.textures] == expected
    assert (material.roughness, material.metallic, material.emission, material.alpha_mode) == (1, 1, (1, 1, 1), "blend")


def test_heights_are_not_taken_for_normals(read):
    hero = read(painted({"Bump": "grey"}))
    assert not hero.meshes[0].materials[0].textures
    assert "height" in hero.omitted[0]


def test_a_missing_texture_leaves_grey_and_not_black(read):
    with pytest.warns(SkinningWarning, match='material "paint": a texture was left out: None.png'):
        hero = read(painted({"DiffuseColor": None}, DiffuseColor=(0.0, 0, 0)))
    assert hero.meshes[0].materials[0].color == (0.5, 0.5, 0.5, 1)


def roof():
    """Two triangles with a hard edge between them, one red and one blue."""
    document, by_polygon = Fbx(), field("MappingInformationType", "ByPolygon")
    colors = field("Colors", np.array([0.0, 0, 1, 1, 1, 0, 0, 1])), field("ColorIndex", np.int32([1, 0]))
    layers = (
        ("LayerElementNormal", [0], [by_polygon, field("Normals", np.array([0.0, 0, 1, 0, 1, 0]))]),
        ("LayerElementColor", [0], [by_polygon, *colors]),
    )
    document.geometry(document.model("roof"), np.eye(4, 3, -1), [[0, 1, 2], [1, 0, 3]], *layers)
    return document


def test_hard_edges_and_vertex_colours(read):
    (mesh,) = read(roof()).meshes
    assert_allclose(mesh.corner_normals, [[[0, 0, 1]] * 3, [[0, 1, 0]] * 3])
    assert_allclose(mesh.colors[:, :3], [[0.5, 0, 0.5], [0.5, 0, 0.5], [1, 0, 0], [0, 0, 1]])


def test_joints_without_weights_stay_in_the_skin(read):
    document = fbx.arm()
    document.model("tip", document.elbow, Lcl_Translation=(2, 0, 0))
    document.add("Model", "locator", "Null", to=document.elbow)
    hero = read(document)
    binding = hero.meshes[0].binding
    assert [hero.rig.names[joint] for joint in binding.joints] == ["shoulder", "elbow", "tip"]
    assert_allclose(binding.joint_from_bind[2], np.eye(4) - 4 * np.eye(4, k=3), atol=1e-12)
