"""Which joints below a hand are which fingers."""

from collections.abc import Sequence

import numpy as np

from skinning.rig.skeleton import Skeleton

FINGERS = ("thumb", "index", "middle", "ring", "little")


def find_fingers(skeleton: Skeleton, named: Sequence[frozenset[str]], hand: int) -> dict[str, int]:
    """`thumb 1` to `little 3`. A lone joint stands for a whole hand's curl, and is no finger."""
    chains = [chain for chain in _chains(skeleton, hand) if len(chain) > 1]
    by_name = {
        finger: [joint for joint in chain if finger in named[joint]]
        for chain in sorted(chains, key=len)
        for finger in FINGERS
        if finger in named[chain[-2]]
    }
    fingers = by_name or _by_shape(skeleton, chains, hand)
    return {
        f"{finger} {rank}": joint
        for finger, chain in fingers.items()
        if len(chain) > 1
        for rank, joint in enumerate((chain if finger == "thumb" else _past_palm(skeleton, chain, hand))[:3], 1)
    }


def _chains(skeleton: Skeleton, hand: int) -> list[list[int]]:
    """From each last fork to a leaf."""
    chains, waiting = [], [[child] for child in skeleton.children[hand]]
    while waiting:
        chain = waiting.pop()
        below = skeleton.children[chain[-1]]
        if len(below) == 1:
            waiting.append(chain + below)
        else:
            waiting += [[child] for child in below]
            chains += [chain] * (not below)
    return chains


def _gap(skeleton: Skeleton, a: int, b: int) -> float:
    return float(np.median(np.linalg.norm(skeleton.positions[:, a] - skeleton.positions[:, b], axis=1)))


def _past_palm(skeleton: Skeleton, chain: list[int], hand: int) -> list[int]:
    """The chain from its knuckle on, which lies well away from the wrist."""
    while len(chain) > 3 and _gap(skeleton, chain[0], hand) < 0.6 * _gap(skeleton, chain[-3], hand):
        chain = chain[1:]
    return chain


def _by_shape(skeleton: Skeleton, chains: list[list[int]], hand: int) -> dict[str, list[int]]:
    """The thumb's knuckle is nearest to the wrist, and the others follow by their distance from it."""
    if not 3 <= len(chains) <= 5:
        return {}
    knuckles = [_past_palm(skeleton, chain, hand)[0] for chain in chains]
    thumb = min(range(len(chains)), key=lambda at: _gap(skeleton, knuckles[at], hand))
    order = sorted(range(len(chains)), key=lambda at: (at != thumb, _gap(skeleton, knuckles[at], chains[thumb][1])))
    return {finger: chains[at] for finger, at in zip(FINGERS, order, strict=False)}
