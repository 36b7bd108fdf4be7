import base64
import io
import os
import re

import numpy as np
import pytest
from PIL import Image
from selenium import webdriver
from selenium.webdriver.common.by import By

import skinning
from skinning import SkinningWarning
from skinning.render import NoGraphicsError, offscreen
from tests.builders.samples import TWIST
from tests.needs import program

NAME = '<b>"x"&'


@pytest.fixture
def hero(scene):
    return scene(TWIST.replace("arm.csv", "auto").replace("elbow", f"'{NAME}'").replace("twist", "<script>"))


@pytest.fixture
def browser(tmp_path):
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium", "chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    for flag in [
        *flags.split(),
        "disable-sync",
        f"user-data-dir={tmp_path / 'profile'}",
        *["no-sandbox"] * (os.geteuid() == 0),
    ]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver", "chromium-driver"))) as driver:
        yield driver


def test_the_page_in_a_browser(hero, tmp_path, graphics, browser):
    skinning.save_report(hero, skinning.compare(hero), tmp_path / "report.html")
    browser.get((tmp_path / "report.html").as_uri())
    text = browser.find_element(By.TAG_NAME, "body").text
    assert f"At {NAME}, twisted 120°, LBS keeps" in text
    assert "31 frames of <script>" in text
    assert not browser.find_elements(By.CSS_SELECTOR, "b, script")
    assert [image.get_property("naturalWidth") for image in browser.find_elements(By.TAG_NAME, "img")] == [840, 840]
    assert len(browser.find_elements(By.CSS_SELECTOR, ".charts polyline")) == 12
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_without_gl_it_keeps_the_figures_and_curves(hero, tmp_path, monkeypatch):
    def refuse():
        raise NoGraphicsError("no OpenGL")

    monkeypatch.setattr(offscreen, "hidden_window", refuse)
    with pytest.warns(SkinningWarning, match="no pictures"):
        skinning.save_report(hero, skinning.compare(hero), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert ("50.0%" in page, "<polyline" in page, "<img" in page) == (True, True, False)


def test_a_finding_plays_through_its_moment_with_the_place_marked(hero, tmp_path, graphics):
    skinning.save_report(hero, skinning.compare(hero, time=0.5), tmp_path / "report.html")
    _, data = re.findall('base64,([^"]*)', (tmp_path / "report.html").read_text())
    film = Image.open(io.BytesIO(base64.b64decode(data)))
    red, _, blue = np.asarray(film.convert("RGB")).astype(int)[190:230, 190:230].T
    assert (film.n_frames, (red - blue).max() > 80) == (13, True)
