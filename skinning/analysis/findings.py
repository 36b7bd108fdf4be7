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
FLIPPING = ("dqs", "dqs-two-phase", "blend", "cor")  # These blend quaternions, and so take the short way round.


class Gap(NamedTuple):
    """The open vertex of one pose at which the methods part most."""

    distance: float  # as a share of the size
    vertex: int
    joint: int


def parting(readings: Sequence[Reading]) -> Sequence[Reading]:
    """The readings whose distance from the first of them counts: with one method, those of LBS and DQS."""
    if len({each.method for each in readings}) > 1:
        return readings
    (own, *_), names = readings, ("lbs", "dqs")
    return [own if own.method == name else Reading(own.frame, name, None) for name in names]


def widest_gap(readings: Sequence[Reading], peaks: Floats | None = None, where: Ints | None = None) -> Gap | None:
    """`peaks` and `where` hold the widest gap so far and its vertex for each joint, and are raised."""
    (first, *others), widest = parting(readings), None
    frame, count = first.frame, len(first.frame.turns)
    if peaks is None or where is None:
        peaks, where = np.full(count, np.inf), np.empty(count, np.int64)
    for other in others:
        gaps = other.gaps_from(first)
        gaps = frame.gauge.on_outside(gaps * (gaps > LEAST_DISTANCE))
        if gaps.any():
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
    return {each.method: _effect(each, joint).volume for each in readings}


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
                    **_described(self._gauge, clip.sample(time), self._methods, gap),
                    "flips": [method for method in self._methods if method in FLIPPING and self._flipped[joint]],
                    "opposite": character.rig.names[others[joint]] if others[joint] >= 0 else None,
                }
            )
        return findings


def _described(gauge: Gauge, pose: Pose, methods: Sequence[str], gap: Gap) -> Finding:
    readings = gauge.read(pose, methods)
    frame, size = readings[0].frame, gauge.anatomy.size
    bend, twist = gauge.joints.bend_and_twist(gap.joint, frame.joint_turns[gap.joint])
    volumes, sinking, rising = {}, dict[str, float](), dict[str, float]()
    for reading in readings:
        volumes[reading.method], vertices, gains = _effect(reading, gap.joint)
        values = np.zeros(len(reading.points), np.float32)
        values[vertices] = gains * (frame.causes[vertices] == gap.joint) / size
        for extremes, signed in ((sinking, -values), (rising, values)):
            vertex = reading.worst_open(gauge.on_outside(signed * (signed > LEAST_DISTANCE / 2)))
            extremes[reading.method] = 0.0 if vertex is None else float(signed[vertex])
    return {
        "bend": bend,
        "twist": twist,
        "mesh": next(mesh.name for mesh in gauge.character.meshes if gap.vertex < mesh.rows.stop),
        "vertex": gap.vertex,
        "distance": gap.distance,
        "volume": volumes,
        "collapse": sinking,
        "bulge": rising,
        "eye": viewpoint(parting(readings), gap.vertex, gap.joint).tolist(),
    }
