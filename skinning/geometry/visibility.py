"""Open skin: the vertices of a posed mesh that can be seen from outside.

A vertex is open if 8 or more of 64 evenly spread rays from it leave the mesh. The rays share their origin, so they
walk the tree together, and each box and triangle is tested against all of them at once. A set of rays is the bits of
one integer. The triangles that blocked a vertex's rays are tried first in the next pose, where they mostly still do.
"""

from typing import NamedTuple

import numpy as np

from skinning.compiled import direct_kernel, inline, kernel
from skinning.compiled.formulas import Vector, cross, dot, least, load_vector, minus, most, row_of, times
from skinning.compiled.lanes import WIDTH, aligned_zeros, bit_count, greater_bits
from skinning.geometry.aabb_tree import LEAF, leaf_order
from skinning.geometry.triangles import spiral
from skinning.support.arrays import Bools, Floats, Ints, frozen

RAYS = 64
OPEN_RAYS = 8
DIRECTIONS = spiral(RAYS)
_UNKNOWN, _OPEN, _HIDDEN = range(3)
_SPARE = 2  # rays that lead beyond those still wanted, since some will be blocked
_REMEMBERED = 4096  # vertices
_STACK = RAYS  # for a blocker of each ray, and later for the nodes along one branch

_ROWS = aligned_zeros(RAYS // WIDTH, 6)
_ROWS[:] = np.hstack([DIRECTIONS, 1 / DIRECTIONS]).reshape(-1, WIDTH, 6).transpose(0, 2, 1)


class Sight(NamedTuple):
    """A posed mesh, and what is known so far of each vertex."""

    points: Floats  # (V, 3) float32
    faces: Ints  # (T, 3), in leaf order
    boxes: Floats  # (N, 6) float32, least and greatest corner; node n has the children 2n and 2n + 1
    states: Ints  # (V,), unknown, open or hidden
    size: float
    rays: Floats  # (RAYS / WIDTH, 6, WIDTH), the directions and their reciprocals
    # (_REMEMBERED, 2 + RAYS), shared by all poses: a vertex, a count, and that many triangles to try first
    blockers: Ints


class Occluder:
    """A mesh's triangles in the order of one tree, whose boxes are fitted anew to each pose."""

    def __init__(self, points: Floats, faces: Ints, size: float) -> None:
        faces = faces if len(faces) else np.zeros((1, 3), np.int32)
        self._faces, self._size = frozen(np.ascontiguousarray(faces[leaf_order(points, faces)], np.int32)), size
        self._blockers = np.zeros((_REMEMBERED, 2 + RAYS), np.int32)

    def posed(self, points: Floats) -> Sight:
        points = np.ascontiguousarray(points, np.float32)
        boxes = np.empty((2 * len(self._faces) // LEAF, 6), np.float32)
        _fit_boxes(points, self._faces, boxes)
        return Sight(points, self._faces, boxes, np.zeros(len(points), np.int8), self._size, _ROWS, self._blockers)


def free_rays(sight: Sight, vertices: Ints) -> Bools:
    """`(N, RAYS)`: which of `DIRECTIONS` lead from each vertex out of the mesh."""
    return (_some_free(sight, vertices, RAYS)[:, None] >> np.arange(RAYS)) & 1 > 0


def are_exposed(sight: Sight, vertices: Ints) -> Bools:
    """Whether any of them does."""
    return _some_free(sight, vertices, 1) != 0


def _some_free(sight: Sight, vertices: Ints, enough: int) -> Ints:
    free = np.empty(len(vertices), np.int64)
    _free_rays(sight, np.array(vertices, np.int64), enough, np.empty(_STACK, np.int32), free)
    return free


def raise_peaks(
    values: Floats, groups: Ints, sights: tuple[Sight, Sight], peaks: Floats, where: Ints, floor: float
) -> int:
    """The vertex with the highest value above `floor` that is open in both sights, or -1.

    Each group's entry in the float64 `peaks` is raised to its highest such value, and that vertex is noted in the int64
    `where`. Rays are cast only from vertices that would set a record, the highest first.
    """
    values = np.ascontiguousarray(values, np.float32)
    [vertices] = (values > floor).nonzero()
    # The bits of positive floats sort as the floats do. Ties go by number.
    queue = vertices - (values.view(np.int32).take(vertices).astype(np.int64) << 32)
    queue.sort()
    return _raise_peaks(queue, values, np.asarray(groups, np.int32), sights, peaks, where, np.empty(_STACK, np.int32))


@kernel
def _fit_boxes(points: Floats, faces: Ints, boxes: Floats) -> None:
    leaves = len(boxes) // 2
    for leaf in range(leaves):
        first = faces[leaf * LEAF, 0]
        x0, y0, z0 = x1, y1, z1 = points[first, 0], points[first, 1], points[first, 2]
        for face in range(leaf * LEAF, (leaf + 1) * LEAF):
            for corner in range(3):
                vertex = faces[face, corner]
                x, y, z = points[vertex, 0], points[vertex, 1], points[vertex, 2]
                x0, y0, z0, x1, y1, z1 = min(x0, x), min(y0, y), min(z0, z), max(x1, x), max(y1, y), max(z1, z)
        box = boxes[leaves + leaf]
        box[0], box[1], box[2], box[3], box[4], box[5] = x0, y0, z0, x1, y1, z1
    for node in range(leaves - 1, 0, -1):
        for axis in range(3):
            boxes[node, axis] = min(boxes[2 * node, axis], boxes[2 * node + 1, axis])
            boxes[node, 3 + axis] = max(boxes[2 * node, 3 + axis], boxes[2 * node + 1, 3 + axis])


@inline
def _corners(boxes: Floats, node: int, origin: Vector) -> tuple[Vector, Vector]:
    box = boxes[node]
    return minus((box[0], box[1], box[2]), origin), minus((box[3], box[4], box[5]), origin)


@inline
def _past_box(sight: Sight, node: int, origin: Vector, rays: int) -> int:
    """Which of those rays miss a node's box."""
    (low, high), missing = _corners(sight.boxes, node, origin), 0
    for group in range(RAYS // WIDTH):
        if not rays >> (group * WIDTH) & ((1 << WIDTH) - 1):
            continue
        x, y, z = load_vector(sight.rays, 6 * group + 3)
        x0, y0, z0, x1, y1, z1 = low[0] * x, low[1] * y, low[2] * z, high[0] * x, high[1] * y, high[2] * z
        enter = most(most(least(x0, x1), least(y0, y1)), most(least(z0, z1), 0.0))
        leave = least(least(most(x0, x1), most(y0, y1)), most(z0, z1))
        missing |= greater_bits(enter, leave * 1.00001) << (group * WIDTH)
    return missing


@inline
def _past_triangle(sight: Sight, face: int, origin: Vector, rounding: float) -> int:
    """The rays that miss a triangle: those outside one of the three planes through the origin and an edge."""
    points, corners, scale = sight.points, sight.faces[face], 1 / sight.size
    a = times(scale, minus(row_of(points, corners[0]), origin))
    b = times(scale, minus(row_of(points, corners[1]), origin))
    c = times(scale, minus(row_of(points, corners[2]), origin))
    normal = cross(minus(b, a), minus(c, a))
    volume = dot(a, normal)
    if volume * volume <= rounding * rounding * dot(normal, normal):  # The vertex lies in the triangle's plane.
        return -1
    if volume < 0:
        b, c = c, b
    ab, bc, ca, missing = cross(a, b), cross(b, c), cross(c, a), 0
    for group in range(RAYS // WIDTH):
        direction = load_vector(sight.rays, 6 * group)
        inside = least(least(dot(ab, direction), dot(bc, direction)), dot(ca, direction))
        missing |= greater_bits(0.0, inside) << (group * WIDTH)
    return missing


@inline
def _first_of(rays: int, count: int) -> int:
    others = rays
    for _ in range(count):
        others &= others - 1
    return rays ^ others


@inline
def _nearness(boxes: Floats, node: int, origin: Vector) -> float:
    low, high = _corners(boxes, node, origin)
    centre = low[0] + high[0], low[1] + high[1], low[2] + high[2]
    return -dot(centre, centre)


@inline
def _cast(sight: Sight, vertex: int, neighbour: int, needed: int, enough: int, stack: Ints) -> int:
    """Rays that leave the mesh: all, or `enough` of them, or none if fewer than `needed` do.

    A few rays at a time choose the way through the tree, and what they meet is tested against the others too. Near
    triangles go first: they block the most. On the stack, `~face` stands for a triangle.
    """
    origin, leaves = row_of(sight.points, vertex), len(sight.boxes) // 2
    rounding = 2e-6 + 3e-7 * (abs(origin[0]) + abs(origin[1]) + abs(origin[2])) / sight.size
    own = sight.blockers[vertex & (_REMEMBERED - 1)]
    known = own if own[0] == vertex else sight.blockers[neighbour & (_REMEMBERED - 1)]
    depth = known[1]
    for at in range(depth):
        stack[at] = ~known[2 + at]
    free, untried, leading, blockers = 0, -1, 0, 0
    while bit_count(free | untried) >= needed:
        if not depth:
            free, untried = free | (leading & untried), untried & ~leading
            if not untried or bit_count(free) >= enough:
                break
            leading, depth, stack[0] = _first_of(untried, enough - bit_count(free) + _SPARE), 1, 1
        depth -= 1
        node = stack[depth]
        if node < 0:
            left = untried & _past_triangle(sight, ~node, origin, rounding)
            if left != untried:
                untried, own[2 + blockers] = left, ~node
                blockers += 1
        elif not leading & untried & ~_past_box(sight, node, origin, leading & untried):
            continue
        elif node < leaves:
            left_first = _nearness(sight.boxes, 2 * node, origin) >= _nearness(sight.boxes, 2 * node + 1, origin)
            stack[depth], stack[depth + 1] = 2 * node + left_first, 2 * node + 1 - left_first
            depth += 2
        else:
            for at in range(LEAF):
                stack[depth + at] = ~((node - leaves) * LEAF + at)
            depth += LEAF
    own[0], own[1] = vertex, blockers
    return free if bit_count(free) >= needed else 0


@kernel
def _free_rays(sight: Sight, vertices: Ints, enough: int, stack: Ints, free: Ints) -> None:
    last = 0
    for at in range(len(vertices)):
        free[at], last = _cast(sight, vertices[at], last, 1, enough, stack), vertices[at]


@direct_kernel
def _raise_peaks(
    queue: Ints, values: Floats, groups: Ints, sights: tuple[Sight, Sight], peaks: Floats, where: Ints, stack: Ints
) -> int:
    best, last = -1, 0
    for at in range(len(queue)):
        vertex = queue[at] & 0xFFFFFFFF
        is_record = values[vertex] > peaks[groups[vertex]]
        if best >= 0 and not is_record:
            continue
        for sight in sights:
            if sight.states[vertex] == _UNKNOWN and row_of(sight.points, vertex) == row_of(sight.points, last):
                sight.states[vertex] = sight.states[last]  # The copies along a seam.
            if sight.states[vertex] == _UNKNOWN:
                sight.states[vertex] = _OPEN if _cast(sight, vertex, last, OPEN_RAYS, OPEN_RAYS, stack) else _HIDDEN
            if sight.states[vertex] == _HIDDEN:
                break
        else:
            best = vertex if best < 0 else best
            if is_record:
                peaks[groups[vertex]], where[groups[vertex]] = values[vertex], vertex
        last = vertex
    return best
