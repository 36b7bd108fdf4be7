"""Array types, and the checks that a caller's arrays pass on their way in."""

from collections.abc import Callable
from functools import wraps
from types import EllipsisType
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from skinning.errors import SkinningError

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]

ROW_VECTORS = "the last row of each matrix must be (0, 0, 0, 1); transpose matrices made for row vectors"

Function = TypeVar("Function", bound=Callable[..., Any])

# A number is a fixed length, a letter is any length, and a leading ... is any batch axes.
Shape: TypeAlias = tuple[int | str | EllipsisType, ...]


def numbers(values: ArrayLike, name: str, shape: Shape) -> NDArray[Any]:
    """`values` as a real-valued array of the given shape, copied only if need be."""
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        raise SkinningError(f"{name} must be an array of numbers with rows of one length") from None
    if array.dtype.kind not in "biuf":
        raise SkinningError(f"{name} must be an array of numbers, not {_described(values, array)}")
    if shape == (...,):
        return array
    batched = shape[:1] == (...,)
    axes = shape[1:] if batched else shape
    fits = array.ndim >= len(axes) if batched else array.ndim == len(axes)
    lengths = zip(reversed(axes), reversed(array.shape), strict=False)
    if not fits or any(isinstance(wanted, int) and wanted != got for wanted, got in lengths):
        described = ", ".join("..." if axis is ... else str(axis) for axis in shape)
        raise SkinningError(f"{name} must have shape ({described}), not {array.shape}")
    return array


def _described(values: object, array: NDArray[Any]) -> str:
    return f"one of {array.dtype}" if array.ndim else type(values).__name__


def floats(values: ArrayLike, name: str, shape: Shape) -> Floats:
    """`values` as float64 of the given shape that holds no NaN or infinity, copied only if need be."""
    return _all_finite(numbers(values, name, shape).astype(np.float64, copy=False), name)


def finite(values: ArrayLike, name: str, shape: Shape, dtype: DTypeLike = np.float64) -> Floats:
    """A read-only, contiguous copy of `values` that holds no NaN or infinity."""
    with np.errstate(over="ignore", invalid="ignore"):
        array = np.array(numbers(values, name, shape), dtype=dtype, order="C")
    return frozen(_all_finite(array, name))


def _all_finite(array: Floats, name: str) -> Floats:
    if not np.isfinite(array).all():
        where = f" at {np.argwhere(~np.isfinite(array))[0].tolist()}" if array.ndim else ""
        raise SkinningError(f"NaN or infinity in {name}{where}")
    return array


def affine_matrices(values: ArrayLike) -> Floats:
    """`(..., 4, 4)` matrices for column vectors, with or without their last row."""
    matrices = floats(values, "a matrix", (..., "N", 4))
    if matrices.shape[-2] not in (3, 4):
        raise SkinningError(f"a matrix must have shape (..., 4, 4) or (..., 3, 4), not {matrices.shape}")
    if np.abs(matrices[..., 3:, :3]).max(initial=0) > 1e-4:
        raise SkinningError(ROW_VECTORS)
    return matrices


def indices(values: ArrayLike, name: str, shape: Shape, count: int, *, lowest: int = 0) -> Ints:
    """A read-only int32 copy of `values`, each a whole number from `lowest` to `count - 1`."""
    array = numbers(values, name, shape)
    if array.dtype.kind == "f" and (array != np.round(array)).any():
        raise SkinningError(f"{name} must be whole numbers")
    if array.size and (array.min() < lowest or array.max() >= count):
        wrong = array.min() if array.min() < lowest else array.max()
        raise SkinningError(f"{name} must lie between {lowest} and {count - 1}, but one is {wrong}")
    return frozen(np.array(array, dtype=np.int32, order="C"))


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A read-only view."""
    view = array.view()
    view.setflags(write=False)
    return view


def batch_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    """The shape that the given batch shapes broadcast to."""
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise SkinningError(f"the batch shapes {' and '.join(map(str, shapes))} do not match") from None


def broadcasting(function: Function) -> Function:
    """For a function of several batches: arguments that numpy cannot broadcast are the caller's error."""

    @wraps(function)
    def checked(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except ValueError as error:
            if "broadcast" not in str(error):
                raise
            shapes = " and ".join(str(np.shape(each)) for each in (*arguments, *options.values()))
            raise SkinningError(f"the batch axes of the shapes {shapes} do not match") from None

    return cast(Function, checked)


def settle(instance: object, **fields: object) -> None:
    """Store checked values in a frozen dataclass, from its `__post_init__`."""
    vars(instance).update(fields)


def dot(a: Floats, b: Floats) -> Floats:
    """Dot products along the last axis, which is kept so that the result scales vectors."""
    return np.einsum("...i,...i->...", a, b)[..., None]


def unit(vectors: Floats) -> Floats:
    """Vectors scaled to length one; a zero vector stays zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)
