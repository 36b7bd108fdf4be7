import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import skinning
from skinning import SkinningError, SkinningWarning
from skinning.formats import usd
from skinning.geometry.triangles import area_vectors
from skinning.mesh import Material, Texture
from skinning.support.files import recording_reads
from tests.formats.test_usd import STAGE, with_mesh
from tests.needs import extra

Usd, UsdSkel = extra("pxr.Usd"), extra("pxr.UsdSkel")

UV = 'texCoord2f[] primvars:st = [(0,0), (1,0), (0,1)] (interpolation = "vertex")'
COLORS = 'color3f[] primvars:displayColor = [(1,0,0), (0,1,0), (0,0,1)] (interpolation = "vertex")'


def picture(*rgba):
    Image.new("RGBA", (2, 2), rgba).save(encoded := io.BytesIO(), "PNG")
    return encoded.getvalue()


def pixel(texture):
    return Image.open(io.BytesIO(texture.data)).convert("RGBA").getpixel((0, 0))


def shader(name, kind, body):
    return f'def Shader "{name}" {{\nuniform token info:id = "{kind}"\n{body}\n}}\n'


def texture(name, path, channel="rgb", body=""):
    """An input of the surface, and the shader that feeds it."""
    kind = "float3" if channel == "rgb" else "float"
    feeder = shader(name, "UsdUVTexture", f"asset inputs:file = @{path}@\n{kind} outputs:{channel}\n{body}")
    return f"{kind} inputs:{name}.connect = </M/{name}.outputs:{channel}>", feeder


def surface(*inputs, mesh=UV):
    body = "\n".join(["token outputs:surface", *(line for line, _ in inputs)])
    shaders = shader("S", "UsdPreviewSurface", body) + "".join(feeder for _, feeder in inputs)
    material = f'def Material "M" {{\ntoken outputs:surface.connect = </M/S.outputs:surface>\n{shaders}}}\n'
    return "#usda 1.0\n" + material + with_mesh("Skin", f"rel material:binding = </M>\n{mesh}")


MAPPED = surface(
    texture("diffuseColor", "a.png", body='float4 inputs:scale = (0.5, 1, 1, 1)\ntoken inputs:wrapS = "mirror"'),
    texture("opacity", "b.png", "g"),
    texture("roughness", "a.png", "r", "float4 inputs:scale = (-1, 1, 1, 1)\nfloat4 inputs:bias = (1, 0, 0, 0)"),
    texture("metallic", "b.png", "r", "float4 inputs:scale = (0.5, 1, 1, 1)\nfloat4 inputs:bias = (0.2, 0, 0, 0)"),
    texture("normal", "b.png", body="float4 inputs:scale = (2, -2, 2, 1)\nfloat4 inputs:bias = (-1, 1, -1, 0)"),
    texture("occlusion", "a.png", "b"),
    texture("emissiveColor", "b.png"),
    ("float inputs:opacityThreshold = 0.25", ""),
    mesh=f"{UV}\n{COLORS}",
)


@pytest.fixture
def pictures(tmp_path):
    (tmp_path / "a.png").write_bytes(picture(10, 20, 30, 255))
    (tmp_path / "b.png").write_bytes(picture(100, 110, 120, 255))


def test_every_map_is_read(opened, tmp_path, pictures):
    with recording_reads(stamps := {}):
        (mesh,) = opened("a.usda", MAPPED).meshes
    (material,) = mesh.materials
    assert {tmp_path / "a.png", tmp_path / "b.png"} <= set(stamps)
    assert (material.color, material.alpha_mode, material.alpha_cutoff) == ((0.5, 1, 1, 1), "mask", 0.25)
    assert (pixel(material.texture), material.texture.wrap) == ((10, 20, 30, 110), ("mirror", "repeat"))
    assert (material.roughness, material.metallic, pixel(material.surface_map)[1:3]) == (1, 1, (245, 101))
    assert (pixel(material.normal_map)[:3], pixel(material.occlusion_map)[0]) == ((100, 145, 120), 30)
    assert (material.emission, material.emission_map.data) == ((1, 1, 1), (tmp_path / "b.png").read_bytes())
    assert mesh.colors is None


def test_a_texture_chooses_and_moves_its_uvs_and_may_come_through_an_interface(opened, pictures):
    line, feeder = texture("diffuseColor", "", body="float2 inputs:st.connect = </M/Move.outputs:result>")
    feeder = feeder.replace("inputs:file = @@", "inputs:file.connect = </M.inputs:albedo>")
    feeder += "asset inputs:albedo = @a.png@\n"
    move = "float inputs:rotation = 90\nfloat2 inputs:scale = (2, 1)\nfloat2 inputs:translation = (3, 0)\n"
    move += "float2 inputs:in.connect = </M/Read.outputs:result>\nfloat2 outputs:result"
    feeder += shader("Move", "UsdTransform2d", move)
    feeder += shader("Read", "UsdPrimvarReader_float2", 'string inputs:varname = "other"\nfloat2 outputs:result')
    other = 'float2[] primvars:other = [(1,0), (1,0), (1,1)] (interpolation = "vertex")'
    (mesh,) = opened("a.usda", surface((line, feeder), mesh=f"{UV}\n{other}")).meshes
    assert pixel(mesh.materials[0].texture) == (10, 20, 30, 255)
    assert_allclose(mesh.uv[mesh.uv_faces[0]], [[3, -1], [3, -1], [2, -1]], atol=1e-6)


def test_vertex_colours_and_opacities(opened):
    reader = shader("Read", "UsdPrimvarReader_float3", 'string inputs:varname = "Col"\nfloat3 outputs:result')
    line = "color3f inputs:diffuseColor.connect = </M/Read.outputs:result>"
    opacity = 'float[] primvars:displayOpacity = [1, 0.5, 0] (interpolation = "vertex")'
    (mesh,) = opened(
        "a.usda", surface((line, reader), mesh=COLORS.replace("displayColor", "Col") + "\n" + opacity)
    ).meshes
    assert_allclose(mesh.colors, [[1, 0, 0, 1], [0, 1, 0, 0.5], [0, 0, 1, 0]])
    assert mesh.materials[0].color == (1, 1, 1, 1)


def test_what_is_not_read_is_named(opened):
    with pytest.warns(SkinningWarning, match=r"material /M: a texture was left out: a\.png: no such file"):
        assert opened("a.usda", surface(texture("diffuseColor", "a.png"))).meshes[0].materials[0].texture is None
    with pytest.warns(SkinningWarning, match="not read: clearcoat"):
        opened("a.usda", surface(("float inputs:clearcoat = 1", "")))


@pytest.fixture
def dressed(opened):
    hero, maps = opened("arm.usda", STAGE), [Texture(picture(40 * each, 9, 200, 128)) for each in range(5)]
    material = Material(
        "../a b",
        (0.5, 0.25, 1, 0.75),
        replace(maps[0], wrap=("clamp", "mirror")),
        "mask",
        0.25,
        False,
        0.5,
        0.25,
        surface_map=maps[1],
        normal_map=maps[2],
        occlusion_map=maps[3],
        occlusion_strength=0.5,
        emission=(0.5, 0, 1),
        emission_map=maps[4],
    )
    faces, normals = [[0, 1, 2], [0, 2, 1]], np.repeat([[[0, 0, 1]], [[0, 0, -1]]], 3, axis=1)
    mesh = replace(hero.meshes[0], faces=faces, corner_normals=normals, uv=np.eye(3, 2), materials=(material,))
    return replace(hero, meshes=(mesh,))


@pytest.mark.parametrize("name", ["out.usda", "out.usdc", "out.usdz"])
def test_maps_and_hard_edges_come_back(dressed, tmp_path, name):
    written = usd.write(dressed, tmp_path / name)
    (ours,), (theirs,) = dressed.meshes, skinning.load(tmp_path / name).meshes
    assert sorted(written) == sorted(tmp_path.glob("textures/*"))
    assert len(written) == (0 if name == "out.usdz" else 5)
    assert_allclose(theirs.corner_normals, ours.corner_normals)
    for field, value in vars(ours.materials[0]).items():
        back = getattr(theirs.materials[0], field)
        assert vars(back) == vars(value) if isinstance(value, Texture) else back == value, field


def test_a_picture_that_was_edited_is_not_written_over(dressed, tmp_path):
    first = usd.write(dressed, tmp_path / "out.usda")
    assert usd.write(dressed, tmp_path / "out.usda") == first
    first[0].write_bytes(picture(1, 2, 3, 4))
    with pytest.raises(SkinningError, match="changed since it was exported"):
        usd.write(dressed, tmp_path / "out.usda")


def test_a_package_keeps_usds_rules(dressed, tmp_path):
    usd.write(dressed, path := tmp_path / "out.usdz")
    data = path.read_bytes()
    with zipfile.ZipFile(path) as package:
        assert [data.index(package.read(name)) % 64 for name in package.namelist()] == [0] * 6
    if Usd.GetVersion() >= (0, 26, 11):  # Older wheels may lack the shaders' definitions that the checks need.
        validation = extra("pxr.UsdValidation")
        context = validation.ValidationContext(validation.ValidationRegistry().GetOrLoadAllValidators())
        assert [error.GetMessage() for error in context.Validate(Usd.Stage.Open(str(path)))] == []


def test_vertex_colours_come_back(dressed, tmp_path):
    colors = np.array([[1, 0, 0, 1], [0, 1, 0, 0.5], [0, 0, 1, 1]])
    mesh = replace(dressed.meshes[0], colors=colors)
    white = replace(mesh, materials=(Material(color=(1, 1, 1, 1), alpha_mode="blend"),))
    usd.write(replace(dressed, meshes=(white,)), tmp_path / "white.usda")
    assert "UsdPrimvarReader_float3" in (tmp_path / "white.usda").read_text()
    with pytest.warns(SkinningWarning, match="cannot multiply vertex colours"):
        usd.write(replace(dressed, meshes=(mesh,)), tmp_path / "textured.usda")
    for name, source in (("white.usda", white), ("textured.usda", mesh)):
        (back,) = skinning.load(tmp_path / name).meshes
        assert_allclose(back.colors, colors)
        assert all(
            getattr(back.materials[0], each) == getattr(source.materials[0], each) for each in ("color", "alpha_mode")
        )


@pytest.mark.parametrize("scale", [(0.01, 0.01, 0.01), (-2, 2, 2)])
def test_a_scaled_or_mirrored_rig_is_written_with_plain_bones_and_faces_outwards(opened, tmp_path, scale):
    scaled = f'float3 xformOp:scale = {scale}\nuniform token[] xformOpOrder = ["xformOp:translate", "xformOp:scale"]'
    hero = opened("arm.usda", STAGE.replace('uniform token[] xformOpOrder = ["xformOp:translate"]', scaled))
    usd.write(hero, tmp_path / "out.usda")
    back, stage = skinning.load(tmp_path / "out.usda"), Usd.Stage.Open(str(tmp_path / "out.usda"))
    binds = UsdSkel.Skeleton.Get(stage, "/Character/Skeleton").GetBindTransformsAttr().Get()
    assert_allclose(np.linalg.det(np.array(binds)), 1)
    assert (stage.GetTimeCodesPerSecond(), stage.GetEndTimeCode()) == (24, 24)
    ours, theirs = (each.clips[0].sample([0, 0.33, 1]) for each in (hero, back))
    assert_allclose(back.deform(theirs), hero.deform(ours), atol=1e-5)
    assert_allclose(theirs.translations, ours.translations, atol=1e-5)
    assert area_vectors(back.deform(back.rest_pose), back.faces)[0, 2] > 0
