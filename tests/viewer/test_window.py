"""A real window under Xvfb, driven by real key and mouse events."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image, ImageGrab

import skinning
from tests.builders.samples import TWIST, write_samples
from tests.needs import program
from tests.viewer.inputs import japanese_arm


@pytest.fixture(scope="module")
def display():
    program("xdotool", "xdotool")
    command = [
        program("Xvfb", "xvfb"),
        "-displayfd",
        "1",
        "-screen",
        "0",
        "1600x1000x24",
        "-nolisten",
        "tcp",
        "-noreset",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


class Driver:
    def __init__(self, folder, display, file):
        self.file = file
        self.folder, self.display = folder, display
        # As in a Wayland session, whose X11 server pyglet uses.
        self.environment = {
            **os.environ,
            "DISPLAY": display,
            "WAYLAND_DISPLAY": "absent",
            "XDG_SESSION_TYPE": "wayland",
        }
        command = [sys.executable, Path(__file__).with_name("observed_viewer.py"), "view", file, "--time", "0"]
        self.process = subprocess.Popen([*command, "--yaw", "0", "--pitch", "0"], cwd=folder, env=self.environment)

    def start(self):
        self.until(lambda state: state["plotted"], 120)
        self.window = self.do("search", "--name", f"{self.file} - skinning").split()[0]
        self.do("windowmove", self.window, 0, 0, "windowfocus", self.window)

    def do(self, *words):
        return subprocess.check_output(["xdotool", *map(str, words)], env=self.environment, text=True, timeout=20)

    def until(self, holds, seconds=60):
        state, deadline = None, time.monotonic() + seconds
        while time.monotonic() < deadline and self.process.poll() is None:
            if (self.folder / "state.json").exists() and holds(
                state := json.loads((self.folder / "state.json").read_text())
            ):
                return state
            time.sleep(0.01)
        pytest.fail(f"the viewer never got there; exit status {self.process.poll()}, state {state}")

    def settled(self):
        """The state a few ticks from now."""
        for _ in range(4):
            now = time.monotonic()
            state = self.until(lambda state, now=now: state["clock"] > now)
        return state

    def drag(self, *places, button=1):
        for index, place in enumerate(places):
            self.do("mousemove", *map(round, place))
            self.settled()
            if index == 0:
                self.do("mousedown", button)
                self.settled()
        self.do("mouseup", button)
        return self.settled()

    def widget(self, label, share=0.5):
        left, top, right, bottom = self.settled()["widgets"][label]
        return left + share * (right - left), (top + bottom) / 2

    def click(self, label, share=0.5):
        self.until(lambda state: label in state["widgets"])
        return self.drag(self.widget(label, share))

    def clipboard(self):
        command = [program("xclip", "xclip"), "-o", "-selection", "clipboard"]
        return subprocess.check_output(command, env=self.environment, encoding="utf-8", timeout=20)

    def pixels(self):
        self.settled()
        return np.asarray(ImageGrab.grab((0, 0, 1280, 720), xdisplay=self.display)).astype(int)


@pytest.fixture
def viewer(tmp_path, display, request):
    write_samples(tmp_path)
    (tmp_path / "arm.glb").write_bytes(japanese_arm().binary())
    driver = Driver(tmp_path, display, getattr(request, "param", "twist.yaml"))
    try:
        driver.start()
        yield driver
        driver.do("key", "q")
        assert driver.process.wait(60) == 0
    finally:
        driver.process.kill()


def test_playing_scrubbing_the_camera_and_the_panes(viewer):
    at_rest = viewer.pixels()
    viewer.do("key", "space")
    viewer.until(lambda state: state["playing"] and state["time"] > 0.2)
    state = viewer.drag(viewer.widget("scrub", 0.1), viewer.widget("scrub", 0.75))
    assert (state["playing"], state["time"]) == (False, pytest.approx(0.75, abs=0.01))
    assert np.abs(viewer.pixels() - at_rest)[100:500, 280:].max() > 50
    viewer.do("key", "Home", "Right")
    viewer.until(lambda state: state["time"] == pytest.approx(1 / 30))

    before = viewer.settled()["camera"]
    assert viewer.drag((400, 120), (500, 120))["camera"][0] < before[0] - 20
    assert viewer.drag((400, 120), (400, 200), button=3)["camera"][3] > before[3]
    viewer.do("click", 4)
    viewer.until(lambda state: state["camera"][1] < before[1])
    viewer.do("key", "j")
    viewer.until(lambda state: (state["time"], state["joint"]) == (1, "elbow"))

    viewer.do("key", "m", "3")
    viewer.until(lambda state: state["methods"] == ["dqs", "dqs", "lbs"])
    viewer.do("windowsize", viewer.window, 900, 600, "key", "p")
    viewer.until(lambda state: state["picture"] == [300, 160, 600, 440])
    viewer.do("key", "p")
    viewer.until(lambda state: (viewer.folder / "skinning-002.png").exists())
    assert Image.open(viewer.folder / "skinning-002.png").size == (600, 440)


def test_picking_posing_and_copying_as_keys(viewer, scene):
    x, y = viewer.settled()["joints"]["elbow"]
    assert viewer.drag((x + 150, y))["joint"] == "elbow"
    assert_allclose(viewer.drag((x + 150, y), (x + 106, y - 106), (x, y - 150))["edits"]["elbow"], [0, 0, 90], atol=2)
    state = viewer.drag(viewer.widget("rotate", 0.15), viewer.widget("rotate", 0.19))
    assert state["edits"]["elbow"][0] > 30

    viewer.drag(viewer.widget("Copy as keys"))
    posed = scene(TWIST + viewer.clipboard())
    assert_allclose(posed.deform(posed.clips["posed"].sample(0)), state["points"], atol=1e-4)

    viewer.drag(viewer.widget("##search"))
    viewer.do("type", "shqu")  # As keys, these would change the display and quit.
    viewer.do("key", "BackSpace", "BackSpace", "Return")
    assert viewer.drag(viewer.widget("shoulder##0"))["joint"] == "shoulder"
    assert viewer.drag(viewer.widget("Reset pose"))["edits"] == {}


def test_reloading_good_and_broken_files(viewer):
    viewer.do("key", "Right")
    before = viewer.drag((400, 120), (450, 150))
    calm = viewer.pixels()
    (viewer.folder / "twist.yaml").write_text(TWIST.replace("time: 1", "tmie: 1"))
    assert 'twist.yaml:10: no field named "tmie"' in viewer.until(lambda state: state["error"])["error"]
    red = (viewer.pixels() - calm)[..., 0] > 50
    assert red.sum() > 5000

    (viewer.folder / "twist.yaml").write_text(TWIST.replace("time: 1", "time: 2"))
    after = viewer.until(lambda state: state["end"] == 2)
    assert (after["error"], after["camera"], after["time"]) == (None, before["camera"], before["time"])
    (viewer.folder / "arm.csv").write_text("shoulder,elbow\n" + "1,0\n" * 72)
    viewer.until(lambda state: state["points"] != after["points"])


@pytest.mark.parametrize("viewer", ["arm.glb"], indirect=True)
def test_inspecting_and_posing_a_character_with_japanese_names(viewer, scene):
    x, y = viewer.settled()["joints"]["ひじ"]
    viewer.do("mousemove", round(x), round(y))
    probe = viewer.until(lambda state: state["probe"])["probe"]
    assert (probe["mesh"], probe["weights"]) == ("肌", {"肩": 0.5, "ひじ": 0.5})
    assert probe["distances"] == {"lbs to dqs": "0 mm"}

    viewer.click("ひじ##1")
    ring = [(x + 72 * np.cos(angle), y - 72 * np.sin(angle)) for angle in np.radians([40, 100])]
    turned = viewer.drag(*ring)["edits"]
    assert_allclose(turned["ひじ"], [0, 0, 60], atol=3)
    viewer.do("key", "e")
    across, *others = viewer.drag((x + 20, y - 35), (x + 40, y - 70))["shifts"]["ひじ"]
    assert_allclose([others[0] / across, others[1]], [np.tan(np.radians(60)), 0], atol=0.25)
    viewer.do("key", "ctrl+z")
    assert viewer.until(lambda state: state["shifts"] == {"ひじ": [0, 0, 0]})["edits"] == turned
    viewer.do("key", "ctrl+z")
    viewer.until(lambda state: state["edits"] == {})
    viewer.do("key", "ctrl+y", "c")
    state = viewer.until(lambda state: state["edits"] == turned)
    posed = scene("version: 1\ncharacter: arm.glb\nclips:\n" + viewer.clipboard())
    assert_allclose(posed.deform(posed.clips["posed"].sample(0))[:100], state["points"], atol=1e-4)

    viewer.click("Meshes")
    whole = viewer.pixels()[60:500, 300:]
    assert viewer.click("肌##mesh 0")["hidden"] == ["肌"]
    assert (whole[..., 0] > 150).sum() > 20_000 > 10 * (viewer.pixels()[60:500, 300:, 0] > 150).sum()

    (finding,) = skinning.compare(viewer.folder / "arm.glb")["findings"]
    viewer.click("Findings")
    viewer.until(lambda state: state["searched"])
    state = viewer.click("##finding 0")
    assert [state[name] for name in ("clip", "time", "marked", "hidden")] == ["ねじる", 1, finding["vertex"], []]

    assert viewer.drag(viewer.widget("splitter"), (400, 300))["picture"][0] == pytest.approx(402, abs=1)
    viewer.do("key", "ctrl+e")
    viewer.until(lambda state: "Export" in state["widgets"])
    viewer.click("Export")
    viewer.until(lambda state: (viewer.folder / "arm-export.glb").exists())
    viewer.do("key", "ctrl+o")
    viewer.until(lambda state: "Open" in state["widgets"])
    viewer.settled()
    viewer.do("type", "hero.glb")
    viewer.do("key", "Return")
    viewer.until(lambda state: state["file"] == "hero.glb")
