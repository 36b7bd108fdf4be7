"""Which joint is which part of a human body.

A body shows in a skeleton's shape: two mirrored chains that reach away from the trunk, two that leave its other end,
and a head beyond those. Shape and skin decide, with names as evidence. The toes give the front, and so the sides.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from skinning.rig.fingers import FINGERS, find_fingers
from skinning.rig.hierarchy import ancestry
from skinning.rig.joint_names import hints, tokens
from skinning.rig.limbs import ARM, LEG, Limbs, as_limbs, mirrored_chains
from skinning.rig.skeleton import Skeleton
from skinning.rig.symmetry import side_of
from skinning.support.arrays import Floats, dot, unit

SIDES = ("left", "right")
# Without these there is no body.
NEEDED = ("hips", *(f"{side} {part}" for part in (LEG[0], ARM[0]) for side in SIDES))

_HEAD_HEIGHT = 0.36  # above the shoulders, in trunk lengths
_STANDARD = {
    "upperleg": "thigh",
    "lowerleg": "shin",
    "upperarm": "upper arm",
    "lowerarm": "forearm",
    "shoulder": "collar",
}
_STANDARD |= {part: part for part in ("hips", "head", "foot", "toes", "hand")}


@dataclass(frozen=True, eq=False)
class Body:
    skeleton: Skeleton
    # `hips`, `chest`, `head`, `left forearm`, `right index 2` and so on, and `pelvis` if the legs have their own parent
    parts: Mapping[str, int]

    def pair(self, part: str) -> list[int]:
        """The left and the right joint of that part, or nothing."""
        joints = [self.parts[f"{side} {part}"] for side in SIDES if f"{side} {part}" in self.parts]
        return joints if len(joints) == 2 else []

    def between(self, lower: str, upper: str) -> list[int]:
        """The joints after one part, up to and with another."""
        line = ancestry(self.skeleton.parents, self.parts.get(upper, -1))
        return line[: line.index(self.parts[lower])][::-1] if self.parts.get(lower) in line else []

    def limb(self, side: str, parts: Sequence[str]) -> list[int]:
        """The upper, the middle and the end joint, of which the last two may be missing."""
        return [self.parts[f"{side} {part}"] for part in parts if f"{side} {part}" in self.parts]

    def limb_points(self, side: str, parts: Sequence[str], positions: Floats, tips: Floats) -> Floats:
        """`(..., N, 3)`: a limb's joints, and then the last one's tip if it has no hand or foot."""
        joints = self.limb(side, parts)
        ends = joints[-1:] if f"{side} {parts[2]}" not in self.parts else []
        return np.concatenate([positions[..., joints, :], tips[..., ends, :]], axis=-2)

    def axes(self, positions: Floats, tips: Floats) -> Floats:
        """`(..., 3, 3)`, whose columns are its left, its up and its forward in poses of `(..., J, 3)` joints."""
        feet = sum(self.limb_points(side, LEG, positions, tips)[..., -1, :] for side in SIDES) / 2
        thighs, arms = (positions[..., self.pair(part), :] for part in (LEG[0], ARM[0]))
        left = unit(unit(thighs[..., 0, :] - thighs[..., 1, :]) + unit(arms[..., 0, :] - arms[..., 1, :]))
        up = unit(arms.mean(axis=-2) - feet)
        left = unit(left - up * dot(left, up))
        return np.stack([left, up, np.cross(left, up)], axis=-1)


def find_body(skeleton: Skeleton, front: Floats, given: Mapping[str, int] | None = None) -> Body | None:
    """None unless it is an upright body with two legs and two arms. `given` parts overrule what is found.

    `front` is the way that it is taken to face if neither its feet nor its names tell.
    """
    rig = skeleton.rig
    named = [hints(rig.aliases.get(name, name)) for name in rig.names]
    parts = _standard_parts(skeleton)
    if not all(part in parts for part in NEEDED) and skeleton.size > 0:
        parts = _parts_by_shape(skeleton, named, front)
    given = given or {}
    parts = {**{part: joint for part, joint in parts.items() if joint not in given.values()}, **given}
    if not all(part in parts for part in NEEDED[1:]):
        return None
    parts = {**_trunk(skeleton, named, parts), **parts}
    for side in SIDES:
        if f"{side} hand" in parts and not any(f"{side} {finger} 1" in parts for finger in FINGERS):
            parts |= {
                f"{side} {part}": joint for part, joint in find_fingers(skeleton, named, parts[f"{side} hand"]).items()
            }
    return Body(skeleton, parts) if "hips" in parts else None


def _standard_parts(skeleton: Skeleton) -> dict[str, int]:
    """Those that the file itself names, as VRM does."""
    parts = {}
    for name, alias in skeleton.rig.aliases.items():
        side, *words = tokens(alias) if side_of(alias) else ["", *tokens(alias)]
        if part := _STANDARD.get("".join(words)):
            parts[f"{side} {part}".strip()] = skeleton.rig.index(name)
    return parts


def _parts_by_shape(skeleton: Skeleton, named: Sequence[frozenset[str]], front: Floats) -> dict[str, int]:
    pairs = mirrored_chains(skeleton)
    all_legs, all_arms = (_distinct([as_limbs(skeleton, named, each, parts) for each in pairs]) for parts in (LEG, ARM))
    scored = [(_likeness(skeleton, legs, arms), legs, arms) for legs, arms in product(all_legs, all_arms)]
    score, legs, arms = max(scored, key=lambda each: each[0], default=(-np.inf, None, None))
    if score == -np.inf or legs is None or arms is None:
        return {}

    leg_order = _leftwards(skeleton, legs, arms, front)
    across = np.mean(dot(_across(skeleton, legs), _across(skeleton, arms)))
    parts: dict[str, int] = {}
    for limbs, names, order in ((legs, LEG, leg_order), (arms, ARM, leg_order if across > 0 else -leg_order)):
        for side, chain in zip(SIDES, limbs.chains[::order], strict=True):
            places = {names[1]: limbs.middle} if limbs.middle < limbs.end else {}
            places |= {names[0]: limbs.upper, names[2]: limbs.end}
            parts |= {f"{side} {part}": chain[at] for part, at in places.items() if at < len(chain)}
            # The toes and the collar are the nearest joints that lie somewhere else.
            if names == LEG:
                onwards = [joint for joint in chain[limbs.end + 1 :] if skeleton.lengths[joint] > 0.04 * limbs.length]
                parts |= {f"{side} toes": joint for joint in onwards[:1]}
            else:
                inner = [at for at in range(limbs.upper) if skeleton.lengths[chain[at + 1]] > 0.04 * limbs.length]
                parts |= {f"{side} collar": chain[at] for at in inner[:1]}
    return parts


def _distinct(candidates: list[Limbs | None]) -> list[Limbs]:
    """The best for each pair of upper joints."""
    best: dict[tuple[int, ...], Limbs] = {}
    for limbs in sorted(filter(None, candidates), key=lambda each: -each.score):
        best.setdefault(_uppers(limbs), limbs)
    return list(best.values())[:10]


def _uppers(limbs: Limbs) -> tuple[int, ...]:
    return tuple(chain[limbs.upper] for chain in limbs.chains)


def _across(skeleton: Skeleton, limbs: Limbs) -> Floats:
    first, second = _uppers(limbs)
    return unit(skeleton.positions[:, first] - skeleton.positions[:, second])


def _likeness(skeleton: Skeleton, legs: Limbs, arms: Limbs) -> float:
    """How much like a person's the body with those limbs is."""
    forks = skeleton.fork(*_uppers(legs)), skeleton.fork(*_uppers(arms))
    lines = [ancestry(skeleton.parents, joint) for joint in forks]
    starts = [{chain[0] for chain in limbs.chains} for limbs in (legs, arms)]
    if starts[0] & {*starts[1], *lines[1]} or starts[1] & set(lines[0]) or lines[0][-1] != lines[1][-1]:
        return -np.inf
    hips, shoulders = skeleton.place(*_uppers(legs)), skeleton.place(*_uppers(arms))
    up, trunk = unit(shoulders - hips), np.median(np.linalg.norm(shoulders - hips, axis=1))
    level = np.abs(dot(_across(skeleton, legs), _across(skeleton, arms))).mean()
    # In a bind pose, each pair is its own mirror image.
    skew = max(_skew(skeleton, limbs, _across(skeleton, legs)) for limbs in (legs, arms)) if len(up) == 1 else 0
    thighs = skeleton.positions[:, list(_uppers(legs))]
    upright = dot(up[:, None], unit(thighs - legs.ends)).min(axis=1)
    is_bound = len(up) == 1
    if upright.max() < (0.8 if is_bound else 0.5) or np.abs(dot(up, _across(skeleton, legs))).min() > 0.3:
        return -np.inf
    if trunk < 0.15 * legs.length or level < 0.5 or not 0.3 < arms.length / legs.length < 4 or skew > 0.8:
        return -np.inf

    heights = np.einsum("fjc,fc->fj", skeleton.positions[:, skeleton.is_part] - hips[:, None], up)
    below_feet = np.median(dot(legs.ends.mean(axis=1) - hips, up)[:, 0] - np.quantile(heights, 0.05, axis=1))
    masses = skeleton.totals[1]
    mass = sum(np.sqrt(masses[list(_uppers(limbs))].sum()) for limbs in (legs, arms))
    has_neck = any(child not in starts[1] for child in skeleton.children[forks[1]])
    return float(
        legs.score
        + arms.score
        + (5 * legs.length + 3 * min(arms.length, legs.length) - 4 * max(below_feet, 0)) / skeleton.size
        + 3 * mass
        + upright.mean()
        + level
        - 4 * skew
        + has_neck
        - 1.5 * max(abs(np.log(trunk / legs.length / 0.7)) - 0.4, 0)
        - 3 * (forks[1] in lines[0][1:])
    )


def _skew(skeleton: Skeleton, limbs: Limbs, across: Floats) -> float:
    """How far one limb's end lies from the mirror image of the other's, as a share of their length."""
    return float(np.linalg.norm(np.cross(limbs.ends[:, 0] - limbs.ends[:, 1], across)) / limbs.length)


def _leftwards(skeleton: Skeleton, legs: Limbs, arms: Limbs, front: Floats) -> int:
    """1 if the first leg is the left, else -1: feet and bent knees point forwards."""
    hips, chains = skeleton.positions[:, list(_uppers(legs))], np.array(legs.chains)
    up = unit(skeleton.place(*_uppers(arms)) - legs.ends.mean(axis=1))
    forward = unit(np.cross(_across(skeleton, legs), up))[:, None]
    toes = [
        skeleton.tips[:, chains[:, min(legs.end, chains.shape[1] - 1)]],
        *skeleton.positions[:, chains.T[legs.end + 1 :]].swapaxes(0, 1),
    ]
    feet = max((float(np.mean(dot(each - legs.ends, forward))) for each in toes[:2]), key=abs) / legs.length
    knees = 0.0
    if legs.middle < legs.end:
        knees = (
            np.mean(dot(skeleton.positions[:, chains[:, legs.middle]] - (hips + legs.ends) / 2, forward)) / legs.length
        )
    sides = [side_of(skeleton.rig.names[joint]) for joint in _uppers(legs)]
    by_name = (sides == ["left", "right"]) - (sides == ["right", "left"])
    votes = np.clip(25 * feet, -2.5, 2.5) + np.clip(15 * knees, -1, 1) + by_name + 0.3 * np.mean(forward @ front)
    return 1 if votes >= 0 else -1


def _trunk(skeleton: Skeleton, named: Sequence[frozenset[str]], parts: Mapping[str, int]) -> dict[str, int]:
    """The limbs may branch off further along, as 3ds Max's do: the arms from the neck and the legs from the spine."""
    thighs, arms = ([parts[f"{side} {part}"] for side in SIDES] for part in (LEG[0], ARM[0]))
    pelvis, chest, fork = skeleton.fork(*thighs), skeleton.fork(*arms), skeleton.fork(*thighs, *arms)
    if fork < 0:
        return {}
    hips, shoulders = skeleton.place(*thighs), skeleton.place(*arms)
    trunk, up = np.median(np.linalg.norm(shoulders - hips, axis=1)), unit(shoulders - hips)
    near = [
        joint
        for joint in ancestry(skeleton.parents, fork)
        if np.linalg.norm(skeleton.positions[:, joint] - hips, axis=1).max() < 0.45 * trunk
    ]
    found = {
        "hips": next((j for j in reversed(near) if skeleton.masses[j] or "hips" in named[j]), fork),
        "chest": chest,
    }
    if pelvis not in ancestry(skeleton.parents, chest):
        found["pelvis"] = pelvis

    limbs = {joint for upper in (*thighs, *arms) for joint in ancestry(skeleton.parents, upper)}
    heights = np.median(np.einsum("fjc,fc->fj", skeleton.positions - shoulders[:, None], up), axis=0) / trunk
    head = parts.get("head", _head(skeleton, named, chest, limbs, heights))
    if head is not None:
        found["head"] = head
        if (
            skeleton.parents[head] == chest
            and heights[chest] > -0.05
            and skeleton.parents[chest] not in (-1, found["hips"])
        ):
            found["chest"] = skeleton.parents[chest]  # The arms hang from the neck.
    return found


def _head(
    skeleton: Skeleton, named: Sequence[frozenset[str]], chest: int, limbs: set[int], heights: Floats
) -> int | None:
    """Up the neck from the chest: the joint that is named so, or else the one at a head's height."""
    tops = heights.copy()
    for joint in reversed(skeleton.order):
        tops[joint] = tops[[joint, *skeleton.children[joint]]].max()
    neck, joint = [], chest
    while above := [
        child for child in skeleton.children[joint] if child not in limbs and tops[child] > heights[joint] - 0.05
    ]:
        joint = max(above, key=lambda child: (bool(named[child] & {"head", "neck"}), tops[child]))
        neck.append(joint)
        if "head" in named[joint]:
            return joint
        if len(skeleton.children[joint]) > 1 and heights[joint] > 0.15 and not skeleton.masses.any():
            break
    heavy = [joint for joint in neck if skeleton.masses[joint] >= 0.25 * skeleton.masses[neck].max()]
    return min(heavy, key=lambda joint: abs(heights[joint] - _HEAD_HEIGHT), default=None)
