"""The slopes and weights of FBX's spans. A span has the row of the key that it leaves, in curves laid end to end."""

import numpy as np

from skinning.errors import warn
from skinning.support.arrays import Floats, Ints

# Bits of KeyAttrFlags.
CONSTANT, CUBIC, HOLDS_NEXT = 0x2, 0x8, 0x100
_TCB, _USER, _FLAT_IF_LEVEL, _TIME_INDEPENDENT, _NO_OVERSHOOT = 0x200, 0x400, 0x1000, 0x2000, 0x4000
_WEIGHTED = 0x1000000, 0x2000000  # at the span's start, and at its end


def span_weights(flags: Ints, packed: Floats) -> Floats:
    """`(K, 2)`: the share of a span that each of its handles reaches across. One float's bits hold the two."""
    if not (flags & sum(_WEIGHTED)).any():
        return np.broadcast_to(1 / 3, (len(flags), 2))
    shares = np.ascontiguousarray(packed).view("<u2").reshape(-1, 2) / 9999
    return np.where(flags[:, None] & _WEIGHTED, np.minimum(shares, 1), 1 / 3)


def span_slopes(times: Floats, values: Floats, flags: Ints, data: Floats, firsts: Ints, lasts: Ints) -> Floats:
    """`(K, 2)`: the slope at each span's start and end. Only those that a user has set are stored."""
    late = np.maximum(np.diff(times, append=0), 1e-12)
    after = np.diff(values, append=0) / late
    late[lasts], after[lasts] = late[lasts - 1], after[lasts - 1]
    straight = np.where(flags & CONSTANT, 0, after)[:, None]
    is_cubic = flags & (CUBIC | CONSTANT) == CUBIC
    if not is_cubic.any():
        return np.broadcast_to(straight, (len(times), 2))

    early, before = np.roll(late, 1), np.roll(after, 1)
    early[firsts], before[firsts] = late[firsts], after[firsts]
    across = (before * early + after * late) / (early + late)
    automatic = np.where(
        flags & _TIME_INDEPENDENT, across, (across + (before * late + after * early) / (early + late)) / 2
    )
    steepest = np.where(before * after > 0, 3 * np.minimum(np.abs(before), np.abs(after)), 0)
    steepest[firsts] = steepest[lasts] = 0
    automatic = np.where(flags & _NO_OVERSHOOT, np.clip(automatic, -steepest, steepest), automatic)
    leaving = arriving = np.where((flags & _FLAT_IF_LEVEL > 0) & (before * after == 0), 0, automatic)

    with np.errstate(all="ignore"):
        stored = np.clip(np.nan_to_num(data.astype(np.float64)), -1e12, 1e12)
    is_tcb = flags & _TCB > 0
    if is_tcb.any():  # Kochanek and Bartels (1984): the stored numbers are tension, continuity and bias.
        tension, continuity, bias = stored.T
        # MotionBuilder mixes the slopes on either side, however long their spans. A curve's end has only one.
        shares = np.full((2, len(times)), 0.5)
        shares[:, firsts], shares[:, lasts] = [[0], [1]], [[1], [0]]
        sides = (1 - tension) * shares * [(1 + bias) * before, (1 - bias) * after]
        leaving = np.where(is_tcb, (1 + continuity) * sides[0] + (1 - continuity) * sides[1], leaving)
        arriving = np.where(is_tcb, (1 - continuity) * sides[0] + (1 + continuity) * sides[1], arriving)
    by_user = flags & (_USER | _TCB) == _USER
    if (is_cubic & ~by_user & ~is_tcb & (np.abs(stored[:, 0]) > 0.01)).any():
        warn("the bias of automatic tangents is not followed; bake the animation before exporting")
    # A stepped or straight key has no tangent to work out, so the spline before it arrives as stored.
    ends = np.where(np.roll(by_user | ~is_cubic, -1), np.where(is_tcb, 0, stored[:, 1]), np.roll(arriving, -1))
    return np.where(is_cubic[:, None], np.column_stack([np.where(by_user, stored[:, 0], leaving), ends]), straight)
