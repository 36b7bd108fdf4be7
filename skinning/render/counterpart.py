"""The second file of `--against`, which stands on the first one's stage and takes its poses."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from skinning.algebra import affine, quaternion
from skinning.character import Character
from skinning.errors import SkinningError
from skinning.render.subject import Subject, stage_rotation, telling_times
from skinning.rig import Clip, Pose
from skinning.rig.joint_names import without_namespace
from skinning.rig.spaces import in_frame, orientations, parent_worlds
from skinning.support.arrays import Floats, Ints

_SAME_LENGTH = 0.05  # seconds


class Counterpart:
    def __init__(self, first: Subject, character: Character) -> None:
        self._first, model = first, first.character
        self._sources, self._joints = _paired(model.rig.names, character.rig.names)
        if not len(self._joints):
            raise SkinningError(f"{character.name} has no joint of {model.name}, so it cannot take the same poses")
        self._morph_sources, self._morphs = _paired(model.rig.morph_names, character.rig.morph_names)
        # An export may have changed the axes and the unit.
        first_from_own = np.eye(4)
        first_from_own[:3, :3] = stage_rotation(model).T @ stage_rotation(character) * (character.unit / model.unit)
        self.subject = Subject(character, first.stage_from_world @ first_from_own)

        rest, own = model.rest_pose, character.rest_pose
        self._axes = quaternion.multiply(
            quaternion.conjugate(orientations(rest.rig.world_matrices(rest)[self._sources])),
            orientations(first_from_own @ own.rig.world_matrices(own)[self._joints]),
        )
        own_parents = (first_from_own @ parent_worlds(own))[self._joints, :3, :3]
        self._own_from_first_shift = np.linalg.pinv(own_parents) @ parent_worlds(rest)[self._sources, :3, :3]

    def pose(self, clip: Clip, time: float, edited: Callable[[Pose], Pose] = lambda pose: pose) -> Pose:
        """That of its own copy of the clip, which may drive correctives too; without one, the first file's."""
        clips = self.subject.character.clips
        if clip.name in clips.names and clip in self._first.character.clips:
            own = clips[clip.name]
            if abs(own.duration - clip.duration) < _SAME_LENGTH:
                return edited(own.sample(time - clip.start + own.start))
        return self._carried(edited(clip.sample(time)))

    def _carried(self, pose: Pose) -> Pose:
        """Each joint leaves its rest pose as its namesake does. One that has none stays at rest."""
        rest, own = self._first.character.rest_pose, self.subject.character.rest_pose
        sources, joints = self._sources, self._joints
        turns = quaternion.multiply(quaternion.conjugate(rest.rotations[sources]), pose.rotations[sources])
        shifts = (pose.translations - rest.translations)[sources]
        factors = np.divide(pose.scales, rest.scales, out=np.ones_like(rest.scales), where=rest.scales != 0)
        rotations, translations, scales = own.rotations.copy(), own.translations, own.scales.copy()
        rotations[joints] = quaternion.multiply(rotations[joints], in_frame(turns, self._axes))
        translations[joints] += np.einsum("jab,jb->ja", self._own_from_first_shift, shifts)
        scales[joints] *= factors[sources]
        weights = own.morph_weights.copy()
        weights[self._morphs] = pose.morph_weights[self._morph_sources]
        return Pose.from_parts(
            own.rig, rotations=rotations, translations=translations, scales=scales, morph_weights=weights
        )

    def most_unlike_time(self, clip: Clip, method: str) -> float | None:
        """When the two files lie furthest apart, if they have the same vertices and do part."""
        first, own = self._first, self.subject
        if len(first.rest_points) != len(own.rest_points) or not len(own.rest_points):
            return None
        times, gaps = telling_times(clip), []
        for time in times:
            before, after = (
                affine.transform(each.stage_from_world, each.character.deform(pose, method=method))
                for each, pose in ((first, clip.sample(time)), (own, self.pose(clip, time)))
            )
            gaps.append(np.abs(after - before).max())
        return float(times[np.argmax(gaps)]) if np.ptp(gaps) > 1e-3 else None


def extent_of_both(
    subject: Subject, against: Counterpart | None, clip: Clip, times: Sequence[float] | Floats, follow: bool
) -> Floats:
    """Points of the stage that span both files at those times."""
    extent = subject.extent([clip.sample(time) for time in times], follow)
    if against is None:
        return extent
    return np.vstack([extent, against.subject.extent([against.pose(clip, time) for time in times], follow)])


def _paired(first: Sequence[str], second: Sequence[str]) -> tuple[Ints, Ints]:
    """Positions in each list of the names that they share. Formats differ in namespaces and punctuation."""
    pairs: dict[int, int] = {}
    spellings: tuple[Callable[[str], str], ...] = (str, lambda name: re.sub(r"\W", "_", name), without_namespace)
    for spelling in spellings:
        taken = set(pairs.values())
        free = {spelling(name): at for at, name in enumerate(first) if at not in taken}
        for at, name in enumerate(second):
            if at not in pairs and spelling(name) in free:
                pairs[at] = free.pop(spelling(name))
    return np.array(list(pairs.values()), int), np.array(list(pairs), int)
