"""Clips measured frame by frame, for the timeline and the list of findings."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skinning.analysis import MEASURES
from skinning.analysis.findings import Finding, Search
from skinning.analysis.verdict import millimetres
from skinning.render.figures import Figures, figures_of
from skinning.render.subject import Subject
from skinning.rig import Clip
from skinning.support.arrays import Floats
from skinning.support.lazy import cached_property

_MOST_PLOTTED = 1500  # frames
APART = "apart"


@dataclass(frozen=True, eq=False)
class Plot:
    measure: str | None  # without one, how far the methods part on open skin
    times: Floats
    figures: list[Figures]  # for each time
    findings: list[Finding]
    metres: float  # the character's size

    @cached_property
    def values(self) -> dict[str, Floats]:
        """The curves by name: one for each method under a measure, with volume as its change."""
        if self.measure is None:
            return {APART: np.array([each.gap.distance if each.gap else 0 for each in self.figures], float)}
        curves = {
            method: np.array([each.measured[method] for each in self.figures], float)
            for method in self.figures[0].measured
        }
        return {method: np.nan_to_num(np.abs(curve - (self.measure == "volume"))) for method, curve in curves.items()}

    @cached_property
    def top(self) -> float:
        """Of the axis. A curve that stays near nothing is drawn low."""
        least = 0.02 * MEASURES[self.measure].scale if self.measure else 0.005
        return float(max(least, *(values.max() for values in self.values.values())))

    def text(self, value: float) -> str:
        return MEASURES[self.measure].text(value) if self.measure else millimetres(value * self.metres)

    def heading(self) -> tuple[str, list[str]]:
        """What is plotted, and each curve's highest value."""
        if self.measure is None:
            worst = self.findings[0] if self.findings else None
            text = worst and f"{self.text(worst['distance'])} at {worst['joint']}"
            return "the methods part by", [text or "too little to see"]
        peaks = [f"{method} {self.text(values.max())}" for method, values in self.values.items()]
        return f"{self.measure}{' change' * (self.measure == 'volume')}, at worst:", peaks


def _frame_times(clip: Clip, fps: float) -> Floats:
    return clip.frame_times(min(fps, _MOST_PLOTTED / (clip.duration or 1)))


def measure_clip(
    subject: Subject, clip: Clip, methods: tuple[str, ...], measure: str | None, fps: float, cancelled: threading.Event
) -> Plot | None:
    times, rows, search = _frame_times(clip, fps), [], Search(subject.gauge, methods)
    for time in times.tolist():
        if cancelled.is_set():
            return None
        readings = subject.gauge.read(clip.sample(time), methods)
        rows.append(figures_of(readings, search.add(readings, clip, time), measure))
    return Plot(measure, times, rows, search.findings(), subject.gauge.anatomy.size * subject.character.unit)


def search_clips(
    subject: Subject, clips: Sequence[Clip], methods: tuple[str, ...], fps: float, cancelled: threading.Event
) -> list[Finding]:
    """The findings of those clips that move, or else of the range of motion, as `compare` has them."""
    search = Search(subject.gauge, methods)
    for clip in [clip for clip in clips if clip.moves] or [subject.character.clips["rom"]]:
        for time in _frame_times(clip, fps).tolist():
            if cancelled.is_set():
                return []
            search.add(subject.gauge.read(clip.sample(time), methods), clip, time)
    return search.findings()
