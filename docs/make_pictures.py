"""Draws the manual's pictures again: `make pictures`. The viewer's needs a display, or else `xvfb-run`."""

import re
import shutil
import tempfile
import time
from pathlib import Path

from PIL import Image

import skinning
from skinning.blend import METHODS
from skinning.render import has_display

PICTURES = Path(__file__).parent / "pictures"
SCENES = Path(__file__).parents[1] / "scenes"
UPPER_BODY = {"time": 1.5, "size": (1200, 400), "focus": "neck", "zoom": 0.41}


def viewer(path: Path) -> None:
    from imgui_bundle import imgui
    from pyglet import gl

    from skinning.viewer.opening import Request
    from skinning.viewer.session import Session
    from skinning.viewer.window import Viewer

    options = {"figures": True, "show": "collapse", "joint": "forearm.R", "skeleton": True}
    shown = Viewer(Session(Request(None, time=1.5, options=options)), (1280, 720))
    while shown.session.plot is None:
        time.sleep(0.1)
        shown.session.jobs.collect()
    shown.draw()
    shot = shown.session.shot()
    shoulder = shot.pose.rig.joint_positions(shot.pose)[[shot.pose.rig.index("upper_arm.L")]]
    x, y = shot.on_screen(shown.panes[0], shoulder)[0, :2] + shown.picture[:2]
    shown.on_mouse_motion(x + 14, y - 4)  # The picture shows the weights there.
    imgui.get_io().add_mouse_pos_event(x + 14, shown.window.height - y + 4)
    for _ in range(4):
        shown.draw()
    width, height = shown.window.get_framebuffer_size()
    pixels = (gl.GLubyte * (4 * width * height))()
    gl.glReadPixels(0, 0, width, height, gl.GL_RGBA, gl.GL_UNSIGNED_BYTE, pixels)
    Image.frombytes("RGBA", (width, height), bytes(pixels), "raw", "RGBA", 0, -1).convert("RGB").save(path)
    shown.close()


def walkthrough(figure: skinning.Character, folder: Path) -> None:
    """The figure before and after its cure, and the scene that the walk-through scripts for it."""
    shutil.copytree(SCENES, folder / "scenes")
    cured, shot = folder / "build" / "cured.glb", folder / "build" / "shot.yaml"
    skinning.save(skinning.fix(figure, helpers=24, max_influences=4).character, cured)
    skinning.render_to(figure, PICTURES / "cure.png", against=cured, **UPPER_BODY)
    page = (PICTURES.parent / "walkthrough.md").read_text("utf-8")
    shot.write_text(re.findall(r"```yaml file=build/shot.yaml\n(.*?)```", page, re.DOTALL)[0], "utf-8")
    skinning.render_to(shot, PICTURES / "shot.png", clip="shot", methods="lbs", time=1.9, size=(600, 400))


def main() -> None:
    figure = skinning.load(SCENES / "figure.yaml")
    skinning.render_to(figure, PICTURES / "figure.png", **UPPER_BODY)
    with tempfile.TemporaryDirectory() as folder:
        walkthrough(figure, Path(folder))
    skinning.render_to(figure, PICTURES / "collapse.png", time=1.5, size=(1200, 600), show="collapse")
    for name, height in (("twist", 440), ("bend", 680)):
        tube = skinning.load(SCENES / f"{name}.yaml")
        skinning.render_to(tube, PICTURES / f"{name}.png", time=1.5, size=(1200, height), methods=METHODS, grid=False)
    if not has_display():
        raise SystemExit("The viewer's picture needs a display: xvfb-run make pictures")
    viewer(PICTURES / "viewer.png")


if __name__ == "__main__":
    main()
