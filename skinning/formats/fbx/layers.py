"""The values of properties during a take, with its animation layers blended."""

from collections.abc import Mapping, Sequence

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.formats.fbx.curves import Curve, Curves
from skinning.formats.fbx.objects import Object
from skinning.formats.fbx.takes import ROTATION, SCALING, Drivers, Layer, Property, Take
from skinning.support.arrays import Floats, Ints

_ORDERS = ("xyz", "xzy", "yzx", "yxz", "zxy", "zyx")
_ADDITIVE, _PASSING_THROUGH = 0, 2  # BlendMode. Any other overrides what is below, whatever its weight.


def turns(degrees: Floats, orders: Ints) -> Floats:
    """Quaternions from `(N, 3)` angles about x, y and z, each row under its own RotationOrder."""
    result = np.empty((len(degrees), 4))
    for code in np.flatnonzero(np.bincount(orders)):
        rows, order = orders == code, _ORDERS[code]
        result[rows] = rotation.from_euler(np.radians(degrees[rows][:, _columns(order)]), order)
    return result


def _angles(rotations: Floats, orders: Ints) -> Floats:
    result = np.empty((len(rotations), 3))
    for code in np.flatnonzero(np.bincount(orders)):
        rows, order = np.flatnonzero(orders == code), _ORDERS[code]
        result[rows[:, None], _columns(order)] = np.degrees(rotation.to_euler(rotations[rows], order))
    return result


def _columns(order: str) -> list[int]:
    return ["xyz".index(axis) for axis in order]


class _Table:
    """What one layer says about each component of some properties: a curve, a constant, or NaN for nothing."""

    def __init__(
        self, take: Take, drivers: Mapping[Property, Drivers], properties: Sequence[Property], width: int
    ) -> None:
        self.constants, self._picks = np.full((len(properties), width), np.nan), np.full((len(properties), width), -1)
        curves: list[Curve] = []
        for row, each in enumerate(properties):
            for component, driver in drivers.get(each, {}).items():
                if isinstance(driver, Curve):
                    self._picks[row, component] = len(curves)
                    curves.append(driver)
                else:
                    self.constants[row, component] = driver
        self._curves = Curves(curves, take.start, take.end) if curves else None
        self.is_driven = (self._picks >= 0).any(axis=1) | ~np.isnan(self.constants).all(axis=1)

    def key_times(self) -> tuple[Ints, Floats]:
        if self._curves is None:
            return np.empty(0, int), np.empty(0)
        (curves, times), (rows, _) = self._curves.key_times(), np.nonzero(self._picks >= 0)
        return rows[np.argsort(self._picks[self._picks >= 0])][curves], times

    def at(self, which: Ints, times: Floats) -> Floats:
        values = self.constants[which]
        if self._curves is not None:
            picks = self._picks[which].T  # Component by component, so that searches run in order.
            components, rows = np.nonzero(picks >= 0)
            values[rows, components] = self._curves.at(picks[components, rows], times[rows])
        return values


class Animated:
    """Properties of one kind, each with a row of `still` values. A call asks for number `which[n]` at `times[n]`."""

    def __init__(self, take: Take, properties: Sequence[Property], still: Floats, orders: Ints | None = None) -> None:
        """Rotations need their `orders`."""
        self._still, self._orders, self._name = still, orders, properties[0][1] if properties else ""
        self._layers: list[tuple[Layer, _Table, _Table]] = []
        for layer in take.layers:
            table = _Table(take, layer.drivers, properties, still.shape[1])
            if table.is_driven.any():
                self._layers.append((layer, table, _Table(take, layer.drivers, [(layer.source, "Weight")], 1)))

    def key_times(self) -> tuple[Ints, Floats]:
        """A property and a time for each key, in no order."""
        found = [(np.empty(0, int), np.empty(0))]
        for _, table, weight in self._layers:
            rows, fades = np.flatnonzero(table.is_driven), weight.key_times()[1]
            found += [table.key_times(), (np.repeat(rows, len(fades)), np.tile(fades, len(rows)))]
        return np.concatenate([rows for rows, _ in found]), np.concatenate([times for _, times in found])

    def travel(self, which: Ints, starts: Floats, ends: Floats) -> Floats:
        """How far all components of all layers move in total, from one time to another."""
        moves = (np.abs(table.at(which, ends) - table.at(which, starts)) for _, table, _ in self._layers)
        return sum((np.nansum(each, axis=1) for each in moves), np.zeros(len(which)))

    def at(self, which: Ints, times: Floats) -> Floats:
        values = self._still[which]
        for layer, table, weight in self._layers:
            if layer.is_base or layer.source.number("BlendMode", _ADDITIVE) not in (_ADDITIVE, _PASSING_THROUGH):
                own = table.at(which, times)
                values = np.where(np.isnan(own), values, own)
            elif len(rows := np.flatnonzero(table.is_driven[which])):
                percent = weight.at(np.zeros(len(rows), int), times[rows])
                share = np.clip(np.where(np.isnan(percent), layer.source.number("Weight", 100), percent) / 100, 0, 1)
                own = table.at(which[rows], times[rows])
                values[rows] = self._blended(layer.source, values[rows], own, share, which[rows])
        return values

    def _blended(self, layer: Object, below: Floats, own: Floats, share: Floats, which: Ints) -> Floats:
        adds = layer.number("BlendMode", _ADDITIVE) == _ADDITIVE
        multiplies = self._name == SCALING and not layer.number("ScaleAccumulationMode", 0)
        own = np.where(np.isnan(own), float(multiplies) if adds else below, own)
        if multiplies:
            return np.clip((below if adds else _power(below, 1 - share)) * _power(own, share), -1e30, 1e30)
        if self._name == ROTATION and self._orders is not None and not layer.number("RotationAccumulationMode", 0):
            orders = self._orders[which]
            start, turn = turns(below, orders), turns(own, orders)
            end = quaternion.multiply(start, turn) if adds else turn
            return _angles(quaternion.slerp(start, end, share[:, 0]), orders)
        return below + share * (own if adds else own - below)


def _power(scale: Floats, share: Floats) -> Floats:
    """A mirrored scale stays so under any share of its layer but none."""
    return np.where(share > 0, np.sign(scale) * np.abs(scale) ** share, 1)
