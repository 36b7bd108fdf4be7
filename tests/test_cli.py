import json
import os
import re
import subprocess
import sys
import time

import pytest
from typer.testing import CliRunner

import skinning
from skinning.cli import app
from tests.builders import gltf
from tests.builders.samples import TWIST, write_samples
from tests.needs import extra


@pytest.fixture
def run(tmp_path, monkeypatch):
    write_samples(tmp_path)
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0):
        result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


def test_info(run):
    facts = json.loads(run("info hero.glb --json").stdout)
    assert (facts["vertices"], facts["morphs"], facts["problems"]) == (72, ["smile"], [])
    assert facts["joints"][1] == {"name": "elbow", "parent": "shoulder", "weighted": True}
    assert "it has no mesh" in run("info walk.bvh").stdout


def test_names_cannot_steer_the_terminal(run, tmp_path):
    (tmp_path / "odd.yaml").write_text(TWIST.replace("twist", r'"[red]\e[2J\n"'))
    assert r"[red]\x1b[2J\n" in run("info odd.yaml").stdout


@pytest.mark.parametrize("file", ["hero.glb", "arm.obj", "twist.yaml"])
def test_a_starter_scene_runs_from_any_folder(run, tmp_path, file):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "new.yaml").write_text(run(f"init {file}").stdout)
    assert (
        json.loads(run("compare elsewhere/new.yaml --clip bend --json").stdout)["methods"]["lbs"]["collapse"]["value"]
        > 0.2
    )


def test_a_written_starter_scene_has_a_relative_path(run, tmp_path):
    run("init hero.glb -o scenes/new.yaml")
    assert "character: '../hero.glb'" in (tmp_path / "scenes" / "new.yaml").read_text()


def test_compare_prints_a_table_and_limits_set_the_status(run):
    table = run("compare twist.yaml --max-collapse 0.51 --max-bulge 0").stdout
    assert table.splitlines()[2].startswith("At elbow, twisted 120°, LBS keeps")
    assert "DQS suits this character" in table
    assert "under lbs, collapse is 50.0% at elbow" in run("compare twist.yaml --max-collapse 0.4", 1).stderr
    assert "change in volume" in run("compare twist.yaml --max-volume 0.1", 1).stderr
    run("compare twist.yaml --methods dqs --max-collapse 0.01 --max-volume 0.1")


@pytest.mark.parametrize(
    ("flag", "passing", "failing", "words"),
    [
        ("--min-joint-volume", 0.25, 0.5, "under lbs, elbow keeps"),
        ("--max-bulge", 0.5, 0.05, "under dqs, bulge is"),
        ("--max-stretch", 3, 0.2, "stretch is"),
        ("--max-flipped", 5000, 0, "flipped is"),
        ("--max-distance", 0.2, 0.01, "under dqs, distance is"),
    ],
)
def test_each_limit_sets_the_status(run, tmp_path, flag, passing, failing, words):
    fold = (
        TWIST.replace("arm.obj", "{shape: tube}")
        .replace("arm.csv", "auto")
        .replace("axis: x, angle: 120", "axis: z, angle: 140")
    )
    (tmp_path / "fold.yaml").write_text(fold)
    run(f"compare fold.yaml --time 1 {flag} {passing}")
    assert words in run(f"compare fold.yaml --time 1 {flag} {failing}", 1).stderr


def test_the_tolerance_and_the_most_targets_are_heeded(run):
    def targets(options):
        return int(
            re.search(r"(\d+) corrective", run(f"export twist.yaml -o out.glb --method dqs {options}").stdout)[1]
        )

    assert targets("--tolerance 0.03") == targets("--max-targets 1") == 1 < targets("") < targets("--tolerance 0.00001")


@pytest.fixture
def library(tmp_path):
    (tmp_path / "broken.glb").write_text("glTF")
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "<i>.GLB").write_bytes((tmp_path / "hero.glb").read_bytes())


def assert_library_rows(result):
    rows = {row["file"]: row for row in json.loads(result.stdout)["files"]}
    assert list(rows) == ["broken.glb", "hero.glb", "more/<i>.GLB", "twist.yaml"]
    assert "truncated" in rows.pop("broken.glb")["error"]
    assert [row["methods"]["lbs"]["collapse"]["value"] for row in rows.values()] == pytest.approx([0.5] * 3)


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_bad_file_does_not_stop_a_library(run, library, tmp_path, jobs):
    assert_library_rows(run(f"compare . --jobs {jobs} --json -o all.html", 1))
    assert "more/&lt;i&gt;.GLB" in (tmp_path / "all.html").read_text()


def test_a_library_on_a_dask_cluster(run, library):
    with extra("distributed").LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert_library_rows(run(f"compare . --scheduler {cluster.scheduler_address} --json", 1))


def test_render_and_export_take_motion(run, tmp_path, graphics):
    assert (
        str(tmp_path / "out.png") in run("render hero.glb --motion walk.bvh -o out.png --size 200x100 --no-grid").stdout
    )
    assert "walk: 0 corrective" not in run("export hero.glb --motion walk.bvh -o out.glb --method dqs").stdout
    assert json.loads(run("info out.glb --json").stdout)["clips"][0]["name"] == "walk"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("info lost.glb", "lost.glb: no such file"),
        ("info arm.csv", "unknown kind of file"),
        ("compare hero.glb --clip Rnu", 'no clip named "Rnu"'),
        ("compare hero.glb --methods lbs,qds", 'no method named "qds"'),
        ("compare walk.bvh", "no mesh"),
        ("export hero.glb -o hero.glb", "this is an input"),
        ("init hero.glb -o twist.yaml", "exists already"),
        ("export hero.glb -o out.fbx", "these are written"),
        ("export hero.glb -o hero.glb/out.glb", "cannot be written"),
    ],
)
def test_bad_input_is_one_line_and_status_1(run, line, words):
    (message,) = run(line, 1).stderr.splitlines()
    assert words in message


@pytest.mark.parametrize(
    "line",
    [
        "render hero.glb",
        "compare hero.glb --max-collapse 30",
        "compare hero.glb --methods lbs --max-distance 0.1",
        "compare hero.glb --methods lbs dqs",
        "view --size big",
        "render a -o b --time nan",
    ],
)
def test_wrong_usage_is_status_2(run, line):
    assert "Usage" in run(line, 2).stderr


def python(code, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    return subprocess.run(
        [sys.executable, "-c", code], env={**inherited, **environment}, capture_output=True, text=True, check=False
    )


def test_starting_up_imports_nothing_heavy(run):
    code = "import sys, skinning.cli; a = set(sys.modules); skinning.load('hero.glb'); "
    code += "print('numpy' in a, {'numba', 'pyglet', 'scipy'} & set(sys.modules))"
    assert python(code).stdout == "False set()\n"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display and GL")
def test_without_a_display_or_gl_the_message_says_what_to_do(run):
    main = "import sys, skinning.cli; sys.argv[1:] = '{}'.split(); skinning.cli.main()"
    assert "skinning render" in python(main.format("view hero.glb")).stderr
    failed = python("import sys; sys.modules['pyglet.libs.egl'] = None; " + main.format("render hero.glb -o out.png"))
    assert (failed.returncode, "apt-get install libegl1" in failed.stderr, "Traceback" in failed.stderr) == (
        1,
        True,
        False,
    )


def test_version(run):
    assert run("--version").stdout == f"skinning {skinning.__version__}\n"


def test_every_command_takes_mesh(run, tmp_path):
    (tmp_path / "two.yaml").write_text(TWIST.replace("arm.obj", "[arm.obj, {shape: tube}]").replace("arm.csv", "auto"))
    assert json.loads(run("info two.yaml --json --mesh a*").stdout)["vertices"] == 72
    run("init two.yaml --mesh arm -o one.yaml")
    run("export two.yaml --mesh arm -o one.glb")
    assert [len(skinning.load(name).vertices) for name in ("one.yaml", "one.glb")] == [72, 72]
    for command in ("view", "render -o out.png", "compare", "compare twist.yaml"):
        assert 'no mesh named "leg"' in run(f"{command} two.yaml --mesh arm --mesh leg", 1).stderr


@pytest.mark.parametrize("output", ["hero.glb", "link.glb", "new/../hero.glb"])
def test_no_command_writes_over_a_file_that_its_scene_names(run, tmp_path, output):
    before = (tmp_path / "hero.glb").read_bytes()
    os.link(tmp_path / "hero.glb", tmp_path / "link.glb")
    run("init hero.glb -o new.yaml")
    assert "this is an input" in run(f"export new.yaml -o {output}", 1).stderr
    assert (tmp_path / "hero.glb").read_bytes() == before


def test_a_shorter_export_names_the_frames_that_it_leaves(run):
    run("export hero.glb -o f[1].ply --fps 4")
    assert (
        "2 older frames beside it did not come from this export: f[1]_0004.ply, f[1]_0005.ply"
        in run("export hero.glb -o f[1].ply --fps 2").stderr
    )


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without telling it")
def test_being_terminated_leaves_no_drafts(tmp_path):
    write_samples(tmp_path)
    (out := tmp_path / "out").mkdir()
    (tmp_path / "long.yaml").write_text("character: hero.glb\nclips: {long: {clip: Run, loop: 50}}")
    words = "export", "long.yaml", "-o", "out/f.obj", "--clip", "long", "--fps", "1000"
    with subprocess.Popen([sys.executable, "-m", "skinning", *words], cwd=tmp_path) as process:
        while process.poll() is None and len(os.listdir(out)) < 2:
            time.sleep(0.02)
        process.terminate()
    assert (process.returncode, os.listdir(out)) == (143, [])


def test_check_and_fix_a_file_and_a_folder(run, tmp_path):
    (tmp_path / "cast" / "more").mkdir(parents=True)
    broken = gltf.arm()
    broken["nodes"][3]["name"] = "neutral_bone"
    (tmp_path / "cast" / "more" / "broken.gltf").write_text(broken.text())
    (tmp_path / "cast" / "sound.glb").write_bytes(gltf.arm().binary())
    assert run("check hero.glb").stdout == "hero.glb: no faults\n"
    assert "8 vertices of skin had no weight" in run("check cast/more/broken.gltf", 1).stdout
    assert [len(each["faults"]) for each in json.loads(run("check cast --json", 1).stdout)["files"]] == [1, 0]
    assert "this is an input" in run("fix cast -o cast", 1).stderr
    assert "Filled in from the skin around" in run("fix cast -o mended").stdout
    assert run("check mended").stdout.split()[::3] == [
        f"mended{os.sep}more{os.sep}broken.gltf.glb:",
        f"mended{os.sep}sound.glb:",
    ]
    (tmp_path / "cast" / "z.yaml").write_text("character: ../mended/sound.glb")
    assert "this is an input" in run("fix cast -o mended", 1).stderr
    assert run("fix cast/more -o cast/more/out").stdout == run("fix cast/more -o cast/more/out").stdout
    assert "Added 2 helpers" in run("fix hero.glb -o cured.glb --helpers 2").stdout
