"""The loop over frames and blocks that every method shares, and what a method gives it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from skinning.blend.blocks import Blocks
from skinning.blend.joint_table import NORMAL, get_matrix, moved, put_matrices
from skinning.blend.output import write
from skinning.blend.surface import Surface
from skinning.compiled import direct_kernel, inline
from skinning.compiled.formulas import Vector, add_times, apply, load_vector, normalized
from skinning.compiled.lanes import (
    end_streaming,
)
from skinning.support.arrays import Floats


class Method(NamedTuple):
    """A way of skinning."""

    name: str
    title: str
    sweep: Callable[..., None]  # from `compile_sweep`
    # Once for each skin: from the surface and its usual layout, the layout to use and any other data.
    prepare: Callable[[Surface, Blocks], tuple[Blocks, Any]] = lambda surface, blocks: (blocks, None)


@inline
def _morphed(blocks: Blocks, block: int, weights: Floats, frame: int, rest: Vector, part: int) -> Vector:
    if len(weights) and len(blocks.morph_starts):
        for entry in range(blocks.morph_starts[block], blocks.morph_starts[block + 1]):
            weight = weights[frame, blocks.morph_targets[entry]]
            if weight != 0:
                rest = add_times(rest, weight, load_vector(blocks.morph_offsets, 6 * entry + part))
    return rest


def compile_sweep(tabulate: Callable[..., Any], blend: Callable[..., Any]) -> Callable[..., None]:
    """A kernel that deforms a span of frames and blocks by the method that two `inline` functions define.

    `tabulate(table, data, with_normals)` completes the table once a frame, and returns a state.
    `blend(blocks, block, table, data, state, point, normal, with_normals)` returns the block's points
    and normals, the latter of any length. It never sees a block with one joint: all methods agree there.
    """

    def sweep(
        blocks: Blocks,
        data: Any,
        palettes: Floats,  # (F, J, 3, 4)
        morph_weights: Floats,  # (F, M), or empty
        table: Floats,  # (J, COLUMNS), to be filled
        streaming: bool,
        points: Floats,  # (F, V, 3)
        normals: Floats,  # (F, V, 3), or empty
        first_frame: int,
        stop_frame: int,
        first_block: int,
        stop_block: int,
    ) -> None:
        with_normals = len(normals) > 0
        for frame in range(first_frame, stop_frame):
            put_matrices(table, palettes, frame, with_normals)
            state = tabulate(table, data, with_normals)
            for block in range(first_block, stop_block):
                point = normal = _morphed(blocks, block, morph_weights, frame, load_vector(blocks.points, 3 * block), 0)
                if with_normals:
                    normal = _morphed(blocks, block, morph_weights, frame, load_vector(blocks.normals, 3 * block), 3)
                joint = blocks.sole_joints[block]
                if joint < 0:
                    point, normal = blend(blocks, block, table, data, state, point, normal, with_normals)
                else:
                    point = moved(table, joint, point)
                    if with_normals:
                        normal = apply(get_matrix(table, joint, NORMAL), normal)
                write(blocks, block, point, points, frame, streaming)
                if with_normals:
                    write(blocks, block, normalized(normal), normals, frame, streaming)
        if streaming:
            end_streaming()

    sweep.__qualname__ = blend.__module__.rpartition(".")[2]
    return direct_kernel(sweep)
