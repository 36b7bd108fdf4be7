"""Which joints get helpers: those at which LBS fails most, on both sides alike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skinning.algebra import affine, quaternion
from skinning.analysis import Gauge
from skinning.analysis.findings import gap_at
from skinning.analysis.verdict import ALIKE
from skinning.character import Character
from skinning.rig import Clip, Pose
from skinning.rig.pose import stacked
from skinning.rig.skin_tree import subtree_table
from skinning.rig.symmetry import opposites
from skinning.support.arrays import Floats

_MOST_POSES = 400  # of the character's own clips
_MOST_AT_A_JOINT = 4  # By then 96% of the loss is gone.
_LOOSE = np.radians(40)
_LEAST_LOSS = 0.02


class Need(NamedTuple):
    joint: int
    turn: Floats  # its worst, as `JointVolumes.turns` gives it
    distance: float  # between LBS and DQS on open skin, as a share of the size, times the share that helpers reach
    volumes: tuple[float, float] | None  # that LBS and DQS keep

    @property
    def urgency(self) -> float:
        """A joint without a volume counts as one that loses little."""
        return self.distance * (0.1 if self.volumes is None else min(self.volumes[1], 1) - self.volumes[0])


def needs_of(character: Character) -> list[Need]:
    """The findings of the joints that helpers can serve, over the character's clips and its range of motion."""
    gauge, clips = Gauge(character), [clip for clip in character.clips if clip.tracks]
    rom, total = character.clips["rom"], sum(clip.duration for clip in clips)
    parts = [_sampled(clip, min(15, _MOST_POSES / (total or 1))) for clip in clips]
    poses = stacked([*parts, _sampled(rom, min(8, 1000 / (rom.duration or 1)))])
    turns = np.array([gauge.joints.turns(poses[at]) for at in range(poses.shape[0])])
    worst, joints = turns[..., 0].argmin(axis=0), list(_servable(character, poses))
    needs, reach = [], _reach(character)
    for at in np.unique(worst[joints]):
        readings = gauge.read(poses[at], ("lbs", "dqs"))
        for joint in (joint for joint in joints if worst[joint] == at):
            turn = turns[at, joint]
            if (gap := gap_at(readings, joint)) and gap.distance >= ALIKE:
                lbs, dqs = (gauge.joints.effect(joint, turn, method).volume for method in ("lbs", "dqs"))
                has_volume = gauge.joints.has_volume(joint, turn)
                if not has_volume or abs(1 - lbs) - abs(1 - dqs) > _LEAST_LOSS:
                    needs.append(Need(joint, turn, gap.distance * reach[joint], (lbs, dqs) if has_volume else None))
    return needs


def _reach(character: Character) -> Floats:
    """`(J,)`: of the skin that blends across each joint, the share that does so between it and its parent."""
    weights, parents = character.weights.tocsc(), character.skin_parents
    shares = weights @ subtree_table(parents)
    blended = shares.sum(axis=0) - shares.multiply(shares).sum(axis=0)
    return weights.multiply(weights[:, np.maximum(parents, 0)]).sum(axis=0) / np.maximum(blended, 1e-9)


def _sampled(clip: Clip, fps: float) -> Pose:
    return clip.sample(np.linspace(clip.start, clip.end, int(clip.duration * fps) + 2))


def _servable(character: Character, poses: Pose) -> Iterator[int]:
    """A helper hangs from its source's parent, so that must move with the joint whose skin the source shares."""
    rig, bound = character.rig, character.bind_pose.world_from_joint
    moved = affine.decompose(rig.world_matrices(poses) @ affine.inverted(bound))[1]
    helped = {helper.source for helper in rig.helpers}
    for joint, (parent, neighbour) in enumerate(zip(rig.parents, character.skin_parents, strict=True)):
        is_free = min(parent, neighbour) >= 0 and not rig.constrained[joint] and joint not in helped
        if is_free and quaternion.angle_between(moved[:, parent], moved[:, neighbour]).max() < _LOOSE:
            yield joint


def allotted(character: Character, needs: list[Need], most: int) -> dict[int, int]:
    """How many helpers each joint gets. With `n` of them, `1 / (n + 1)^2` of its fault is left."""
    others = opposites(character.rig, character.bind_pose.world_from_joint[:, :3, 3])
    urgencies: dict[tuple[int, ...], float] = {}
    for need in needs:
        other = int(others[need.joint])
        is_pair = other >= 0 and character.skin_parents[other] >= 0 and not character.rig.constrained[other]
        group = tuple(sorted({need.joint, other if is_pair else need.joint}))
        urgencies[group] = max(urgencies.get(group, 0), need.urgency)
    counts = dict.fromkeys(urgencies, 0)
    while groups := [each for each in counts if len(each) <= most and counts[each] < _MOST_AT_A_JOINT]:
        best = max(groups, key=lambda each: urgencies[each] * ((counts[each] + 1) ** -2 - (counts[each] + 2) ** -2))
        counts[best] += 1
        most -= len(best)
    return {joint: count for group, count in sorted(counts.items()) for joint in group if count}
