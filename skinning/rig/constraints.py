"""Joints that follow other joints, by the rules of glTF's `VRMC_node_constraint`.

With `S` the source's local rotation, `D` the joint's own, 0 for at rest and `w` the weight, `D = D0 slerp(1, T, w)`:

- rotation: `T = S0^-1 S`
- roll: `T` is the twist of `D0^-1 S S0^-1 D0` about the joint's axis
- aim: `T` is the least turn that points that axis at the source
"""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from skinning.algebra import affine, dualquat, quaternion, rotation
from skinning.errors import SkinningError, known_name
from skinning.rig import kinematics
from skinning.support.arrays import Floats, Ints, dot, finite, indices, unit

KINDS = "rotation", "roll", "aim"


class Constraint(NamedTuple):
    joint: int
    source: int
    kind: str
    weight: float  # from 0 to 1
    rest: tuple[float, ...]  # the joint's local rotation
    source_rest: tuple[float, ...]
    axis: tuple[float, ...] = (1.0, 0.0, 0.0)  # of roll and aim, in the joint's own space


class Stage(NamedTuple):
    """Constraints of one kind, none of which depends on another."""

    joints: Ints
    sources: Ints
    kind: str
    weights: Floats
    rests: Floats
    source_rests: Floats
    axes: Floats


def staged(constraints: Sequence[Constraint], parents: Ints, names: Sequence[str]) -> list[Stage]:
    """In an order in which they can be applied."""
    by_joint = {each.joint: each for each in constraints}
    if len(by_joint) < len(constraints):
        raise SkinningError("a joint can have only one constraint")
    needs: dict[int, set[int]] = {}
    for each in constraints:
        indices([each.joint, each.source], "a constraint's joints", (2,), len(parents))
        above = [each.source]
        if known_name("constraint", each.kind, KINDS) == "aim":  # It goes by where both joints are.
            above = [parents[each.source], parents[each.joint]]
            for joint in above:
                above += [parents[joint]] if joint >= 0 else []
        needs[each.joint] = by_joint.keys() & above
    order, stages = TopologicalSorter(needs), []
    try:
        order.prepare()
    except CycleError as error:
        raise SkinningError(f'the constraint on "{names[error.args[1][0]]}" depends on itself') from None
    while ready := order.get_ready():
        for kind in KINDS:
            if group := [by_joint[joint] for joint in ready if by_joint[joint].kind == kind]:
                joints, sources, _, weights, rests, source_rests, axes = zip(*group, strict=True)
                shares = finite(weights, "constraint weights", ("N",))
                own, theirs = quaternion.normalize([rests, source_rests])
                stages.append(
                    Stage(np.array(joints), np.array(sources), kind, shares, own, theirs, unit(np.array(axes)))
                )
        order.done(*ready)
    return stages


def applied(stages: Sequence[Stage], parents: Ints, motions: Floats, scales: Floats) -> Floats:
    """`(..., J, 8)` motions with each constrained joint turned as its rule says. It stays where it is."""
    motions = motions.copy()
    for stage in stages:
        turns = quaternion.same_hemisphere(_turns(stage, parents, motions, scales), quaternion.IDENTITY)
        places = dualquat.to_rotation_translation(motions[..., stage.joints, :])[1]
        rotations = quaternion.multiply(stage.rests, quaternion.power(turns, stage.weights))
        motions[..., stage.joints, :] = dualquat.from_rotation_translation(rotations, places)
    return motions


def _turns(stage: Stage, parents: Ints, motions: Floats, scales: Floats) -> Floats:
    times, inverse, sources = quaternion.multiply, quaternion.conjugate, motions[..., stage.sources, :4]
    if stage.kind == "rotation":
        return times(inverse(stage.source_rests), sources)
    if stage.kind == "roll":
        whole = times(times(inverse(stage.rests), sources), times(inverse(stage.source_rests), stage.rests))
        half_angles = np.arctan2(dot(whole[..., 1:], stage.axes), whole[..., :1])
        return np.concatenate([np.cos(half_angles), np.sin(half_angles) * stage.axes], axis=-1)
    worlds, above = kinematics.world_matrices(parents, motions.copy(), scales), parents[stage.joints]
    world_from_parent = np.where(above[:, None] < 0, quaternion.IDENTITY, affine.decompose(worlds[..., above, :, :])[1])
    places = worlds[..., :3, 3]
    towards = places[..., stage.sources, :] - places[..., stage.joints, :]
    own = quaternion.rotate(inverse(times(world_from_parent, stage.rests)), towards)
    return rotation.between(stage.axes, np.where(np.abs(own).max(axis=-1, keepdims=True) > 1e-12, own, stage.axes))
