"""`skinning view`, which also writes what it shows to `state.json` after every tick."""

import json
import os
import time
from pathlib import Path

from imgui_bundle import imgui

from skinning.cli import main
from skinning.render.context import start_pyglet

start_pyglet()

from skinning.viewer import files, window  # noqa: E402

widgets = {}


def noting_place(draw):
    def noted(label, *arguments, **options):
        result = draw(label, *arguments, **options)
        widgets[label] = [*imgui.get_item_rect_min(), *imgui.get_item_rect_max()]
        return result

    return noted


def observed_tick(viewer, seconds, tick=window.Viewer.tick):
    tick(viewer, seconds)
    session, shot = viewer.session, viewer.session.shot()
    places = shot.on_screen(viewer.panes[0], shot.pose.rig.joint_positions(shot.pose))[:, :2] + viewer.picture[:2]
    state = {
        "clock": time.monotonic(),
        "file": session.subject.character.name,
        "clip": session.clip.name,
        "end": session.clip.end,
        "time": session.playback.time,
        "playing": session.playback.playing,
        "methods": shot.display.methods,
        "joint": shot.display.joint,
        "joints": {
            name: [x, viewer.window.height - y] for name, (x, y) in zip(shot.pose.rig.names, places, strict=True)
        },
        "edits": {name: edit.rotate for name, edit in session.edits.joints.items()},
        "shifts": {name: edit.translate for name, edit in session.edits.joints.items()},
        "probe": viewer.probe and viewer.probe._asdict(),
        "hidden": sorted(session.hidden),
        "marked": session.marked,
        "searched": session._findings[1] is not None,
        "points": session.subject.character.deform(shot.pose)[:100].tolist(),
        "camera": [shot.camera.yaw, shot.camera.distance, *shot.camera.target],
        "picture": viewer.picture,
        "error": session.error,
        "jobs": session.jobs.labels,
        "plotted": session.plot is not None,
        "widgets": widgets,
    }
    Path("state.new").write_text(json.dumps(state))
    os.replace("state.new", "state.json")


if __name__ == "__main__":
    for name in (
        *("button", "invisible_button", "slider_float3", "slider_float", "input_text_with_hint", "selectable"),
        *("checkbox", "begin_tab_item"),
    ):
        setattr(imgui, name, noting_place(getattr(imgui, name)))
    window.Viewer.tick = observed_tick
    files._has_system_dialog = lambda: False
    main()
