"""Pairs of mirrored chains in a skeleton, and how well each passes for two legs or two arms."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from skinning.rig.fingers import FINGERS
from skinning.rig.joint_names import word
from skinning.rig.skeleton import Skeleton
from skinning.support.arrays import Floats

LEG, ARM = ("thigh", "shin", "foot"), ("upper arm", "forearm", "hand")
_MOST_PAIRS = 60
_LONGEST_CHAIN = 16  # joints that are looked at

Chains = tuple[list[int], list[int]]


class Limbs(NamedTuple):
    chains: Chains  # from just below the fork outwards
    # Positions in the chains. An end past their last joint is that joint's tip; a middle equal to the end is none.
    upper: int
    middle: int
    end: int
    score: float
    length: float
    ends: Floats  # (F, 2, 3)


def mirrored_chains(skeleton: Skeleton) -> list[Chains]:
    """The longest pairs of chains that leave one joint and have bones of like lengths, in whatever pose."""
    reaches, masses = skeleton.totals
    lengths, slack = skeleton.lengths, 0.012 * skeleton.size

    def unlike(a: int, b: int) -> float:
        """Above 1, two bones are no pair."""
        return abs(lengths[a] - lengths[b]) / (0.2 * max(lengths[a], lengths[b]) + slack)

    def onwards(left: list[int], right: list[int]) -> Iterator[Chains]:
        found = False
        for a in skeleton.children[left[-1]] if len(left) < _LONGEST_CHAIN else ():
            others = [b for b in skeleton.children[right[-1]] if unlike(a, b) < 1]
            if others:
                found = True
                b = min(others, key=lambda b: abs(lengths[a] - lengths[b]) + abs(reaches[a] - reaches[b]))
                yield from onwards([*left, a], [*right, b])
        if not found or len(skeleton.children[left[-1]]) > 2:  # Fingers may hang from the forearm.
            yield left, right

    def promise(chains: Chains) -> float:
        span = lengths[chains[0][1:]].sum() + reaches[chains[0][-1]]
        return span * (0.1 + np.sqrt(min(masses[chains[0][0]], masses[chains[1][0]])))

    pairs = []
    for children in skeleton.children:
        long = sorted(
            (each for each in children if reaches[each] > 0.08 * skeleton.size), key=lambda each: -masses[each]
        )
        for a, b in combinations(long[:12], 2):
            if unlike(a, b) < 1 and min(reaches[a], reaches[b]) > 0.4 * max(reaches[a], reaches[b]):
                pairs += sorted(onwards([a], [b]), key=promise, reverse=True)[:8]
    return sorted(pairs, key=promise, reverse=True)[:_MOST_PAIRS]


def as_limbs(
    skeleton: Skeleton, hints: Sequence[frozenset[str]], chains: Chains, parts: tuple[str, ...]
) -> Limbs | None:
    """The joints of the chains that best play those three parts: two long, straight bones of about one length."""
    joints, count = np.array(chains), len(chains[0])
    points = np.concatenate([skeleton.positions[:, joints], skeleton.tips[:, joints[:, -1:]]], axis=2)
    spans = np.linalg.norm(points[:, :, :, None] - points[:, :, None], axis=-1)
    chords, longest = np.median(spans, axis=0).mean(axis=0), spans.max(axis=(0, 1))
    along = np.append(0, np.cumsum(np.diagonal(chords, 1)))
    apart = np.median(np.linalg.norm(points[:, 0] - points[:, 1], axis=-1), axis=0)
    tiny = 1e-3 * skeleton.size

    triples = [each for each in combinations(range(count + 1), 3) if min(chords[each[:2]], chords[each[1:]]) > tiny]
    triples += [(upper, upper + 1, upper + 1) for upper in range(count) if chords[upper, upper + 1] > tiny]
    if not triples:
        return None
    upper, middle, end = np.array(triples).T
    first, second, is_jointed = chords[upper, middle], chords[middle, end], middle < end
    # What is left beyond the end, in the limb's direction: a hand, or the height of a foot.
    length = first + second
    beyond = (chords[upper, -1] ** 2 - chords[end, -1] ** 2 - length**2) / (2 * length**2)
    costs = np.where(is_jointed, 1.4 * np.abs(np.log(first / (1.05 * second + tiny))), 1.2)
    # A joint inside a bone lies on its line.
    kinks = np.sqrt(np.maximum((along[:, None] - along) ** 2 - chords**2, 0)) / 2
    costs += 6 * (kinks[upper, middle] + kinks[middle, end]) / length + 3 * (1 - longest[upper, end] / length).clip(0)
    costs += (
        0.5 * (end == count)
        + 2.5 * (beyond - (0.25 if parts == LEG else 0.5)).clip(0, 1)
        + 3 * (apart[upper] < 0.04 * length)
    )
    if parts == LEG:
        costs += 2.5 * along[upper] / length
    else:
        leaves = [skeleton.leaf_counts[joint] for joint in chains[0]] + [1, 1]
        fingers = np.append(-np.diff(leaves[:-1]) >= 2, False)  # where several chains part
        costs += np.minimum(np.abs(np.log(apart[upper] / length / 0.7 + 1e-9)), 1.2) + 1.5 * (
            along[upper] / length - 0.45
        ).clip(0)
        costs += 0.8 * (np.cumsum(fingers)[end - 1] > np.cumsum(fingers)[upper]) * ~fingers[end] * (end < count)
        costs -= 0.8 * fingers[end]

    # Of joints at one place, the last has a bone's whole turn, and the one with skin is the one to drive.
    has_skin, order = np.append(skeleton.masses[joints[0]] > 0, True), np.arange(count + 1)
    named = [hints[joint] for joint in chains[0]] + [frozenset()]
    words = [word(skeleton.rig.names[joint]) for joint in chains[0]]
    is_segment = np.array([False, *(a == b for a, b in pairwise(words)), False])
    is_helper = np.array([bool(own & {"helper", *FINGERS}) for own in named])
    for part, chosen, lean in zip(parts, (upper, middle, end), (1e-3, 1e-3, -1e-3), strict=True):
        hinted = np.array([part in own for own in named]) & ~(is_segment & [len(own) == 1 for own in named])
        costs -= (0.8 * hinted - 0.5 * is_helper + 0.02 * has_skin + lean * order)[chosen]
    best = int(costs.argmin())
    if "trim" in named[upper[best]]:
        return None
    return Limbs(chains, upper[best], middle[best], end[best], -costs[best], length[best], points[:, :, end[best]])
