"""One human body following another.

Each matched joint turns from its stance as the actor's does. The target is first posed as the actor stands, limb by
limb, which absorbs different joint axes and the difference between a T-pose and an A-pose.
"""

from typing import NamedTuple

import numpy as np

from skinning.algebra import affine, quaternion, rotation
from skinning.blend.joint_table import ROTATION, joint_table
from skinning.character import Character
from skinning.motion import foot_locking
from skinning.motion.matching import Matches
from skinning.rig import Clip, Track, kinematics
from skinning.rig.baking import bake, padded, reach_of
from skinning.rig.body import SIDES
from skinning.rig.clip import key_times
from skinning.rig.fingers import FINGERS
from skinning.rig.limbs import ARM, LEG
from skinning.rig.puppet import Puppet
from skinning.rig.spaces import axis_vector, carrying, standing_frame
from skinning.rig.stance import Stance
from skinning.support.arrays import Floats, unit

_DENSE = 1 / 23  # seconds. Keys this close are a capture's frames, with nothing to find between them.


class Player(NamedTuple):
    """An actor, or the character that follows it."""

    character: Character
    stance: Stance
    up: Floats
    front: Floats

    @classmethod
    def of(cls, character: Character, stance: Stance) -> "Player":
        return cls(character, stance, *map(axis_vector, character.facing_in(stance)))

    def home(self) -> tuple[Floats, float]:
        """Where the middle of its thighs stands on the stage, and the height of its ankles there."""
        stance, bound = self.stance, self.character.bind_pose
        upwards = quaternion.rotate(stance.world_from_body, (0.0, 1.0, 0.0))
        middle = stance.positions[stance.body.pair("thigh")].mean(axis=0)
        ankles = min(stance.limb(side, LEG)[-1] @ upwards for side in SIDES)
        is_at_rest = np.allclose(stance.pose.motions, self.character.rest_pose.motions, atol=1e-3)
        if upwards @ self.up > 0.99 and (is_at_rest or not len(bound.points)):
            return middle, float(ankles)
        # A bind pose that is not the rest pose may lie anywhere, so its soles go on the plane through the origin.
        points = bound.points[self.character.is_skinned] if self.character.is_skinned.any() else bound.points
        return middle, float(ankles - (points @ upwards).min(initial=ankles))


class _Acted(NamedTuple):
    """The actor at some times, in the target's axes and scaled to its legs."""

    turns: Floats  # (F, J, 4), since its stance
    positions: Floats  # (F, J, 3)
    tips: Floats


class Imitation:
    def __init__(self, motion: Clip, actor: Player, player: Player, matches: Matches) -> None:
        self._motion, self._actor, self._player, self._matches = motion, actor, player, matches
        theirs, ours = actor.stance, player.stance
        self.stage = carrying(standing_frame(player.up, player.front), standing_frame(actor.up, actor.front))
        self._ratio, self._puppet = (
            ours.leg_length / theirs.leg_length,
            Puppet(ours, {ours.body.parts["hips"], *matches}),
        )
        body = carrying(ours.world_from_body, theirs.world_from_body)
        aims = _aims(ours, theirs, matches, body)
        self._offsets = quaternion.multiply(quaternion.conjugate(body), [aims[joint] for joint in matches])
        self._used = np.unique([*matches.values(), *theirs.body.parts.values()]).astype(np.int32)
        self._from_stance = affine.inverted(theirs.worlds[self._used])

    def _acted(self, times: Floats) -> _Acted:
        poses, stance, used = self._motion.sample(times), self._actor.stance, self._used
        moved = kinematics.palettes(poses.rig.parents, poses.motions, poses.scales, used, self._from_stance)
        turns, points = (
            np.zeros((len(times), len(stance.positions), 4)),
            np.zeros((2, len(times), len(stance.positions), 3)),
        )
        own = joint_table(moved.reshape(-1, 3, 4))[:, ROTATION : ROTATION + 4].reshape(len(times), -1, 4)
        turns[:, used] = quaternion.multiply(self.stage, own)
        carried = self._ratio * rotation.to_matrix(self.stage) @ moved
        for result, still in zip(points, (stance.positions, stance.tips), strict=True):
            result[:, used] = np.einsum("fjab,jb->fja", carried[..., :3], still[used]) + carried[..., 3]
        return _Acted(turns, *points)

    def _turns(self, acted: _Acted) -> dict[int, Floats]:
        ours, theirs = self._player.stance, self._actor.stance.body
        copied = quaternion.multiply(acted.turns[:, list(self._matches.values())], self._offsets)
        turns = dict(zip(self._matches, copied.swapaxes(0, 1), strict=True))
        turns.setdefault(ours.body.parts["hips"], np.tile(quaternion.IDENTITY, (len(copied), 1)))
        # An actor's bones may stretch, or be moved by their places alone, so limbs are aimed by where they are.
        for side, parts in ((side, parts) for side in SIDES for parts in (LEG, ARM)):
            wanted = _bones(theirs.limb_points(side, parts, acted.positions, acted.tips), len(ours.limb(side, parts)))
            for joint, bone, direction in zip(
                ours.body.limb(side, parts), np.diff(ours.limb(side, parts), axis=0), wanted, strict=False
            ):
                if self._matches.get(joint) in theirs.limb(side, parts):
                    swing = rotation.between(quaternion.rotate(turns[joint], bone), direction)
                    turns[joint] = quaternion.multiply(swing, turns[joint])
        return turns

    def _placing(self, acted: _Acted, times: Floats) -> Floats:
        """`(F, 3)`: what takes the actor's points to the target's stage, with its ankles at their own height."""
        theirs, up = self._actor.stance.body, self._player.up
        middle, level = self._player.home()
        thighs = acted.positions[:, theirs.pair("thigh")].mean(axis=1)
        ankles = np.min(
            [theirs.limb_points(side, LEG, acted.positions, acted.tips)[:, -1] @ up for side in SIDES], axis=0
        )
        start, floor = (
            thighs[0],
            np.full(len(times), np.quantile(ankles, 0.1)),
        )  # A capture shows its floor by treading on it.
        if len(self._actor.character.faces):
            home, own_level = self._actor.home()
            start, floor[:] = self._ratio * quaternion.rotate(self.stage, home), self._ratio * own_level
        elif np.ptp(acted.positions[:, theirs.parts["hips"]] @ up) < 1e-5 * self._player.stance.leg_length:
            floor = ankles  # Its hips are pinned, so it is the floor that moves.
        return middle - start + up * (level - floor - (middle - start) @ up)[:, None]

    def _shift(self, acted: _Acted, turns: dict[int, Floats], placing: Floats) -> Floats:
        """How far the hips move for the middle of the thighs to be where the actor's is."""
        thighs = self._puppet.places(turns, np.zeros_like(placing), self._player.stance.body.pair("thigh")).mean(axis=1)
        return acted.positions[:, self._actor.stance.body.pair("thigh")].mean(axis=1) + placing - thighs

    def tracks(self, lock_feet: bool) -> list[Track]:
        """Over the target's stance. A first pass over the whole clip finds the floor and the footsteps."""
        times, motion, ours = key_times(self._motion), self._motion, self._player.stance
        is_dense = len(times) > 1 and np.diff(times).max() <= _DENSE
        grid = times if is_dense else np.linspace(motion.start, motion.end, min(int(60 * motion.duration), 200_000) + 1)
        acted = self._acted(grid)
        turns, placing = self._turns(acted), self._placing(acted, grid)
        legs = foot_locking.legs_of(self._player.character, ours, turns) if lock_feet else []
        corrections: Floats = np.zeros((len(grid), 3 + 5 * len(legs)))
        if legs:
            steps = [
                foot_locking.toe_path(self._actor.stance, leg.side, acted.positions, acted.tips) + placing
                for leg in legs
            ]
            depths = [self._ratio * foot_locking.toe_drop(self._actor.stance, leg.side) for leg in legs]
            floor = foot_locking.Floor(self._player.up, self._player.home()[1])
            corrections = foot_locking.plan(
                self._puppet, legs, turns, self._shift(acted, turns, placing), steps, depths, floor, grid
            )

        def evaluate(at: Floats) -> Floats:
            moved, shifts = (
                np.column_stack([np.interp(at, grid, each) for each in table.T]) for table in (placing, corrections)
            )
            if is_dense:
                rows = np.searchsorted(grid, at)
                now, own = _Acted(*(part[rows] for part in acted)), {joint: turn[rows] for joint, turn in turns.items()}
            else:
                now = self._acted(at)
                own = self._turns(now)
            shift = self._shift(now, own, moved)
            own = foot_locking.bent(self._puppet, legs, own, shift, shifts)
            return padded(self._puppet.values(own, shift + shifts[:, :3]))

        if not is_dense and np.abs(corrections).max() > 1e-3 * min(ours.leg_length, 1):
            times = np.union1d(times, grid[::2])
        return bake(
            self._puppet.channels(reach_of(ours.pose)),
            evaluate,
            times,
            tolerance=1e-3,
            trusted=_DENSE * is_dense,
            shortest=1e-3,
        )


def _bones(points: Floats, count: int) -> list[Floats]:
    """The directions of a limb of `(..., N, 3)` points, for one of `count` points. If they differ, it is straight."""
    if points.shape[-2] == count:
        return list(np.moveaxis(np.diff(points, axis=-2), -2, 0))
    return [points[..., -1, :] - points[..., 0, :]] * (count - 1)


def _aims(ours: Stance, theirs: Stance, matches: Matches, body: Floats) -> dict[int, Floats]:
    """The world turns that give the target's limbs and fingers the directions that the actor's stand in.

    Those of the trunk, the collars and the feet are a matter of anatomy and of where a rigger put the joints.
    """
    pairs: dict[int, tuple[Floats, Floats]] = {}
    for side in SIDES:
        for parts in (LEG, ARM):
            own = ours.limb(side, parts)
            bones = zip(np.diff(own, axis=0), _bones(theirs.limb(side, parts), len(own)), strict=True)
            pairs.update(zip(ours.body.limb(side, parts), bones, strict=False))
        ends = {f"{side} hand": [f"{side} {finger} 1" for finger in FINGERS[1:]]}
        ends |= {f"{side} {finger} {rank}": [f"{side} {finger} {rank + 1}"] for finger in FINGERS for rank in (1, 2)}
        for part, names in ends.items():
            shared = [name for name in (part, *names) if name in ours.body.parts and name in theirs.body.parts]
            if len(shared) > 1 and shared[0] == part:
                have, want = (each.positions[[each.body.parts[name] for name in shared]] for each in (ours, theirs))
                pairs[ours.body.parts[part]] = have[1:].mean(axis=0) - have[0], want[1:].mean(axis=0) - want[0]

    aims, forward = dict[int, Floats](), quaternion.rotate(ours.world_from_body, (0.0, 0.0, 1.0))
    skeleton, feet = ours.body.skeleton, ours.body.pair("foot")
    for joint in (*skeleton.order, *np.flatnonzero(~skeleton.is_part).tolist()):
        aim = aims.get(skeleton.parents[joint], quaternion.IDENTITY)
        if joint in feet:  # Both stand flat, but a foot rolls with a leg that is splayed sideways.
            aim = unit(np.append(aim[0] + 1e-12, forward * (aim[1:] @ forward)))
        elif joint in pairs:
            have, want = pairs[joint]
            aim = quaternion.multiply(
                rotation.between(quaternion.rotate(aim, have), quaternion.rotate(body, want)), aim
            )
        aims[joint] = aim
    return aims
