"""FBX nodes, with their pivots and their three ways of inheriting scale, as plain joints.

A node's matrix is  T Roff Rp Rpre R Rpost' Rp' Soff Sp S Sp',  where ' is the inverse. That is one translation,
rotation and scale. A node that does not inherit its parent's scale in the usual way has that scale undone before
it turns. If the parent's scale is ever uneven, this takes a joint of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skinning.algebra import affine, quaternion, rotation
from skinning.formats.fbx.objects import Object
from skinning.support.arrays import Floats

# The (N, C) values of an object's property at the times in question, given its default.
Values = Callable[[Object, str, tuple[float, ...]], Floats]

ZERO, ONE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)
_ORDERS = dict(enumerate(("xyz", "xzy", "yzx", "yxz", "zxy", "zyx")))
_BY_AXIS, _USUAL, _IGNORING = 0, 1, 2  # InheritType: RrSs, RSrs, and Rrs, which is Maya's segment scale compensation


@dataclass(eq=False)
class Node:
    model: Object
    parent: "Node | None"
    joint: int = -1
    undoing: bool = False  # whether the joint before it undoes the parent's scale

    @property
    def inherits(self) -> float:
        kind = self.model.number("InheritType", _BY_AXIS)
        return kind if self.parent and kind in (_BY_AXIS, _IGNORING) else _USUAL

    def scale_sources(self) -> list["Node"]:
        """The ancestors whose scale enters this node's local values, nearest first."""
        sources, node = [], self
        while node.parent and node.inherits != _USUAL:
            node = node.parent
            sources.append(node)
        return sources


def local_values(node: Node, values: Values, scaled_sources: list[Node]) -> list[tuple[Floats, Floats, Floats]]:
    """The `(N, C)` rotation, translation and scale of the node's joint, after those of its undoing joint.

    `scaled_sources` are its `scale_sources` up to the last one that is ever scaled.
    """
    model = node.model
    active = model.number("RotationActive", 0) and not model.number("RotationSpaceForLimitOnly", 0)
    order = _ORDERS.get(int(model.number("RotationOrder", 0)) if active else 0, "xyz")
    angles = np.radians(values(model, "Lcl Rotation", ZERO))[:, ["xyz".index(axis) for axis in order]]
    turn, scale = rotation.from_euler(angles, order), values(model, "Lcl Scaling", ONE)
    before, after = (model.numbers(name, *ZERO) for name in ("PreRotation", "PostRotation"))
    if active and before.any():
        turn = quaternion.multiply(rotation.from_euler(np.radians(before)), turn)
    if active and after.any():
        turn = quaternion.multiply(turn, quaternion.conjugate(rotation.from_euler(np.radians(after))))

    offset, pivot, scale_offset, scale_pivot = (
        model.numbers(name, *ZERO) for name in ("RotationOffset", "RotationPivot", "ScalingOffset", "ScalingPivot")
    )
    shift, arm = (
        values(model, "Lcl Translation", ZERO) + offset + pivot,
        scale_offset + scale_pivot * (1 - scale) - pivot,
    )
    if arm.any():
        shift = shift + quaternion.rotate(turn, arm)

    # Down the chain: `handed` is the scale that a node applies along its own axes, and `kept` its share from above.
    handed = kept = np.ones_like(scale)
    for source in reversed(scaled_sources):
        kept = handed if source.inherits == _BY_AXIS else kept
        handed = kept * values(source.model, "Lcl Scaling", ONE)
    scale = scale * (handed if node.inherits == _BY_AXIS else kept)
    undo = 1 / np.where(np.abs(handed) < 1e-12, 1, handed)
    if not node.undoing:
        return [(turn, shift, scale * undo)]
    return [(np.broadcast_to(quaternion.IDENTITY, turn.shape), shift, undo), (turn, np.zeros_like(shift), scale)]


def geometric_matrix(model: Object) -> Floats:
    """What moves a node's mesh but not its children."""
    turn = rotation.from_euler(np.radians(model.numbers("GeometricRotation", *ZERO)))
    return affine.compose(model.numbers("GeometricTranslation", *ZERO), turn, model.numbers("GeometricScaling", *ONE))
