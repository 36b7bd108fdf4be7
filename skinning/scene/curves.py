"""Values between keys: eases, straight spans and splines."""

from collections.abc import Hashable, Sequence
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
    """What the angles of a rotation mean. Two rotations of one form are interpolated angle by angle."""

    order: str  # of Euler angles; empty for a single angle about `axis`
    intrinsic: bool
    axis: tuple[float, ...]
    frame: tuple[float, ...]  # the quaternion whose axes the angles refer to, seen from the joint's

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
    value: Floats | Sequence[float]
    angles: Angles | None = None  # of a rotation written so, whose value is then in radians
    at_rest: bool = False  # A rotation at rest takes its neighbour's form.


def _values(keys: Sequence[Key]) -> tuple[Floats, Floats, Ints]:
    """Each key's value, its `(K, 4)` radians padded with zeros, and the number of its form: -1 if it has no angles."""
    groups: dict[Angles | None, list[int]] = {}
    for index, key in enumerate(keys):
        groups.setdefault(key.angles, []).append(index)
    values = np.empty((len(keys), 4 if keys[0].angles else len(keys[0].value)))
    radians, forms = np.zeros((len(keys), 4)), np.full(len(keys), -1)
    numbers: dict[Hashable, int] = {}
    for angles, members in groups.items():
        written = np.array([keys[index].value for index in members])
        values[members] = angles.turns(written) if angles else written
        if angles:
            radians[members, : written.shape[1]] = written
            forms[members] = numbers.setdefault(angles.form, len(numbers))
    return values, radians, forms


def _slopes(times: Floats, rises: Floats, forms: Ints) -> Floats:
    """Flat at the ends, at a peak and where the form changes; else as Fritsch and Butland, with no overshoot."""
    seconds = np.diff(times)[:, None]
    early, late = seconds[:-1], seconds[1:]
    before, after = rises[:-1] / early, rises[1:] / late
    rising = (before * after > 0) & (forms[:-1] == forms[1:])[:, None]
    mean = (2 * late + early) * after + (late + 2 * early) * before
    slopes = np.zeros((len(times), 4))
    slopes[1:-1] = np.where(rising, 3 * (early + late) * before * after / np.where(rising, mean, 1), 0)
    return slopes


class Curve:
    """One channel as a function of time, from keys in order. The first and the last hold beyond them."""

    def __init__(self, keys: Sequence[Key]) -> None:
        self.times, self._keys = np.array([key.time for key in keys]), keys
        self._values, radians, forms = _values(keys)
        self._turning = self._values.shape[1] == 4
        if self._turning:  # So that a spline can run through them.
            self._values = of_one_sign(self._values)

        # A span goes angle by angle if its keys have one form, or one of them is at rest. Else its form is -1.
        timings, at_rest = [key.timing for key in keys[:-1]], np.array([key.at_rest for key in keys])
        may_go = np.array([timing.interpolation in ("linear", "smooth") for timing in timings], bool)
        agree = (forms[:-1] == forms[1:]) | at_rest[:-1] | at_rest[1:]
        self._forms = np.where(may_go & agree, np.maximum(forms[:-1], forms[1:]), -1)

        by_angle, values = self._forms[:, None] >= 0, np.pad(self._values, ((0, 0), (0, 4 - self._values.shape[1])))
        starts, ends = np.where(by_angle, radians[:-1], values[:-1]), np.where(by_angle, radians[1:], values[1:])
        slopes = _slopes(self.times, ends - starts, self._forms)
        self._controls = np.stack([starts, ends, slopes[:-1], slopes[1:]], axis=1)

        # Spans of one kind are evaluated together, each kind by the rules of its first span.
        firsts: dict[Hashable, int] = {}
        kinds = (
            (form, timing.interpolation, str(timing.ease))
            for form, timing in zip(self._forms.tolist(), timings, strict=True)
        )
        self._kinds = np.array([firsts.setdefault(kind, index) for index, kind in enumerate(kinds)] + [-1])

    def corners(self) -> Floats:
        """The key times, and enough between them that no turn hides between two."""
        turned = np.abs(self._controls[:, 1] - self._controls[:, 0]).sum(axis=1)
        added = np.where(self._forms >= 0, turned // 1.5, 0)
        KEYS.check(64 * added.sum())
        between = (np.linspace(self.times[at], self.times[at + 1], int(added[at]) + 2) for at in np.flatnonzero(added))
        return np.concatenate([self.times, *between])

    def __call__(self, times: Floats) -> Floats:
        spans = np.searchsorted(self.times, times, side="right") - 1
        values, kinds = self._values[np.maximum(spans, 0)], self._kinds[spans]
        for kind in np.unique(kinds[kinds >= 0]):
            values[kinds == kind] = self._within(kind, spans[kinds == kind], times[kinds == kind])
        return values

    def _within(self, kind: int, spans: Ints, times: Floats) -> Floats:
        first, second = self._keys[kind : kind + 2]
        timing, angles = first.timing, (first.angles or second.angles) if self._forms[kind] >= 0 else None
        width = (len(angles.order) or 1) if angles else self._values.shape[1]
        start, end, leaving, arriving = np.moveaxis(self._controls[spans, :, :width], 1, 0)
        seconds = self.times[spans + 1] - self.times[spans]
        t = eased(timing, (times - self.times[spans]) / seconds)[:, None]
        if timing.interpolation == "smooth":
            tangents = (1 - t) * leaving - t * arriving
            values = start + t * t * (3 - 2 * t) * (end - start) + seconds[:, None] * t * (1 - t) * tangents
        elif self._turning and not angles and timing.interpolation != "nlerp":
            return quaternion.slerp(start, end, t[:, 0])
        else:
            values = start + t * (end - start)
        return angles.turns(values) if angles else unit(values) if self._turning else values
