"""Whatever is passed to a public function, the outcome is a result without NaN or a `SkinningError`."""

import inspect
from functools import partial

import numpy as np
import pytest

import skinning
from skinning import SkinningError, algebra, motion, weights
from skinning.errors import collecting_warnings
from tests.builders.samples import write_samples

Q, DQ, V = [[1.0, 0, 0, 0]] * 2, [[1.0, *[0] * 7]] * 2, [[1.0, 2, 3]] * 2
JUNK = [None, "junk", object(), np.nan, [], {"a": []}, [[1], [2, 3]], np.ones((7, 5)), [None], -1.5, np.array(2), 1j]

ALGEBRA = {
    "q": Q,
    "reference": Q,
    "rotation": Q,
    "dq": DQ,
    "dqs": [DQ] * 2,
    "weights": [[0.5, 0.5]] * 2,
    "order": "xyz",
}
ALGEBRA |= dict.fromkeys(("vector", "point", "axis", "translation", "scale", "angles", "source", "target"), V)
ALGEBRA |= dict.fromkeys(("t", "exponent", "angle", "slide", "seconds"), (0.5, 0.5))


def algebra_calls():
    for module in (getattr(algebra, name) for name in algebra.__all__):
        pair, side = (DQ, 4) if module is algebra.dualquat else (Q, 3 if module is algebra.rotation else 4)
        known = {**ALGEBRA, "a": pair, "b": pair, "matrix": [np.eye(side)] * 2}
        for function in filter(inspect.isfunction, (getattr(module, name) for name in module.__all__)):
            yield function, {name: known[name] for name in inspect.signature(function).parameters if name in known}


def other_calls(folder):
    hero = skinning.load(folder / "hero.glb")
    pose, clip, rig, skin = hero.rest_pose, hero.clips[0], hero.rig, hero.skin
    mesh = {"vertices": hero.vertices, "faces": hero.faces}
    influences = {"joints": skin.joints, "weights": skin.weights}
    picture = {"character": hero, "time": 0, "size": (32, 32)}
    yield skinning.load, {"path": folder / "hero.glb"}
    yield (lambda pose, meshes: skinning.Character(pose, meshes)), {"pose": pose, "meshes": hero.meshes}
    yield (
        skinning.Character.from_arrays,
        {**mesh, "weights": hero.weights, "positions": np.eye(3), "parents": rig.parents},
    )
    yield hero.with_weights, {"table": hero.weights}
    for function in (hero.transforms, hero.deform, hero.deform_with_normals, hero.to_trimesh, rig.joint_positions):
        yield function, {"pose": pose}
    yield (lambda key: hero.clips[key]), {"key": 0}
    yield skinning.Clip, {"name": "a", "rest_pose": pose, "tracks": clip.tracks}
    yield skinning.Clip.from_poses, {"name": "a", "poses": pose}
    yield clip.sample, {"time": 0}
    yield clip.frame_times, {}
    yield skinning.Track, {"target": "a", "channel": "rotation", "times": [0, 1], "values": Q}
    yield skinning.MorphTarget, {"vertices": [0, 1], "offsets": V}
    yield skinning.Rig, {"names": ["a", "b"], "parents": [-1, 0]}
    yield rig.index, {"joint": "elbow"}
    yield skinning.Pose, {"rig": rig, "motions": pose.motions, "scales": pose.scales, "morph_weights": [0]}
    yield skinning.Pose.from_parts, {"rig": rig}
    yield from ((function, {"joint": "elbow"}) for function in (pose.moved, pose.with_joint))
    yield pose.with_morphs, {"weights": {"smile": 1}}
    yield skinning.Skin, {"vertices": hero.vertices, **influences}
    yield skin.prepare, {"method": "lbs"}
    yield from (
        (function, {"transforms": hero.transforms(pose)}) for function in (skin.deform, skin.deform_with_normals)
    )
    yield motion.layer, {"base": clip, "over": clip}
    yield motion.sequence, {"clips": [clip, clip]}
    yield motion.loop, {"clip": clip, "count": 2}
    yield motion.retime, {"clip": clip}
    yield motion.reach, {"clip": clip, "joint": "wrist"}
    yield motion.retarget, {"source": hero, "target": hero}
    yield weights.rebind, {"character": hero}
    yield weights.limit_influences, {"character": hero, "count": 2}
    yield weights.limit, {**influences, "count": 2}
    yield weights.bone_heat, {**mesh, "heads": [[0, 0, 0]], "tails": [[4, 0, 0]]}
    yield weights.transfer, {**mesh, **{f"source_{name}": value for name, value in {**mesh, **influences}.items()}}
    yield skinning.compare, {"character": hero, "time": 0}
    yield from ((function, {"character": hero}) for function in (skinning.check, skinning.fix))
    yield skinning.save, {"character": hero, "path": folder / "out.glb"}
    comparison = skinning.compare(hero, time=0)
    yield skinning.save_report, {"character": hero, "comparison": comparison, "path": folder / "out.html"}
    yield skinning.render_to, {**picture, "path": folder / "out.png"}
    yield skinning.show, picture
    yield skinning.render_frames, picture
    for option in inspect.signature(skinning.render.Display).parameters:
        yield partial(lambda name, value: skinning.render_frames(**picture, **{name: value}), option), {"value": None}


def spoilt(value):
    """A sound array with a NaN in it, and with another batch."""
    if isinstance(value, list | tuple | np.ndarray) and np.asarray(value).dtype.kind in "fi":
        array = np.array(value, float)
        yield np.concatenate([array, array[:1]])
        array.flat[-1] = np.nan
        yield array


def assert_none_escape(calls):
    found = []
    for function, sound in calls:
        with collecting_warnings():
            function(**sound)
            parameters = inspect.signature(function).parameters.values()
            for name in (each.name for each in parameters if each.kind != each.VAR_KEYWORD):
                for junk in (*JUNK, *spoilt(sound.get(name))):
                    try:
                        result = function(**{**sound, name: junk})
                        if isinstance(result, np.ndarray):
                            assert np.isfinite(result).all()
                        assert junk is not JUNK[2], "it was accepted"
                    except SkinningError:
                        pass
                    except Exception as error:
                        found.append(f"{getattr(function, '__name__', function)}({name}={junk!r:.20}): {error!r:.80}")
    assert not found, "\n".join(found)


def test_algebra():
    assert_none_escape(algebra_calls())


def test_everything_else(tmp_path, monkeypatch, graphics):
    write_samples(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert_none_escape(other_calls(tmp_path))


def test_an_error_says_what_was_expected(hero):
    with pytest.raises(SkinningError, match="the character must be a Character or a file's path, not ndarray"):
        skinning.compare(hero.vertices)
    with pytest.raises(SkinningError, match=r"the weights must have shape \(72, 3\), not \(3, 72\)"):
        hero.with_weights(hero.weights.T)
