"""Two-phase DQS (Kavan et al. 2008), as in Maya and USD: blend the stretches linearly, then the rigid motions."""

from skinning.blend.blocks import Blocks
from skinning.blend.hemispheres import align, pivot_pairs
from skinning.blend.joint_table import (
    STRETCH,
    STRETCH_NORMAL,
    TRANSLATION,
    precise_rotation,
    precise_vector,
    put,
    put_polar,
)
from skinning.blend.methods.dqs import DUAL, blend_rigid
from skinning.blend.methods.lbs import blended_vector
from skinning.blend.surface import Surface
from skinning.blend.sweep import Method, compile_sweep
from skinning.compiled import inline
from skinning.compiled.formulas import Vector, vector_product
from skinning.support.arrays import Floats, Ints


def _prepare(surface: Surface, blocks: Blocks) -> tuple[Blocks, Ints]:
    return blocks, pivot_pairs(blocks)


@inline
def _tabulate(table: Floats, pairs: Ints, with_normals: bool) -> bool:
    put_polar(table, with_normals)
    aligned = align(table, pairs)
    for joint in range(len(table)):
        put(
            table,
            joint,
            DUAL,
            vector_product(precise_vector(table, joint, TRANSLATION), precise_rotation(table, joint)),
        )
    return aligned


@inline
def _blend(
    blocks: Blocks,
    block: int,
    table: Floats,
    pairs: Ints,
    aligned: bool,
    point: Vector,
    normal: Vector,
    with_normals: bool,
) -> tuple[Vector, Vector]:
    if with_normals:
        normal = blended_vector(blocks, block, table, STRETCH_NORMAL, normal)
    return blend_rigid(
        blocks, block, table, aligned, blended_vector(blocks, block, table, STRETCH, point), normal, with_normals
    )


METHOD = Method("dqs-two-phase", "as in Maya and USD", compile_sweep(_tabulate, _blend), _prepare, is_pointwise=True)
