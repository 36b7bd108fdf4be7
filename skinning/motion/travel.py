"""Where a clip takes a character over the ground: carrying that on from clip to clip, or taking it out."""

from collections.abc import Callable

import numpy as np

from skinning.algebra import affine, quaternion, rotation
from skinning.character import Character
from skinning.mesh import weighted_joints
from skinning.rig import Clip, Pose
from skinning.rig.baking import rebaked
from skinning.rig.clip import key_times
from skinning.rig.hierarchy import ancestry
from skinning.rig.spaces import axis_vector, in_frame, orientations, parent_worlds, turning_frames
from skinning.support.arrays import Floats

_SWAY = 1.0  # seconds. What comes and goes within this is the body's sway, not its travel.


class Ground:
    """Of one character."""

    def __init__(self, character: Character) -> None:
        rig, carrying = character.rig, weighted_joints(character.meshes).tolist() or [0]
        self._up, self._front = map(axis_vector, character.facing)
        self._hips = character.body.parts["hips"] if character.body else carrying[0]
        standing = character.stance.pose if character.stance else character.rest_pose
        self._own_front = quaternion.rotate(
            quaternion.conjugate(orientations(rig.world_matrices(standing)[self._hips])),
            quaternion.rotate(character.stance.world_from_body, (0.0, 0.0, 1.0)) if character.stance else self._front,
        )
        # The joints that take everything with them: feet may hang from the root.
        lines = [ancestry(rig.parents, joint) for joint in (self._hips, *carrying)]
        shared = set.intersection(*map(set, lines))
        self._tops = [max(shared)] if shared else sorted({line[-1] for line in lines})

    def place(self, pose: Pose) -> Floats:
        """`(..., 4, 4)`: the spot on the ground below the hips, turned to their heading."""
        world = pose.rig.world_matrices(pose)[..., self._hips, :, :]
        ahead, spot = quaternion.rotate(orientations(world), self._own_front), world[..., :3, 3]
        heading = np.arctan2(ahead @ np.cross(self._up, self._front), ahead @ self._front)
        return affine.compose(
            spot - self._up * (spot @ self._up)[..., None], rotation.from_axis_angle(self._up, heading)
        )

    def _moved(self, clip: Clip, motions: Callable[[Floats], Floats]) -> Clip:
        """The clip under rigid `(N, 4, 4)` motions of the world, for `(N,)` times."""
        names = [clip.rig.names[joint] for joint in self._tops]

        def evaluate(at: Floats) -> Pose:
            pose, motion = clip.sample(at), motions(at)
            turn, frames, above = orientations(motion), turning_frames(pose), parent_worlds(pose)
            for joint, name in zip(self._tops, names, strict=True):
                place = affine.transform(
                    affine.inverted(above[:, joint]) @ motion @ above[:, joint], pose.translations[:, joint]
                )
                pose = pose.moved(name, rotate=in_frame(turn, frames[:, joint])).with_joint(name, translation=place)
            return pose

        return rebaked(
            clip, evaluate, key_times(clip), {(name, each) for name in names for each in ("rotation", "translation")}
        )

    def following_on(self, clip: Clip, earlier: Pose) -> Clip:
        """The clip moved and turned so that it starts at the place and the heading of an earlier pose."""
        motion = self.place(earlier) @ affine.inverted(self.place(clip.sample(clip.start)))
        return self._moved(clip, lambda at: np.broadcast_to(motion, (len(at), 4, 4)))

    def repeated(self, looped: Clip, cycle: Clip) -> Clip:
        """A loop of `cycle`, with each repeat starting where the last one ended."""
        start, end = self.place(cycle.sample([cycle.start, cycle.end]))
        count, steps = round(looped.duration / cycle.duration), [np.eye(4)]
        for _ in range(count - 1):
            steps.append(steps[-1] @ end @ affine.inverted(start))
        starts = cycle.start + cycle.duration * np.arange(1, count)
        return self._moved(looped, lambda at: np.array(steps)[np.searchsorted(starts, at, side="right")])

    def in_place(self, clip: Clip) -> Clip:
        """The clip as on a treadmill. It keeps its heading and its sway."""
        from scipy.ndimage import uniform_filter1d

        times = np.linspace(clip.start, clip.end, min(int(30 * clip.duration), 100_000) + 2)
        path = self.place(clip.sample(times))[:, :3, 3]
        trend = np.linspace(path[0], path[-1], len(times))
        if clip.duration > 2 * _SWAY:  # Its way may wind. Mirrored about its ends, the rest averages to 0 there.
            window = int(_SWAY * 15)
            rest = np.pad(path - trend, ((window, window), (0, 0)), "reflect", reflect_type="odd")
            trend += uniform_filter1d(rest, 2 * window + 1, axis=0)[window:-window]

        def motions(at: Floats) -> Floats:
            gone = np.column_stack([np.interp(at, times, axis) for axis in (trend - path[0]).T])
            return affine.compose(-gone, quaternion.IDENTITY)

        return self._moved(clip, motions)
