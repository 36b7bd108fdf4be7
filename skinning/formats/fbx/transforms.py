"""FBX nodes, with their pivots and their three ways of inheriting scale, as plain joints.

A node's matrix is  T Roff Rp Rpre R Rpost' Rp' Soff Sp S Sp',  where ' is the inverse. That is one translation,
rotation and scale. A node that does not inherit its parent's scale in the usual way has that scale undone before
it turns. If the parent's scale is ever uneven, this takes a joint of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from skinning.algebra import affine, quaternion, rotation
from skinning.formats.fbx.layers import Animated, turns
from skinning.formats.fbx.objects import Object
from skinning.formats.fbx.takes import ROTATION, SCALING, TRANSLATION, Take
from skinning.support.arrays import Floats, Ints
from skinning.support.lazy import cached_property

ZERO, ONE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)
WIDTHS = 4, 3, 3, 3  # of a rotation, a translation, a scale, and the scale of an undoing joint
_PIVOTS = "RotationOffset", "RotationPivot", "ScalingOffset", "ScalingPivot"
_STILL = (TRANSLATION, ROTATION, SCALING, "PreRotation", "PostRotation", *_PIVOTS)
_BY_AXIS, _USUAL, _IGNORING = 0, 1, 2  # InheritType: RrSs, RSrs, and Rrs, which is Maya's segment scale compensation


@dataclass(eq=False)
class Node:
    model: Object
    parent: "Node | None"
    joint: int = -1
    undoing: bool = False  # whether the joint before it undoes the parent's scale
    scaled_sources: list["Node"] = field(
        default_factory=list
    )  # its `scale_sources`, up to the last that is ever scaled

    @cached_property
    def order(self) -> int | None:
        """Its RotationOrder, or None if that and its pre- and post-rotation are switched off."""
        if not self.model.number("RotationActive", 0) or self.model.number("RotationSpaceForLimitOnly", 0):
            return None
        code = int(self.model.number("RotationOrder", 0))
        return code if code in range(6) else 0

    @cached_property
    def still(self) -> Floats:
        """`(9, 3)`: its translation, rotation and scale where nothing drives them, and the rest of its matrix."""
        values = np.array([self.model.numbers(name, *(ONE if name == SCALING else ZERO)) for name in _STILL])
        values[3:5] *= self.order is not None
        return values

    @cached_property
    def inherits(self) -> float:
        kind = self.model.number("InheritType", _BY_AXIS)
        return kind if self.parent and kind in (_BY_AXIS, _IGNORING) else _USUAL

    @property
    def is_unusual(self) -> bool:
        return self.inherits != _USUAL

    def scale_sources(self) -> list["Node"]:
        """The ancestors whose scale enters this node's local values, nearest first."""
        sources, node = [], self
        while node.parent and node.is_unusual:
            node = node.parent
            sources.append(node)
        return sources


def scales_of(nodes: Sequence[Node], take: Take) -> Animated:
    return Animated(take, [(node.model, SCALING) for node in nodes], np.array([node.still[2] for node in nodes]))


class Motion:
    """Some nodes during a take."""

    def __init__(self, nodes: Sequence[Node], take: Take) -> None:
        still = np.array([node.still for node in nodes])
        self._orders = np.array([node.order or 0 for node in nodes])
        self._translations = Animated(take, [(node.model, TRANSLATION) for node in nodes], still[:, 0])
        self.angles = Animated(take, [(node.model, ROTATION) for node in nodes], still[:, 1], self._orders)
        before, after = (rotation.from_euler(np.radians(still[:, row])) for row in (3, 4))
        self._before = before if still[:, 3].any() else None
        self._after = quaternion.conjugate(after) if still[:, 4].any() else None
        self._pivots = still[:, 5:] if still[:, 5:].any() else None

        scaled = list(dict.fromkeys([*nodes, *(source for node in nodes for source in node.scaled_sources)]))
        places = {node: row for row, node in enumerate(scaled)}
        self._scales = scales_of(scaled, take)
        self._is_by_axis = np.array([node.inherits == _BY_AXIS for node in scaled])
        self._is_undoing = np.array([node.undoing for node in nodes])
        self._sources = np.full((len(nodes), max(len(node.scaled_sources) for node in nodes)), -1)
        for row, node in zip(self._sources, nodes, strict=True):
            row[: len(node.scaled_sources)] = [places[source] for source in node.scaled_sources]

    def key_times(self) -> tuple[Ints, Floats]:
        """A node and a time for each key that bears on it, in no order."""
        found = [self._translations.key_times(), self.angles.key_times()]
        scaled, times = self._scales.key_times()
        for source in np.unique(scaled):
            bearing = (self._sources == source).any(axis=1) | (np.arange(len(self._sources)) == source)
            rows, own = np.flatnonzero(bearing), np.unique(times[scaled == source])
            found.append((np.repeat(rows, len(own)), np.tile(own, len(rows))))
        return np.concatenate([rows for rows, _ in found]), np.concatenate([times for _, times in found])

    def at(self, which: Ints, times: Floats) -> Floats:
        """The local values of node `which[n]` at `times[n]`, in rows of `WIDTHS`.

        The translation belongs to the undoing joint, if there is one.
        """
        turn = turns(self.angles.at(which, times), self._orders[which])
        shift, scale = self._translations.at(which, times), self._scales.at(which, times)
        if self._before is not None:
            turn = quaternion.multiply(self._before[which], turn)
        if self._after is not None:
            turn = quaternion.multiply(turn, self._after[which])
        if self._pivots is not None:
            offset, pivot, scale_offset, scale_pivot = self._pivots[which].swapaxes(0, 1)
            shift += offset + pivot + quaternion.rotate(turn, scale_offset + scale_pivot * (1 - scale) - pivot)
        if not self._sources.size:
            return np.hstack([turn, shift, scale, np.ones_like(scale)])

        # Down the chain: `handed` is the scale that a node applies along its own axes, and `kept` its share from above.
        handed, kept = np.ones_like(scale), np.ones_like(scale)
        for sources in self._sources.T[::-1]:
            rows = np.flatnonzero(sources[which] >= 0)
            above = sources[which[rows]]
            kept[rows] = np.where(self._is_by_axis[above, None], handed[rows], kept[rows])
            handed[rows] = kept[rows] * self._scales.at(above, times[rows])
        scale *= np.where(self._is_by_axis[which, None], handed, kept)
        undo, is_undoing = 1 / np.where(np.abs(handed) < 1e-12, 1, handed), self._is_undoing[which, None]
        return np.hstack([turn, shift, np.where(is_undoing, scale, scale * undo), np.where(is_undoing, undo, 1)])


def geometric_matrix(model: Object) -> Floats:
    """What moves a node's mesh but not its children."""
    turn = rotation.from_euler(np.radians(model.numbers("GeometricRotation", *ZERO)))
    return affine.compose(model.numbers("GeometricTranslation", *ZERO), turn, model.numbers("GeometricScaling", *ONE))
