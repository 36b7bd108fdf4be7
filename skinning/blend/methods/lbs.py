"""Linear blend skinning: `sum_j w_j M_j v`."""

from skinning.blend.blocks import Blocks, entries
from skinning.blend.joint_table import NORMAL, get_matrix, moved
from skinning.blend.sweep import Method, compile_sweep
from skinning.compiled import inline
from skinning.compiled.formulas import Vector, add_times, apply
from skinning.compiled.lanes import load, splat
from skinning.support.arrays import Floats


@inline
def blended_point(blocks: Blocks, block: int, table: Floats, point: Vector) -> Vector:
    """The weighted mean of where each joint takes `point`."""
    total = splat(0), splat(0), splat(0)
    for entry in range(*entries(blocks, block)):
        total = add_times(total, load(blocks.weights, entry), moved(table, blocks.joints[entry], point))
    return total


@inline
def blended_vector(blocks: Blocks, block: int, table: Floats, column: int, vector: Vector) -> Vector:
    """The weighted mean of `vector` under each joint's 3x3 matrix at `column`."""
    total = splat(0), splat(0), splat(0)
    for entry in range(*entries(blocks, block)):
        matrix = get_matrix(table, blocks.joints[entry], column)
        total = add_times(total, load(blocks.weights, entry), apply(matrix, vector))
    return total


@inline
def _tabulate(table: Floats, data: None, with_normals: bool) -> int:
    return 0


@inline
def blend(
    blocks: Blocks, block: int, table: Floats, data: None, state: int, point: Vector, normal: Vector, with_normals: bool
) -> tuple[Vector, Vector]:
    if with_normals:
        normal = blended_vector(blocks, block, table, NORMAL, normal)
    return blended_point(blocks, block, table, point), normal


METHOD = Method("lbs", "linear blend", compile_sweep(_tabulate, blend), is_pointwise=True)
