"""A body is found from its shape, whatever its names, its axes and its hierarchy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skinning.algebra import quaternion, rotation
from skinning.rig.spaces import axis_vector
from tests.builders.bodies import skinned

HAND = {
    "thumb": (0.02, 0.04),
    "index": (0.09, 0.03),
    "middle": (0.095, 0.01),
    "ring": (0.09, -0.01),
    "little": (0.085, -0.03),
}


@pytest.fixture
def joints(figure):
    """By name, the parent's name and the position: the figure with fingers."""
    rig, positions = figure.rig, figure.rig.joint_positions(figure.rest_pose)
    table = {
        name: (rig.names[parent] if parent >= 0 else None, at)
        for name, parent, at in zip(rig.names, rig.parents, positions, strict=True)
    }
    for side, sign in (("L", 1), ("R", -1)):
        for finger, (out, ahead) in HAND.items():
            for rank in range(3):
                parent = f"{finger}{rank}.{side}" if rank else f"hand.{side}"
                table[f"{finger}{rank + 1}.{side}"] = (
                    parent,
                    table[f"hand.{side}"][1] + (sign * (out + 0.025 * rank), 0, ahead),
                )
    return table


def with_twist_joints(table):
    for side in "LR":
        for upper, lower in (("upper_arm", "forearm"), ("forearm", "hand"), ("thigh", "shin"), ("shin", "foot")):
            upper, lower = f"{upper}.{side}", f"{lower}.{side}"
            table[f"{upper}.001"] = upper, (table[upper][1] + table[lower][1]) / 2
            table[lower] = f"{upper}.001", table[lower][1]


def with_loose_limbs(table):
    table["rig"] = None, np.zeros(3)
    for name in ("hips", *(f"{part}.{side}" for part in ("shoulder", "upper_arm", "thigh", "foot") for side in "LR")):
        table[name] = "rig", table[name][1]


def with_pigtails_and_a_skirt(table):
    for side, sign in (("L", 1), ("R", -1)):
        for kind, top, start, step in (
            ("a", "head", (0.1, 1.72, -0.05), 0.22),
            ("b", "hips", (0.16, 0.95, 0.05), 0.12),
        ):
            for rank in range(4):
                table[f"{kind}{rank}.{side}"] = (
                    f"{kind}{rank - 1}.{side}" if rank else top,
                    np.multiply(start, (sign, 1, 1)) - (0, step * rank, 0),
                )


def as_biped(table):
    for side in "LR":
        table[f"thigh.{side}"], table[f"shoulder.{side}"] = (
            ("spine", table[f"thigh.{side}"][1]),
            ("neck", table[f"shoulder.{side}"][1]),
        )


def built(table, rename=str, **options):
    names = list(table)
    parents = [names.index(parent) if parent else -1 for parent, _ in table.values()]
    weighted = [rename(name) for name in names if name != "rig"]
    return skinned([*map(rename, names)], parents, np.array([at for _, at in table.values()]), weighted, **options)


EXPECTED = {"hips": "hips", "chest": "chest", "head": "head"} | {
    f"{side} {part}": f"{name}.{side[0].upper()}"
    for side in ("left", "right")
    for part, name in {
        **{part: part.replace(" ", "_") for part in ("upper arm", "forearm", "hand", "thigh", "shin", "foot", "toes")},
        **{f"{finger} {rank}": f"{finger}{rank}" for finger in HAND for rank in (1, 2, 3)},
        "collar": "shoulder",
    }.items()
}


@pytest.mark.parametrize("change", [len, with_twist_joints, with_loose_limbs, with_pigtails_and_a_skirt, as_biped])
@pytest.mark.parametrize("seed", range(3))
def test_the_same_body_without_names_turned_and_shuffled(joints, change, seed):
    change(joints)
    rng, names = np.random.default_rng(seed), list(joints)
    numbers = {name: f"j{number}" for name, number in zip(names, rng.permutation(len(names)), strict=True)}
    shuffled = {name: joints[name] for name in rng.permutation(names).tolist()}
    hidden = built(
        shuffled, numbers.get, turn=quaternion.normalize(rng.normal(size=4)), axes=rng.normal(size=(len(names), 4))
    )
    for character, rename in ((built(joints), str), (hidden, numbers.get)):
        found = {part: character.rig.names[joint] for part, joint in character.body.parts.items()}
        assert found == {part: rename(name) for part, name in EXPECTED.items()}


@pytest.mark.parametrize(("up", "front"), [("y", "-z"), ("z", "x"), ("-x", "y")])
def test_up_and_the_front_come_from_the_body(joints, up, front):
    axes = np.column_stack([np.cross(axis_vector(up), axis_vector(front)), axis_vector(up), axis_vector(front)])
    assert built(joints, turn=rotation.from_matrix(axes)).facing == (up, front)


def test_the_toes_overrule_names_that_have_the_sides_wrong(joints):
    swapped = built(joints, lambda name: name.translate(str.maketrans("LR", "RL")))
    assert swapped.rig.names[swapped.body.parts["left thigh"]] == "thigh.R"


def test_an_animal_is_no_human(joints, hero):
    tilt, hips = rotation.from_axis_angle([1, 0, 0], np.pi / 2), joints["hips"][1]
    for name, (parent, at) in joints.items():
        if at[1] > hips[1]:
            joints[name] = parent, hips + quaternion.rotate(tilt, at - hips)
    assert (built(joints).body, hero.body) == (None, None)


def test_rom_bends_knees_backwards_and_elbows_forwards(joints):
    with_loose_limbs(joints)
    body = built(
        joints,
        turn=rotation.from_axis_angle([0, 1, 0], np.pi),
        axes=np.random.default_rng(1).normal(size=(len(joints), 4)),
    )
    rom = body.clips["rom"]
    worlds = body.rig.world_matrices(rom.sample(rom.frame_times(10))) @ np.linalg.inv(body.bind_pose.world_from_joint)
    assert rom.duration < 30
    for upper, lower, end, most in (("thigh", "shin", "foot", -135), ("upper_arm", "forearm", "hand", 140)):
        for side in "LR":
            (a, _, _), (start, middle, tip) = (
                (joints := [body.rig.index(f"{each}.{side}") for each in (upper, lower, end)]),
                body.bind_pose.world_from_joint[joints, :3, 3],
            )
            reached = (
                np.linalg.solve(worlds[:, a], worlds[:, joints[2]] @ np.append(tip, 1)[:, None])[:, :3, 0] - middle
            )
            assert_allclose(np.linalg.norm(reached, axis=1), np.linalg.norm(tip - middle), atol=2e-3)
            forwards = np.degrees(
                np.arctan2(-reached[:, 2], reached @ (middle - start) / np.linalg.norm(middle - start))
            ) * np.sign(most)
            assert (forwards.min(), forwards.max()) == pytest.approx((0, abs(most)), abs=9)
