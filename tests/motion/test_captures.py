"""Captures in odd conventions, on bodies of other proportions."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skinning
from skinning import SkinningError, motion
from skinning.algebra import quaternion, rotation
from skinning.support.files import bundled
from tests.builders import gltf
from tests.builders.bodies import along_x, captured, skinned

TIMES = np.linspace(0, 3.6, 109)


@pytest.fixture(scope="module")
def walker():
    hero = skinning.load(bundled("scenes", "walk.yaml"))
    return replace(hero, clips=[motion.retime(hero.clips["greet"], end=3.6)])


def paths(character, clip):
    return character.rig.joint_positions(clip.sample(TIMES))


@pytest.mark.parametrize("convention", ["plain", "bones along x", "any axes", "z up"])
def test_a_zero_pose_need_not_stand(walker, convention, rng):
    zero = {"bones along x": along_x(walker), "any axes": rng.normal(size=(21, 4))}.get(convention, quaternion.IDENTITY)
    turn = rotation.from_axis_angle([1, 0, 0], np.pi / 2 * (convention == "z up"))
    capture = captured(walker, walker.clips[0], zero, turn)
    capture = replace(capture, up="z", front="-y") if convention == "z up" else capture
    errors = paths(walker, motion.retarget(capture, walker)) - paths(walker, walker.clips[0])
    assert np.abs(errors).max() < (0.002 if convention in ("plain", "z up") else 0.06)


def test_a_stance_can_be_named(walker, rng):
    standing = motion.sequence([walker.rest_pose, walker.clips[0]], fade=0.2)
    held = motion.sequence([motion.layer(walker.rest_pose, walker.rest_pose, start=0.1), standing])
    played = motion.retarget(captured(walker, held, rng.normal(size=(21, 4))), walker, stance=0, lock_feet=False)
    assert_allclose(paths(walker, played), paths(walker, held), atol=0.02)


def dwarf(walker, loose_feet=False):
    """With short shins, long feet and wide hips."""
    rig, positions = walker.rig, walker.rig.joint_positions(walker.rest_pose) * (1.5, 1, 1)
    positions[positions[:, 1] > 0.3, 1] -= 0.24
    positions[positions[:, 1] < 0.05, 2] += 0.08
    parents = [
        -1 if loose_feet and name.startswith("foot") else parent
        for name, parent in zip(rig.names, rig.parents, strict=True)
    ]
    return skinned(
        [*rig.names, "root"],
        [21 if parent < 0 else parent for parent in parents] + [-1],
        np.vstack([positions, np.zeros(3)]),
        rig.names,
    )


@pytest.mark.parametrize("loose_feet", [False, True])
def test_planted_feet_stay_put_and_on_the_floor(walker, loose_feet):
    other, capture = dwarf(walker, loose_feet), captured(walker, walker.clips[0], quaternion.IDENTITY)
    theirs = paths(walker, walker.clips[0])[:, walker.rig.index("toes.L")]
    stands = np.linalg.norm(np.diff(theirs, axis=0), axis=1) < 1e-4
    free, locked = (paths(other, motion.retarget(capture, other, lock_feet=lock)) for lock in (False, True))
    toe, knee, ankle = (other.rig.index(f"{name}.L") for name in ("toes", "shin", "foot"))
    slides = [30 * np.linalg.norm(np.diff(each[:, toe], axis=0), axis=1)[stands].mean() for each in (free, locked)]
    assert slides[1] < 0.01 < 0.04 < slides[0]
    assert locked[:, toe, 1].min() == pytest.approx(0.028, abs=0.003)
    assert np.ptp(np.linalg.norm(locked[:, knee] - locked[:, ankle], axis=1)) < 1e-4
    assert np.abs(np.diff(locked, 2, axis=0)).max() < 1.5 * np.abs(np.diff(free, 2, axis=0)).max()


def test_a_capture_is_refused_by_what_has_no_body_with_a_map_to_start_from(walker, hero):
    with pytest.raises(SkinningError, match=r'no human body was found in hero\.glb.*map: \{"\? hips": "hips", '):
        motion.retarget(walker, hero)


def test_a_map_that_folds_the_body_is_refused(walker):
    with pytest.raises(SkinningError, match="would not follow it: its trunk would be"):
        motion.retarget(
            walker,
            dwarf(walker),
            joint_map=dict.fromkeys(("spine", "chest"), "forearm.R") | {"hips": "hips", "forearm.R": "forearm.R"},
        )


def test_a_map_gives_a_body_that_its_shape_does_not_show(walker):
    positions = walker.rig.joint_positions(walker.rest_pose)
    positions[walker.rig.index("hand.L")] += (0.5, 0, 0)
    positions[walker.rig.index("upper_arm.L")] += (0.2, 0, 0)
    odd = skinned([f"j{joint}" for joint in range(21)], walker.rig.parents, positions)
    with pytest.raises(SkinningError, match="give a joint map"):
        motion.retarget(walker, odd)
    played = motion.retarget(walker, odd, joint_map={f"j{joint}": name for joint, name in enumerate(walker.rig.names)})
    assert_allclose(paths(odd, played)[:, 4], paths(walker, walker.clips[0])[:, 4], atol=0.005)


def test_a_vrm_animation_opens_with_its_bone_map(walker, opened):
    rig, rest = walker.rig, walker.rest_pose
    nodes = [
        {
            "name": f"n{joint}",
            "translation": rest.translations[joint].tolist(),
            "children": np.flatnonzero(rig.parents == joint).tolist(),
        }
        for joint in range(21)
    ]
    standard = {"hips": "hips", "head": "neck"} | {
        f"{side}{part}": f"{name}.{side[0].upper()}"
        for side in ("left", "right")
        for part, name in (
            ("UpperLeg", "thigh"),
            ("LowerLeg", "shin"),
            ("Foot", "foot"),
            ("UpperArm", "upper_arm"),
            ("LowerArm", "forearm"),
            ("Hand", "hand"),
        )
    }
    document = gltf.Gltf(
        nodes=nodes,
        extensions={
            "VRMC_vrm_animation": {
                "humanoid": {"humanBones": {part: {"node": rig.index(name)} for part, name in standard.items()}}
            }
        },
    )
    document.animate(0, "translation", [0, 1], [[0, 0.98, 0], [0, 1.5, 0]])
    jump = opened("jump.vrma", document.binary())
    assert jump.rig.names[jump.body.parts["head"]] == "n3"
    assert walker.rig.joint_positions(motion.retarget(jump, walker).sample(1))[0, 1] > 1.4


def test_a_morph_reaches_every_mesh_that_has_it(hero, opened):
    document = gltf.arm()
    document["nodes"].append({"name": "more", "mesh": 0, "skin": 0})
    document["scenes"][0]["nodes"].append(4)
    smiling = skinning.Clip("a", hero.rest_pose, (skinning.Track("smile", "morph", [0, 1], [0, 1]),))
    assert motion.retarget(hero, opened("two.glb", document.binary()), clip=smiling).sample(
        1
    ).morph_weights.tolist() == [1, 1]
