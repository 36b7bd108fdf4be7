"""How a block's results reach the caller's array."""

from skinning.blend.blocks import Blocks
from skinning.compiled import inline
from skinning.compiled.formulas import Vector, row_of
from skinning.compiled.lanes import STREAM_ALIGNMENT, WIDTH, copy_rows, interleaved, store, stream
from skinning.support.arrays import Floats

STREAMED_BYTES = 2**23  # An output this large would only push the skin out of the cache.


def suits_streaming(out: Floats) -> bool:
    """Whether a `(..., V, 3)` output is large, and every frame of it starts where `stream` can."""
    if out.nbytes < STREAMED_BYTES:
        return False
    frame_bytes = 12 * out.shape[-2]
    return out.ctypes.data % STREAM_ALIGNMENT == 0 and (
        frame_bytes % STREAM_ALIGNMENT == 0 or frame_bytes == out.nbytes
    )


@inline
def write(vectors: Vector, out: Floats, row: int, streaming: bool) -> None:
    """A block's vectors, to consecutive rows."""
    (a, b, c), at = interleaved(vectors), 3 * row
    if streaming:
        stream(out, at, a)
        stream(out, at + WIDTH, b)
        stream(out, at + 2 * WIDTH, c)
    else:
        store(out, at, a)
        store(out, at + WIDTH, b)
        store(out, at + 2 * WIDTH, c)


@inline
def copy_back(blocks: Blocks, window: int, results: Floats, out: Floats) -> None:
    """From a window's own order into the file's."""
    vertex, stop = blocks.windows[window, 1], blocks.windows[window + 1, 1]
    while vertex + WIDTH <= stop:
        copy_rows(out, vertex, results, blocks.picks)
        vertex += WIDTH
    while vertex < stop:
        out[vertex, 0], out[vertex, 1], out[vertex, 2] = row_of(results, blocks.picks[vertex])
        vertex += 1
