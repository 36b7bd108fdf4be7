import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from skinning import SkinningError, SkinningWarning
from tests.needs import extra

UsdUtils = extra("pxr.UsdUtils")

STAGE = """#usda 1.0
(upAxis = "Z"; metersPerUnit = 1; timeCodesPerSecond = 10)
def SkelRoot "Root" (prepend apiSchemas = ["SkelBindingAPI"]) {
    double3 xformOp:translate.timeSamples = {0: (0, 0, 0), 10: (0, 0, 4)}
    uniform token[] xformOpOrder = ["xformOp:translate"]
    rel skel:skeleton = </Root/Bones>
    rel skel:animationSource = </Root/Bend>
    uniform token primvars:skel:skinningMethod = "METHOD"
    def Skeleton "Bones" {
        uniform token[] joints = ["upper", "upper/lower"]
        uniform matrix4d[] bindTransforms = [
            ((1,0,0,0), (0,1,0,0), (0,0,1,0), (0,0,0,1)), ((1,0,0,0), (0,1,0,0), (0,0,1,0), (2,0,0,1))]
        uniform matrix4d[] restTransforms = [
            ((1,0,0,0), (0,1,0,0), (0,0,1,0), (0,0,0,1)), ((1,0,0,0), (0,1,0,0), (0,0,1,0), (2,0,0,1))]
    }
    def SkelAnimation "Bend" {
        uniform token[] joints = ["upper/lower"]
        float3[] translations = [(2, 0, 0)]
        quatf[] rotations.timeSamples = {0: [(1, 0, 0, 0)], 10: [(0.70710678, 0, 0, 0.70710678)]}
        half3[] scales = [(1, 1, 1)]
        uniform token[] blendShapes = ["lift"]
        float[] blendShapeWeights.timeSamples = {0: [0], 10: [1]}
    }
    def Mesh "Skin" (prepend apiSchemas = ["SkelBindingAPI"]) {
        point3f[] points = [(-1, 0, 0), (3, 0, 0), (1, 1, 0)]
        int[] faceVertexCounts = [3]
        int[] faceVertexIndices = [0, 1, 2]
        uniform token[] skel:joints = ["upper/lower", "upper"]
        matrix4d primvars:skel:geomBindTransform = ((1,0,0,0), (0,1,0,0), (0,0,1,0), (1,0,0,1))
        int[] primvars:skel:jointIndices = [1, 0, 0, 1, 0, 1] (interpolation = "vertex"; elementSize = 2)
        float[] primvars:skel:jointWeights = [1, 0, 1, 0, 0.5, 0.5] (interpolation = "vertex"; elementSize = 2)
        uniform token[] skel:blendShapes = ["lift"]
        rel skel:blendShapeTargets = </Root/Skin/Lift>
        def BlendShape "Lift" {
            uniform int[] pointIndices = [0]
            uniform vector3f[] offsets = [(0, 0, 1)]
            uniform vector3f[] inbetweens:half = [(0, 3, 0)] (weight = 0.5)
        }
    }
}
"""


@pytest.mark.parametrize(
    ("token", "method", "middle"), [("classicLinear", "lbs", 0.5), ("dualQuaternion", "dqs-two-phase", np.sqrt(0.5))]
)
def test_joint_orders_bind_transforms_shapes_and_the_method(opened, token, method, middle):
    hero = opened("arm.usda", STAGE.replace("METHOD", token))
    clip = hero.clips["Bend"]
    assert (hero.method, hero.up, hero.unit, clip.end) == (method, "z", 1, 1)
    assert_allclose(hero.deform(clip.sample(1)), [[0, 0, 5], [2, 2, 4], [2 - middle, middle, 4]], atol=1e-6)
    assert_allclose(hero.deform(clip.sample(0.5))[0], [0, 3, 2], atol=1e-6)


def test_a_package_opens_and_a_saved_change_is_seen(opened, tmp_path):
    opened("arm.usda", STAGE)
    assert opened("arm.usda", STAGE.replace('"Z"', '"Y"')).up == "y"
    UsdUtils.CreateNewUsdzPackage(str(tmp_path / "arm.usda"), str(tmp_path / "arm.usdz"))
    assert skinning.load(tmp_path / "arm.usdz").rig.names == ("Root", "upper", "lower")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STAGE[:700], "not USD, or damaged"),
        ("#usda 1.0\n", "no mesh and no skeleton"),
        (STAGE.replace("[0, 1, 2]", "[0, 1, 3]"), "mesh /Root/Skin: .*but one is 3"),
        (STAGE.replace("[1, 0, 0, 1, 0, 1]", "[7, 0, 0, 1, 0, 1]"), "joint 7"),
        (STAGE.replace('["upper/lower", "upper"]', '["upper/lower", "leg"]'), "no joint leg"),
    ],
    ids=lambda each: each if len(each) < 40 else "",
)
def test_damage_is_refused(opened, text, words):
    with pytest.raises(SkinningError, match=f"arm.usda: .*{words}"):
        opened("arm.usda", text)


def with_mesh(name, body=""):
    triangle = "point3f[] points = [(0,0,0), (1,0,0), (0,1,0)]; int[] faceVertexCounts = [3]"
    return f'def Mesh "{name}" {{\n{triangle}\nint[] faceVertexIndices = [0, 1, 2]\n{body}\n}}\n'


def ranged(start, end, text=STAGE):
    return text.replace("metersPerUnit = 1", f"metersPerUnit = 1; startTimeCode = {start}; endTimeCode = {end}")


@pytest.mark.parametrize("is_instanced", [False, True])
def test_bindings_are_followed_without_their_schema(opened, is_instanced):
    text = STAGE.replace('(prepend apiSchemas = ["SkelBindingAPI"])', "")
    with pytest.warns(SkinningWarning, match="SkelBindingAPI is missing from 2 prims"):
        hero = opened("arm.usda", text)
    if is_instanced:
        with pytest.warns(SkinningWarning, match="SkelBindingAPI is missing"):
            hero = opened("set.usda", '#usda 1.0\ndef "A" (instanceable = true; references = @arm.usda@</Root>) {}')
    assert_allclose(hero.deform(hero.clips[0].sample(1))[1], [2, 2, 4], atol=1e-6)


def test_weights_outside_a_skel_root_are_not_dropped_in_silence(opened):
    with pytest.warns(SkinningWarning, match="binds it to no skeleton"):
        opened("arm.usda", STAGE.replace("SkelRoot", "Xform"))


def test_a_clip_keeps_to_the_stages_range(opened):
    with pytest.warns(SkinningWarning, match="cut to the stage's range, 0.50 to 1.00 s"):
        clip = opened("arm.usda", ranged(5, 30)).clips[0]
    assert (clip.start, clip.end) == (0.5, 1)
    for start, end in ((0, 0), (20, 30)):  # Neither says anything about these keys.
        assert opened("arm.usda", ranged(start, end)).clips[0].duration == 1


def test_hidden_meshes_are_set_aside(opened, tmp_path):
    text = ranged(0, 10) + with_mesh("Proxy", 'uniform token purpose = "proxy"')
    text += f'def Xform "Off" {{\ntoken visibility = "invisible"\n{with_mesh("Below")}}}\n'
    text += with_mesh("On", 'token visibility = "invisible"\ntoken visibility.timeSamples = {0: "inherited"}')
    text += with_mesh("Blink", 'token visibility.timeSamples = {-5: "invisible", 0: "inherited", 5: "invisible"}')
    text += with_mesh("Broken", 'uniform token purpose = "guide"').replace("[0, 1, 2]", "[0, 1, 9]")
    with pytest.warns(SkinningWarning) as caught:
        hero = opened("arm.usda", text)
    said = "\n".join(str(each.message) for each in caught)
    assert all(words in said for words in ("left out: Proxy, Below", "at the start: Blink", "Broken: it is hidden"))
    assert [mesh.name for mesh in hero.meshes] == ["Skin", "On", "Blink"]
    with pytest.warns(SkinningWarning):
        assert len(skinning.load(tmp_path / "arm.usda", meshes="Below").vertices) == 3


def test_a_joint_that_the_skeleton_lacks(opened):
    spare = opened("arm.usda", STAGE.replace('["upper/lower", "upper"]', '["upper/lower", "upper", "leg"]'))
    with pytest.warns(SkinningWarning, match="lacks upper/lower/tip"):
        moved = opened("arm.usda", STAGE.replace('["upper/lower", "upper"]', '["upper/lower/tip", "upper"]'))
    for hero in (spare, moved):
        assert_allclose(hero.deform(hero.clips[0].sample(1))[1], [2, 2, 4], atol=1e-6)


SPLINE = """double xformOp:translateX.spline = {
0: 0; post linear,
4: 2; post held,
8: 3; post linear,
}
uniform token[] xformOpOrder = ["xformOp:translateX"]"""


def test_a_spline_moves_a_prim(opened):
    if extra("pxr.Usd").GetVersion() < (0, 26):  # Older versions may not evaluate splines.
        return
    hero = opened("prop.usda", "#usda 1.0\n(timeCodesPerSecond = 1)\n" + with_mesh("Prop", SPLINE))
    assert_allclose(hero.deform(hero.clips[0].sample([1, 7.9, 8]))[:, 0, 0], [0.5, 2, 3], atol=1e-6)


def test_an_attribute_of_the_wrong_type_is_left_out(opened):
    with pytest.warns(SkinningWarning, match=r"wrong type were left out: /Root/Bend\.blendShapes"):
        hero = opened("arm.usda", STAGE.replace('token[] blendShapes = ["lift"]', "float blendShapes = 1"))
    assert not hero.clips[0].sample(1).morph_weights.any()
