"""The clips of a scene, each built from its fields in their fixed order."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from skinning import motion
from skinning.character import Character
from skinning.errors import SkinningError, unknown_name
from skinning.motion import ik
from skinning.motion.layers import sequenced
from skinning.motion.mirroring import mirrored
from skinning.motion.timing import Weight
from skinning.motion.travel import Ground
from skinning.rig import Clip
from skinning.rig.body import SIDES
from skinning.rig.hierarchy import lineage
from skinning.rig.limbs import ARM, LEG
from skinning.rig.spaces import axis_vector, usual_front
from skinning.scene.curves import Key
from skinning.scene.keys import KeyCompiler, curve_of
from skinning.scene.schema import (
    ClipFields,
    JointTarget,
    Layer,
    Reach,
    Scene,
    Source,
    Step,
    Target,
    TargetKey,
    WeightKey,
)
from skinning.support.arrays import Floats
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
        if fields.mirror:
            clip = mirrored(clip, self._character)
        if fields.trim or fields.speed != 1:
            with fields.at("trim" if fields.trim else "speed"):
                start, end = fields.trim or (None, None)
                clip = motion.retime(clip, start=start, end=end, speed=fields.speed)
        with fields.at("loop"):
            cycle = Ground(self._character).in_place(clip) if fields.travel == "none" else clip
            clip = motion.loop(cycle, fields.loop)
            if fields.travel == "continue" and clip is not cycle:
                clip = Ground(self._character).repeated(clip, cycle)
        for layer in fields.layers:
            clip = self._layered(clip, _in_space(layer, fields))
        for joint, reach in fields.reach.items():
            with fields.at("reach", joint):
                clip = self._reaching(clip, joint, reach or Reach())
        for joint, each in fields.look.items():
            with fields.at("look", joint):
                (target, times), front = self._target(clip, joint, each.target), axis_vector(self._character.facing[1])
                clip = ik.look(clip, joint, target, front, times=times, weight=self._weight(each.weight))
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
                if source.up not in (None, other.up):
                    other = replace(other, up=source.up, front=usual_front(source.up))
                options: dict[str, Any] = {"stance": source.stance, "lock_feet": source.feet == "locked"}
                return motion.retarget(other, self._character, clip=source.clip, joint_map=source.map, **options)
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
            ground = None if fields.travel == "reset" else Ground(self._character)
            return sequenced(clips, [step.fade for step in steps[1:]], ground)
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
        timing: dict[str, Any] = {"start": fields.start, "end": fields.end, "fade": fields.fade}
        with fields.at("mask"):
            weight = self._weight(fields.weight)
            return motion.layer(base, over, weight=weight, additive=fields.additive, mask=fields.mask, **timing)

    def _weight(self, weight: float | list[WeightKey]) -> Weight:
        if not isinstance(weight, list):
            return weight
        return curve_of(Key(key.seconds(self._scene.fps), key, np.array([key.weight], float)) for key in weight)

    def _target(self, clip: Clip, joint: str, target: Target | None) -> tuple[ik.Target, Floats]:
        """And the times at which it has corners."""
        home = clip.rig.joint_positions(clip.rest_pose)[clip.rig.index(joint)]
        if isinstance(target, JointTarget):
            return target.joint, np.empty(0)
        keys = [key for key in target or () if isinstance(key, TargetKey)]
        if not keys:
            return np.array(target or home), np.empty(0)
        curve = curve_of(Key(key.seconds(self._scene.fps), key, np.array(key.position or home)) for key in keys)
        return curve, curve.times

    def _reaching(self, clip: Clip, joint: str, fields: Reach) -> Clip:
        (target, times), limb = self._target(clip, joint, fields.target), fields.limb or self._limb_of(joint)
        options: dict[str, Any] = {"pole": fields.pole, "level": fields.level, "limb": limb, "times": times}
        return motion.reach(clip, joint, target, weight=self._weight(fields.weight), **options)

    def _limb_of(self, joint: str) -> list[str] | None:
        """The upper and the middle joint of a body's hand or foot, past any twist joints."""
        rig, body = self._character.rig, self._character.body
        for limb in (body.limb(side, parts) for side in SIDES for parts in (ARM, LEG)) if body else ():
            if limb[2:] == [rig.index(joint)] and set(limb) <= set(lineage(rig, limb[2])):
                return [rig.names[each] for each in limb[:2]]
        return None
