import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from skinning import SkinningError
from tests.builders import fbx
from tests.builders.fbx import Fbx, field, properties
from tests.builders.gltf import png


@pytest.fixture(params=["binary 7500", "binary 7400", "text 7500"])
def read(request, opened):
    encoding, version = request.param.split()
    return lambda document: opened("model.fbx", getattr(document, encoding)(int(version)))


def moving(by):
    return np.block([[np.eye(3), np.reshape(by, (3, 1))], [np.zeros(3), 1]])


def turning(degrees, order="xyz"):
    angles = [degrees["xyz".index(axis)] for axis in order]
    return np.block(
        [[Rotation.from_euler(order, angles, degrees=True).as_matrix(), np.zeros((3, 1))], [np.zeros(3), 1]]
    )


def scaling(by):
    return np.diag([*by, 1])


@pytest.mark.parametrize(
    ("kind", "method", "radius"),
    [("Linear", "lbs", 0.25), ("DualQuaternion", "dqs-two-phase", 0.5), ("Blend", "blend", 0.3)],
)
def test_the_files_own_method(read, kind, method, radius):
    shares = field("Indexes", np.arange(72, dtype=np.int32)), field("BlendWeights", np.full(72, 0.2))
    hero = read(fbx.arm(kind, *shares))
    ring = hero.deform(hero.clips["Run"].sample(1))[hero.vertices[:, 0] == 2]
    assert (hero.method, hero.unit, hero.rig.names) == (method, 1, ("skin", "shoulder", "elbow"))
    assert_allclose(np.linalg.norm(ring[:, 1:], axis=1), radius, atol=1e-6)


@pytest.mark.parametrize(("code", "order"), list(enumerate(["xyz", "xzy", "yzx", "yxz", "zxy", "zyx"])))
def test_pivots_pre_and_post_rotation_orders_and_geometric_transforms(read, rng, code, order):
    names = [
        "Lcl_Translation",
        "Lcl_Rotation",
        "Lcl_Scaling",
        "PreRotation",
        "PostRotation",
        "RotationOffset",
        "RotationPivot",
        "ScalingOffset",
        "ScalingPivot",
        "GeometricTranslation",
        "GeometricRotation",
        "GeometricScaling",
    ]
    v = {name: rng.uniform(0.5, 2, 3) * (40 if name.endswith("Rotation") else 1) for name in names}
    document = Fbx()
    node = document.model("node", RotationActive=1, RotationOrder=code, **v)
    document.geometry(node, np.eye(3), [[0, 1, 2]])
    document.model("child", node)
    turn = turning(v["PreRotation"]) @ turning(v["Lcl_Rotation"], order) @ turning(v["PostRotation"]).T
    world = moving(v["Lcl_Translation"] + v["RotationOffset"] + v["RotationPivot"]) @ turn @ moving(-v["RotationPivot"])
    world = (
        world @ moving(v["ScalingOffset"] + v["ScalingPivot"]) @ scaling(v["Lcl_Scaling"]) @ moving(-v["ScalingPivot"])
    )
    geometric = moving(v["GeometricTranslation"]) @ turning(v["GeometricRotation"]) @ scaling(v["GeometricScaling"])
    hero = read(document)
    assert_allclose(hero.rig.world_matrices(hero.rest_pose)[1], world, atol=1e-12)
    assert_allclose(
        hero.deform(hero.rest_pose), (np.eye(3, 4) + np.eye(4)[3]) @ (world @ geometric).T[:, :3], atol=1e-5
    )


@pytest.mark.parametrize("scale", [(2, 2, 2), (2, 3, 4)])
@pytest.mark.parametrize("inherit", [0, 1, 2])
def test_the_three_ways_of_inheriting_scale_at_rest_and_animated(read, scale, inherit):
    document = Fbx()
    parent = document.model("parent", Lcl_Scaling=scale)
    document.model("child", parent, InheritType=inherit, Lcl_Translation=(1, 1, 0), Lcl_Rotation=(0, 0, 30))
    document.curve(document.take("grow", 1), parent, "Lcl Scaling", "X", [0, 1], [2, 6])
    hero, turn = read(document), turning((0, 0, 30))
    for pose, now in ((hero.rest_pose, scale), (hero.clips[0].sample(0.5), (4, *scale[1:]))):
        linear = (turn @ scaling(now), scaling(now) @ turn, turn)[inherit]
        assert_allclose(
            hero.rig.world_matrices(pose)[hero.rig.index("child")], moving((*now[:2], 0)) @ linear, atol=5e-4
        )


AT = np.linspace(0, 2, 21)


@pytest.mark.parametrize(
    ("flags", "data", "expected"),
    [
        (fbx.STEP, (0, 0, 0, 0), 4.0 * (AT == 2)),
        (fbx.LINEAR, (0, 0, 0, 0), 2 * AT),
        (fbx.CUBIC_BY_USER, (5, -3, 0, 0), CubicHermiteSpline([0, 2], [0, 4], [5, -3])(AT)),
    ],
)
def test_curves_in_a_file_of_motion_alone(read, flags, data, expected):
    document = Fbx(UpAxis=2, FrontAxis=1, FrontAxisSign=-1)
    node = document.model("hips", Lcl_Translation=(7, 0, 0))
    document.take("empty", 1)
    document.curve(document.take("go", 2), node, "Lcl Translation", "Y", [0, 2], [0, 4], flags, data)
    hero = read(document)
    assert (len(hero.vertices), hero.up, hero.unit, hero.clips.default.name) == (0, "z", 0.01, "go")
    assert_allclose(
        hero.clips["go"].sample(AT).translations[:, 0, :2], np.column_stack([np.full(21, 7), expected]), atol=2e-4
    )


def test_an_euler_curve_turns_more_than_once(read):
    document = Fbx()
    document.curve(document.take("spin", 1), document.model("top"), "Lcl Rotation", "Z", [0, 1], [0, 1440])
    assert_allclose(np.abs(read(document).clips[0].sample(0.125).rotations[0]), [0, 0, 0, 1], atol=1e-4)


def test_a_blend_shape_passes_through_its_in_between(read):
    document = fbx.arm()
    document.objects[document.smile - 1][2].append(field("FullWeights", np.array([50.0, 100])))
    far = field("Indexes", np.array([0], np.int32)), field("Vertices", np.array([0.0, 0, 3]))
    document.add("Geometry", "", "Shape", *far, to=document.smile)
    document.curve(document.layer, document.smile, "DeformPercent", "DeformPercent", [0, 1], [0, 100])
    hero = read(document)
    moves = hero.deform(hero.clips[0].sample([0.25, 0.5, 0.75, 1]))[:, 0] - hero.vertices[0]
    assert_allclose(moves, [[0, 0.5, 0], [0, 1, 0], [0, 0.5, 1.5], [0, 0, 3]], atol=1e-3)


def test_vertices_without_weights_move_with_their_mesh(read):
    document = Fbx()
    mesh, joint = document.model("mesh", Lcl_Translation=(0, 0, 5)), document.model("joint", Lcl_Translation=(9, 0, 0))
    skin = document.add("Deformer", "", "Skin", to=document.geometry(mesh, np.eye(3), [[0, 1, 2]]))
    document.cluster(skin, joint, np.array([1.0, 0, 0]), np.eye(4))
    hero = read(document)
    assert_allclose(hero.deform(hero.rest_pose), [[10, 0, 0], [0, 1, 5], [0, 0, 6]])


def textured_quads():
    """Two quads that meet at a UV seam, one red by colour and one blue by an embedded texture."""
    document = Fbx()
    node = document.model("quads")
    mapping = field("MappingInformationType", "ByPolygonVertex"), field("ReferenceInformationType", "IndexToDirect")
    uv = field("UV", np.array([0.0, 0, 1, 0, 1, 1, 0, 1])), field("UVIndex", np.arange(8, dtype=np.int32) % 4)
    layers = (
        ("LayerElementUV", [0], [*mapping, *uv]),
        ("LayerElementMaterial", [0], [field("Materials", np.int32([0, 1]))]),
    )
    document.geometry(node, [[x, y, 0] for y in (0, 1) for x in (0, 1, 2)], [[0, 1, 4, 3], [1, 2, 5, 4]], *layers)
    document.add("Material", "red", "", properties(DiffuseColor=(1.0, 0, 0)), to=node)
    texture = document.add("Texture", "", to=document.add("Material", "blue", to=node), driving="DiffuseColor")
    document.add("Video", "", "Clip", field("Content", png("blue")), to=texture)
    return document


def test_materials_and_uv_seams_leave_the_vertices_as_they_are(read):
    (mesh,) = read(textured_quads()).meshes
    assert (len(mesh.vertices), mesh.face_materials.tolist()) == (6, [0, 0, 1, 1])
    assert (mesh.materials[0].color, mesh.materials[1].texture.data) == ((1, 0, 0, 1), png("blue"))
    split = mesh.split_at_seams()
    assert split.sources.tolist() == [0, 1, 2, 3, 4, 5, 1, 4]
    assert_allclose(split.uv[split.faces[2]], [[0, 1], [1, 1], [1, 0]])


@pytest.mark.parametrize("encoding", ["binary", "text"])
def test_old_and_truncated_files_are_refused(opened, encoding):
    write = getattr(fbx.arm(), encoding)
    with pytest.raises(SkinningError, match=r"6100.*FBX Converter"):
        opened("old.fbx", write(6100))
    with pytest.raises(SkinningError, match=r"cut.fbx: .*truncated"):
        opened("cut.fbx", write()[:2500])
