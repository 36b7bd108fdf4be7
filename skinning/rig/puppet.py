"""A body posed by turning its parts about the world's axes. Whatever the body joins to a part follows it."""

from collections.abc import Mapping

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.rig.baking import Channel
from skinning.rig.hierarchy import ancestry
from skinning.rig.spaces import in_frame, parent_worlds, turning_frames
from skinning.rig.stance import Stance
from skinning.support.arrays import Floats

Turns = Mapping[int, Floats]  # for some joints, `(F, 4)` turns since the stance


class Puppet:
    """Of one stance, and one set of joints that are driven."""

    def __init__(self, stance: Stance, driven: set[int]) -> None:
        self.stance, skeleton, rig = stance, stance.body.skeleton, stance.pose.rig
        self._hips, self._leaders = stance.body.parts["hips"], np.where(skeleton.is_part, skeleton.parents, rig.parents)
        self._drivers = np.full(len(rig.names) + 1, -1)  # the nearest driven joint at or above each
        # Skin on a joint above the hips would be left behind.
        above = [joint for joint in ancestry(skeleton.parents, self._hips)[1:] if skeleton.masses[joint]]
        self._leaders[above], self._leaders[self._hips] = self._hips, -1
        for joint in (self._hips, *skeleton.order, *np.flatnonzero(~skeleton.is_part)):
            self._drivers[joint] = joint if joint in driven else self._drivers[self._leaders[joint]]
        self._turned = np.flatnonzero(self._drivers[:-1] != self._drivers[rig.parents])
        self._moved = sorted(
            {self._hips, *np.flatnonzero((self._leaders != rig.parents) & (self._drivers[:-1] >= 0)).tolist()}
        )
        self._frames, self._parents = turning_frames(stance.pose), np.linalg.pinv(parent_worlds(stance.pose)[:, :3, :3])

    def channels(self, sizes: Floats) -> list[Channel]:
        """Those that `values` fills. `sizes` are for each joint's translation."""
        names = self.stance.pose.rig.names
        turned = [Channel(names[joint], "rotation") for joint in self._turned]
        return turned + [Channel(names[joint], "translation", sizes[joint]) for joint in self._moved]

    def places(self, turns: Turns, shift: Floats, joints: list[int]) -> Floats:
        """`(F, N, 3)` positions of some joints, with the hips moved by `(F, 3)`."""
        positions, matrices = self.stance.positions, dict[int, Floats]()
        known = {self._hips: positions[self._hips] + shift, -1: np.zeros_like(shift)}

        def place(joint: int) -> Floats:
            if joint not in known:
                leader = self._leaders[joint]
                if (driver := self._drivers[leader]) < 0:
                    return np.broadcast_to(positions[joint], shift.shape)
                if driver not in matrices:
                    matrices[driver] = rotation.to_matrix(turns[driver])
                known[joint] = place(leader) + matrices[driver] @ (positions[joint] - positions[leader])
            return known[joint]

        return np.stack([place(joint) for joint in joints], axis=1)

    def values(self, turns: Turns, shift: Floats) -> tuple[Floats, Floats]:
        """The local rotations and translations of the `channels`."""
        pose, parents = self.stance.pose, self.stance.pose.rig.parents
        still = np.broadcast_to(quaternion.IDENTITY, (len(shift), 4))

        def turns_of(joints: list[int]) -> Floats:
            return np.stack([turns.get(driver, still) for driver in self._drivers[joints]], axis=1)

        turned, above = self._turned.tolist(), parents[self._moved].tolist()
        own = quaternion.multiply(quaternion.conjugate(turns_of(parents[turned].tolist())), turns_of(turned))
        rotations = quaternion.multiply(pose.rotations[turned], in_frame(own, self._frames[turned]))
        in_world = self.places(turns, shift, self._moved) - self.places(turns, shift, above)
        offsets = quaternion.rotate(quaternion.conjugate(turns_of(above)), in_world)
        return rotations, np.einsum("jab,fjb->fja", self._parents[self._moved], offsets)
