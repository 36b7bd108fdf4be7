"""The manual's examples run, and its tables say what the code does."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from skinning.cli import app
from skinning.support import limits
from skinning.viewer.commands import COMMANDS, MOUSE
from tests.builders.samples import write_samples
from tests.compatibility.surface import flags

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "yaml")], ids=lambda _: "scene")
@pytest.mark.filterwarnings("ignore:.*nothing drives wrist:skinning.SkinningWarning")
def test_scene_examples_move(scene, text):
    character = scene(text)
    for name in re.findall(r"^  ([\w-]+):", text.partition("clips:")[2], re.MULTILINE):
        start, *later = character.deform(character.clips[name].sample(character.clips[name].frame_times(4)))
        assert abs(later - start).max() > 0.1


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples_run(page, tmp_path, monkeypatch, graphics, capsys):
    write_samples(tmp_path)
    shutil.copytree(ROOT / "scenes", tmp_path / "scenes")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


def test_the_walk_through_runs_and_prints_what_it_shows(tmp_path, monkeypatch, graphics):
    shutil.copytree(ROOT / "scenes", tmp_path / "scenes")
    monkeypatch.chdir(tmp_path)
    page, printed = (ROOT / "docs" / "walkthrough.md").read_text("utf-8"), ""
    for kind, text in re.findall(r"^```([^\n]+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        if kind == "sh":
            results = [CliRunner().invoke(app, line.split()[1:], catch_exceptions=False) for line in text.splitlines()]
            assert [result.output for result in results if result.exit_code] == []
            printed = "".join(result.stdout for result in results)
        elif kind == "text":
            assert [line for line in text.splitlines() if line not in printed] == []
        else:
            (tmp_path / kind.partition("file=")[2]).write_text(text)
    assert (tmp_path / "build" / "shot.glb").exists()


RECIPES = [text for text in blocks(ROOT / "docs" / "python.md", "python") if "import skinning\n" in text]


@pytest.mark.parametrize("text", RECIPES, ids=range(len(RECIPES)))
def test_recipes_are_short_and_stand_alone(text, tmp_path, monkeypatch, graphics):
    assert len(text.splitlines()) <= 10
    write_samples(tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(text, {})


def test_recipes_pass_mypy(tmp_path):
    for index, text in enumerate(RECIPES):
        (tmp_path / f"recipe_{index}.py").write_text(text)
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nmypy_path = {ROOT}\nfollow_imports = silent\n")
    checked = subprocess.run([sys.executable, "-m", "mypy", "."], cwd=tmp_path, capture_output=True, text=True)
    assert f"no issues found in {len(RECIPES)} source files" in checked.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert [link for link in re.findall(r"\]\(([^)#]+)", page.read_text()) if not (page.parent / link).exists()] == []


def test_limits_keys_and_flags_are_all_listed():
    formats, commands = ((ROOT / "docs" / name).read_text() for name in ("formats.md", "commands.md"))
    rows = [f"| {each.most:,} | {each.what} |" for each in vars(limits).values() if isinstance(each, limits.Limit)]
    assert [row for row in rows if row not in formats] == []
    rows = [f"| {keys} | {meaning} |" for keys, meaning, *_ in (*COMMANDS, *MOUSE)]
    assert [row for row in rows if row not in commands] == []
    named = {line.split()[2] for line in flags() if line.split()[2].startswith("--")}
    assert {flag for flag in named if flag not in commands and not flag.startswith("--no-")} == {"--output"}
