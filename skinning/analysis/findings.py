"""For each joint, the moment at which the methods part most on skin that can be seen."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skinning.analysis.artifacts import Gauge, Reading
from skinning.analysis.joint_volume import Effect
from skinning.analysis.viewpoint import viewpoint
from skinning.geometry.visibility import raise_peaks
from skinning.rig import Clip, Pose
from skinning.rig.symmetry import opposites
from skinning.support.arrays import Floats, Ints

Finding: TypeAlias = dict[str, Any]

LEAST_DISTANCE = 0.001  # of the size. Less cannot be seen even from nearby.
NEAR_HALF_TURN = 150.0  # degrees


class Gap(NamedTuple):
    """The open vertex of one pose at which the methods part most."""

    distance: float  # as a share of the size
    vertex: int
    joint: int


def parting(readings: Sequence[Reading]) -> Sequence[Reading]:
    """The readings whose distance from the first of them counts: with one method, those of LBS and DQS."""
    if len({each.method for each in readings}) > 1:
        return readings
    return usual_pair(readings)


def usual_pair(readings: Sequence[Reading]) -> list[Reading]:
    known = {each.method: each for each in readings}
    return [known.get(name) or Reading(readings[0].frame, name, None) for name in ("lbs", "dqs")]


def widest_gap(readings: Sequence[Reading], peaks: Floats | None = None, where: Ints | None = None) -> Gap | None:
    """`peaks` and `where` hold the widest gap so far and its vertex for each joint, and are raised."""
    (first, *others), widest = parting(readings), None
    frame, count = first.frame, len(first.frame.turns)
    if peaks is None or where is None:
        peaks, where = np.full(count, np.inf), np.empty(count, np.int64)
    for other in others:
        gaps = other.gaps_from(first)
        gaps = frame.gauge.on_outside(gaps * (gaps > LEAST_DISTANCE))
        if gaps.max() > 0:
            vertex = raise_peaks(gaps, frame.causes, (first.sight, other.sight), peaks, where, LEAST_DISTANCE)
            if vertex >= 0 and (widest is None or gaps[vertex] > widest.distance):
                widest = Gap(float(gaps[vertex]), vertex, int(frame.causes[vertex]))
    return widest


def gap_at(readings: Sequence[Reading], joint: int) -> Gap | None:
    """The widest of those that one joint's turn causes."""
    peaks, where = np.full(len(readings[0].frame.turns), np.inf), np.zeros(len(readings[0].frame.turns), np.int64)
    peaks[joint] = 0
    widest_gap(readings, peaks, where)
    return Gap(float(peaks[joint]), int(where[joint]), joint) if peaks[joint] else None


def kept_volumes(readings: Sequence[Reading], joint: int) -> dict[str, float | None]:
    """The share of a joint's volume that each method keeps under that pose's turn of it."""
    has_volume = readings[0].frame.gauge.joints.has_volume(joint, readings[0].frame.joint_turns[joint])
    return {each.method: _effect(each, joint).volume if has_volume else None for each in readings}


def _effect(reading: Reading, joint: int) -> Effect:
    frame = reading.frame
    correctives = frame.pose.morph_weights_for(reading.method) * frame.pose.rig.is_corrective
    return frame.gauge.joints.effect(joint, frame.joint_turns[joint], reading.method, correctives)


class Search:
    """Takes frames in their order, and keeps only each joint's worst."""

    def __init__(self, gauge: Gauge, methods: Sequence[str]) -> None:
        self._gauge, self._methods, count = gauge, methods, len(gauge.character.rig.names)
        self._peaks, self._vertices = np.zeros(count), np.zeros(count, np.int64)
        self._moments: dict[int, tuple[Clip, float]] = {}
        self._flipped = np.zeros(count, bool)
        self._previous: tuple[Clip, Floats] | None = None

    def add(self, readings: Sequence[Reading], clip: Clip, time: float) -> Gap | None:
        before = self._peaks.copy()
        gap = widest_gap(readings, self._peaks, self._vertices)
        self._moments.update(dict.fromkeys(np.flatnonzero(self._peaks > before).tolist(), (clip, time)))
        turns = readings[0].frame.joint_turns
        if self._previous and self._previous[0] is clip:
            # Past the half turn, the short way round is the other way.
            self._flipped |= np.einsum("jc,jc->j", turns, self._previous[1]) < -0.7
        self._previous = clip, turns
        return gap

    def findings(self) -> list[Finding]:
        """The most visible first."""
        character = self._gauge.character
        others = opposites(character.rig, self._gauge.joints.centres) if self._moments else ()
        findings = []
        for joint in sorted(self._moments, key=lambda joint: -self._peaks[joint]):
            clip, time = self._moments[joint]
            gap = Gap(float(self._peaks[joint]), int(self._vertices[joint]), joint)
            findings.append(
                {
                    "joint": character.rig.names[joint],
                    "clip": clip.name,
                    "time": time,
                    **_described(self._gauge, clip.sample(time), self._methods, gap, self._flipped[joint]),
                    "opposite": character.rig.names[others[joint]] if others[joint] >= 0 else None,
                }
            )
        return findings


def _described(gauge: Gauge, pose: Pose, methods: Sequence[str], gap: Gap, has_passed_half_turn: bool) -> Finding:
    readings = gauge.read(pose, methods)
    frame, size = readings[0].frame, gauge.anatomy.size
    bend, twist = gauge.joints.bend_and_twist(gap.joint, frame.joint_turns[gap.joint])
    sinking, rising = dict[str, float](), dict[str, float]()
    for reading in readings:
        _, vertices, gains = _effect(reading, gap.joint)
        values = np.zeros(len(reading.points), np.float32)
        values[vertices] = gains * (frame.causes[vertices] == gap.joint) / size
        for extremes, signed in ((sinking, -values), (rising, values)):
            vertex = reading.worst_open(gauge.on_outside(signed * (signed > LEAST_DISTANCE / 2)))
            extremes[reading.method] = 0.0 if vertex is None else float(signed[vertex])
    turn, places = frame.joint_turns[gap.joint], {each.method: each.points[gap.vertex] for each in readings}
    is_near = 2 * np.degrees(np.arccos(min(turn[0], 1))) >= NEAR_HALF_TURN or (has_passed_half_turn and turn[1:].any())
    prone = [method for method in methods if is_near and gauge.joints.flips(gap.joint, turn, method)]
    lbs, dqs = (each.points[gap.vertex] for each in usual_pair(readings))
    from_usual = {method: min(np.linalg.norm([at - lbs, at - dqs], axis=1)) for method, at in places.items()}
    first, *others = (each.method for each in parting(readings))
    return {
        "between": [
            first,
            max(others, key=lambda each: np.linalg.norm(places.get(each, dqs) - places.get(first, lbs))),
        ],
        "bend": bend,
        "twist": twist,
        "mesh": next(mesh.name for mesh in gauge.character.meshes if gap.vertex < mesh.rows.stop),
        "vertex": gap.vertex,
        "distance": gap.distance,
        "volume": kept_volumes(readings, gap.joint),
        "collapse": sinking,
        "bulge": rising,
        "astray": {
            method: max(float(gone - np.linalg.norm(lbs - dqs)), 0) / size for method, gone in from_usual.items()
        },
        "flips": prone if has_passed_half_turn else [],
        "would_flip": [] if has_passed_half_turn else prone,
        "eye": viewpoint(parting(readings), gap.vertex, gap.joint).tolist(),
    }
