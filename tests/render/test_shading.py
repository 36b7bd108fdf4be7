"""Materials, on squares that face the camera."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from skinning import Character, SkinningWarning
from skinning.algebra import rotation
from skinning.mesh import Material, Texture
from skinning.render.text import BACKGROUND
from tests.builders import gltf

pytestmark = pytest.mark.usefixtures("graphics")

CORNERS = np.array([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
GREY = Material(color=(0.3, 0.3, 0.3, 1))
LEANING = np.array([0.48, 0.36, 0.8])


def flat(*rgb):
    return Texture(gltf.png(tuple(round(255 * part) for part in rgb)))


def square(material=GREY, **fields):
    """Its texture stands upright."""
    joint = {"positions": [[0, 0, 0]], "parents": [-1], "names": ["root"]}
    character = Character.from_arrays(CORNERS, [[0, 1, 2], [0, 2, 3]], np.ones((4, 1)), **joint)
    fields = {"uv": CORNERS[:, :2] * (0.5, -0.5) + 0.5, "materials": (material,), **fields}
    return replace(character, meshes=(replace(character.meshes[0], **fields),))


def picture(character, **options):
    plain = {"methods": "lbs", "size": (48, 48), "grid": False, "captions": False, "yaw": 0, "pitch": 0}
    return next(skinning.render_frames(character, **{**plain, "orthographic": True, **options})).astype(int)


def middle(character, **options):
    return picture(character, **options)[24, 24]


@pytest.mark.parametrize("tangents", [None, np.tile([1.0, 0, 0, 1], (4, 1))], ids=["from the UVs", "from the file"])
@pytest.mark.parametrize(
    ("turn", "scale", "options"),
    [
        ([0, 0, 0], 1, {}),
        ([0.3, 0.2, 2], 1, {"methods": "dqs"}),
        ([0, 3, 1], 2, {"gpu": False}),
        ([0, 0, 1], [-1, 1, 1], {}),
    ],
    ids=["at rest", "turned", "from behind", "mirrored"],
)
def test_a_normal_map_shades_as_those_normals_would(tangents, turn, scale, options):
    def posed(character):
        pose = character.rest_pose.moved("root", rotate=rotation.from_euler(turn), scale=scale)
        return middle(character, clip=pose, **options)

    mapped = posed(square(replace(GREY, normal_map=flat(*(LEANING + 1) / 2)), tangents=tangents))
    assert_allclose(mapped, posed(square(normals=np.tile(LEANING, (4, 1)))), atol=2)
    assert np.abs(mapped - posed(square())).max() > 4


def test_the_files_tangents_overrule_the_uvs():
    mapped = square(replace(GREY, normal_map=flat(*(LEANING + 1) / 2)), tangents=np.tile([0.0, 1, 0, -1], (4, 1)))
    assert_allclose(middle(mapped), middle(square(normals=np.tile(LEANING[[1, 0, 2]], (4, 1)))), atol=2)


@pytest.mark.parametrize("gpu", [True, False])
def test_the_normals_of_corners_turn_with_the_skin(gpu):
    hard, soft = square(corner_normals=np.tile(LEANING, (2, 3, 1))), square(normals=np.tile(LEANING, (4, 1)))
    options = {"clip": hard.rest_pose.moved("root", rotate=[1, 0, 0, 2]), "methods": "dqs", "gpu": gpu}
    assert_allclose(middle(hard, **options), middle(soft, **options), atol=1)


def test_maps_multiply_their_factors():
    def shade(**fields):
        return middle(square(replace(GREY, **fields)))

    mapped = shade(metallic=1, roughness=1, surface_map=flat(0, 0.4, 0.8))
    assert_allclose(mapped, shade(metallic=0.8, roughness=0.4), atol=1)
    assert np.abs(mapped - shade(metallic=1, roughness=1)).max() > 5
    assert shade(occlusion_map=flat(0, 1, 1)).tolist() == [0, 0, 0]
    assert_allclose(shade(occlusion_map=flat(0, 1, 1), occlusion_strength=0), shade(), atol=1)
    glowing = shade(occlusion_map=flat(0, 0, 0), emission=(1, 0, 1), emission_map=flat(0.6, 0.6, 0))
    assert_allclose(glowing, [153, 0, 0], atol=1)
    assert_allclose(shade(color=(1, 1, 1, 1), texture=flat(0.2, 0.4, 1), unlit=True), [51, 102, 255], atol=1)


@pytest.mark.parametrize("yaw", [0, 180])
def test_see_through_layers_are_blended_from_far_to_near(yaw):
    colors = np.eye(3)
    layers = [
        square(Material(color=(*color, 0.7), alpha_mode="blend", unlit=True), vertices=CORNERS + np.array([0, 0, z]))
        for color, z in zip(colors, (0, 0.1, -0.1), strict=True)
    ]
    expected = np.array(BACKGROUND, float)
    for color in colors[[1, 0, 2] if yaw else [2, 0, 1]]:
        expected = 0.3 * expected + 0.7 * 255 * color
    stacked = replace(layers[0], meshes=tuple(layer.meshes[0] for layer in layers))
    assert_allclose(middle(stacked, yaw=yaw), expected, atol=2)


def test_xray_shows_what_is_covered():
    (red,) = square(Material(color=(1, 0, 0, 1)), vertices=CORNERS - (0, 0, 0.1)).meshes
    covered = replace(square(), meshes=(*square().meshes, red))
    assert np.ptp(middle(covered)) < 10 < 20 < np.ptp(middle(covered, xray=True))


def test_an_orthographic_camera_has_no_perspective():
    def tapering(**options):
        heights = (np.abs(picture(square(), yaw=50, size=(96, 96), **options) - BACKGROUND).max(axis=2) > 20).sum(
            axis=0
        )
        return np.ptp(heights[heights > 0][2:-2])

    assert tapering() == 0
    assert tapering(orthographic=False) > 8


def test_the_shadow_lies_round_the_foot_and_fades():
    floor = picture(square(), grid=True, pitch=90, zoom=0.5, size=(96, 96))[:, 50, 2]
    assert floor.argmin() in range(40, 50)
    assert floor.min() < 0.7 * BACKGROUND[2] < BACKGROUND[2] < floor[66]
    assert np.count_nonzero((floor > floor.min() + 3) & (floor < BACKGROUND[2] - 3)) >= 3


def test_gltf_materials_are_read_with_their_maps(opened):
    document, use, moved = gltf.arm(), {"index": 0}, {"KHR_texture_transform": {"scale": [2, 2]}}
    (source,) = document["materials"]
    source["pbrMetallicRoughness"].update(metallicRoughnessTexture=use, metallicFactor=0.5)
    source.update(normalTexture={**use, "scale": 2}, occlusionTexture={**use, "strength": 0.25}, emissiveTexture=use)
    source.update(emissiveFactor=[1, 0.5, 0], extensions={"KHR_materials_unlit": {}})
    (read,) = opened("maps.glb", document.binary()).meshes[0].materials
    assert (len(read.textures), read.metallic, read.normal_scale, read.occlusion_strength) == (5, 0.5, 2, 0.25)
    assert (read.emission, read.unlit) == ((1, 0.5, 0), True)

    source.update(normalTexture={"index": -1}, occlusionTexture={**use, "texCoord": 1})
    source.update(emissiveTexture={**use, "extensions": moved})
    with pytest.warns(SkinningWarning, match="texture 0 has another transform"):
        (read,) = opened("odd.glb", document.binary()).meshes[0].materials
    assert (read.textures, read.emission) == ([read.texture, read.surface_map], (0, 0, 0))
