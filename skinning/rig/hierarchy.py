"""`Rig`: the named joints and morphs that a pose gives values to."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Protocol

import numpy as np

from skinning.errors import SkinningError, known_name, listing, unknown_name
from skinning.rig import kinematics
from skinning.rig.constraints import Constraint, Stage, applied, staged
from skinning.rig.joint_names import without_namespace
from skinning.support.arguments import items, mapping
from skinning.support.arrays import Bools, Floats, Ints, finite, frozen, indices, numbers, settle
from skinning.support.lazy import cached_property
from skinning.support.limits import JOINTS


class Posed(Protocol):
    """As much of a `Pose` as forward kinematics reads."""

    @property
    def rig(self) -> "Rig": ...
    @property
    def motions(self) -> Floats: ...
    @property
    def scales(self) -> Floats: ...


@dataclass(frozen=True, eq=False, repr=False)
class Rig:
    """A forest of joints."""

    names: tuple[str, ...]
    parents: Ints  # (J,), each before its children; -1 marks a root
    _: KW_ONLY
    morph_names: tuple[str, ...] = ()
    # (J, 3), where a joint's bone ends, in the joint's own space; zero if its children say so
    tips: Floats = field(default_factory=lambda: np.empty((0, 3)))
    # the standard names that a file gives to some joints, as VRM does, for retargeting
    aliases: Mapping[str, str] = field(default_factory=dict)
    # the morphs that only make LBS look like another method, and so act under no other
    correctives: frozenset[str] = frozenset()
    # joints whose rotation follows from others', whatever a pose says of it
    constraints: tuple[Constraint, ...] = ()
    _stages: Sequence[Stage] = field(init=False, default=())

    def __post_init__(self) -> None:
        settle(self, names=_checked_names(self.names, "joint"))
        count, tips = len(self.names), numbers(self.tips, "tips", (...,))
        JOINTS.check(count)
        settle(
            self,
            morph_names=_checked_names(self.morph_names, "morph"),
            parents=indices(self.parents, "parents", (count,), count, lowest=-1),
            tips=finite(tips if tips.size else np.zeros((count, 3)), "tips", (count, 3)),
            aliases=mapping(self.aliases, "aliases", "from joint names to standard names"),
            correctives=frozenset(items(self.correctives, "correctives", "morph names", str)),
            constraints=items(self.constraints, "constraints", "Constraint objects", Constraint),
        )
        for joint in np.flatnonzero(self.parents >= np.arange(count)):
            raise SkinningError(f'joint "{self.names[joint]}" must come after its parent')
        settle(self, _stages=staged(self.constraints, self.parents, self.names))

    def __repr__(self) -> str:
        return f"<Rig of {len(self.names)} joints: {listing(self.names)}>"

    @cached_property
    def _positions(self) -> dict[str, int]:
        short = Counter(map(without_namespace, self.names))
        unique = {
            without_namespace(name): at for at, name in enumerate(self.names) if short[without_namespace(name)] == 1
        }
        return unique | {name: index for index, name in enumerate(self.names)}

    @cached_property
    def is_corrective(self) -> Bools:
        """`(M,)`: which morphs are among `correctives`."""
        return np.array([name in self.correctives for name in self.morph_names], bool)

    @cached_property
    def constrained(self) -> Bools:
        """`(J,)`: which joints have a constraint."""
        return np.isin(np.arange(len(self.names)), [each.joint for each in self.constraints])

    @cached_property
    def helpers(self) -> tuple[Constraint, ...]:
        """The constraints of leaves that take a share of the turn of a joint beside them."""
        return tuple(
            each
            for each in self.constraints
            if each.kind == "rotation"
            and self.parents[each.joint] == self.parents[each.source]
            and each.joint not in self.parents
            and not self.constrained[each.source]
        )

    @cached_property
    def helped(self) -> Ints:
        """`(J,)`: for a helper its source, and for any other joint itself."""
        joints = np.arange(len(self.names))
        joints[[each.joint for each in self.helpers]] = [each.source for each in self.helpers]
        return frozen(joints)

    def constrained_motions(self, pose: Posed) -> Floats:
        """The pose's `(..., J, 8)` motions as they take effect."""
        return applied(self._stages, self.parents, pose.motions, pose.scales) if self._stages else pose.motions

    def index(self, joint: str) -> int:
        """The position of the joint of that name. Its namespace, such as `mixamorig:`, can be left out."""
        return self._positions[known_name("joint", joint, self._positions)]

    def morph_indices(self, morph: str) -> list[int]:
        """The morph of that name. Where meshes share a name, `mesh/name` is one and `name` is all of them."""
        if isinstance(morph, str) and morph in self.morph_names:
            return [self.morph_names.index(morph)]
        found = [index for index, name in enumerate(self.morph_names) if name.endswith(f"/{morph}")]
        if not found:
            raise unknown_name("morph", morph, self.morph_names)
        return found

    def world_matrices(self, pose: Posed) -> Floats:
        """`(..., J, 4, 4)`: each joint's space in the world's, by forward kinematics."""
        require_pose(self, pose)
        return kinematics.world_matrices(self.parents, self.constrained_motions(pose), pose.scales)

    def joint_positions(self, pose: Posed) -> Floats:
        """`(..., J, 3)` in world space."""
        return self.world_matrices(pose)[..., :3, 3]


def require_pose(rig: Rig, pose: Posed) -> None:
    """Refuse anything but a pose of this rig or of its equal."""
    other = getattr(pose, "rig", None)
    if other is rig and hasattr(pose, "motions"):
        return
    if not isinstance(other, Rig) or not hasattr(pose, "motions"):
        raise SkinningError(f"expected a pose, such as clip.sample(0.5), not {type(pose).__name__}")
    if (other.names, other.morph_names) != (rig.names, rig.morph_names) or (other.parents != rig.parents).any():
        raise SkinningError("the pose belongs to another rig; retarget its clip first")


def _checked_names(names: Sequence[str], kind: str) -> tuple[str, ...]:
    names = tuple(map(str, items(names, f"{kind} names", "strings", str)))
    for name, count in Counter(names).items():
        if count > 1:
            raise SkinningError(f'{count} {kind}s are named "{name}"')
    return tuple(names)


def lineage(rig: Rig, joint: int) -> list[int]:
    """The joints from a root down to `joint`."""
    return ancestry(rig.parents, joint)[::-1]


def outline(rig: Rig) -> list[tuple[int, int]]:
    """Each joint and its depth, in the order in which a tree is listed."""
    depths = {-1: -1}
    for joint in parents_first(rig.parents.tolist(), rig.names):
        depths[joint] = depths[rig.parents[joint]] + 1
    return list(depths.items())[1:]


def parents_first(parents: Sequence[int], names: Sequence[str]) -> list[int]:
    """A depth-first order for nodes that a file lists in any order."""
    children: dict[int, list[int]] = {}
    for node in reversed(range(len(parents))):
        children.setdefault(parents[node], []).append(node)
    order, waiting = [], children.get(-1, [])
    while waiting:
        order.append(waiting.pop())
        waiting += children.get(order[-1], [])
    if len(order) < len(parents):
        node = min(set(range(len(parents))) - set(order))
        for _ in parents:  # Climbing far enough from any stranded node ends inside the cycle.
            node = parents[node]
        raise SkinningError(f'the hierarchy has a cycle: "{names[node]}" is its own ancestor')
    return order


def ancestry(parents: Ints, joint: int) -> list[int]:
    """A joint and all above it, nearest first."""
    line = []
    while joint >= 0:
        line.append(int(joint))
        joint = parents[joint]
    return line
