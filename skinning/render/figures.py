"""The figures of one pose that stand in the panes: its most visible finding, and the measure of the heat map."""

from collections.abc import Sequence
from typing import NamedTuple

from skinning.analysis import MEASURES, Reading
from skinning.analysis.findings import Gap, kept_volumes, widest_gap
from skinning.analysis.verdict import millimetres, turn
from skinning.render.subject import Subject
from skinning.rig import Pose


class Figures(NamedTuple):
    gap: Gap | None
    findings: dict[str, str]  # by method, in words
    measured: dict[str, float | None]  # by method; empty without a measure


def read_figures(subject: Subject, pose: Pose, methods: Sequence[str], measure: str | None) -> Figures | None:
    if not len(subject.character.faces):
        return None
    readings = subject.gauge.read(pose, methods)
    return figures_of(readings, widest_gap(readings), measure)


def figures_of(readings: Sequence[Reading], gap: Gap | None, measure: str | None) -> Figures:
    measured = {each.method: each.figure(measure) for each in readings} if measure and measure in MEASURES else {}
    frame = readings[0].frame
    if gap is None:
        return Figures(None, dict.fromkeys((each.method for each in readings), "no difference to be seen"), measured)
    character, joints = frame.gauge.character, frame.gauge.joints
    place = f"{character.rig.names[gap.joint]}, {turn(*joints.bend_and_twist(gap.joint, frame.joint_turns[gap.joint]))}"
    apart = f"{millimetres(gap.distance * frame.gauge.anatomy.size * character.unit)} apart"
    findings = {
        method: f"{place}\n{'' if volume is None else f'{volume:.0%} of its volume, '}{apart}"
        for method, volume in kept_volumes(readings, gap.joint).items()
    }
    return Figures(gap, findings, measured)
