import base64
import html
import io
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageSequence

import skinning
from skinning import SkinningError, SkinningWarning
from skinning.geometry.triangles import vertex_normals
from skinning.render.display import HEAT_MAPS
from skinning.render.text import BACKGROUND
from tests.builders import gltf
from tests.builders.samples import ARM, TWIST
from tests.formats.test_fbx import textured_quads
from tests.needs import extra

pytestmark = pytest.mark.usefixtures("graphics")


@pytest.fixture
def panes(tmp_path):
    """The two panes' pixels, without the rows of their labels."""

    def draw(character, **options):
        skinning.render_to(
            character, tmp_path / "out.png", **{"size": (802, 400), "grid": False, "yaw": 0, "pitch": 0, **options}
        )
        pixels = np.asarray(Image.open(tmp_path / "out.png")).astype(int)[46:-46]
        return pixels[:, :400], pixels[:, 402:]

    return draw


def covered(pane):
    return np.abs(pane - BACKGROUND).max(axis=2) > 12


def test_lbs_pinches_to_half_and_dqs_does_not(scene, panes):
    lbs, dqs = (covered(pane)[:, 200].sum() for pane in panes(scene(TWIST)))
    assert lbs / dqs == pytest.approx(0.5, abs=0.04)


def test_the_panes_share_one_camera_and_edges_are_smooth(hero, panes):
    left, right = panes(hero, time=0, yaw=30, pitch=20, style="shaded")
    assert np.abs(left - right).max() <= 2
    outline = covered(left) & ~np.roll(covered(left), 1, axis=0)
    assert np.ptp(left[outline][:, 0]) > 80


def test_textures_and_materials(hero, panes, tmp_path):
    red, green, _ = panes(hero)[1][154, 100]
    assert red > 150 > 3 * green / 2
    (tmp_path / "quads.fbx").write_bytes(textured_quads().binary())
    row = panes(skinning.load(tmp_path / "quads.fbx"))[0][154]
    assert (row[100].argmax(), row[300].argmax()) == (0, 2)


def test_the_whole_clip_is_framed(scene, panes):
    hero = scene(
        ARM + "clips: {a: {keys: {shoulder: [{time: 0}, {time: 1, translate: [9, 5, 0], rotate: [0, 0, 90]}]}}}"
    )
    seen = np.any([covered(panes(hero, time=time)[0]) for time in (0, 1)], axis=0)
    assert not seen[:, [0, -1]].any()
    assert max(np.ptp(np.nonzero(seen), axis=1)) > 300


@pytest.mark.parametrize("size", [1e-5, 1e5])
def test_size_and_up_axis_do_not_change_the_picture(scene, hero, panes, size):
    turn = hero.rest_pose.moved("shoulder", rotate=[1, 1, 0, 0], scale=size)
    lying = replace(
        hero, rest_pose=turn, clips=[replace(clip, rest_pose=turn) for clip in hero.clips], up="z", front="-y"
    )
    assert np.abs(panes(lying, time=1, pitch=30)[0] - panes(hero, time=1, pitch=30)[0]).mean() < 0.05


def test_a_mirrored_character_is_not_culled_away(hero, panes):
    mirrored = replace(hero, rest_pose=hero.rest_pose.moved("shoulder", scale=[1, 1, -1]), clips=())
    assert np.abs(panes(mirrored)[0] - panes(hero, time=0)[0]).mean() < 0.5


@pytest.mark.parametrize("show", HEAT_MAPS)
def test_each_heat_map_colours_a_hard_pose_and_not_the_rest_pose(scene, panes, show):
    fine = ARM.replace("arm.obj", "{shape: tube}").replace("arm.csv", "auto")
    hero = scene(fine + "clips: {a: {keys: {elbow: [{time: 0}, {time: 1, rotate: [100, 0, 140]}]}}}")

    def coloured(time, joint):
        return (
            np.ptp(panes(hero, time=time, show=show, joint=joint, pitch=30, yaw=-40, wireframe=False)[1], axis=2) > 60
        ).sum()

    assert coloured(1, "elbow") > 20
    assert (coloured(0, "elbow") == 0) == (show != "weights")


@pytest.mark.parametrize(
    "option",
    [{"wireframe": True}, {"skeleton": True}, {"grid": True}, {"style": "checker"}, {"zoom": 2}, {"focus": "wrist"}],
)
def test_each_option_shows(hero, panes, option):
    assert (np.abs(panes(hero, pitch=20, **option)[0] - panes(hero, pitch=20)[0]).max(axis=2) > 10).sum() > 200


def test_the_ghost_shows_what_lbs_has_lost(scene, panes):
    plain, ghosted = (
        np.hstack(panes(scene(TWIST), **each))[:, 399] for each in ({"methods": "lbs"}, {"overlay": True})
    )
    assert covered(ghosted[None]).sum() > 1.7 * covered(plain[None]).sum()


def test_the_shader_and_the_cpu_draw_alike(figure, panes):
    for shaded, computed in zip(panes(figure, time=1.5), panes(figure, time=1.5, gpu=False), strict=True):
        assert np.abs(shaded - computed).mean() < 0.01


def test_normals_in_other_axes_are_turned_back(hero, panes):
    (mesh,) = (hero := replace(hero, clips=())).meshes
    sound = replace(mesh, normals=vertex_normals(mesh.vertices, mesh.faces))
    with pytest.warns(SkinningWarning, match="normals are stored in other axes"):
        askew = panes(replace(hero, meshes=(replace(sound, normals=sound.normals[:, [0, 2, 1]] * (1, -1, 1)),)))[0]
    assert (askew == panes(replace(hero, meshes=(sound,)))[0]).all()


@pytest.mark.parametrize("kind", ["gif", "webp", "mp4"])
def test_films_have_every_frame(hero, tmp_path, kind):
    skinning.render_to(hero, path := tmp_path / f"out.{kind}", fps=6, size=(321, 161))
    if kind == "mp4":
        av = extra("av")
        with av.open(path) as film:
            frames = [np.asarray(frame.to_image()) for frame in film.decode()]
    else:
        frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(Image.open(path))]
    assert len(frames) == 7
    assert np.abs(frames[0].astype(int) - frames[-1]).max() > 50


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("out.tiff", {}, "unknown kind of picture"),
        ("out.png", {"show": "colapse"}, 'did you mean "collapse"'),
        ("out.png", {"show": "weights"}, "needs a joint"),
        ("out.png", {"wirefame": True}, 'did you mean "wireframe"'),
        ("out.png", {"size": (0, 9)}, "at least 16 pixels"),
    ],
)
def test_mistakes_write_nothing(hero, tmp_path, name, options, words):
    with pytest.raises(SkinningError, match=words):
        skinning.render_to(hero, tmp_path / "new" / name, **options)
    assert not list(tmp_path.glob("new/*"))


def test_frames_come_as_arrays_from_one_context(hero, tmp_path, monkeypatch):
    monkeypatch.setattr("skinning.render.context.open_window", None)
    options = {"size": (200, 120), "fps": 2, "grid": False}
    # Two at once, as a caller who compares characters would take them.
    plain, bare = zip(
        *zip(*(skinning.render_frames(hero, captions=on, **options) for on in (True, False)), strict=True), strict=True
    )
    assert [(frame.shape, frame.dtype) for frame in bare] == [((120, 200, 3), np.uint8)] * 3
    assert covered(plain[0][:20, :90].astype(int)).any()
    assert not covered(bare[0][:20, :90].astype(int)).any()
    assert (bare[0] != bare[2]).any()
    skinning.render_to(hero, tmp_path / "out.webp", **options)
    assert np.abs(np.asarray(Image.open(tmp_path / "out.webp").convert("RGB")) - plain[0].astype(int)).mean() < 3


def test_a_function_is_drawn_as_a_method(scene, panes):
    def rigid(skin, transforms):
        return skin.vertices

    lbs, own = (covered(pane)[:, 200].sum() for pane in panes(scene(TWIST), methods=("lbs", rigid), figures=True))
    assert lbs / own == pytest.approx(0.5, abs=0.04)


def test_a_notebook_gets_a_film(hero):
    page = skinning.show(hero, clip=replace(hero.clips[0], name='"><b>'), fps=4, size=(120, 80))._repr_html_()
    data, title = re.fullmatch(r'<img src="data:image/webp;base64,([^"]*)" alt="([^"<>]*)" [^<>]*>', page).groups()
    assert (Image.open(io.BytesIO(base64.b64decode(data))).n_frames, html.unescape(title)) == (5, 'hero.glb: "><b>')


def test_a_still_is_framed_on_its_own_pose_with_the_rigid_parts(scene, panes, opened):
    hero = scene(ARM + "clips: {a: {keys: {shoulder: [{time: 0}, {time: 1, translate: [40, 0, 0]}]}}}")
    assert covered(panes(hero, time=0)[0]).any(axis=0).sum() > 300
    document = gltf.arm()
    body = {"POSITION": document.array([[-9, -1, 0], [-5, -1, 0], [-7, 1, 2]])}
    document["meshes"].append({"primitives": [{"attributes": body}]})
    document["nodes"].append({"mesh": 1})
    document["scenes"][0]["nodes"].append(4)
    columns = np.flatnonzero(covered(panes(opened("parts.glb", document.binary()), time=0)[0]).any(axis=0))
    assert 5 < columns[0] < columns[-1] < 395
    assert np.diff(columns).max() > 50
