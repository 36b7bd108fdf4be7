"""Linear keys that follow the motion of many joints at once.

This is `rig.baking` for motion in which each joint has key times of its own. A row is a pair of an owner and a
time, so one evaluation serves every joint and none is evaluated at another's keys.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skinning.algebra.quaternion import of_one_sign
from skinning.support.arrays import Bools, Floats, Ints, unit
from skinning.support.limits import PROBED_KEYS

_BAKED_SPAN = 1 / 23.9  # seconds
_TOLERANCE = 1e-4  # in radians, or as a share of a channel's size
_SHORTEST = 1e-5  # seconds
_BATCH = 8192  # rows, evaluated at once


class _Keys(NamedTuple):
    owners: Ints  # (N,)
    times: Floats  # (N,)
    values: Floats  # (N, the widths of all channels)
    wanted: Bools  # (N, channels)


def ordered_times(owners: Ints, times: Floats, count: int, start: float, end: float) -> tuple[Ints, Floats]:
    """Each of `count` owners' times once and in order, from `start` to `end` and with both."""
    moments, ranks = np.unique(np.append((start, end), np.clip(times, start, end)), return_inverse=True)
    ends = np.arange(count)[:, None] * len(moments) + ranks[:2]
    places = np.sort(np.append(ends, owners * len(moments) + ranks[2:]))
    owners, ranks = np.divmod(places[np.diff(places, prepend=-1) > 0], len(moments))
    return owners, moments[ranks]


def followed_spans(owners: Ints, times: Floats) -> Ints:
    """The rows that begin a span whose shape matters.

    A run of close keys is an exporter's samples, with nothing between them worth following. A lone pair of them among
    sparse keys is an animator's.
    """
    is_span, lengths = np.diff(owners) == 0, np.diff(times)
    is_long = is_span & (lengths > _BAKED_SPAN)
    long, short = np.pad(is_long, 1), np.pad(is_span & ~is_long, 1)
    is_lone = (long[:-2] | long[2:]) & ~(short[:-2] | short[2:])
    return np.flatnonzero(is_long | (is_span & is_lone & (lengths > _SHORTEST)))


class Fitter:
    """Every owner has channels of `widths` numbers, of which one of 4 is a rotation, and a row of `sizes` for them."""

    def __init__(self, evaluate: Callable[[Ints, Floats], Floats], widths: Sequence[int], sizes: Floats) -> None:
        self._evaluate, self._sizes = evaluate, sizes
        self._columns = [slice(*pair) for pair in pairwise(np.cumsum([0, *widths]).tolist())]

    def fit(self, owners: Ints, times: Floats) -> list[list[tuple[Floats, Floats]]]:
        """For each channel and then each owner, times and values. `ordered_times` must hold every jump."""
        keys = _Keys(*(np.concatenate(column) for column in zip(*self._keys(owners, times), strict=True)))
        order = np.lexsort((keys.times, keys.owners))
        fitted = []
        for channel, columns in enumerate(self._columns):
            own = order[keys.wanted[order, channel]]
            owners, times, values = keys.owners[own], keys.times[own], keys.values[own, columns]
            if values.shape[1] == 4:  # Players that do not take the short arc need neighbours of one sign.
                values = of_one_sign(values)
            changes = np.abs(np.diff(values, axis=0)).max(axis=1, initial=0) > 1e-12 * self._sizes[owners[1:], channel]
            changes |= np.diff(owners) > 0
            keep = np.append(True, changes) | np.append(changes, True)
            bounds, times, values = (
                np.searchsorted(owners[keep], range(len(self._sizes) + 1)),
                times[keep],
                values[keep],
            )
            fitted.append([(times[low:high], values[low:high]) for low, high in pairwise(bounds.tolist())])
        return fitted

    def _at(self, owners: Ints, times: Floats) -> Floats:
        batches = (slice(first, first + _BATCH) for first in range(0, len(times), _BATCH))
        return np.concatenate([self._evaluate(owners[rows], times[rows]) for rows in batches])

    def _keys(self, owners: Ints, times: Floats) -> Iterator[_Keys]:
        values = self._at(owners, times)
        given = _Keys(owners, times, values, np.ones((len(times), len(self._columns)), bool))
        spans = followed_spans(owners, times)
        if not len(spans):
            yield given
            return
        owners, starts, ends, at_starts = owners[spans], times[spans], times[spans + 1], values[spans]
        at_ends = self._at(owners, ends - _instant(1e-9, ends))
        # A jump is two keys at one time. The arrival comes first, and a stable sort keeps it so.
        jumps = self._misses(owners, at_ends, at_ends, {0.0: values[spans + 1]})
        jumping = jumps.any(axis=1)
        yield _Keys(owners[jumping], ends[jumping], at_ends[jumping], jumps[jumping])
        yield given

        added, unsettled, at_middles = 0, np.ones_like(jumps), self._at(owners, (starts + ends) / 2)
        while len(starts):
            PROBED_KEYS.check(added := added + len(starts))
            early, late = (self._at(owners, starts + share * (ends - starts)) for share in (0.25, 0.75))
            unsettled &= self._misses(owners, at_starts, at_ends, {0.25: early, 0.5: at_middles, 0.75: late})
            split = np.flatnonzero(unsettled.any(axis=1) & (ends - starts > _instant(_SHORTEST, ends)))
            new = _Keys(owners[split], ((starts + ends) / 2)[split], at_middles[split], unsettled[split])
            yield new
            owners, unsettled = np.repeat(new.owners, 2), np.repeat(new.wanted, 2, axis=0)
            starts, ends = _in_turn(starts[split], new.times), _in_turn(new.times, ends[split])
            at_starts, at_ends = _in_turn(at_starts[split], new.values), _in_turn(new.values, at_ends[split])
            at_middles = _in_turn(early[split], late[split])

    def _misses(self, owners: Ints, starts: Floats, ends: Floats, probes: dict[float, Floats]) -> Bools:
        """`(N, channels)`: whether a straight span is further than allowed from a probe, at its share of the way."""
        squares = np.zeros((len(owners), len(self._columns)))
        for channel, columns in enumerate(self._columns):
            a, b = np.ascontiguousarray(starts[:, columns]), np.ascontiguousarray(ends[:, columns])
            if a.shape[1] == 4:
                middle = unit(a + _facing(b, a))  # Slerp's half and quarter ways are bisections.
                straight = {0.0: a, 0.25: unit(a + middle), 0.5: middle, 0.75: unit(middle + _facing(b, a))}
                errors = [2 * (_facing(probes[at][:, columns], straight[at]) - straight[at]) for at in probes]
            else:
                errors = [probes[at][:, columns] - a - at * (b - a) for at in probes]
            squares[:, channel] = np.max([np.einsum("nx,nx->n", error, error) for error in errors], axis=0)
        return squares > (_TOLERANCE * self._sizes[owners]) ** 2


def _facing(rotations: Floats, others: Floats) -> Floats:
    return rotations * np.copysign(1, np.einsum("nx,nx->n", rotations, others))[:, None]


def _in_turn(first: Floats, second: Floats) -> Floats:
    return np.stack([first, second], axis=1).reshape(-1, *first.shape[1:])


def _instant(seconds: float, times: Floats) -> Floats:
    """That many seconds, or more at times so far from zero that float64 cannot hold the difference."""
    return np.maximum(seconds, 8 * np.spacing(np.abs(times)))
