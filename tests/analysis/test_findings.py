"""Findings, and the words that they are put in."""

import shlex
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import skinning
from skinning import Character
from skinning.algebra import rotation
from skinning.analysis.verdict import lines, verdict
from skinning.cli import app
from skinning.geometry import aabb_tree
from tests.builders.samples import ARM, TWIST
from tests.builders.shapes import tube

SIZE = np.sqrt(18)


def limb(vertices=None, faces=None, parents=(-1, 0), width=1.0):
    """A fine tube whose weights run straight from one joint to the next around x = 2."""
    if vertices is None:
        vertices, faces = tube(81, 64)
    share = np.clip((vertices[:, 0] - 2) / (2 * width) + 0.5, 0, 1)
    weights, positions = np.column_stack([1 - share, share]), [[0, 0, 0], [2, 0, 0]]
    return Character.from_arrays(vertices, faces, weights, positions=positions, parents=parents, names=["arm", "elbow"])


def turned(character, degrees, axis=(1, 0, 0), joint="elbow"):
    return character.rest_pose.moved(joint, rotate=rotation.from_axis_angle(axis, np.radians(degrees)))


def with_shell(character, shell):
    """With a rigid mesh on the first joint."""
    rigid = replace(
        limb(*shell, width=1e-9).meshes[0],
        name="shell",
        weights=np.tile([1, 0], (len(shell[0]), 1)),
        joints=np.zeros((len(shell[0]), 2)),
    )
    return replace(character, meshes=(*character.meshes, rigid))


@pytest.mark.parametrize("degrees", [60, 120, 170])
def test_the_volume_of_a_twisted_tube(degrees):
    """LBS leaves a ring of weight s the radius r sqrt(q), q = 1 - k s (1 - s) with k = 4 sin(a / 2)^2.

    The term of a slice at x from the joint is then 2 q - x dq/dx, and its mean under 4 s (1 - s) is 2 (1 - k / 4).
    """
    arm = limb()
    (finding,) = skinning.compare(arm, turned(arm, degrees))["findings"]
    lost = np.sin(np.radians(degrees) / 2) ** 2
    assert finding["volume"] == pytest.approx({"lbs": 1 - lost, "dqs": 1}, abs=0.012)
    assert (finding["bend"], finding["twist"]) == pytest.approx((0, degrees), abs=0.01)
    assert finding["distance"] * SIZE == pytest.approx(0.5 * (1 - np.cos(np.radians(degrees) / 2)), rel=1e-3)
    assert finding["collapse"]["lbs"] == pytest.approx(finding["distance"], rel=1e-3)
    assert (finding["collapse"]["dqs"], *finding["bulge"].values()) == (0, 0, 0)
    assert (finding["joint"], finding["mesh"], arm.vertices[finding["vertex"], 0]) == ("elbow", "mesh", 2)


def test_a_bend_is_told_from_a_twist_and_dqs_bulges():
    arm = limb()
    pose = turned(arm, 100, (0, 0, 1)).moved("elbow", rotate=rotation.from_axis_angle([1, 0, 0], np.radians(50)))
    report = skinning.compare(arm, pose)
    assert (report["findings"][0]["bend"], report["findings"][0]["twist"]) == pytest.approx((100, 50), abs=0.01)
    assert "At elbow, bent 100° and twisted 50°, LBS keeps" in report["verdict"]
    assert "DQS bulges by" in report["verdict"]


def test_only_the_joint_that_turns_takes_the_blame_and_its_volume_is_its_own(scene):
    hero = scene(
        ARM.replace("arm.obj", "{shape: tube, end: [6, 0, 0]}")
        .replace("arm.csv", "auto")
        .replace("weights", "  - {name: wrist, parent: elbow, position: [4, 0, 0]}\nweights")
    )
    alone, both = turned(hero, 120), turned(hero, 120).moved("wrist", rotate=rotation.from_axis_angle([0, 0, 1], 1))
    (only,), (first, second) = (skinning.compare(hero, pose)["findings"] for pose in (alone, both))
    assert (only["joint"], first["joint"], second["joint"]) == ("elbow", "elbow", "wrist")
    assert first["volume"] == pytest.approx(only["volume"])


def test_a_joint_that_hangs_from_the_root_is_held_against_the_one_it_shares_skin_with():
    joined, loose = limb(), limb(parents=(-1, -1))
    expected = skinning.compare(joined, turned(joined, 120))["findings"][0]
    pose = turned(loose, 150).moved("arm", rotate=rotation.from_axis_angle([1, 0, 0], np.radians(30)))
    (finding,) = skinning.compare(loose, pose)["findings"]
    assert (finding["twist"], finding["volume"]) == (pytest.approx(120), pytest.approx(expected["volume"], abs=1e-4))


def test_a_joint_inside_a_shell_raises_no_finding():
    covered = with_shell(limb(), tube(9, 16, radius=0.7))
    report = skinning.compare(covered, turned(covered, 150))
    assert (report["findings"], report["methods"]["lbs"]["collapse"]["value"]) == ([], 0)
    assert report["methods"]["dqs"]["distance"]["value"] > 0.05
    assert report["verdict"].startswith("The methods look alike here")


def test_a_hidden_vertex_raises_no_finding():
    vertices, faces = tube(21, 16)
    inner = (
        np.vstack([vertices, [[2, 0.3, 0], [2, 0.3, 0.1], [2.1, 0.3, 0]]]),
        np.vstack([faces, len(vertices) + np.arange(3)]),
    )
    arm = limb(*inner)
    weights = np.vstack([np.tile([1.0, 0], (len(vertices), 1)), np.full((3, 2), 0.5)])
    arm = arm.with_weights(weights)
    assert skinning.compare(arm, turned(arm, 150))["findings"] == []


def test_the_inside_of_a_crease_is_not_counted_and_the_eye_sees_the_vertex():
    arm = limb(width=0.4)
    pose = turned(arm, 150, (0, 0, 1))
    report = skinning.compare(arm, pose)
    (finding,) = report["findings"]
    assert (
        report["methods"]["dqs"]["collapse"]["value"]
        < 0.8
        < skinning.analysis.Gauge(arm).read(pose, ["dqs"])[0].at_vertices("collapse").max()
    )
    for method in ("lbs", "dqs"):
        points = arm.deform(pose, method=method)
        tree = aabb_tree.build(points, arm.faces)
        assert not aabb_tree.are_hidden(tree, points[[finding["vertex"]]], np.array([finding["eye"]]))[0]
    assert 1 < np.linalg.norm(finding["eye"] - points[finding["vertex"]]) < 8


def test_a_band_that_does_not_go_round_its_joint_has_no_volume():
    vertices, faces = tube(41, 32)
    strip = limb(vertices, faces[(vertices[faces, 1] > 0.4).all(axis=1) & (np.ptp(vertices[faces, 0], axis=1) > 0)])
    report = skinning.compare(strip, turned(strip, 90))
    assert report["findings"][0]["volume"] == {"lbs": None, "dqs": None}
    assert "twisted" in report["verdict"]
    assert "volume" not in report["verdict"]


def test_a_flip_is_told_and_counts_against_dqs():
    arm = limb(*tube(21, 16))
    nearly, past = (skinning.compare(arm, turned(arm, np.linspace(120, end, 8))) for end in (170, 220))
    assert (nearly["findings"][0]["flips"], past["findings"][0]["flips"]) == ([], ["dqs"])
    assert (nearly["best"], "Under DQS the skin would flip at 180°." in nearly["verdict"]) == ("dqs", True)
    assert (past["best"], "Under DQS the skin flips to the other side" in past["verdict"]) == ("lbs", True)


def test_with_one_method_lbs_is_held_against_dqs(scene):
    both, alone = (skinning.compare(scene(TWIST), methods=methods) for methods in (("lbs", "dqs"), "cor"))
    assert alone["findings"][0]["distance"] == both["findings"][0]["distance"]
    assert list(alone["findings"][0]["volume"]) == ["cor"]
    assert "LBS and DQS are 250 mm apart" in alone["verdict"]


def test_correctives_count_towards_the_volume(scene, tmp_path):
    skinning.save(scene(TWIST), tmp_path / "cured.glb", method="dqs")
    assert skinning.compare(tmp_path / "cured.glb")["findings"] == []


@pytest.mark.parametrize("names", [None, "arm.L forearm.L arm.R forearm.R"])
def test_sides_that_agree_make_one_line(names):
    vertices, faces = tube(21, 16)
    share = np.clip(vertices[:, 0] / 2 - 0.5, 0, 1)[:, None]
    weights = np.kron(np.eye(2), np.hstack([1 - share, share]))
    sides = np.vstack([vertices + np.array([1, 0, 0]), (vertices + np.array([1, 0, 0])) * (-1, 1, 1)])
    positions = [[1, 0, 0], [3, 0, 0], [-1, 0, 0], [-3, 0, 0]]
    body = Character.from_arrays(
        sides,
        np.vstack([faces, faces[:, ::-1] + len(vertices)]),
        weights,
        positions=positions,
        parents=[-1, 0, -1, 2],
        names=names and names.split(),
    )
    left, right = body.rig.names[1::2]
    for degrees, expected in ((115, [f"{left} and {right}"]), (70, [left, right])):
        pose = turned(body, 120, joint=left).moved(
            right, rotate=rotation.from_axis_angle([1, 0, 0], np.radians(degrees))
        )
        assert [line.joints for line in lines(skinning.compare(body, pose))] == expected


def made_up(*findings):
    plain = {
        "joint": "knee",
        "clip": "run",
        "time": 1,
        "bend": 90,
        "twist": 0,
        "distance": 0.02,
        "opposite": None,
        "flips": [],
    }
    plain |= {name: {"lbs": 0, "dqs": 0} for name in ("collapse", "bulge", "astray")} | {"would_flip": []}
    comparison = {"methods": {"lbs": {}, "dqs": {}}, "size": 2, "unit": 1, "clips": [{"name": "run"}]}
    return verdict({**comparison, "findings": [{**plain, **each} for each in findings]}, ["my hero.glb"])


@pytest.mark.parametrize(("dqs", "best"), [(0.58, "dqs"), (0.53, "lbs"), (0.3, "lbs"), (1.6, "lbs")])
def test_lbs_is_kept_unless_another_method_does_a_tenth_better(dqs, best):
    result = made_up({"volume": {"lbs": 0.5, "dqs": dqs}})
    assert result["best"] == best
    assert result["verdict"].startswith("The methods differ, but" if dqs == 0.53 else f"{best.upper()} suits")


def test_the_verdict_gives_a_reason_that_bears_it_out():
    result = made_up(
        {"volume": {"lbs": 0.9, "dqs": 0.85}},
        {"joint": "wrist", "distance": 0.015, "bend": 0, "twist": 120, "volume": {"lbs": 0.3, "dqs": 1}},
    )
    assert result["verdict"] == (
        "DQS suits this character. At wrist, twisted 120°, LBS keeps 30% of the volume and DQS 100%; the skin is 30 mm "
        "apart. Elsewhere it does worse. At knee, bent 90°, LBS keeps 90% of the volume and DQS 85%; the skin is 40 mm "
        "apart. To see it: skinning view 'my hero.glb' --clip run --time 1.000 --focus wrist"
    )


@pytest.mark.parametrize(
    ("distance", "words"), [(0.0019, "look alike"), (0.0021, "only from nearby"), (0.0051, "mm apart. To see")]
)
def test_the_methods_are_said_to_look_alike_only_when_they_do(distance, words):
    assert words in made_up({"distance": distance, "volume": {"lbs": 0.5, "dqs": 1}})["verdict"]


def test_the_verdicts_command_runs(scene, tmp_path, graphics):
    scene(ARM)
    with skinning.errors.collecting_warnings():
        hero = skinning.load(tmp_path / "scene.yaml", motion=tmp_path / "walk.bvh", meshes="a*")
    program, command, *options = shlex.split(skinning.compare(hero)["verdict"].partition("To see it: ")[2])
    assert (program, command, options[1], options[3]) == ("skinning", "view", "--motion", "--mesh")
    assert CliRunner().invoke(app, ["render", *options, "-o", str(tmp_path / "out.png")]).exit_code == 0


def test_overall_holds_collapse_and_bulge():
    arm = limb()
    figures = skinning.compare(arm, turned(arm, 90, (0, 0, 1)))["methods"]["dqs"]
    assert min(figures["collapse"]["rms"], figures["bulge"]["rms"]) > 0.02
    assert figures["overall"] == pytest.approx(np.hypot(figures["collapse"]["rms"], figures["bulge"]["rms"]))


def test_a_change_is_no_share_of_a_tiny_distance():
    """A whisker with a radius of 0.2% of the size collapses to half of that, which nobody could see."""
    (vertices, faces), (thin, thin_faces) = tube(81, 16), tube(9, 8, radius=0.008)
    weights = np.zeros((len(vertices) + len(thin), 3))
    weights[: len(vertices), 0], share = 1, np.clip(thin[:, 0] / 2 - 0.5, 0, 1)
    weights[len(vertices) :, 1:] = np.column_stack([1 - share, share])
    joints = {"positions": [[0, 0, 0], [0, 1, 0], [2, 1, 0]], "parents": [-1, 0, 1]}
    body = Character.from_arrays(
        np.vstack([vertices, thin + np.array([0, 1, 0])]),
        np.vstack([faces, thin_faces + len(vertices)]),
        weights,
        **joints,
    )
    report = skinning.compare(body, turned(body, 120, joint="joint_2"))
    assert report["methods"]["lbs"]["collapse"]["value"] <= 0.004 / (0.01 * report["size"])
    assert report["methods"]["lbs"]["collapse"]["value"] > 0.05


STILL = "{keys: {elbow: [{time: 0, rotate: [0.01, 0, 0]}, {time: 1}]}}"


@pytest.mark.parametrize(
    ("clips", "compared", "opened"),
    [
        (f"still: {STILL}", ["rom"], "rest"),
        (f"still: {STILL}, bent: {{keys: {{elbow: [{{time: 0, rotate: [0, 0, 90]}}]}}}}", ["bent", "rom"], "bent"),
        (f"still: {STILL}, wave: {{keys: {{elbow: [{{time: 0}}, {{time: 1, rotate: [0, 0, 9]}}]}}}}", ["wave"], "wave"),
    ],
)
def test_a_clip_in_which_nothing_moves_is_not_compared_or_opened(scene, tmp_path, clips, compared, opened):
    from skinning.render.subject import default_clip

    skinning.save(scene(f"{ARM}clips: {{{clips}}}"), tmp_path / "out.glb")
    hero = skinning.load(tmp_path / "out.glb")
    assert [clip["name"] for clip in skinning.compare(hero, fps=2)["clips"]] == compared
    assert default_clip(hero, None).name == opened


def test_the_twist_scene_keeps_its_values():
    lbs, dqs = skinning.compare(skinning.support.files.bundled("scenes", "twist.yaml"))["methods"].values()
    values = [lbs["collapse"]["value"], lbs["collapse"]["rms"], lbs["stretch"]["value"], dqs["stretch"]["value"]]
    assert_allclose(values, [0.912844, 0.185803, 0.350680, 0.988229], atol=1e-5)


def test_a_method_is_judged_by_what_it_does_not_by_its_name():
    def frozen(skin, transforms):
        return skin.vertices

    def mine(skin, transforms):
        return skin.deform(transforms, method="dqs")

    arm = limb(*tube(21, 16))
    still = skinning.compare(arm, turned(arm, 60, (0, 0, 1)), methods=("lbs", frozen))
    assert (still["best"], "frozen leaves the skin" in still["verdict"]) == ("lbs", True)
    assert still["verdict"].endswith(
        "skinning.view(character, clip=poses, time=0.000, focus='elbow', methods=['lbs', frozen])"
    )
    (finding,) = skinning.compare(arm, turned(arm, np.linspace(120, 220, 8)), methods=("lbs", mine))["findings"]
    assert (finding["flips"], finding["opposite"]) == (["mine"], None)


def test_methods_that_waste_a_joint_alike_have_its_volume_told():
    arm = limb(*tube(21, 16))
    report = skinning.compare(arm, turned(arm, 120), methods=("lbs", lambda skin, transforms: skin.deform(transforms)))
    assert report["findings"] == []
    assert report["methods"]["<lambda>"]["joint_volumes"][0]["value"] == pytest.approx(0.25, abs=0.03)
