"""A clip measured frame by frame, for the timeline."""

import threading
from dataclasses import dataclass

import numpy as np

from skinning.render.panes import LIVE_MEASURES, Figures
from skinning.render.subject import Subject
from skinning.rig import Clip
from skinning.support.arrays import Floats
from skinning.support.lazy import cached_property

_MOST_PLOTTED = 1500  # frames


@dataclass(frozen=True, eq=False)
class Plot:
    measure: str
    times: Floats
    figures: list[Figures]  # for each time

    @cached_property
    def values(self) -> dict[str, Floats]:
        """The plotted measure by method, with volume as its change."""
        curves = {
            method: np.array([each[method][self.measure] for each in self.figures], float) for method in self.figures[0]
        }
        return {method: np.nan_to_num(np.abs(curve - (self.measure == "volume"))) for method, curve in curves.items()}


def measure_clip(
    subject: Subject, clip: Clip, methods: tuple[str, ...], measure: str, fps: float, cancelled: threading.Event
) -> Plot:
    times, rows = clip.frame_times(min(fps, _MOST_PLOTTED / (clip.duration or 1))), []
    for time in times:
        if cancelled.is_set():
            break
        readings = subject.gauge.read(clip.sample(time), methods)
        rows.append({each.method: {name: each.figure(name) for name in {measure, *LIVE_MEASURES}} for each in readings})
    return Plot(measure, times, rows)
