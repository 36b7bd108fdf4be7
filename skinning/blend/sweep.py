"""The loop over frames and blocks that every method shares, and what a method gives it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from skinning.blend.blocks import WINDOW, Blocks
from skinning.blend.joint_table import COLUMNS, NORMAL, get_matrix, moved, put_matrices
from skinning.blend.output import copy_back, write
from skinning.blend.surface import Surface
from skinning.compiled import direct_kernel, inline
from skinning.compiled.formulas import Vector, add_times, apply, load_vector, normalized
from skinning.compiled.lanes import WIDTH, end_streaming
from skinning.support.arrays import Floats

_SINGLE = np.dtype(np.float32)


class Method(NamedTuple):
    """A way of skinning."""

    name: str
    title: str
    sweep: Callable[..., None]  # from `compile_sweep`
    # Once for each skin: from the surface and its usual layout, the layout to use and any other data.
    prepare: Callable[[Surface, Blocks], tuple[Blocks, Any]] = lambda surface, blocks: (blocks, None)
    is_pointwise: bool = False  # whether a vertex's place and weights alone say where it goes


def workspace(joints: int) -> tuple[Floats, Floats]:
    """What a sweep fills as it goes: the table of joints, and the points and normals of a sorted window."""
    return np.empty((joints, COLUMNS), _SINGLE), np.empty((2, WINDOW + 1, 3), _SINGLE)


@inline
def _rest(blocks: Blocks, block: int, weights: Floats, frame: int, vectors: Floats, part: int) -> Vector:
    """The block's points or normals, morphed."""
    rest = load_vector(vectors, 3 * block)
    if len(weights) and len(blocks.morph_starts):
        for entry in range(blocks.morph_starts[block], blocks.morph_starts[block + 1]):
            weight = weights[frame, blocks.morph_targets[entry]]
            if weight != 0:
                rest = add_times(rest, weight, load_vector(blocks.morph_offsets, 6 * entry + part))
    return rest


def compile_sweep(tabulate: Callable[..., Any], blend: Callable[..., Any]) -> Callable[..., None]:
    """A kernel that deforms a span of frames and windows by the method that two `inline` functions define.

    `tabulate(table, data, with_normals)` completes the table once a frame, and returns a state.
    `blend(blocks, block, table, data, state, point, normal, with_normals)` returns the block's points
    and normals, the latter of any length. It never sees a block with one joint: all methods agree there.
    """

    def sweep(
        blocks: Blocks,
        data: Any,
        palettes: Floats,  # (F, J, 3, 4)
        morph_weights: Floats,  # (F, M), or empty
        room: tuple[Floats, Floats],  # from `workspace`
        streaming: bool,
        points: Floats,  # (F, V, 3)
        normals: Floats,  # (F, V, 3), or empty
        first_frame: int,
        stop_frame: int,
        first_window: int,
        stop_window: int,
    ) -> None:
        with_normals, (table, scratch) = len(normals) > 0, room
        for frame in range(first_frame, stop_frame):
            put_matrices(table, palettes, frame, with_normals)
            state = tabulate(table, data, with_normals)
            for window in range(first_window, stop_window):
                row, is_in_order = blocks.windows[window, 1], blocks.windows[window, 2] > 0
                to_points, to_normals, streams = points[frame], normals[frame], streaming and is_in_order
                if not is_in_order:
                    to_points, to_normals, row = scratch[0], scratch[1], 0
                for block in range(blocks.windows[window, 0], blocks.windows[window + 1, 0]):
                    point = normal = _rest(blocks, block, morph_weights, frame, blocks.points, 0)
                    if with_normals:
                        normal = _rest(blocks, block, morph_weights, frame, blocks.normals, 3)
                    joint = blocks.sole_joints[block]
                    if joint < 0:
                        point, normal = blend(blocks, block, table, data, state, point, normal, with_normals)
                    else:
                        point = moved(table, joint, point)
                        if with_normals:
                            normal = apply(get_matrix(table, joint, NORMAL), normal)
                    write(point, to_points, row, streams)
                    if with_normals:
                        write(normalized(normal), to_normals, row, streams)
                    row += WIDTH
                for part in range(0 if is_in_order else 1 + with_normals):
                    copy_back(blocks, window, scratch[part], normals[frame] if part else points[frame])
        if streaming:
            end_streaming()

    sweep.__qualname__ = blend.__module__.rpartition(".")[2]
    return direct_kernel(sweep)
