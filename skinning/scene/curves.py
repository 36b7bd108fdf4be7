"""Values between keys: eases, straight spans and splines."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.arrays import Floats, unit
from skinning.limits import KEYS
from skinning.scene.schema import Timing

_EASES = {"in": (0.42, 0.0, 1.0, 1.0), "out": (0.0, 0.0, 0.58, 1.0), "in-out": (0.42, 0.0, 0.58, 1.0)}


def eased(timing: Timing, share: Floats) -> Floats:
    """How far a span has come when `share` of its time has passed."""
    if timing.interpolation == "step":
        return np.floor(share)
    if timing.ease is None:
        return share
    x1, y1, x2, y2 = _EASES[timing.ease] if isinstance(timing.ease, str) else timing.ease

    def bezier(a: float, b: float, t: Floats) -> Floats:
        return 3 * (1 - t) * t * ((1 - t) * a + t * b) + t**3

    t = np.full_like(share, 0.5)
    for halving in range(2, 44):  # x never decreases, so bisection always finds its parameter.
        t += np.where(bezier(x1, x2, t) < share, 1, -1) * 0.5**halving
    return np.where((share > 0) & (share < 1), bezier(y1, y2, t), share)


class Angles(NamedTuple):
    """A rotation as it was written. Two of one form are interpolated angle by angle."""

    order: str  # of Euler angles; empty for a single angle about `axis`
    intrinsic: bool
    axis: tuple[float, ...]
    frame: tuple[float, ...]  # the quaternion whose axes the angles refer to, seen from the joint's
    radians: tuple[float, ...]

    @property
    def form(self) -> Hashable:
        return self.order, self.intrinsic, tuple(np.round(self.axis, 5)), self.frame

    def turns(self, radians: Floats) -> Floats:
        if self.order:
            turn = rotation.from_euler(radians, self.order, intrinsic=self.intrinsic)
        else:
            turn = rotation.from_axis_angle(self.axis, radians[..., 0])
        return quaternion.multiply(self.frame, quaternion.multiply(turn, quaternion.conjugate(self.frame)))


class Key(NamedTuple):
    time: float
    timing: Timing
    value: Floats
    angles: Angles | None = None  # of a rotation written so
    at_rest: bool = False  # A rotation at rest takes its neighbour's form.


class _Span(NamedTuple):
    start: Floats  # in the coordinates in which the span is straight
    end: Floats
    angles: Angles | None


class Curve:
    """One channel as a function of time, from keys in order. The first and the last hold beyond them."""

    def __init__(self, keys: Sequence[Key]) -> None:
        self.keys = list(keys)
        self.times = np.array([key.time for key in keys])
        self._turning = len(keys[0].value) == 4
        self._spans: list[_Span] = []
        for index, b in enumerate(keys[1:]):
            # Each quaternion takes the sign of the one before, so that a spline can run through them.
            self.keys[index + 1] = (
                b._replace(value=quaternion.same_hemisphere(b.value, self.keys[index].value)) if self._turning else b
            )
            self._spans.append(self._span(self.keys[index], self.keys[index + 1]))

    @staticmethod
    def _span(a: Key, b: Key) -> _Span:
        written = a.angles or b.angles
        if written and a.timing.interpolation in ("linear", "smooth"):
            zero = written._replace(radians=(0.0,) * len(written.radians))
            first, second = (zero if key.at_rest else key.angles for key in (a, b))
            if first and second and first.form == second.form:
                return _Span(np.array(first.radians), np.array(second.radians), written)
        return _Span(a.value, b.value, None)

    def corners(self) -> Floats:
        """The key times, and enough between them that no turn hides between two."""
        steps = [1 + np.abs(span.end - span.start).sum() // 1.5 if span.angles else 1 for span in self._spans]
        KEYS.check(64 * sum(steps))
        spans = zip(self.times, self.times[1:], steps, strict=False)
        return np.concatenate([self.times, *(np.linspace(a, b, int(count) + 1) for a, b, count in spans)])

    def __call__(self, times: Floats) -> Floats:
        spans = np.searchsorted(self.times, times, side="right") - 1
        values = np.array([key.value for key in self.keys])[np.maximum(spans, 0)]
        order = np.argsort(spans, kind="stable")
        for inside in np.split(order, np.flatnonzero(np.diff(spans[order])) + 1) if len(times) else ():
            index = spans[inside[0]]
            if 0 <= index < len(self._spans):
                share = (times[inside] - self.times[index]) / (self.times[index + 1] - self.times[index])
                values[inside] = self._within(index, eased(self.keys[index].timing, share))
        return values

    def _within(self, index: int, share: Floats) -> Floats:
        (start, end, angles), kind, t = (self._spans[index], self.keys[index].timing.interpolation, share[:, None])
        if self._turning and not angles and kind != "smooth":
            return (quaternion.nlerp if kind == "nlerp" else quaternion.slerp)(start, end, share)
        if kind == "smooth":
            seconds = self.times[index + 1] - self.times[index]
            tangents = (1 - t) * self._slope(index, index) - t * self._slope(index + 1, index)
            values = start + t * t * (3 - 2 * t) * (end - start) + seconds * t * (1 - t) * tangents
        else:
            values = start + t * (end - start)
        return angles.turns(values) if angles else unit(values) if self._turning else values

    def _slope(self, key: int, span: int) -> Floats:
        """Flat at the ends, at a peak and where the form changes; else as Fritsch and Butland, with no overshoot."""
        around = self._spans[key - 1 : key + 1] if key else []
        if len({each.angles and each.angles.form for each in around}) != 1 or len(around) < 2:
            return np.zeros_like(self._spans[span].start)
        early, late = np.diff(self.times[key - 1 : key + 2])
        before, after = ((each.end - each.start) / seconds for each, seconds in zip(around, (early, late), strict=True))
        rising = before * after > 0
        mean = (2 * late + early) * after + (late + 2 * early) * before
        return np.where(rising, 3 * (early + late) * before * after / np.where(rising, mean, 1), 0)
