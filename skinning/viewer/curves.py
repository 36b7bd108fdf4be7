"""A clip measured frame by frame, for the timeline."""

import threading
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
            return {APART: np.array([each.gap.distance if each.gap else 0 for each in self.figures])}
        curves = {
            method: np.array([each.measured[method] for each in self.figures], float)
            for method in self.figures[0].measured
        }
        return {method: np.nan_to_num(np.abs(curve - (self.measure == "volume"))) for method, curve in curves.items()}

    @property
    def least_top(self) -> float:
        """A curve that stays below this is drawn low."""
        return 0.02 * MEASURES[self.measure].scale if self.measure else 0.005

    def heading(self) -> tuple[str, list[str]]:
        """What is plotted, and each curve's highest value."""
        if self.measure is None:
            worst = self.findings[0] if self.findings else None
            text = worst and f"{millimetres(worst['distance'] * self.metres)} at {worst['joint']}"
            return "distance between the methods on open skin, at worst:", [text or "too little to see"]
        peaks = [f"{method} {MEASURES[self.measure].text(values.max())}" for method, values in self.values.items()]
        return f"{self.measure}{' change' * (self.measure == 'volume')}, at worst:", peaks


def measure_clip(
    subject: Subject, clip: Clip, methods: tuple[str, ...], measure: str | None, fps: float, cancelled: threading.Event
) -> Plot | None:
    times, rows, search = (
        clip.frame_times(min(fps, _MOST_PLOTTED / (clip.duration or 1))),
        [],
        Search(subject.gauge, methods),
    )
    for time in times.tolist():
        if cancelled.is_set():
            return None
        readings = subject.gauge.read(clip.sample(time), methods)
        rows.append(figures_of(readings, search.add(readings, clip, time), measure))
    return Plot(measure, times, rows, search.findings(), subject.gauge.anatomy.size * subject.character.unit)
