"""The clips of a scene, each built from its fields in their fixed order."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from skinning import motion
from skinning.character import Character
from skinning.errors import SkinningError, unknown_name
from skinning.rig import Clip
from skinning.scene.curves import Key
from skinning.scene.keys import KeyCompiler, curve_of
from skinning.scene.schema import ClipFields, Layer, Reach, Scene, Source, Step
from skinning.support.limits import NESTING

Inner = TypeVar("Inner", bound=ClipFields)


def _in_space(inner: Inner, outer: ClipFields) -> Inner:
    """A layer or a step takes its clip's `space` unless it has its own."""
    return inner if inner.given("space") else inner.model_copy(update={"space": outer.space})


class ClipBuilder:
    def __init__(self, scene: Scene, character: Character, open_file: Callable[[str], Character]) -> None:
        self._scene, self._character, self._open_file = scene, character, open_file
        self._keys = KeyCompiler(scene, character.rest_pose)
        self._built: dict[str, Clip] = {}
        self._building: list[str] = []

    def all(self) -> list[Clip]:
        """The scene's clips, then those of its character that they do not replace."""
        inherited = [clip for clip in self._character.clips if clip.name not in self._scene.clips]
        return [*map(self._named, self._scene.clips), *inherited]

    def _named(self, name: str) -> Clip:
        own = self._character.clips
        # Within a clip that replaces one of the character's, its name means the character's.
        if name not in self._scene.clips or (self._building[-1:] == [name] and name in own):
            if name not in own:
                raise unknown_name("clip", name, [*self._scene.clips, *own.names, "rom"])
            return own[name]
        if name in self._building:
            raise SkinningError(f"clips are made of each other: {' -> '.join((*self._building, name))}")
        if name not in self._built:
            self._building.append(name)
            NESTING.check(len(self._building))
            with self._scene.at("clips", name):
                self._built[name] = replace(self._build(self._scene.clips[name]), name=name)
            self._building.pop()
        return self._built[name]

    def _build(self, fields: ClipFields) -> Clip:
        clip = self._keyed(self._base(fields), fields)
        if fields.trim or fields.speed != 1:
            with fields.at("trim" if fields.trim else "speed"):
                start, end = fields.trim or (None, None)
                clip = motion.retime(clip, start=start, end=end, speed=fields.speed)
        with fields.at("loop"):
            clip = motion.loop(clip, fields.loop)
        for layer in fields.layers:
            clip = self._layered(clip, _in_space(layer, fields))
        for joint, reach in fields.reach.items():
            with fields.at("reach", joint):
                clip = self._reaching(clip, joint, reach or Reach())
        return clip

    def _base(self, fields: ClipFields) -> Clip | None:
        if fields.clip is not None:
            with fields.at("clip"):
                return self._named(fields.clip)
        if fields.source is not None:
            source = Source(file=fields.source) if isinstance(fields.source, str) else fields.source
            with fields.at("source"):
                other = self._open_file(source.file)
                for ours, theirs in source.map.items():
                    with source.at("map", ours):
                        self._character.rig.index(ours)
                        if theirs is not None:
                            other.rig.index(theirs)
                return motion.retarget(other, self._character, clip=source.clip, joint_map=source.map)
        if fields.sequence is not None:
            steps = [Step(clip=step) if isinstance(step, str) else step for step in fields.sequence]
            clips = []
            for index, step in enumerate(steps):
                with fields.at("sequence", index):
                    if step.fade and not index:
                        raise SkinningError(
                            '"fade" belongs on the clip that fades in, and nothing comes before the first'
                        )
                    clips.append(self._build(_in_space(step, fields)))
            return motion.sequence(clips, fade=[step.fade for step in steps[1:]])
        return None

    def _keyed(self, base: Clip | None, fields: ClipFields) -> Clip:
        """The base, with the channels that have keys replaced."""
        keyed = Clip(self._building[-1], self._character.rest_pose, tuple(self._keys.tracks(fields)))
        if base is None or not keyed.tracks:
            return base or keyed
        replaced = {(track.target, track.channel) for track in keyed.tracks}
        kept = [track for track in base.tracks if (track.target, track.channel) not in replaced]
        return replace(
            base, tracks=(*kept, *keyed.tracks), start=min(base.start, keyed.start), end=max(base.end, keyed.end)
        )

    def _layered(self, base: Clip, fields: Layer) -> Clip:
        with fields.at():
            over = self._build(fields)
        with fields.at("mask"):
            return motion.layer(
                base, over, weight=fields.weight, additive=fields.additive, mask=fields.mask, start=fields.start
            )

    def _reaching(self, clip: Clip, joint: str, fields: Reach) -> Clip:
        limb = (fields.limb[0], fields.limb[1]) if fields.limb else None
        keys = [key for key in fields.target or () if not isinstance(key, float | int)]
        if not keys:
            target = None if fields.target is None else np.array(fields.target)
            return motion.reach(clip, joint, target, pole=fields.pole, level=fields.level, limb=limb)
        home = clip.rig.joint_positions(clip.rest_pose)[clip.rig.index(joint)]
        curve = curve_of(Key(key.seconds(self._scene.fps), key, np.array(key.position or home)) for key in keys)
        return motion.reach(clip, joint, curve, pole=fields.pole, level=fields.level, limb=limb, times=curve.times)
