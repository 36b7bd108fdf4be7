"""How a block's results reach the caller's array."""

from skinning.blend.blocks import WINDOW, Blocks
from skinning.compiled import inline
from skinning.compiled.formulas import Vector
from skinning.compiled.lanes import STREAM_ALIGNMENT, WIDTH, interleaved, prefetch, scatter_rows, store, stream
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
def write(blocks: Blocks, block: int, vectors: Vector, out: Floats, frame: int, streaming: bool) -> None:
    first = frame * out.shape[1]
    if block < blocks.in_order:
        (a, b, c), at = interleaved(vectors), 3 * (first + block * WIDTH)
        if streaming:
            stream(out, at, a)
            stream(out, at + WIDTH, b)
            stream(out, at + 2 * WIDTH, c)
        else:
            store(out, at, a)
            store(out, at + WIDTH, b)
            store(out, at + 2 * WIDTH, c)
    else:
        # The processor cannot foresee scattered writes, so fetch the next window as this one fills.
        for line in range(3):
            prefetch(out, 3 * (first + block * WIDTH + WINDOW) + line * WIDTH)
        scatter_rows(out, first, blocks.order, block * WIDTH, vectors)
