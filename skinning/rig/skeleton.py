"""The joints of a rig that make up a body, joined as the body's are. Controls and helpers are no part of it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from skinning.geometry.triangles import diagonal, nearest_on_segments
from skinning.rig.clip import Clip
from skinning.rig.hierarchy import Rig, ancestry
from skinning.support.arrays import Bools, Floats, Ints
from skinning.support.lazy import cached_property

_SAMPLES = 48  # poses of a clip


@dataclass(frozen=True, eq=False)
class Skeleton:
    rig: Rig
    parents: Ints  # (J,); a child may precede its parent
    is_part: Bools  # (J,)
    positions: Floats  # (F, J, 3), in one pose or several
    tips: Floats  # (F, J, 3), where each joint's own skin or bone ends, or else its position
    masses: Floats  # (J,), each joint's share of the surface; zeros without a mesh

    @cached_property
    def children(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in self.parents]
        for joint in np.flatnonzero(self.is_part & (self.parents >= 0)).tolist():
            found[self.parents[joint]].append(joint)
        return found

    @cached_property
    def order(self) -> list[int]:
        """Parents first."""
        order = np.flatnonzero(self.is_part & (self.parents < 0)).tolist()
        for joint in order:
            order += self.children[joint]
        return order

    @cached_property
    def leaf_counts(self) -> Ints:
        counts = np.ones(len(self.parents), int)
        for joint in reversed(self.order):
            counts[joint] = counts[self.children[joint]].sum() or 1
        return counts

    @cached_property
    def lengths(self) -> Floats:
        """`(J,)`: from each joint's parent to it."""
        offsets = self.positions - self.positions[:, self.parents]
        return np.median(np.linalg.norm(offsets, axis=2), axis=0) * (self.parents >= 0)

    @cached_property
    def totals(self) -> tuple[Floats, Floats]:
        """For each joint, the longest way down from it, and the mass of all at or below it."""
        reaches, masses = np.median(np.linalg.norm(self.tips - self.positions, axis=2), axis=0), self.masses.copy()
        for joint in reversed(self.order):
            if (parent := self.parents[joint]) >= 0:
                reaches[parent] = max(reaches[parent], reaches[joint] + self.lengths[joint])
                masses[parent] += masses[joint]
        return reaches, masses

    @cached_property
    def size(self) -> float:
        """Twice the longest way down from a fork, which is about a person's span in any pose."""
        reaches = self.totals[0] + self.lengths
        return 2 * max((sorted(reaches[below])[-2] for below in self.children if len(below) > 1), default=0.0)

    def place(self, *joints: int) -> Floats:
        """`(F, 3)`: the middle of some joints."""
        return self.positions[:, joints].mean(axis=1)

    def fork(self, *joints: int) -> int:
        """The lowest joint at or above them all, or -1."""
        lines = [ancestry(self.parents, joint) for joint in joints]
        return next((joint for joint in lines[0] if all(joint in line for line in lines[1:])), -1)


def moving_skeleton(clip: Clip) -> Skeleton:
    """Of a rig with no mesh, as a clip shows it. A capture's zero pose need not look like anything."""
    times = np.linspace(clip.start, clip.end, _SAMPLES if clip.moves else 1)
    rig, worlds = clip.rig, clip.rig.world_matrices(clip.sample(times))
    positions = worlds[..., :3, 3]
    tips = positions + np.einsum("fjab,jb->fja", worlds[..., :3, :3], rig.tips)
    return Skeleton(rig, rig.parents, np.ones(len(rig.names), bool), positions, tips, np.zeros(len(rig.names)))


def bound_skeleton(rig: Rig, positions: Floats, masses: Floats, centres: Floats, skin_parents: Ints) -> Skeleton:
    """Of a character in its bind pose, from the surface that each joint carries and the `(J, 3)` centres of that."""
    masses = _without_strays(rig, masses)
    carries, parents, size = masses > 0, rig.parents.copy(), diagonal(positions[masses > 0])
    lines = {joint: ancestry(rig.parents, joint) for joint in np.flatnonzero(carries).tolist()}
    pieces = Counter(next(each for each in reversed(line) if carries[each]) for line in lines.values())
    ((first, _),) = pieces.most_common(1)
    top = next((joint for joint in lines[first] if all(joint in line for line in lines.values())), -1)
    if top >= 0 and np.linalg.norm(positions[top] - positions[first]) < 0.12 * size:  # Hips with no skin of their own.
        carries[top], lines[top] = True, ancestry(rig.parents, top)

    roots = [joint for joint, line in lines.items() if not carries[line[1:]].any()]
    parents[roots] = -1
    for joint, line in lines.items():
        # A foot that hangs from the root belongs to the shin, which is a long way round by the hierarchy.
        if joint not in roots and (other := skin_parents[joint]) >= 0 and joint not in ancestry(parents, other):
            detour = [each for each in lines[other] if each not in line]
            fork = rig.parents[detour[-1]] if detour else other
            is_far = np.linalg.norm(positions[joint] - positions[fork]) > 0.25 * size
            if is_far and carries[detour].sum() > 1:
                parents[joint] = other

    is_part = np.zeros(len(parents), bool)
    for joint in lines:
        is_part[ancestry(parents, joint)] = True
    # A limb's skin reaches about twice as far as its centre.
    tips = np.where((masses > 0)[:, None], 2 * centres - positions, positions)
    _join(parents, is_part, roots, positions, tips)
    return Skeleton(rig, parents, is_part, positions[None], tips[None], masses / masses.sum())


def _without_strays(rig: Rig, masses: Floats) -> Floats:
    """A mesh that hangs on a node or two of its own, outside the rig's tree, is scenery."""
    roots = np.arange(len(masses))
    for joint, parent in enumerate(rig.parents):
        roots[joint] = roots[parent] if parent >= 0 else joint
    counts = np.bincount(roots, masses > 0)
    return masses * (counts[roots] >= min(3, counts.max()))


def _join(parents: Ints, is_part: Bools, roots: list[int], positions: Floats, tips: Floats) -> None:
    """Hang each loose piece from the nearest bone, starting from the piece that lies in the midst of the others."""
    joints = np.flatnonzero(is_part)
    pieces = np.array([ancestry(parents, joint)[-1] for joint in joints.tolist()])
    inner = joints[parents[joints] >= 0]
    leaves = np.setdiff1d(joints, parents[inner])
    owners, tails = np.append(parents[inner], leaves), np.vstack([positions[inner], tips[leaves]])
    owning = pieces[np.searchsorted(joints, owners)]

    def gaps(points: Floats) -> Floats:
        nearest = nearest_on_segments(points[:, None], positions[owners], tails)
        return np.linalg.norm(points[:, None] - nearest, axis=2)

    from_roots = gaps(positions[roots]) * np.where(np.arange(len(owners)) < len(inner), 1, 0.999)  # A leaf wins a tie.
    sizes = np.array([np.sum(pieces == root) for root in roots])
    spreads = [from_roots[:, owning == root].min(axis=1).mean() for root in roots]
    main = roots[int(np.argmin(np.where(sizes >= min(3, sizes.max()), spreads, np.inf)))]
    # A piece hangs from one that lies nearer to the main one: two collar bones do not hang from each other.
    joined, outwards = [main], dict(zip(roots, from_roots[:, owning == main].min(axis=1), strict=True))
    margin, owner_outwards = 0.02 * diagonal(positions[joints]), np.array([outwards[piece] for piece in owning])
    is_inner = (owning == main) | (owner_outwards < np.array([*outwards.values()])[:, None] - margin)
    from_roots = np.where(is_inner, from_roots + margin * (owning != main) / 2, 3 * from_roots + 5 * margin)
    while len(joined) < len(roots):
        costs = np.where(np.isin(owning, joined) & ~np.isin(roots, joined)[:, None], from_roots, np.inf)
        root, bone = np.unravel_index(costs.argmin(), costs.shape)
        parents[roots[root]] = owners[bone]
        joined.append(roots[root])
