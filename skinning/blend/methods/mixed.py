"""Maya's weight-blended skinning: for each vertex, a mix of the LBS and the DQS result."""

import numpy as np

from skinning.blend.blocks import Blocks, in_lanes
from skinning.blend.methods import dqs, lbs
from skinning.blend.surface import DEFAULT_MIX, Surface
from skinning.blend.sweep import Method, compile_sweep
from skinning.compiled import inline
from skinning.compiled.formulas import Vector, add_times, minus, normalized
from skinning.compiled.lanes import load
from skinning.support.arrays import Floats

Data = tuple[dqs.Data, Floats]  # what DQS needs, and the share of DQS in each lane


def _prepare(surface: Surface, blocks: Blocks) -> tuple[Blocks, Data]:
    mix = np.full(len(surface.vertices), DEFAULT_MIX) if surface.mix is None else surface.mix
    return blocks, (dqs.prepare(surface, blocks)[1], in_lanes(mix[:, None], blocks.order))


@inline
def _tabulate(table: Floats, data: Data, with_normals: bool) -> dqs.State:
    return dqs.tabulate(table, data[0], with_normals)


@inline
def _blend(
    blocks: Blocks,
    block: int,
    table: Floats,
    data: Data,
    state: dqs.State,
    point: Vector,
    normal: Vector,
    with_normals: bool,
) -> tuple[Vector, Vector]:
    linear = lbs.blend(blocks, block, table, None, 0, point, normal, with_normals)
    dual = dqs.blend(blocks, block, table, data[0], state, point, normal, with_normals)
    share = load(data[1], block)
    if with_normals:
        normal = normalized(linear[1])
        normal = add_times(normal, share, minus(normalized(dual[1]), normal))
    return add_times(linear[0], share, minus(dual[0], linear[0])), normal


METHOD = Method("blend", "LBS and DQS mixed", compile_sweep(_tabulate, _blend), _prepare)
