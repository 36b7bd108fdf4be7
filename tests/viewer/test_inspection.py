"""What the viewer's panels and mouse get at, with no window."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from skinning import Character, Rig
from skinning.render.panes import Rect
from skinning.viewer import picking
from skinning.viewer.opening import Request
from skinning.viewer.pose_tabs import morph_sliders
from skinning.viewer.session import Session
from tests.builders import gltf
from tests.builders.samples import ARM, TWIST, write_samples
from tests.needs import extra
from tests.viewer.inputs import japanese_arm
from tests.viewer.test_session import until

PANE = Rect(0, 0, 400, 400)


@pytest.fixture
def started():
    sessions = []

    def start(source, **request):
        sessions.append(Session(Request(source, **request)))
        return sessions[-1]

    yield start
    for session in sessions:
        session.jobs.cancel()


@pytest.mark.parametrize("orthographic", [False, True])
def test_the_probe_reads_the_nearest_vertex_that_shows(started, opened, orthographic):
    arm = opened("arm.glb", japanese_arm().binary())
    session = started(arm, clip="ねじる", time=1, options={"yaw": 0, "pitch": 0, "orthographic": orthographic})
    lbs, dqs = (arm.deform(session.pose, method=method) for method in ("lbs", "dqs"))
    ring = np.flatnonzero(arm.vertices[:, 0] == 2)
    vertex = ring[dqs[ring, 2].argmax()]
    cursor = tuple(session.shot().on_screen(PANE, dqs[[vertex]])[0, :2] + 1)
    probe = picking.probe(session.shot(), PANE, "dqs", cursor)
    assert (probe.mesh, probe.vertex, probe.weights) == ("肌", vertex, {"肩": 0.5, "ひじ": 0.5})
    assert probe.distances == {"lbs to dqs": f"{1000 * np.linalg.norm(lbs[vertex] - dqs[vertex]):.0f} mm"}
    session.isolate("旗")
    assert picking.probe(session.shot(), PANE, "dqs", cursor) is None
    flag = picking.probe(
        session.shot(), PANE, "dqs", tuple(session.shot().on_screen(PANE, np.array([[0.8, 1.1, 0]]))[0, :2])
    )
    assert (flag.mesh, flag.vertex, flag.in_mesh) == ("旗", 73, 1)


def test_views_along_the_axes(started, hero):
    session = started(hero)
    session.shot()
    seen = []
    for direction in ((0, 0), (0, 0), (90, 0), (0, 90), (0, 90)):
        session.look_from(*direction)
        seen.append(session.shot().camera.axes[2])
        assert PANE.holds(*session.shot().on_screen(PANE, hero.vertices)[:, :2].max(axis=0))
    assert_allclose(seen, [[0, 0, 1], [0, 0, -1], [1, 0, 0], [0, 1, 0], [0, -1, 0]], atol=1e-9)
    assert session.display.orthographic


def test_a_change_after_undo_ends_the_redo(started, hero):
    session = started(hero)
    for weight in (0.25, 0.5):
        session.edits.morphs["smile"] = weight
        session.history.settle()
    session.history.go(-1)
    assert session.pose.morph_weights == [0.25]
    session.edits.morphs["smile"] = 1
    session.history.go(1)
    assert session.pose.morph_weights == [1]
    for _ in range(3):
        session.history.go(-1)
    assert session.pose.morph_weights == [0]


def test_copied_keys_leave_out_rounding_noise(started, hero):
    noisy = hero.rest_pose.moved("shoulder", rotate=[1, 1e-5, 0, 0], translate=[1e-5, 0, 0], scale=1 + 1e-5)
    keys = started(hero, clip=noisy.moved("elbow", rotate=[1, 0.001, 0, 0])).pose_as_keys()
    assert ("elbow" in keys, "shoulder" in keys) == (True, False)


def test_meshes_that_share_a_morph_have_one_slider():
    rig = Rig(("root",), [-1], morph_names=("face/Smile", "blink", "teeth/Smile", "open/shut"))
    assert morph_sliders(rig, "") == [("Smile", [0, 2]), ("blink", [1]), ("open/shut", [3])]
    assert morph_sliders(rig, "smi") == [("Smile", [0, 2])]


@pytest.mark.parametrize(("names", "shown"), [(["rig:a", "rig:b"], "a"), (["one:a", "two:a"], "one:a")])
def test_a_namespace_is_dropped_if_all_joints_share_it(started, names, shown):
    joints = {"positions": np.eye(3)[:2], "parents": [-1, 0], "names": names}
    assert (
        started(Character.from_arrays(np.eye(3), [[0, 1, 2]], np.ones((3, 2)) / 2, **joints)).short_name(names[0])
        == shown
    )


def test_export_writes_the_pose_but_never_over_what_was_read(started, tmp_path):
    write_samples(tmp_path)
    session, before = started(tmp_path / "twist.yaml", time=0.5), (tmp_path / "arm.obj").read_bytes()
    for name in ("arm.obj", "out.tiff", "posed.obj"):
        session.export(tmp_path / name, session.pose, "dqs")
        until(session, lambda: "export" not in session.jobs)
    assert ["never written over" in session.news[0], "unknown kind" in session.news[1]] == [True, True]
    assert (tmp_path / "arm.obj").read_bytes() == before
    expected = session.subject.character.deform(session.pose, method="dqs")
    assert_allclose(skinning.load(tmp_path / "posed.obj").vertices, expected, atol=1e-5)


def test_a_second_file_takes_the_pose_and_is_watched(started, tmp_path, scene):
    first = scene(ARM)
    session = started(first, against=tmp_path / "twist.yaml", options={"figures": True})
    session.edits.turn(session.pose, "elbow", [0, 0, 1], 1)
    assert [method for _, method in session.shot().panes] == ["lbs", "lbs"]
    assert_allclose(session.shot().against.pose.motions, session.pose.motions, atol=1e-9)
    until(session, lambda: session.shot().against.figures)
    (tmp_path / "twist.yaml").write_text(TWIST.replace("twist:", "renamed:"))
    session.reload_if_changed()
    until(session, lambda: "renamed" in session.against.subject.character.clips)


def test_text_follows_the_desktops_scale_as_far_as_the_panels_fit(graphics):
    from skinning.viewer.desktop import text_scale

    assert [text_scale((1280, 720), scale) for scale in (1, 1.5, 2)] == [1, 1.5, 1.75]
    assert (text_scale((640, 400), 2), text_scale((2560, 1440), 1)) == (1, 1.75)


def test_a_fault_is_mentioned_and_shown_where_it_tears(started, figure):
    rig, weights = figure.rig, figure.weights.tolil()
    vertex = int(weights[:, [rig.index("shin.L")]].toarray().argmax())
    weights[vertex] = 0.5 * weights[[vertex]]
    weights[vertex, rig.index("hand.R")] = 0.5
    spiked = figure.with_weights(weights)
    session = started(spiked, clip=spiked.rest_pose)
    until(session, lambda: session.faults)
    assert session.news == ["The weights have 1 fault: see the tab Faults."]
    session.show_fault(session.faults.faults[0])
    shot = session.shot()
    assert (session.clip.name, shot.marked, shot.display.joint, shot.display.show) == (
        "rom",
        vertex,
        "hand.R",
        "weights",
    )
    assert np.linalg.norm(spiked.deform(shot.pose)[vertex] - figure.deform(shot.pose)[vertex]) > 0.2
    session.show_finding({"clip": "rom", "time": 1.0, "joint": "shin.L", "vertex": vertex, "eye": [1, 1, 1]})
    assert session.display.show is None
    assert PANE.holds(*shot.on_screen(PANE, spiked.deform(shot.pose)[[vertex]])[0, :2])


def test_a_joint_that_follows_others_cannot_be_posed(started, scene):
    helped = skinning.fix(scene(TWIST), helpers=1).character
    session = started(helped, options={"joint": helped.rig.names[helped.rig.constrained.argmax()]})
    assert session.posed_joint is None
    session.change(joint="elbow")
    assert session.posed_joint == "elbow"


def test_the_layers_and_textures_of_usd_are_watched(started, tmp_path, hero):
    extra("pxr.Usd")
    skinning.save(hero, tmp_path / "body.usda")
    (tmp_path / "shot.usda").write_text("#usda 1.0\n(\n    subLayers = [@body.usda@]\n)\n")
    session = started(tmp_path / "shot.usda")
    (texture,) = tmp_path.rglob("*.png")
    for path, content in ((texture, gltf.png("blue")), (tmp_path / "body.usda", None)):
        shown = session.subject
        path.write_bytes(content or path.read_bytes() + b"\n")
        session.reload_if_changed()
        until(session, lambda shown=shown: session.subject is not shown)
    assert [image[0, 0].tolist() for image in session.subject.images.values()] == [[0, 0, 255, 255]]
