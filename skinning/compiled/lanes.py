"""Several floats as one value, so that a kernel reads as a formula and runs as vector code.

They are sixteen with AVX-512, and else eight: one register of AVX2, or two of SSE or NEON. More would not leave
a formula enough registers. LLVM's own vectoriser does not find the skinning loops. Lanes add, subtract, multiply and
divide, with each other and with plain numbers, so one formula serves for a block of vertices and for a single joint.

The functions declared here exist only inside kernels; `lowering` gives each its machine code.
"""

import math
import os
import sys
from typing import Any, TypeAlias

import numpy as np

from skinning.support.arrays import Floats, Ints


def _has_avx512() -> bool:
    """Whether the processor that numba compiles for has it. Asking numba itself would mean importing it."""
    if "NUMBA_CPU_NAME" in os.environ or "NUMBA_CPU_FEATURES" in os.environ:
        return "+avx512f" in os.environ.get("NUMBA_CPU_FEATURES", "")
    core = sys.modules.get("numpy._core._multiarray_umath") or sys.modules.get("numpy.core._multiarray_umath")
    return bool(getattr(core, "__cpu_features__", {}).get("AVX512F"))


WIDTH = 16 if _has_avx512() else 8
STREAM_ALIGNMENT = 16  # bytes

Real: TypeAlias = Any  # A number or WIDTH of them; only numba can tell which.


def aligned_zeros(*shape: int) -> Floats:
    """A float32 array of shape `(*shape, WIDTH)` in which no row straddles a cache line."""
    size = math.prod(shape) * WIDTH
    room = np.zeros(size + WIDTH, np.float32)
    start = -room.ctypes.data % (4 * WIDTH) // 4
    return room[start : start + size].reshape(*shape, WIDTH)


def splat(number: float) -> Real:
    """The number in every lane."""


def sqrt(value: Real) -> Real:
    """The square root."""


def if_greater(a: Real, b: Real, then: Real, otherwise: Real) -> Real:
    """`then if a > b else otherwise`, lane by lane and without a branch."""


def greater_bits(a: Real, b: Real) -> Any:
    """An integer whose bit n says whether `a > b` in lane n."""


def lane(lanes: Real, at: int) -> Any:
    """One lane's number."""


def bit_count(bits: int) -> Any:
    """`bits.bit_count()`, of 64 bits."""


def load(array: Floats, row: int) -> Real:
    """Row `row` of `array.reshape(-1, WIDTH)`."""


def element(array: Floats, offset: int) -> Any:
    """`array.flat[offset]`, for when the stride is a constant."""


def gather_rows(array: Floats, rows: Ints, start: int) -> Any:
    """The x, y and z lanes of the rows `rows.flat[start : start + WIDTH]` of an `(N, 3)` float32 array."""


def interleaved(xyz: tuple[Real, Real, Real]) -> Any:
    """The same 3 * WIDTH numbers in the order x, y, z, x, y, z and so on."""


def store(array: Floats, offset: int, lanes: Real) -> None:
    """Write the lanes from `array.flat[offset]` on."""


def stream(array: Floats, offset: int, lanes: Real) -> None:
    """As `store`, but past the cache, which saves reading the memory first. It needs STREAM_ALIGNMENT."""


def end_streaming() -> None:
    """Make what `stream` wrote visible to other threads."""


def copy_rows(array: Floats, start: int, source: Floats, picks: Ints) -> None:
    """`array[start:][:WIDTH] = source[picks[start:][:WIDTH]]` for rows of three. `source` needs a spare last row."""
