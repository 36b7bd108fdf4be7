"""A clip's keys, compiled into plain tracks."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from skinning.algebra import dualquat, quaternion, rotation
from skinning.errors import SkinningError, unknown_name
from skinning.rig import Pose, Track
from skinning.rig.baking import Channel, bake, padded, reach_of
from skinning.rig.spaces import axis_vector, parent_worlds, turning_frames
from skinning.scene.curves import Angles, Curve, Key, eased
from skinning.scene.schema import ClipFields, JointValues, Rotation, Scene, Timing
from skinning.support.arrays import Floats, unit
from skinning.support.lazy import cached_property

_AT_REST = {"rotation": quaternion.IDENTITY, "translation": np.zeros(3), "scale": np.ones(3)}
_OWN_AXES = tuple(quaternion.IDENTITY.tolist())


def curve_of(keys: Iterable[Key]) -> Curve:
    """A curve through keys that may stand in any order."""
    ordered = sorted(keys, key=lambda key: key.time)
    for earlier, later in pairwise(ordered):
        if later.time - earlier.time < 1e-8:
            with later.timing.at():
                raise SkinningError(f"two keys set the same thing at {later.time:g} s")
    return Curve(ordered)


class KeyCompiler:
    def __init__(self, scene: Scene, rest: Pose) -> None:
        self._scene, self._rest = scene, rest
        for pose, values in scene.poses.items():
            for name, value in values.items():
                with scene.at("poses", pose, name):
                    (rest.rig.index if isinstance(value, JointValues) else rest.rig.morph_indices)(name)

    @cached_property
    def _frames(self) -> tuple[list[tuple[float, ...]], Floats, Floats]:
        """For each joint: the model's axes in its own, the model's space in its parent's, and the rig's size there."""
        rest = self._rest
        return (
            list(map(tuple, quaternion.conjugate(turning_frames(rest)).tolist())),
            np.linalg.pinv(parent_worlds(rest)[:, :3, :3]),
            reach_of(rest),
        )

    def tracks(self, clip: ClipFields) -> list[Track]:
        joints: dict[str, list[tuple[str, Key]]] = {}
        morphs: dict[int, list[Key]] = {}

        def add_morph(name: str, timing: Timing, weight: float | None) -> None:
            for index in self._rest.rig.morph_indices(name):
                value = np.array([self._rest.morph_weights[index] if weight is None else weight])
                morphs.setdefault(index, []).append(Key(timing.seconds(self._scene.fps), timing, value))

        def add_joint(joint: int, timing: Timing, values: JointValues, whole: bool) -> None:
            joints.setdefault(self._rest.rig.names[joint], []).extend(
                self._keys(joint, timing, values, values.space or clip.space, whole)
            )

        # A pose sets everything that any pose of the clip does: the rest of it to rest.
        poses = [self._pose(key, key.pose) for key in clip.poses]
        used = dict.fromkeys((name, isinstance(value, JointValues)) for pose in poses for name, value in pose.items())
        for key, pose in zip(clip.poses, poses, strict=True):
            for name, is_joint in used:
                value = pose.get(name)
                if is_joint:
                    values = value if isinstance(value, JointValues) else JointValues()
                    add_joint(self._rest.rig.index(name), key, values, whole=True)
                else:
                    add_morph(name, key, None if isinstance(value, JointValues) else value)
        for name, joint_keys in clip.keys.items():
            with clip.at("keys", name):
                joint = self._rest.rig.index(name)
                for each in joint_keys:
                    add_joint(joint, each, each, whole=not each.given("rotate", "translate", "scale"))
        for name, morph_keys in clip.morphs.items():
            with clip.at("morphs", name):
                self._rest.rig.morph_indices(name)
                for morph_key in morph_keys:
                    add_morph(name, morph_key, morph_key.weight)

        tracks = [track for name, keys in joints.items() if keys for track in self._joint_tracks(name, keys)]
        for index, keys in morphs.items():
            tracks += _morph_tracks(self._rest.rig.morph_names[index], curve_of(keys))
        return tracks

    def _pose(self, key: Timing, name: str) -> dict[str, JointValues | float]:
        if name not in self._scene.poses and name != "rest":
            with key.at("pose"):
                raise unknown_name("pose", name, ["rest", *self._scene.poses])
        return self._scene.poses.get(name, {})

    def _keys(self, joint: int, timing: Timing, values: JointValues, space: str, whole: bool) -> list[tuple[str, Key]]:
        time = timing.seconds(self._scene.fps)
        keys = {channel: Key(time, timing, value, at_rest=True) for channel, value in _AT_REST.items()} if whole else {}
        if values.rotate is not None:
            frame = self._frames[0][joint] if space == "model" else _OWN_AXES
            try:
                keys["rotation"] = Key(time, timing, *_rotation(values.rotate, frame))
            except SkinningError:
                with values.at("rotate"):
                    raise
        if values.translate is not None:
            shift = self._frames[1][joint] @ values.translate if space == "model" else values.translate
            keys["translation"] = Key(time, timing, shift)
        if values.scale is not None:
            keys["scale"] = Key(time, timing, values.scale if isinstance(values.scale, list) else [values.scale] * 3)
        return list(keys.items())

    def _joint_tracks(self, name: str, keys: Sequence[tuple[str, Key]]) -> list[Track]:
        joint, rest = self._rest.rig.index(name), self._rest
        by_channel = {channel: [key for kind, key in keys if kind == channel] for channel in _AT_REST}
        curves = {channel: curve_of(found) for channel, found in by_channel.items() if found}
        rigid = sorted(by_channel["rotation"] + by_channel["translation"], key=lambda key: key.time)
        screws = _screw_spans(rigid)
        at_rest = rest.rotations[joint], rest.translations[joint], rest.scales[joint]

        def local(at: Floats) -> list[Floats]:
            turn, shift, size = (
                curves[channel](at) if channel in curves else np.tile(still, (len(at), 1))
                for channel, still in _AT_REST.items()
            )
            return [quaternion.multiply(at_rest[0], turn), at_rest[1] + shift, at_rest[2] * size]

        sizes = 1.0, self._frames[2][joint], np.abs(at_rest[2]).max() or 1.0
        channels = [Channel(name, channel, size) for channel, size in zip(_AT_REST, sizes, strict=True)]
        corners = np.concatenate([curve.corners() for curve in curves.values()])
        tracks = bake(channels, lambda at: padded(part[:, None] for part in _with_screws(local, screws, at)), corners)
        return [track for track in tracks if track.channel in curves or (screws and track.channel != "scale")]


def _morph_tracks(name: str, curve: Curve) -> list[Track]:
    return bake([Channel(name, "morph")], lambda at: padded([curve(at)[:, None]]), curve.corners())


def _screw_spans(keys: Sequence[Key]) -> list[tuple[Key, float]]:
    """Each `screw` key among keys in order, and the time of the next later key."""
    times = [key.time for key in keys]
    screws = (key for key in keys if key.timing.interpolation == "screw")
    return [(key, times[min(bisect_right(times, key.time), len(times) - 1)]) for key in screws]


def _with_screws(local: Callable[[Floats], list[Floats]], spans: list[tuple[Key, float]], at: Floats) -> list[Floats]:
    """Rotation, translation and scale, the first two moving as one within `spans`."""
    values = local(at)
    for key, end in spans:
        inside = (at > key.time) & (at < end)
        if inside.any():
            ends = dualquat.from_rotation_translation(*local(np.array([key.time, end]))[:2])
            share = eased(key.timing, (at[inside] - key.time) / (end - key.time))
            values[0][inside], values[1][inside] = dualquat.to_rotation_translation(
                dualquat.sclerp(ends[0], ends[1], share)
            )
    return values


def _rotation(written: Rotation | list[float], frame: tuple[float, ...]) -> tuple[Floats | list[float], Angles | None]:
    """Radians and their meaning, which a curve converts all at once; or else the turn about the joint's axes."""
    if isinstance(written, list):
        return list(map(math.radians, written)), Angles("xyz", False, (), frame)
    if written.euler is not None:
        return list(map(math.radians, written.euler)), Angles(written.order, written.intrinsic, (), frame)
    if written.axis is not None:
        sign, axis = _line(written.axis if isinstance(written.axis, str) else tuple(written.axis))
        return [sign * math.radians(written.angle or 0)], Angles("", False, axis, frame)
    turn = rotation.from_matrix(written.matrix) if written.matrix else quaternion.normalize(written.quaternion or ())
    if frame != _OWN_AXES:
        turn = quaternion.multiply(frame, quaternion.multiply(turn, quaternion.conjugate(frame)))
    return turn, None


@lru_cache(maxsize=64)
def _line(written: str | tuple[float, ...]) -> tuple[float, tuple[float, ...]]:
    """An axis and its opposite are one line: the sign that takes this one to the line's direction, and that."""
    axis = axis_vector(written) if isinstance(written, str) else unit(np.array(written))
    if not axis.any():
        raise SkinningError("the axis of a rotation cannot be zero")
    sign = np.sign(axis[np.argmax(np.abs(axis) > 0.1)])
    return sign, tuple(sign * axis)
