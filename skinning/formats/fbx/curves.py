"""One animated number."""

import numpy as np

from skinning.errors import SkinningError
from skinning.formats.fbx.records import Record
from skinning.support.arrays import Floats, Ints
from skinning.support.limits import KEYS

# Bits of KeyAttrFlags, each for the span that leaves its key.
_CONSTANT, _CUBIC, _HOLDS_NEXT = 0x2, 0x8, 0x100
_TCB, _USER, _FLAT_IF_LEVEL, _TIME_INDEPENDENT, _NO_OVERSHOOT = 0x200, 0x400, 0x1000, 0x2000, 0x4000
_WEIGHTED = 0x1000000, 0x2000000  # at the span's start, and at its end


class Curve:
    """Stepped, straight and cubic spans. The first and the last value hold beyond the keys."""

    def __init__(self, record: Record, ticks_a_second: float) -> None:
        ticks = record.array("KeyTime")
        self.values: Floats = record.array("KeyValueFloat").astype(np.float64)
        KEYS.check(len(ticks))
        if len(ticks) != len(self.values):
            raise SkinningError(f"a curve has {len(ticks)} times and {len(self.values)} values")
        order = np.argsort(ticks, kind="stable")
        self.times: Floats = ticks[order] / ticks_a_second
        self.values = self.values[order]

        # Runs of keys share their attributes.
        flags, runs, data = (
            record.array("KeyAttrFlags"),
            record.array("KeyAttrRefCount"),
            record.array("KeyAttrDataFloat", 4),
        )
        if not len(flags) == len(runs) == len(data) or not len(flags):
            flags, runs, data = np.zeros(1, int), np.array([len(ticks)]), np.zeros((1, 4), np.float32)
        run = np.minimum(np.searchsorted(np.cumsum(runs), order, side="right"), len(runs) - 1)
        with np.errstate(all="ignore"):  # A text file writes the bits of these floats as integers.
            data = data.astype(np.float32) if data.dtype.kind == "f" else data.astype(np.int32).view(np.float32)
            self._flags: Ints = flags.astype(np.int64)[run]
            self.is_cubic = bool((self._flags[:-1] & _CUBIC).any())
            if self.is_cubic:
                stored = np.clip(np.nan_to_num(data[run, :3].astype(np.float64)), -1e12, 1e12)
                self._slopes = _slopes(self.times, self.values, self._flags, stored)
        packed = np.ascontiguousarray(data[:, 2]).view("<u2").reshape(-1, 2)[run] / 9999
        self._weights = np.where(self._flags[:, None] & _WEIGHTED, np.minimum(packed, 1), 1 / 3)

    @property
    def is_still(self) -> bool:
        return not np.ptp(self.values) and not (self.is_cubic and self._slopes.any())

    def __call__(self, times: Floats) -> Floats:
        if self.is_still:
            return np.full(len(times), self.values[0])
        key = np.clip(np.searchsorted(self.times, times, side="right") - 1, 0, len(self.times) - 2)
        seconds, flags = self.times[key + 1] - self.times[key], self._flags[key]
        t = np.where(times >= self.times[-1], 1, np.clip((times - self.times[key]) / np.maximum(seconds, 1e-12), 0, 1))
        t = np.where(flags & _CONSTANT, np.where(flags & _HOLDS_NEXT, np.ceil(t), np.floor(t)), t)
        start, end = self.values[key], self.values[key + 1]
        values = start + t * (end - start)
        cubic = np.flatnonzero((flags & _CUBIC > 0) & (t > 1e-6) & (t < 1 - 1e-6))
        if len(cubic):
            weights, reach = self._weights[key[cubic]].T, (self._slopes[key[cubic]] * seconds[cubic, None]).T
            u = _parameter(t[cubic], weights[0], 1 - weights[1]) if (weights != 1 / 3).any() else t[cubic]
            values[cubic] = _bezier(
                u, start[cubic], start[cubic] + weights[0] * reach[0], end[cubic] - weights[1] * reach[1], end[cubic]
            )
        return values


def _bezier(u: Floats, a: Floats | float, b: Floats, c: Floats, d: Floats | float) -> Floats:
    return (1 - u) ** 3 * a + 3 * u * (1 - u) * ((1 - u) * b + u * c) + u**3 * d


def _parameter(t: Floats, second: Floats, third: Floats) -> Floats:
    """Weighted tangents bend time as well as value."""
    u = np.full_like(t, 0.5)
    for halving in range(2, 30):
        u += np.where(_bezier(u, 0, second, third, 1) < t, 1, -1) * 0.5**halving
    return u


def _slopes(times: Floats, values: Floats, flags: Ints, stored: Floats) -> Floats:
    """`(K - 1, 2)`: the slope at each span's start and end. Only those that a user has set are stored."""
    seconds = np.maximum(np.diff(times), 1e-12)
    chords = np.diff(values) / seconds
    before, after = np.append(chords[0], chords), np.append(chords, chords[-1])
    early, late = np.append(seconds[0], seconds), np.append(seconds, seconds[-1])
    across = (before * early + after * late) / (early + late)
    automatic = np.where(
        flags & _TIME_INDEPENDENT, across, (across + (before * late + after * early) / (early + late)) / 2
    )
    steepest = np.where(before * after > 0, 3 * np.minimum(np.abs(before), np.abs(after)), 0)
    steepest[[0, -1]] = 0
    automatic = np.where(flags & _NO_OVERSHOOT, np.clip(automatic, -steepest, steepest), automatic)
    automatic = np.where((flags & _FLAT_IF_LEVEL > 0) & (before * after == 0), 0, automatic)

    # Kochanek and Bartels (1984): the stored numbers are tension, continuity and bias.
    tension, continuity, bias = stored.T
    rises = (1 - tension) * np.array([(1 + bias) * before * early, (1 - bias) * after * late]) / (early + late)
    leaving = np.where(flags & _TCB, (1 + continuity) * rises[0] + (1 - continuity) * rises[1], automatic)
    arriving = np.where(flags & _TCB, (1 - continuity) * rises[0] + (1 + continuity) * rises[1], automatic)
    by_user = flags & (_USER | _TCB) == _USER
    return np.column_stack(
        [np.where(by_user, stored[:, 0], leaving)[:-1], np.where(by_user[1:], stored[:-1, 1], arriving[1:])]
    )
