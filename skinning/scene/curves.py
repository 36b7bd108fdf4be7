"""Values between keys: eases, straight spans and splines."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.algebra.quaternion import of_one_sign
from skinning.scene.schema import Timing
from skinning.support.arrays import Floats, Ints, unit
from skinning.support.limits import KEYS

_EASES = {"in": (0.42, 0.0, 1.0, 1.0), "out": (0.0, 0.0, 0.58, 1.0), "in-out": (0.42, 0.0, 0.58, 1.0)}


def eased(timing: Timing, share: Floats) -> Floats:
    """How far a span has come when `share` of its time has passed."""
    if timing.interpolation == "step":
        return np.floor(share)
    if timing.ease is None:
        return share
    x1, y1, x2, y2 = _EASES[timing.ease] if isinstance(timing.ease, str) else timing.ease

    def bezier(a: float, b: float, t: Floats) -> Floats:
        return (((1 + 3 * (a - b)) * t + 3 * (b - 2 * a)) * t + 3 * a) * t

    t = np.full_like(share, 0.5)
    for halving in range(2, 44):  # x never decreases, so bisection always finds its parameter.
        t += np.copysign(0.5**halving, share - bezier(x1, x2, t))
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
        return self.order, self.intrinsic, tuple(round(each, 5) for each in self.axis), self.frame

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

    @property
    def form(self) -> Hashable:
        return self.angles and self.angles.form


def _span(a: Key, b: Key) -> _Span:
    written = a.angles or b.angles
    if written and a.timing.interpolation in ("linear", "smooth"):
        zero = written._replace(radians=(0.0,) * len(written.radians))
        first, second = (zero if key.at_rest else key.angles for key in (a, b))
        if first and second and first.form == second.form:
            return _Span(np.array(first.radians), np.array(second.radians), written)
    return _Span(a.value, b.value, None)


class Curve:
    """One channel as a function of time, from keys in order. The first and the last hold beyond them."""

    def __init__(self, keys: Sequence[Key]) -> None:
        self.times, self._values = np.array([key.time for key in keys]), np.array([key.value for key in keys])
        self._turning = self._values.shape[1] == 4
        if self._turning:  # So that a spline can run through them.
            self._values = of_one_sign(self._values)
        keys = [key._replace(value=value) for key, value in zip(keys, self._values, strict=True)]
        self._spans, self._timings = [_span(a, b) for a, b in pairwise(keys)], [key.timing for key in keys]

        # Spans of one kind are evaluated together, each kind by the rules of its first span.
        firsts: dict[Hashable, int] = {}
        kinds = (
            (span.form, key.timing.interpolation, str(key.timing.ease))
            for span, key in zip(self._spans, keys, strict=False)
        )
        self._kinds = np.array([firsts.setdefault(kind, index) for index, kind in enumerate(kinds)] + [-1])
        self._controls = np.zeros((len(self._spans), 4, 4))  # start, end, and the slope at each
        for index, span in enumerate(self._spans):
            is_smooth = keys[index].timing.interpolation == "smooth"
            slopes = [self._slope(key) if is_smooth else 0 for key in (index, index + 1)]
            for row, values in enumerate((span.start, span.end, *slopes)):
                self._controls[index, row, : len(span.start)] = values

    def corners(self) -> Floats:
        """The key times, and enough between them that no turn hides between two."""
        steps = [1 + np.abs(span.end - span.start).sum() // 1.5 if span.angles else 1 for span in self._spans]
        KEYS.check(64 * (sum(steps) - len(steps)))
        spans = zip(pairwise(self.times), steps, strict=True)
        return np.concatenate([self.times, *(np.linspace(*ends, int(count) + 1) for ends, count in spans if count > 1)])

    def __call__(self, times: Floats) -> Floats:
        spans = np.searchsorted(self.times, times, side="right") - 1
        values, kinds = self._values[np.maximum(spans, 0)], self._kinds[spans]
        for kind in np.unique(kinds[kinds >= 0]):
            values[kinds == kind] = self._within(kind, spans[kinds == kind], times[kinds == kind])
        return values

    def _within(self, kind: int, spans: Ints, times: Floats) -> Floats:
        example, timing = self._spans[kind], self._timings[kind]
        start, end, leaving, arriving = np.moveaxis(self._controls[spans, :, : len(example.start)], 1, 0)
        seconds = self.times[spans + 1] - self.times[spans]
        t = eased(timing, (times - self.times[spans]) / seconds)[:, None]
        if timing.interpolation == "smooth":
            tangents = (1 - t) * leaving - t * arriving
            values = start + t * t * (3 - 2 * t) * (end - start) + seconds[:, None] * t * (1 - t) * tangents
        elif self._turning and not example.angles and timing.interpolation != "nlerp":
            return quaternion.slerp(start, end, t[:, 0])
        else:
            values = start + t * (end - start)
        return example.angles.turns(values) if example.angles else unit(values) if self._turning else values

    def _slope(self, key: int) -> Floats | float:
        """Flat at the ends, at a peak and where the form changes; else as Fritsch and Butland, with no overshoot."""
        if not 0 < key < len(self._spans) or self._spans[key - 1].form != self._spans[key].form:
            return 0.0
        early, late = np.diff(self.times[key - 1 : key + 2])
        before, after = (
            (each.end - each.start) / seconds
            for each, seconds in zip(self._spans[key - 1 : key + 1], (early, late), strict=True)
        )
        rising = before * after > 0
        mean = (2 * late + early) * after + (late + 2 * early) * before
        return np.where(rising, 3 * (early + late) * before * after / np.where(rising, mean, 1), 0)
