from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skinning import Character, Clip, Pose, Rig, SkinningError, SkinningWarning, motion
from skinning.algebra import affine, quaternion, rotation
from skinning.rig import Clips
from skinning.support.arrays import unit


def stranger(figure, rng):
    """The figure's skeleton in an A-pose, in centimetres, with z up, longer legs, other names and any joint axes."""
    pose = figure.rest_pose
    for side, sign in (("L", -1), ("R", 1)):
        pose = pose.moved(f"upper_arm.{side}", rotate=rotation.from_axis_angle([0, 0, 1], sign * 0.8))
        pose = pose.moved(f"shin.{side}", translate=[0, -0.1, 0])
    positions = 100 * (figure.rig.joint_positions(pose) + np.array([0, 0.1, 0]))[:, [0, 2, 1]] * (1, -1, 1)
    worlds = np.concatenate([affine.compose(positions, rng.normal(size=(len(positions), 4))), [np.eye(4)]])
    shifts, turns, _ = affine.decompose(np.linalg.inv(worlds[figure.rig.parents]) @ worlds[:-1])
    rig = Rig(tuple(f"bone{at}" for at in range(len(positions))), figure.rig.parents)
    return Character(Pose.from_parts(rig, rotations=turns, translations=shifts), up="z", front="-y", unit=0.01)


def limb_directions(character, poses):
    parts, positions = character.body.parts, character.rig.joint_positions(poses)
    ends = [("upper arm", "forearm"), ("forearm", "hand"), ("thigh", "shin"), ("shin", "foot")]
    return unit(
        np.array(
            [
                positions[:, parts[f"{s} {b}"]] - positions[:, parts[f"{s} {a}"]]
                for s in ("left", "right")
                for a, b in ends
            ]
        )
    )


def test_limbs_point_as_the_sources_do_across_axes_poses_and_units(figure, rng):
    other, at = stranger(figure, rng), np.linspace(0, 5.6, 40)
    there = motion.retarget(figure, other, lock_feet=False)
    expected = limb_directions(figure, figure.clips[0].sample(at))
    assert_allclose(limb_directions(other, there.sample(at)), expected[..., [0, 2, 1]] * (1, -1, 1), atol=5e-3)

    back = motion.retarget(replace(other, clips=Clips([there])), figure, lock_feet=False)
    assert quaternion.angle_between(back.sample(at).rotations, figure.clips[0].sample(at).rotations).max() < 0.02
    assert_allclose(back.sample(at).translations, figure.clips[0].sample(at).translations, atol=2e-3)


def test_strides_follow_the_length_of_the_legs(figure, rng, scene):
    walker = scene("mesh: {shape: figure}\nclips: {go: {keys: {hips: [{time: 0}, {time: 1, translate: [0, 0, 1]}]}}}")
    other = stranger(figure, rng)
    hips = other.rig.joint_positions(motion.retarget(walker, other).sample([0, 1]))[:, 0]
    assert_allclose(hips, [[0, 0, 108], [0, -111.8, 108]], atol=0.2)


def test_a_clip_on_its_own_rig_comes_back_unchanged(figure):
    clip, at = motion.retarget(figure, figure), np.linspace(0, 5.6, 20)
    assert (clip.sample(at).motions == figure.clips[0].sample(at).motions).all()


def test_the_hips_travel_where_the_legs_hang_from_the_spine(figure, rng, scene):
    """As in a 3ds Max biped. Were the legs' parent taken for the hips, the pelvis would stay behind."""
    names, positions = figure.rig.names, figure.rig.joint_positions(figure.rest_pose)
    parents = np.array(
        [1 if name.startswith("thigh") else parent for name, parent in zip(names, figure.rig.parents, strict=True)]
    )
    offsets = positions - np.vstack([positions, np.zeros(3)])[parents]
    biped = Character(Pose.from_parts(Rig(names, parents), translations=offsets))
    walker = scene("mesh: {shape: figure}\nclips: {go: {keys: {hips: [{time: 0}, {time: 1, translate: [0, 0, 1]}]}}}")
    assert_allclose(
        biped.rig.joint_positions(motion.retarget(walker, biped).sample(1)), positions + np.array([0, 0, 1]), atol=1e-3
    )


def test_a_map_overrules_the_names_and_what_is_left_out_is_said(figure):
    with pytest.warns(SkinningWarning, match="nothing drives head of"):
        clip = motion.retarget(figure, figure, joint_map={"head": None})
    assert "head" not in {track.target for track in clip.tracks}


def test_rigs_with_nothing_in_common_need_a_map(figure, hero):
    rest = Pose.from_parts(Rig(("a", "b"), [-1, 0]))
    with pytest.raises(SkinningError, match="give a joint map"):
        motion.retarget(Character(rest, clips=Clips([Clip("x", rest, ())])), hero)


def copy_of(hero, *, prefix="", size=1.0, roll=0.0):
    """The same skin on a rig with other names, units, or axes at the elbow."""
    worlds = hero.rig.world_matrices(hero.rest_pose)
    worlds[:, :3, 3] *= size
    worlds[1, :3, :3] = rotation.to_matrix(rotation.from_axis_angle([1, 0, 0], roll))
    shifts, turns, _ = affine.decompose(np.linalg.inv(np.array([np.eye(4), *worlds[:2]])) @ worlds)
    rig = replace(hero.rig, names=tuple(prefix + name for name in hero.rig.names))
    binding = replace(hero.meshes[0].binding, joint_from_bind=np.linalg.inv(worlds))
    mesh = replace(hero.meshes[0], vertices=size * hero.vertices, binding=binding)
    return Character(Pose.from_parts(rig, rotations=turns, translations=shifts), (mesh,))


@pytest.mark.parametrize("changes", [{"prefix": "rig:"}, {"size": 100.0}, {"roll": np.pi / 2}], ids=str)
def test_slides_and_scales_reach_a_copy_of_the_rig(scene, changes):
    keys = "[{time: 0}, {time: 1, rotate: [20, 0, 50], translate: [0, 1, 0], scale: [1.5, 1, 2]}]"
    hero = scene(
        f"character: hero.glb\nclips: {{a: {{keys: {{shoulder: [{{time: 0, translate: [0, 0, 3]}}], elbow: {keys}}}}}}}"
    )
    hero = replace(
        hero,
        rest_pose=(rest := replace(hero.rest_pose, rig=replace(hero.rig, names=("Bone", "Bone.001", "joint2")))),
        clips=[
            Clip(
                "a",
                rest,
                [
                    replace(track, target=rest.rig.names[hero.rig.index(track.target)])
                    for track in hero.clips["a"].tracks
                ],
            )
        ],
    )
    other = copy_of(hero, **changes)
    played = other.deform(motion.retarget(hero, other).sample(1)) / changes.get("size", 1)
    assert_allclose(played, hero.deform(hero.clips["a"].sample(1)), atol=1e-5)


def test_a_clip_of_a_third_rig_is_refused(figure, hero):
    with pytest.raises(SkinningError, match="another rig"):
        motion.retarget(figure, figure, clip=hero.clips[0])
