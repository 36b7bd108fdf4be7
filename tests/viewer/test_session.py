"""The viewer's state, with no window."""

import gc
import threading
import time
import weakref
from unittest.mock import Mock

import numpy as np
import pytest

import skinning
from skinning.render.context import hidden_window
from skinning.viewer import session as sessions
from skinning.viewer.opening import Request
from skinning.viewer.session import Session
from tests.builders.samples import TWIST, write_samples


@pytest.fixture
def session(tmp_path):
    write_samples(tmp_path)
    opened = Session(Request(tmp_path / "twist.yaml"))
    yield opened
    opened.jobs.cancel()


def until(session, holds):
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline
        session.jobs.collect()
        time.sleep(0.002)


def test_the_old_method_shows_until_a_slow_one_is_ready(session, monkeypatch):
    go, prepare = threading.Event(), sessions.prepare
    monkeypatch.setattr(sessions, "prepare", lambda *arguments: go.wait(60) and prepare(*arguments))
    session.change(methods=("lbs", "mush"))
    assert (session.shot().display.methods, session.jobs.labels) == (("lbs", "dqs"), ["preparing mush"])
    go.set()
    until(session, lambda: session.plot and "mush" in session.plot.figures[0].findings)
    assert session.shot().display.methods == ("lbs", "mush")


def test_a_job_that_is_measuring_does_not_hold_up_a_frame(session, monkeypatch):
    (slow,), (quick,) = (session.subject.gauge.read(session.pose, ["lbs"]) for _ in range(2))
    entered, go = threading.Event(), threading.Event()
    monkeypatch.setattr(slow.frame, "transforms", None)
    monkeypatch.setattr(slow.frame, "pose", Mock(morph_weights_for=lambda _: entered.set() or go.wait(30)))
    session.jobs.start("slow", "", lambda _: slow.points, print, print)
    assert entered.wait(30)
    assert quick.figure("collapse") == 0
    assert not session.jobs._jobs["slow"].outcome
    go.set()


def test_dropped_files(session, tmp_path):
    session.open(tmp_path / "walk.bvh")
    until(session, lambda: session.clip.name == "walk")
    assert session.subject.character.name == "twist.yaml"
    session.open(tmp_path / "arm.csv")
    until(session, lambda: session.error)
    session.open(tmp_path / "hero.glb")
    until(session, lambda: session.clip.name == "Run")
    assert session.error is None


def test_a_copied_pose_is_not_applied_twice_once_it_is_in_the_file(session, tmp_path):
    session.edits.turn(session.pose, "elbow", [0, 0, 1], 1)
    posed = session.pose
    (tmp_path / "twist.yaml").write_text(TWIST + session.pose_as_keys())
    session.reload_if_changed()
    until(session, lambda: "posed" in session.clip_names)
    session.choose_clip("posed")
    assert abs(session.pose.motions - posed.motions).max() < 1e-5


def test_the_jump_to_the_worst_frame_waits_for_the_curve(session):
    session.change(show="stretch")
    session.jump_to_worst()
    until(session, lambda: session.plot)
    assert (session.playback.time, session.display.joint) == (1, "elbow")


def test_the_curve_the_figures_and_the_jump_are_those_of_the_findings(session):
    session.change(figures=True)
    session.jump_to_worst()
    until(session, lambda: session.plot)
    (finding,), shot = skinning.compare(session.subject.character)["findings"], session.shot()
    assert (session.playback.time, session.display.joint, shot.marked) == (1, "elbow", finding["vertex"])
    assert session.plot.values["apart"].max() == finding["distance"]
    assert (
        shot.figures.findings["lbs"]
        == f"elbow, twisted 120°\n{finding['volume']['lbs']:.0%} of its volume, 250 mm apart"
    )
    eye = np.linalg.inv(shot.view_from_stage() @ session.subject.stage_from_world)[:3, 3]
    assert eye == pytest.approx(finding["eye"])
    session.edits.turn(session.pose, "elbow", [1, 0, 0], -np.pi / 6)
    until(session, lambda: session.shot().figures and "90°" in session.shot().figures.findings["lbs"])


def test_looping_and_speed(session):
    playback = session.playback
    playback.change_speed(2)
    playback.advance(0.6)
    assert playback.time == pytest.approx(0.2)
    playback.looping = False
    playback.advance(0.6)
    assert (playback.time, playback.playing) == (1, False)


def test_fifty_reloads_leak_nothing(session, tmp_path, graphics):
    hidden_window().switch_to()
    from pyglet import gl

    from skinning.render.renderer import Renderer

    def gl_objects():
        tests = (
            gl.glIsBuffer,
            gl.glIsTexture,
            gl.glIsVertexArray,
            gl.glIsFramebuffer,
            gl.glIsRenderbuffer,
            gl.glIsProgram,
        )
        return [sum(bool(test(name)) for name in range(1, 8000)) for test in tests]

    gl.glUseProgram(0)
    before, stage, subjects = gl_objects(), Renderer(), []
    for number in range(51):
        (tmp_path / "twist.yaml").write_text(TWIST.replace("time: 1", f"time: {0.01 * (number + 1)}") + " " * number)
        session.reload_if_changed()
        until(session, lambda number=number: session.clip.end == 0.01 * (number + 1) and session.plot)
        until(session, lambda: session.faults)
        stage.draw(session.shot(), (200 + number, 100), 12)
        subjects.append(weakref.ref(session.subject.character))
        if number == 0:
            first = gl_objects()
    gc.collect()
    assert gl_objects() == first
    assert sum(each() is not None for each in subjects) == 1
    stage.free()
    assert gl_objects() == before


def test_a_function_is_plotted_and_stays_among_the_choices(hero):
    def rigid(skin, transforms):
        return skin.vertices

    session = Session(Request(hero, options={"methods": ("lbs", rigid)}))
    until(session, lambda: session.plot)
    assert list(session.plot.findings[0]["volume"]) == ["lbs", "rigid"]
    session.change(methods=("lbs",))
    session.change(methods=session.methods[-1:])
    until(session, lambda: session.plot)
    assert list(session.plot.findings[0]["volume"]) == ["rigid"]
