"""Faults planted in sound weights are found at the right vertices, and mended."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skinning
from skinning import SkinningWarning
from tests.builders import gltf
from tests.builders.shapes import tube


def found(character, **options):
    return [(each["kind"], each["joint"], each["vertices"]) for each in skinning.check(character, **options)["faults"]]


def near(figure, joint, count):
    place = figure.rig.joint_positions(figure.rest_pose)[figure.body.parts[joint]]
    return np.sort(np.argsort(np.linalg.norm(figure.vertices - place, axis=1))[:count])


def mended(broken, rows):
    """The mended weights of those rows. No other may change."""
    after, others = skinning.fix(broken).character, np.setdiff1d(np.arange(len(broken.vertices)), rows)
    assert_allclose(after.weights[others].toarray(), broken.weights[others].toarray(), atol=1e-6)
    assert not found(after)
    return after.weights[rows].toarray()


def test_a_sound_character_is_left_as_it_is(figure):
    assert skinning.check(figure) == {**skinning.check(figure), "faults": [], "notes": []}
    assert skinning.fix(figure) == (figure, ["The weights have no faults."])


@pytest.mark.parametrize(("share", "tolerance"), [(0.1, 1e-5), (0.6, 1e-5), (1, 0.15)])
def test_a_stray_weight(figure, share, tolerance):
    table, rows, foot = figure.weights.toarray(), near(figure, "left forearm", 3), figure.body.parts["right foot"]
    table[rows] *= 1 - share
    table[rows, foot] = share
    broken = figure.with_weights(table)
    assert found(broken) == [("stray", figure.rig.names[foot], rows.tolist())]
    assert_allclose(mended(broken, rows), figure.weights[rows].toarray(), atol=tolerance)
    poses = figure.clips["rom"].sample(figure.clips["rom"].frame_times(10))
    moved, result = np.linalg.norm(broken.deform(poses) - figure.deform(poses), axis=-1).max(), skinning.check(broken)
    assert result["faults"][0]["distance"] * result["size"] == pytest.approx(moved, rel=0.1)
    assert skinning.compare(broken, time=0)["notes"][0].startswith("The weights have 1 fault")


@pytest.mark.parametrize("is_mutual", [True, False])
def test_swapped_sides(figure, is_mutual):
    table = figure.weights.toarray()
    for part in ("shin", "foot"):
        pair = [figure.body.parts[f"{side} {part}"] for side in ("left", "right")]
        table[:, pair] = table[:, pair[::-1]] if is_mutual else table[:, pair].sum(axis=1, keepdims=True) * (0, 1)
    broken, rows = figure.with_weights(table), np.flatnonzero((table != figure.weights.toarray()).any(axis=1))
    assert {kind for kind, _, _ in found(broken)} == {"mirrored"}
    assert_array_equal(np.unique(np.concatenate([vertices for _, _, vertices in found(broken)])), rows)
    assert_allclose(mended(broken, rows), figure.weights[rows].toarray(), atol=0.02)


def test_unweighted_vertices(figure):
    table, rows = figure.weights.toarray(), near(figure, "left shin", 6)
    table[rows] = 0
    with pytest.warns(SkinningWarning, match="6 vertices had no weight"):
        broken = figure.with_weights(table)
    assert {kind for kind, _, _ in found(broken)} == {"unweighted"}
    assert sorted(vertex for _, _, vertices in found(broken) for vertex in vertices) == rows.tolist()
    assert_allclose(mended(broken, rows), figure.weights[rows].toarray(), atol=0.15)


def test_blenders_neutral_bone_stands_for_no_weight(opened):
    file = gltf.arm()
    file["nodes"][3]["name"] = "neutral_bone"
    assert found(opened("arm.glb", file.binary())) == [("unweighted", "neutral_bone", list(range(64, 72)))]


def cut_tube(shares):
    """Two halves, each with its own copy of the middle ring. `shares` are of the second joint, ring by ring."""
    vertices, faces = tube(9, 8)
    is_second = vertices[faces].mean(axis=1)[:, 0] > 2
    vertices, faces = np.vstack([vertices[:40], vertices[32:]]), faces + 8 * is_second[:, None]
    second = np.repeat(shares, 8)
    weights = np.column_stack([1 - second, second])
    return skinning.Character.from_arrays(vertices, faces, weights, positions=[[0, 0, 0], [2, 0, 0]], parents=[-1, 0])


@pytest.mark.parametrize("middle", [(0.5, 0.9), (0.1, 0.5)])
def test_a_torn_seam_gets_the_weights_that_suit_its_neighbours(middle):
    broken, rows = cut_tube([0, 0, 0, 0.25, *middle, 0.75, 1, 1, 1]), np.arange(32, 48)
    assert [(kind, vertices) for kind, _, vertices in found(broken)] == [("seam", rows.tolist())]
    assert_allclose(mended(broken, rows), 0.5)


def test_rigid_parts_that_abut_are_no_seam():
    assert found(cut_tube([0] * 5 + [1] * 5)) == []


def test_closed_pieces_that_touch_are_no_seam():
    corners, faces = np.vstack([np.eye(3), [0, 0, 0]]), np.array([[0, 1, 2], [3, 1, 0], [3, 2, 1], [3, 0, 2]])
    vertices, faces = np.vstack([corners, corners * (1, 1, -1)]), np.vstack([faces, 4 + faces[:, ::-1]])
    weights = np.repeat([[0.9, 0.1], [0.2, 0.8]], 4, axis=0)
    assert found(skinning.Character.from_arrays(vertices, faces, weights, positions=corners[:2], parents=[-1, 0])) == []


def test_one_joint_for_each_vertex_is_a_note(hero):
    result = skinning.check(skinning.weights.limit_influences(hero, 1).character)
    assert (result["faults"], [note[:46] for note in result["notes"]]) == (
        [],
        ["Each vertex of skin follows one joint alone. T"],
    )


def test_too_many_influences_are_a_fault_when_asked(hero):
    assert [(kind, vertices) for kind, _, vertices in found(hero, max_influences=1)] == [
        ("influences", list(range(24, 48)))
    ]
    assert np.diff(skinning.fix(hero, max_influences=1).character.weights.indptr).max() == 1


def test_a_piece_without_weights_follows_the_skin_beside_it(figure):
    body, hand = figure.meshes[0], figure.body.parts["left hand"]
    place = figure.vertices[figure.weights[:, [hand]].argmax()]
    with pytest.warns(SkinningWarning):
        ring = skinning.Mesh(
            "ring", place + 0.01 * np.eye(3), [[0, 1, 2]], body.binding, np.zeros((3, 1), int), np.zeros((3, 1))
        )
    weights = mended(replace(figure, meshes=(body, ring)), len(body.vertices) + np.arange(3))
    assert (weights[:, hand] > 0.9).all()


@pytest.mark.parametrize(
    ("place", "joint", "share", "count"),
    [
        ("left shin", "right shin", 0.4, 40),
        ("right collar", "left hand", 0.6, 150),
        ("left shin", "left hand", 0.03, 900),
    ],
)
def test_slips_of_the_brush_are_strays(figure, place, joint, share, count):
    table, rows = figure.weights.toarray(), near(figure, place, count)
    table[rows] *= 1 - share
    table[rows, figure.body.parts[joint]] += share
    broken = figure.with_weights(table)
    assert found(broken) == [("stray", figure.rig.names[figure.body.parts[joint]], rows.tolist())]
    assert_allclose(mended(broken, rows), figure.weights[rows].toarray(), atol=0.05)


def test_a_stray_of_the_next_joint_is_found_if_it_lies_far_enough(hero):
    table = hero.weights.toarray()
    table[60] = 1, 0, 0
    assert found(hero.with_weights(table)) == [("stray", "shoulder", [60])]
