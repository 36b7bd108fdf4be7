"""Animated numbers. Many curves share flat arrays, so that one call evaluates them all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skinning.errors import SkinningError
from skinning.formats.fbx.records import Record
from skinning.formats.fbx.tangents import CONSTANT, CUBIC, HOLDS_NEXT, span_slopes, span_weights
from skinning.support.arrays import Floats, Ints
from skinning.support.limits import KEYS, PROBED_KEYS

# What a curve does beyond its keys: hold, go straight on, repeat, repeat back and forth, or repeat from where it ended.
_HOLD, _SLOPE, _REPEAT, _MIRROR, _RELATIVE = range(5)
_MODES = dict(zip("CKRMA", range(5), strict=True))
_ROUNDING = 2e-10  # seconds. A time that misses a key by less was meant to be on it.


class Curve(NamedTuple):
    """As the file has it: runs of keys share their flags and four floats."""

    times: Floats
    values: Floats
    runs: Ints
    flags: Ints
    data: Floats
    beyond: tuple[tuple[int, float], ...]  # before the keys and after them: the mode, and how often it repeats


def read_curve(record: Record, ticks_a_second: float) -> Curve | float | None:
    """A number if it never changes, and None if it has no keys."""
    values = record.array("KeyValueFloat")
    KEYS.check(len(values))
    if not len(values):
        return None
    flags, data = record.array("KeyAttrFlags"), record.array("KeyAttrDataFloat", 4)
    with np.errstate(all="ignore"):  # A text file writes the bits of these floats as integers.
        data = data.astype(np.float32) if data.dtype.kind == "f" else data.astype(np.int32).view(np.float32)
        if len(values) == 1 or not ((values != values[0]).any() or data[:, :2].any()):
            return float(values[0])
        ticks, runs, flags = record.array("KeyTime"), record.array("KeyAttrRefCount"), flags.astype(np.int32)
    if len(ticks) != len(values):
        raise SkinningError(f"a curve has {len(ticks)} times and {len(values)} values")
    if not len(flags) == len(runs) == len(data) or not len(flags):
        flags, runs, data = np.zeros(1, np.int32), np.array([len(ticks)]), np.zeros((1, 4), np.float32)
    beyond = _beyond(record.find("Pre-Extrapolation")), _beyond(record.find("Post-Extrapolation"))
    return Curve(ticks / ticks_a_second, values, runs, flags, data, beyond)


def _beyond(record: Record) -> tuple[int, float]:
    if not record.children:
        return _HOLD, 0
    kind, count = (next(iter(record.find(name).values), None) for name in ("Type", "Repetition"))
    mode = _MODES.get(chr(kind % 256) if isinstance(kind, int) else str(kind), _HOLD)
    return mode, count if isinstance(count, int) and count >= 0 else np.inf


class Curves:
    """Stepped, straight and cubic spans, for a take that runs from `start` to `end`."""

    def __init__(self, curves: Sequence[Curve], start: float, end: float) -> None:
        self._start, self._end = start, end
        counts = np.array([len(curve.times) for curve in curves])
        self._lasts = np.cumsum(counts) - 1
        self._firsts = self._lasts - counts + 1
        self._owners = np.repeat(np.arange(len(curves)), counts)
        times, values, runs, flags, data = (np.concatenate(column) for column in list(zip(*curves, strict=True))[:5])

        self._moments, ranks = np.unique(times, return_inverse=True)
        places = self._owners * len(self._moments) + ranks
        order = np.argsort(places, kind="stable")
        self._places, self._times, self._values = places[order], times[order], values[order].astype(np.float64)
        run = _runs_of_keys(runs, np.array([len(curve.runs) for curve in curves]), counts)[order]
        self._flags = flags[run]
        self._weights = span_weights(self._flags, data[run, 2])
        self._slopes = span_slopes(self._times, self._values, self._flags, data[run, :3], self._firsts, self._lasts)
        beyond = np.array([curve.beyond for curve in curves], float)
        self._modes, self._repeats = beyond[..., 0].astype(int), beyond[..., 1]
        self._modes[self._times[self._lasts] - self._times[self._firsts] < 1e-6] = _HOLD

    def key_times(self) -> tuple[Ints, Floats]:
        """The curve and the time of each key, and of each repeat of a key that the take reaches."""
        owners, times = [self._owners], [self._times]
        for curve, side in np.argwhere(self._modes >= _REPEAT):
            own = self._times[self._firsts[curve] : self._lasts[curve] + 1]
            period, most = own[-1] - own[0], self._repeats[curve, side]
            reached = np.floor((np.array([self._start, self._end]) - own[0]) / period)
            low, high = np.clip(reached, *((1, most) if side else (-most, -1)))
            PROBED_KEYS.check(sum(map(len, times[1:])) + (high - low + 1) * len(own))
            cycles = np.arange(low, high + 1)[:, None]
            is_reversed = (self._modes[curve, side] == _MIRROR) & (cycles % 2 == 1)
            times.append((np.where(is_reversed, own[0] + own[-1] - own, own) + cycles * period).ravel())
            owners.append(np.full(len(times[-1]), curve))
        return np.concatenate(owners), np.concatenate(times)

    def at(self, which: Ints, times: Floats) -> Floats:
        """The value of curve `which[n]` at `times[n]`."""
        if not self._modes.any():
            return self._within(which, times)
        firsts, lasts = self._firsts[which], self._lasts[which]
        begin, finish = self._times[firsts], self._times[lasts]
        side, period = (times > begin).astype(int), np.maximum(finish - begin, 1e-6)
        mode, most = self._modes[which, side], self._repeats[which, side]

        # A repeat begins on its first key, but a take ends on the last key of the one before.
        cycle = np.floor((times - begin + np.where(side & (times >= self._end), -_ROUNDING, _ROUNDING)) / period)
        cycle = np.where(mode >= _REPEAT, np.clip(cycle, -most, most), 0)
        local = np.clip(times - cycle * period, begin, finish)
        values = self._within(which, np.where((mode == _MIRROR) & (cycle % 2 == 1), begin + finish - local, local))
        values += (mode == _RELATIVE) * cycle * (self._values[lasts] - self._values[firsts])
        slope = self._slopes[np.where(side, lasts - 1, firsts), side]
        return values + (mode == _SLOPE) * slope * (times - local)

    def _within(self, which: Ints, times: Floats) -> Floats:
        rank = np.searchsorted(self._moments, times + _ROUNDING, side="right") - 1
        key = np.searchsorted(self._places, which * len(self._moments) + rank, side="right") - 1
        key = np.minimum(np.maximum(key, self._firsts[which]), self._lasts[which] - 1)
        leaves, arrives, flags = self._times[key], self._times[key + 1], self._flags[key]
        seconds = np.maximum(arrives - leaves, 1e-12)
        t = np.where(times + _ROUNDING >= arrives, 1, np.maximum(times - leaves, 0) / seconds)
        if len(held := np.flatnonzero(flags & CONSTANT)):
            t[held] = np.where(flags[held] & HOLDS_NEXT, t[held] * seconds[held] > _ROUNDING, t[held] == 1)
        start, end = self._values[key], self._values[key + 1]
        values = start + t * (end - start)
        if len(cubic := np.flatnonzero((flags & CUBIC > 0) & (t > 1e-6) & (t < 1 - 1e-6))):
            key, u, start, end = key[cubic], t[cubic], start[cubic], end[cubic]
            weights, reach = self._weights[key].T, self._slopes[key].T * seconds[cubic]
            if len(bent := np.flatnonzero((weights[0] != 1 / 3) | (weights[1] != 1 / 3))):
                u[bent] = _parameter(u[bent], weights[0, bent], 1 - weights[1, bent])
            values[cubic] = _bezier(u, start, start + weights[0] * reach[0], end - weights[1] * reach[1], end)
        return values


def _runs_of_keys(runs: Ints, run_counts: Ints, key_counts: Ints) -> Ints:
    """The run that each key of all the curves belongs to. A curve's last run serves all the keys that are left."""
    owners, lasts = np.repeat(np.arange(len(run_counts)), run_counts), np.cumsum(run_counts) - 1
    sizes = np.clip(runs, 0, key_counts[owners]).astype(np.int64)
    sizes[lasts] = key_counts
    ends = np.cumsum(sizes)
    ends = np.minimum(ends - np.append(0, ends[lasts[:-1]])[owners], key_counts[owners])
    ends += (np.cumsum(key_counts) - key_counts)[owners]
    return np.repeat(np.arange(len(runs)), np.diff(ends, prepend=0))


def _bezier(u: Floats, a: Floats | float, b: Floats, c: Floats, d: Floats | float) -> Floats:
    v = 1 - u
    return v * v * (v * a + 3 * u * b) + u * u * (3 * v * c + u * d)


def _parameter(t: Floats, second: Floats, third: Floats) -> Floats:
    """Weighted tangents bend time as well as value. Halving closes in on it, and a secant step ends the search."""
    a, b, c = 1 + 3 * (second - third), 3 * (third - 2 * second), 3 * second

    def time(u: Floats) -> Floats:
        return ((a * u + b) * u + c) * u

    low, width = np.zeros_like(t), 1.0
    for _ in range(13):
        width /= 2
        low += width * (time(low + width) < t)
    return low + width * (t - time(low)) / np.maximum(time(low + width) - time(low), 1e-300)
