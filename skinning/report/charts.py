"""The geometry of a curve over time, for the page to draw as SVG."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from skinning.support.arrays import Floats

LEFT, RIGHT, TOP, BOTTOM = 52, 440, 10, 170
_MOST_POINTS = 800


class Chart(NamedTuple):
    measure: str
    lines: list[str]  # SVG points for each method
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def _ticks(low: float, high: float) -> Floats:
    """Round numbers that enclose the range."""
    decade = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(decade * each for each in (1, 2, 5, 10) if decade * each * 5 >= (high - low) * 0.999)
    return step * np.arange(math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6) + 1)


def chart(
    measure: str, times: Sequence[float], curves: Mapping[str, Mapping[str, Sequence[float | None]]]
) -> Chart | None:
    """None if the measure has no figures."""
    values = np.array([each[measure] for each in curves.values()], float)
    if np.isnan(values).all():
        return None
    still, least_span = (1.0 if measure == "volume" else 0.0), (5.0 if measure == "flipped" else 0.01)
    low, high = min(np.nanmin(values), still), max(np.nanmax(values), still)
    levels = _ticks(low, max(high, low + least_span))
    start, end = times[0], max(times[-1], times[0] + 0.01)

    def across(time: Floats) -> Floats:
        return np.round(LEFT + (RIGHT - LEFT) * (time - start) / (end - start), 1)

    def down(value: Floats) -> Floats:
        return np.round(BOTTOM - (BOTTOM - TOP) * (value - levels[0]) / (levels[-1] - levels[0]), 1)

    lines = []
    for row in values:
        # A long clip is thinned by keeping the worst frame of each stretch, so that no peak is lost.
        parts = np.array_split(np.arange(len(row)), min(len(row), _MOST_POINTS))
        kept = [part[np.nan_to_num(np.abs(row[part] - still)).argmax()] for part in parts]
        points = [
            f"{x:g},{y:g}"
            for x, y in zip(across(np.array(times)[kept]), down(row[kept]), strict=True)
            if not np.isnan(y)
        ]
        lines.append(" ".join(points * (2 if len(points) == 1 else 1)))
    moments = _ticks(start, end)
    moments = moments[(moments >= start - 1e-9) & (moments <= end + 1e-9)]
    return Chart(
        measure,
        lines,
        [(x, f"{moment:.6g} s") for x, moment in zip(across(moments), moments, strict=True)],
        [
            (y, f"{level:.0f}" if measure == "flipped" else f"{100 * level:.6g}%")
            for y, level in zip(down(levels), levels, strict=True)
        ],
    )
