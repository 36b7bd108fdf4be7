import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from skinning import SkinningError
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
