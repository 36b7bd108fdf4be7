"""Planted feet that stay put, and out of the floor (after Kovar, Schreiner and Gleicher 2002).

While the actor's toe stands, ours follows its path, scaled, and the leg is solved to it. The correction fades out over
the free frames on either side. With equal proportions there is nothing to correct.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.character import Character
from skinning.geometry.triangles import spiral
from skinning.rig.body import SIDES
from skinning.rig.limbs import LEG
from skinning.rig.puppet import Puppet, Turns
from skinning.rig.stance import Stance
from skinning.support.arrays import Bools, Floats, dot, unit

_STANDING = 0.24  # leg lengths a second: 20 cm/s for an adult
_NEAR_FLOOR = 0.15  # leg lengths
_FADE = 0.25  # seconds
_SHORTEST_SWING = 0.15  # seconds
_KNEE_EASING = 0.04  # seconds
_SOFT_FLOOR = 0.04  # leg lengths
_STRAIGHT = 0.995  # of a leg's length. Beyond it a knee snaps.
_MOST_ROLL = 0.3  # radians
_MOST_SINKING = 0.15  # leg lengths that the hips may give for a foot to reach


class Floor(NamedTuple):
    up: Floats
    ankles: float  # their height when standing


class Leg(NamedTuple):
    side: str
    joints: list[int]  # thigh, shin, and the foot if there is one
    shin: Floats  # from the knee to the ankle, in the stance
    foot: Floats  # from the ankle to the toe
    drop: float  # how much lower than the ankle the toe stands
    sole: Floats  # (N, 3), from the ankle to the outermost points of the foot's own skin
    toes: int | None  # if they are driven
    toe_tip: Floats  # from their joint to the foremost point of their skin


def toe_path(stance: Stance, side: str, positions: Floats, tips: Floats) -> Floats:
    """The toes' joint, or else where the foot or the leg ends."""
    toes, last = stance.body.parts.get(f"{side} toes"), stance.body.limb(side, LEG)[-1]
    return tips[..., last, :] if toes is None else positions[..., toes, :]


def toe_drop(stance: Stance, side: str) -> float:
    foot = toe_path(stance, side, stance.positions, stance.tips) - stance.limb(side, LEG)[-1]
    return float(-foot @ quaternion.rotate(stance.world_from_body, (0.0, 1.0, 0.0)))


def legs_of(character: Character, stance: Stance, turns: Turns) -> list[Leg]:
    """Those that have a knee, and are driven."""
    weights, forward = character.weights.tocsc(), quaternion.rotate(stance.world_from_body, (0.0, 0.0, 1.0))

    def skin(joint: int | None, origin: Floats) -> Floats:
        own = character.bind_pose.points[weights[:, [joint]].toarray().ravel() > 0.5] if joint is not None else ()
        return own - origin if len(own) else np.zeros((1, 3))

    legs = []
    for side in SIDES:
        joints, (knee, ankle) = (
            [joint for joint in stance.body.limb(side, LEG) if joint in turns],
            stance.limb(side, LEG)[-2:],
        )
        if joints[1:2] == [stance.body.parts.get(f"{side} shin")]:
            toe, toes = toe_path(stance, side, stance.positions, stance.tips), stance.body.parts.get(f"{side} toes")
            foot, tips = skin(stance.body.parts.get(f"{side} foot"), ankle), skin(toes, toe)
            sole, tip = foot[np.unique(np.argmax(spiral(24) @ foot.T, axis=1))], tips[np.argmax(tips @ forward)]
            legs.append(
                Leg(
                    side,
                    joints,
                    ankle - knee,
                    toe - ankle,
                    toe_drop(stance, side),
                    sole,
                    toes if toes in turns else None,
                    tip,
                )
            )
    return legs


def _joints(puppet: Puppet, leg: Leg, turns: Turns, shift: Floats) -> tuple[Floats, Floats, Floats]:
    hip, knee = puppet.places(turns, shift, leg.joints[:2]).swapaxes(0, 1)
    return hip, knee, knee + quaternion.rotate(turns[leg.joints[1]], leg.shin)


def _contacts(path: Floats, heights: Floats, times: Floats, length: float) -> Bools:
    """Whether a toe stands: it is slow over a thirtieth of a second before or after, and near the floor."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    def speed(seconds: float) -> Floats:
        then = np.clip(times + seconds, times[0], times[-1])
        moved = np.column_stack([np.interp(then, times, axis) for axis in path.T]) - path
        return np.where(then == times, np.inf, np.linalg.norm(moved, axis=1) / np.maximum(np.abs(then - times), 1e-9))

    stands = (np.minimum(speed(1 / 30), speed(-1 / 30)) < _STANDING * length) & (heights < _NEAR_FLOOR * length)
    frames = _frames(_SHORTEST_SWING, times)  # A foot that only twitches has not left its place.
    return minimum_filter1d(maximum_filter1d(stands, frames, mode="nearest"), frames, mode="nearest")


def _frames(seconds: float, times: Floats) -> int:
    """About that long, and odd."""
    return 1 + 2 * round(seconds / 2 * len(times) / np.ptp(times))


def _faded(values: Floats, is_known: Bools, times: Floats) -> Floats:
    """`(F, 3)` values where they are known, and between those a smooth way that comes to 0 if it has the time."""
    rows = np.arange(len(times))
    before = np.maximum.accumulate(np.where(is_known, rows, -1))
    after = np.minimum.accumulate(np.where(is_known, rows, len(rows))[::-1])[::-1]
    padded_times, padded = np.append(times, np.inf), np.vstack([values, np.zeros(3)])
    since, until = np.abs(times - padded_times[before]), padded_times[after] - times
    span = np.clip(since + until, 1e-9, _FADE)
    shares = (np.clip(1 - seconds / span, 0, 1)[:, None] for seconds in (since, until))
    blended = sum(s * s * (3 - 2 * s) * padded[rows] for s, rows in zip(shares, (before, after), strict=True))
    return np.where(is_known[:, None], values, blended)


def _cushioned(amounts: Floats, times: Floats, seconds: float) -> Floats:
    """A smooth curve that is nowhere below the amounts."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    frames = _frames(seconds, times)
    return uniform_filter1d(maximum_filter1d(amounts, frames, mode="nearest"), frames, mode="nearest")


def plan(
    puppet: Puppet,
    legs: Sequence[Leg],
    turns: Turns,
    shift: Floats,
    steps: Sequence[Floats],
    drops: Sequence[float],
    floor: Floor,
    times: Floats,
) -> Floats:
    """`(F, 3 + 5 legs)`: how far to move the hips; and for each leg how far its ankle, and to bend its knee and toes.

    `steps` are the paths of the actor's toes on our stage, and `drops` how far those stand below its ankles.
    """
    from scipy.ndimage import gaussian_filter1d

    if len(times) < 3:
        return np.zeros((len(times), 3 + 5 * len(legs)))
    length, up, sinking = puppet.stance.leg_length, floor.up, np.zeros(len(times))
    limbs, moves = [_joints(puppet, leg, turns, shift) for leg in legs], []
    for leg, (hip, knee, ankle), step, drop in zip(legs, limbs, steps, drops, strict=True):
        heights = step @ up - (floor.ankles - drop)
        stands = _contacts(step, heights, times, length)
        moves.append(_move(puppet.stance, leg, ankle, turns[leg.joints[-1]], step, heights, stands, floor, times))
        wanted, reach = ankle + moves[-1] - hip, _reach(hip, knee, ankle)
        below, aside = -wanted @ up, np.linalg.norm(np.cross(wanted, up), axis=1)
        sinking = np.maximum(sinking, (below - np.sqrt(np.maximum(reach**2 - aside**2, 0))) * stands)
    columns = [-up * _cushioned(np.minimum(sinking, _MOST_SINKING * length), times, 0.2)[:, None]]

    for leg, (hip, knee, ankle), move in zip(legs, limbs, moves, strict=True):
        upper, lower, before = (np.linalg.norm(each, axis=1) for each in (knee - hip, ankle - knee, ankle - hip))
        after = np.minimum(np.linalg.norm(ankle + move - hip - columns[0], axis=1), _reach(hip, knee, ankle))
        bends = np.arccos(np.clip((np.square([after, before]) - upper**2 - lower**2) / (2 * upper * lower), -1, 1))
        # Near a straight knee, a hair's length takes a large angle. Easing the angle there costs the foot little.
        eased = gaussian_filter1d(bends[0] - bends[1], _KNEE_EASING * len(times) / np.ptp(times), mode="nearest")
        trust = np.clip(bends.min(axis=0) / np.radians(20) - 1, 0, 1)
        lifted = _toes_lifted(puppet.stance, leg, turns, ankle + move, floor)
        columns += [move, np.column_stack([eased + trust * (bends[0] - bends[1] - eased), lifted])]
    return np.hstack(columns)


def _reach(hip: Floats, knee: Floats, ankle: Floats) -> Floats:
    upper, lower, now = np.linalg.norm([knee - hip, ankle - knee, ankle - hip], axis=2)
    return np.maximum(_STRAIGHT * (upper + lower), now)


def _move(
    stance: Stance,
    leg: Leg,
    ankle: Floats,
    turn: Floats,
    step: Floats,
    heights: Floats,
    stands: Bools,
    floor: Floor,
    times: Floats,
) -> Floats:
    """`(F, 3)`: what takes an ankle to where its toe follows the actor's while that stands, and out of the floor."""
    up, foot, softness = floor.up, rotation.to_matrix(turn), _SOFT_FLOOR * stance.leg_length
    toe = ankle + foot @ leg.foot
    # Each footstep lands where our toe is on average, and as high above the floor as the actor's.
    gaps, footsteps = step - toe, np.cumsum(stands & ~np.append(False, stands[:-1])) * stands
    gaps -= np.column_stack([np.bincount(footsteps, axis) / np.maximum(np.bincount(footsteps), 1) for axis in gaps.T])[
        footsteps
    ]
    own_heights = toe @ up - (floor.ankles - leg.drop)
    move = _faded(gaps + up * (heights - own_heights - gaps @ up)[:, None], stands, times)
    # The floor is soft by as much as the actor's is, up to a point.
    standing = (leg.sole @ quaternion.rotate(stance.world_from_body, (0.0, 1.0, 0.0))).min()
    soles = ankle @ up + (up @ foot @ leg.sole.T).min(axis=1) - floor.ankles - standing
    depths = np.clip(heights, -softness, 0) - np.minimum(own_heights, soles + softness) - move @ up
    is_free = 1 - _faded(np.ones((len(times), 3)), stands, times)
    return move + is_free * up * _cushioned(np.maximum(depths, 0), times, 0.15)[:, None]


def _toes_lifted(stance: Stance, leg: Leg, turns: Turns, ankle: Floats, floor: Floor) -> Floats:
    """`(F,)`: by what angle long toes must turn up to stay out of the floor."""
    if leg.toes is None or not (length := float(np.linalg.norm(leg.toe_tip))):
        return np.zeros(len(ankle))
    above = (ankle + quaternion.rotate(turns[leg.joints[-1]], leg.foot)) @ floor.up - floor.ankles + leg.drop
    lowest = (
        leg.toe_tip @ quaternion.rotate(stance.world_from_body, (0.0, 1.0, 0.0))
        - above
        - _SOFT_FLOOR * stance.leg_length / 2
    )
    slopes = np.arcsin(
        np.clip(np.array([lowest, quaternion.rotate(turns[leg.toes], leg.toe_tip) @ floor.up]) / length, -1, 1)
    )
    return np.maximum(slopes[0] - slopes[1], 0)


def _rolled(foot: Floats, reached: Floats, wanted: Floats) -> Floats:
    """`(F, 3)`: how an ankle moves round its toe, to come as far from the hip as the leg reaches."""
    lengths, leg = np.linalg.norm([foot, reached, wanted], axis=2, keepdims=True), unit(wanted)
    across = leg - unit(foot) * dot(leg, unit(foot))
    heel = across * (lengths[1] - lengths[2]) / (dot(across, across) + 0.05)  # A foot in line with its leg cannot help.
    return heel / np.hypot(1, np.linalg.norm(heel, axis=1, keepdims=True) / (_MOST_ROLL * lengths[0]))


def bent(puppet: Puppet, legs: Sequence[Leg], turns: Turns, shift: Floats, corrections: Floats) -> dict[int, Floats]:
    """The turns with each knee bent further, and the leg swung to its ankle's new place.

    The foot keeps its own turn, but for the roll that makes up what an eased or straight knee falls short by.
    """
    result, left = dict(turns), quaternion.rotate(puppet.stance.world_from_body, (1.0, 0.0, 0.0))
    for at, leg in enumerate(legs if corrections.any() else ()):
        (hip, knee, ankle), (thigh, shin) = _joints(puppet, leg, turns, shift), leg.joints[:2]
        move, angle, lift = np.split(corrections[:, 3 + 5 * at : 8 + 5 * at], [3, 4], axis=1)
        # A knee that is nearly straight does not show its hinge, but the thigh does.
        shown, usual = np.cross(unit(knee - hip), unit(ankle - knee)), quaternion.rotate(turns[thigh], left)
        bend = rotation.from_rotation_vector(angle * unit(shown * np.clip(5 * dot(shown, usual), -1, 1) + 0.1 * usual))
        reached, wanted = knee - hip + quaternion.rotate(bend, ankle - knee), ankle - hip + move - corrections[:, :3]
        if len(leg.joints) > 2 and leg.foot.any():
            foot = quaternion.rotate(turns[leg.joints[2]], leg.foot)
            heel = _rolled(foot, reached, wanted)
            wanted = wanted + heel
            result[leg.joints[2]] = quaternion.multiply(rotation.between(foot, foot - heel), turns[leg.joints[2]])
        swing = rotation.between(reached, wanted)
        result[thigh] = quaternion.multiply(swing, turns[thigh])
        result[shin] = quaternion.multiply(swing, quaternion.multiply(bend, turns[shin]))
        if leg.toes is not None:
            result[leg.toes] = quaternion.multiply(turns[leg.toes], rotation.from_rotation_vector(-lift * left))
    return result
