"""The figures behind curves, heat maps and sentences, each held to arithmetic on a tube."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from skinning import Character, Clip, SkinningError
from skinning.algebra import rotation
from skinning.analysis import Gauge
from skinning.analysis.findings import gap_at, kept_volumes, widest_gap
from skinning.analysis.verdict import lines, millimetres, turn, verdict
from tests.builders.shapes import tube

RADIUS, SIZE = 0.5, np.sqrt(18)
X, Z = (1, 0, 0), (0, 0, 1)


def share_of(vertices, width=1.0):
    return np.clip((vertices[:, 0] - 2) / (2 * width) + 0.5, 0, 1)


def limb(vertices=None, faces=None, width=1.0, **keywords):
    """A tube along x whose weights run straight from the arm to the elbow around x = 2."""
    if vertices is None:
        vertices, faces = tube(41, 16)
    share = share_of(vertices, width)
    joints = {"positions": [[0, 0, 0], [2, 0, 0]], "parents": [-1, 0], "names": ["arm", "elbow"]}
    return Character.from_arrays(vertices, faces, np.column_stack([1 - share, share]), **joints, **keywords)


def turned(character, degrees, axis=X, joint="elbow"):
    return character.rest_pose.moved(joint, rotate=rotation.from_axis_angle(axis, np.radians(degrees)))


def read(character, pose):
    return Gauge(character).read(pose, ["lbs", "dqs"])


def kept_radius(share, degrees):
    """Of a ring that LBS twists."""
    return np.sqrt(1 - 4 * share * (1 - share) * np.sin(np.radians(degrees) / 2) ** 2)


def test_a_frames_figures_under_a_twist():
    arm = limb()
    lbs, dqs = read(arm, turned(arm, 120))
    names = ("collapse", "bulge", "flipped", "distance", "half-turn")
    assert [lbs.figure(name) for name in names] == pytest.approx([0.5, 0, 0, 0, 120], abs=1e-3)
    assert [dqs.figure(name) for name in names] == pytest.approx([0, 0, 0, 0.25 / SIZE, 120], abs=1e-3)
    # Over the band, which is half of the tube, the squared radius averages 1 - 3 / 6.
    assert (lbs.figure("volume"), dqs.figure("volume")) == pytest.approx((0.75, 1), abs=0.015)
    with pytest.raises(SkinningError, match='no measure named "colapse"; did you mean "collapse"'):
        lbs.figure("colapse")


def test_flipped_faces_are_counted():
    def inverted(skin, transforms):
        return skin.vertices * (1, 1, -1) if abs(transforms[1, 1, 1] - 1) > 1e-4 else skin.vertices

    # A mirror in z turns over the faces of a sheet that lies across x.
    vertices, faces = np.array([[2, 1, 1], [2, 2, 1], [2, 1, 2], [2, 2, 2]]), [[0, 1, 2], [1, 3, 2]]
    sheet = limb(vertices, faces)
    figures = skinning.compare(sheet, turned(sheet, [0, 10]), methods=["lbs", inverted])["methods"]
    assert (figures["lbs"]["flipped"]["value"], figures["lbs"]["flipped"]["joint"]) == (0, None)
    assert [figures["inverted"]["flipped"][name] for name in ("value", "joint")] == [2, "elbow"]


def test_the_half_turn_is_shown_where_both_joints_hold_a_tenth():
    arm = limb(width=0.95)
    share = share_of(arm.vertices, 0.95)
    angles = read(arm, turned(arm, 120))[0].at_vertices("half-turn")
    assert_allclose(angles, 120 * ((share > 0.1) & (share < 0.9)), atol=0.1)


def test_the_heat_of_volume_is_the_change_in_the_wedge_under_the_skin():
    def thinner(skin, transforms):
        return skin.vertices * ((1, 0.8, 0.8) if abs(transforms[1, 1, 1] - 1) > 1e-4 else 1)

    arm = limb()
    (reading,) = Gauge(arm).read(turned(arm, 10), skinning.blend.method_names(thinner))
    middle = np.abs(arm.vertices[:, 0] - 2) < 0.5
    assert_allclose(reading.at_vertices("volume")[middle], 1 - 0.8**2, atol=1e-3)


def test_the_gap_of_a_frame_and_of_a_joint():
    arm = limb()
    readings = read(arm, turned(arm, 120))
    for gap in (widest_gap(readings), gap_at(readings, 1), widest_gap(readings[:1])):
        assert (gap.distance, arm.vertices[gap.vertex, 0], gap.joint) == (pytest.approx(0.25 / SIZE, rel=1e-4), 2, 1)
    assert gap_at(readings, 0) is None
    assert widest_gap(read(arm, arm.rest_pose)) is None
    assert kept_volumes(readings, 1) == pytest.approx({"lbs": 0.25, "dqs": 1}, abs=0.03)


def test_a_root_has_no_turn():
    arm = limb()
    pose = turned(arm, 120).moved("arm", rotate=rotation.from_axis_angle(Z, 1))
    assert_allclose(read(arm, pose)[0].frame.joint_turns, [[1, 0, 0, 0], [0.5, 0.75**0.5, 0, 0]], atol=1e-6)


def test_a_joints_volume_weighs_each_face_by_its_blend():
    """On a horn, unlike a tube, the two halves of the band do not make up for each other."""
    vertices, faces = tube(41, 16)
    arm = limb(vertices * np.where(X, 1, 0.2 + vertices[:, :1] ** 2 / 5), faces)
    pose, mean = turned(arm, 100, Z), share_of(vertices)[faces].mean(axis=1)

    def volume(points):
        return 4 * mean * (1 - mean) @ np.linalg.det((points - (2, 0, 0))[faces])

    expected = {method: volume(arm.deform(pose, method=method)) / volume(arm.vertices) for method in ("lbs", "dqs")}
    assert skinning.compare(arm, pose)["findings"][0]["volume"] == pytest.approx(expected, abs=1e-4)


def test_the_bulge_of_a_right_angle():
    """DQS swings each vertex about the joint. The bones then run along -x and +y."""
    arm, x = limb(), np.linspace(-1, 1, 21)
    share = (x + 1) / 2
    outside = (x - 1j * RADIUS) * np.exp(2j * np.arctan2(share * 0.5**0.5, 1 - share + share * 0.5**0.5))
    along = np.maximum(np.maximum(-outside.real, outside.imag), 0)
    expected = np.sqrt(np.abs(outside) ** 2 - along**2).max() - RADIUS
    (finding,) = skinning.compare(arm, turned(arm, 90, Z))["findings"]
    assert finding["bulge"]["dqs"] * SIZE == pytest.approx(expected, rel=1e-3)


def test_a_child_that_slides_away_leaves_its_parents_skin_alone():
    arm = limb(width=0.25)
    pose = turned(arm, 50, Z, "arm").moved("elbow", translate=[0, 0.4, 0])
    reading, own = read(arm, pose)[0], share_of(arm.vertices, 0.25) == 0
    assert not reading.at_vertices("collapse")[own].any()
    assert not reading.at_vertices("bulge")[own].any()


def test_a_clips_figures_name_their_moments():
    arm, degrees, calls = limb(), np.array([0, 120, 60]), []
    clip = Clip.from_poses("wring", turned(arm, degrees), fps=2)
    report = skinning.compare(arm, clip, fps=2, progress=lambda *counts: calls.append(counts))
    lbs, (curves,), lost = report["methods"]["lbs"], report["clips"], 1 - np.cos(np.radians(degrees) / 2)
    worst, first = {"clip": "wring", "time": 0.5}, {"clip": "wring", "time": 0}
    assert (report["frames"], calls, curves["times"]) == (3, [(1, 3), (2, 3), (3, 3)], [0, 0.5, 1])
    assert (report["size"], report["unit"], report["notes"]) == (pytest.approx(SIZE), 1, [])
    assert_allclose(curves["gaps"], RADIUS * lost / SIZE, atol=1e-5)
    assert_allclose(curves["curves"]["lbs"]["collapse"], lost, atol=1e-4)
    assert_allclose(curves["curves"]["dqs"]["distance"], RADIUS * lost / SIZE, atol=1e-5)
    assert lbs["collapse"]["joints"] == [{"value": pytest.approx(0.5), "joint": "elbow", **worst}]
    assert (lbs["volume"]["min_at"], lbs["volume"]["max_at"], lbs["volume"]["max"]) == (worst, first, pytest.approx(1))
    assert {name: report["findings"][0][name] for name in worst} == worst

    # Each inner ring stands for a tenth of a unit of the wall. The two caps add to the area, and do not collapse.
    wall, caps = 0.1 * 32 * RADIUS * np.sin(np.pi / 16), 16 * RADIUS**2 * np.sin(np.pi / 8)
    squares = (1 - kept_radius(np.linspace(0, 1, 21)[:, None], degrees)) ** 2
    assert lbs["collapse"]["rms"] == pytest.approx(np.sqrt(wall * squares.sum() / (40 * wall + caps) / 3), rel=1e-3)


def test_the_notes_say_what_the_figures_rest_on():
    def notes(character, degrees=60):
        return skinning.compare(character, turned(character, degrees))["notes"]

    assert notes(limb(), 0) == ["Nothing moves in this clip; the clip rom bends every joint."]
    assert notes(limb(unit=10)) == ["By its file's unit the character measures 42.4 m, and the millimetres go by that."]
    assert notes(limb(*tube(8, 8), width=0.01)) == [
        "No vertex is shared between joints, so only mush can differ from the other methods."
    ]


@pytest.mark.parametrize("up", ["y", "z"])
def test_the_eye_sees_a_dent_in_outline_and_not_from_below(up):
    arm = limb(up=up)
    pose = turned(arm, 120)
    (finding,) = skinning.compare(arm, pose)["findings"]
    place = arm.deform(pose, method="lbs")[finding["vertex"]]
    sight, outwards = (each / np.linalg.norm(each) for each in (finding["eye"] - place, place * (0, 1, 1)))
    assert abs(sight @ outwards) < 0.5
    assert sight["xyz".index(up)] > -0.5


@pytest.mark.parametrize(
    ("bend", "twist", "words"),
    [
        (100, 39, "bent 100°"),
        (100, 41, "bent 100° and twisted 41°"),
        (41, 100, "bent 41° and twisted 100°"),
        (39, 100, "twisted 100°"),
    ],
)
def test_the_lesser_part_of_a_turn_is_told_from_two_fifths(bend, twist, words):
    assert turn(bend, twist) == words


def test_millimetres_keep_two_figures():
    assert [*map(millimetres, (0.00012, 0.0094, 0.0472, 1.25))] == ["0.12 mm", "9.4 mm", "47 mm", "1,250 mm"]


def by_method(lbs, dqs):
    return {"lbs": lbs, "dqs": dqs}


def made_up(*findings, methods=("lbs", "dqs"), clip="run"):
    """The comparison of a character of two metres."""
    plain = {"joint": "knee", "bend": 90, "twist": 0, "distance": 0.02, "opposite": None, "flips": []}
    plain |= {"volume": by_method(0.5, 1), "collapse": by_method(0, 0), "bulge": by_method(0, 0)}
    plain |= {"between": list(methods)[:2], "astray": dict.fromkeys(methods, 0), "would_flip": []}
    whole = {"size": 2, "unit": 1, "methods": dict.fromkeys(methods), "clips": [{"name": clip}]}
    return whole | {"findings": [plain | {"clip": clip, "time": 1} | each for each in findings]}


@pytest.mark.parametrize(
    ("right", "agrees"),
    [
        ({"volume": by_method(0.6, 1), "distance": 0.015}, True),
        ({"volume": by_method(0.65, 1)}, False),
        ({"volume": by_method(None, None)}, False),
        ({"distance": 0.013}, False),
        ({"flips": ["dqs"]}, False),
    ],
)
def test_sides_agree_in_volume_distance_and_flips(right, agrees):
    result = lines(made_up({"joint": "left", "opposite": "right"}, {"joint": "right", "opposite": "left", **right}))
    assert [line.joints for line in result] == (["left and right"] if agrees else ["left", "right"])


@pytest.mark.parametrize(
    ("finding", "ending"),
    [
        ({"bulge": by_method(0.004, 0.01)}, "40 mm apart. DQS bulges by 12 mm."),
        ({"bulge": by_method(0.007, 0.01)}, "40 mm apart."),
        ({"bulge": by_method(0, 0.0045)}, "40 mm apart."),
        ({"collapse": by_method(0.01, 0)}, "40 mm apart."),
        ({"collapse": by_method(0.01, 0), "volume": by_method(None, None)}, "40 mm apart. LBS sinks in by 20 mm."),
        ({"would_flip": ["dqs"]}, "40 mm apart. Under DQS the skin would flip at 180°."),
        ({"distance": 0.004}, "8 mm apart. It shows only from nearby."),
        ({"distance": 0.0015}, "3 mm apart. There is next to nothing to see."),
    ],
)
def test_a_sentence_adds_only_what_tells_the_methods_apart(finding, ending):
    assert lines(made_up(finding))[0].text.partition("the skin is ")[2] == ending


@pytest.mark.parametrize(
    ("methods", "clip", "subject", "ending"),
    [
        (("dqs", "lbs"), "run", "The methods", ", so LBS will do. To bend every joint: skinning compare"),
        (("dqs", "cor"), "rom", "The methods", ", so DQS will do. To watch it: skinning view"),
        (("cor",), "rom", "LBS and DQS", ". To watch it: skinning view"),
    ],
)
def test_methods_that_look_alike_lead_to_the_range_of_motion(methods, clip, subject, ending):
    assert verdict(made_up(methods=methods, clip=clip), ["hero.glb"])["verdict"] == (
        f"{subject} look alike here: on skin that can be seen they are never more than 2 mm apart"
        f"{ending} hero.glb --clip rom --methods {','.join(methods)}"
    )


@pytest.mark.parametrize(("cor", "mush", "best"), [(0.7, 0.9, "mush"), (0.9, 0.7, "cor"), (0.53, 0.5, "lbs")])
def test_the_best_of_three_methods_and_the_command_that_shows_them(cor, mush, best):
    volumes = {"lbs": 0.5, "cor": cor, "mush": mush}
    finding = {"volume": volumes, "collapse": dict.fromkeys(volumes, 0), "bulge": dict.fromkeys(volumes, 0)}
    result = verdict(made_up(finding, methods=volumes), ["hero.glb"])
    opening = "The methods differ, but none does clearly better than LBS." if best == "lbs" else f"{best} suits"
    assert (result["best"], result["verdict"][: len(opening)]) == (best, opening)
    assert result["verdict"].endswith("view hero.glb --clip run --time 1.000 --focus knee --methods lbs,cor,mush")


def test_a_slight_lead_is_not_called_suiting():
    result = verdict(made_up({"volume": by_method(0.5, 0.48)}), ["hero.glb"])["verdict"]
    assert result.startswith("The methods differ, but none does clearly better than LBS.")


def test_the_verdict_owns_up_to_a_lesser_flip_of_its_choice():
    result = verdict(made_up({}, {"joint": "toe", "distance": 0.003, "flips": ["dqs"]}), ["hero.glb"])["verdict"]
    assert result.startswith("DQS suits this character. At knee")
    assert result.endswith(
        "Mind that DQS flips at toe. To see it: skinning view hero.glb --clip run --time 1.000 --focus knee"
    )
