"""The checks that a caller's other arguments pass: objects, single numbers, switches and paths."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from skinning.errors import SkinningError

Value = TypeVar("Value")
Progress: TypeAlias = Callable[[int, int], None]  # takes the steps done and the steps in all


def wrong(name: str, expected: str, value: object) -> SkinningError:
    """An error for an argument that is not what it should be."""
    shown = repr(value)[:40] if isinstance(value, str | Real | None) else type(value).__name__
    return SkinningError(f"{name} must be {expected}, not {shown}")


def instance(value: Value, name: str, kind: Any, expected: str) -> Value:
    if not isinstance(value, kind):
        raise wrong(name, expected, value)
    return value


def number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if not isinstance(value, Real) or not (math.isfinite(value) and low <= float(value) <= high):
        span = f" between {low:g} and {high:g}" if high < math.inf else f" from {low:g} up" * (low > -math.inf)
        raise wrong(name, f"a number{span}", value)
    return float(value)


def whole(value: Any, name: str, low: int = 1) -> int:
    if not isinstance(value, Integral) or int(value) < low:
        raise wrong(name, f"a whole number from {low} up", value)
    return int(value)


def switch(value: Any, name: str) -> bool:
    return bool(instance(value, name, Integral | np.bool_, "True or False"))


def items(values: Any, name: str, expected: str, kind: Any = object) -> tuple[Any, ...]:
    """The members of a list or the like, each of that kind."""
    is_scalar = isinstance(values, np.ndarray) and not values.ndim
    if is_scalar or isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise wrong(name, f"a sequence of {expected}", values)
    members = tuple(values)
    for member in members:
        instance(member, name, kind, expected)
    return members


def mapping(value: Any, name: str, expected: str) -> Mapping[Any, Any]:
    return instance(value, name, Mapping, f"a dictionary {expected}")


def file_path(value: Any, name: str = "the path") -> Path:
    return Path(os.fsdecode(instance(value, name, str | os.PathLike, "a file's path")))


def reporter(progress: Progress | None) -> Progress:
    """The caller's function, or one that does nothing."""
    if progress is None:
        return lambda done, total: None
    return instance(progress, "progress", Callable, "a function of the steps done and the steps in all")
