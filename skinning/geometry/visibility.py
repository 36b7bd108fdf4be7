"""Open skin: the vertices of a posed mesh that can be seen from outside.

A vertex is open if 8 or more of 64 evenly spread rays from it leave the mesh. The rays share their origin, so they
walk the tree together, and each box and triangle is tested against all of them at once. A set of rays is the bits of
one integer.
"""

from typing import NamedTuple

import numpy as np

from skinning.compiled import inline, kernel
from skinning.compiled.formulas import Vector, cross, dot, minus, row_of, times
from skinning.compiled.lanes import WIDTH, Real, aligned_zeros, greater_bits, if_greater, load
from skinning.geometry.aabb_tree import LEAF, leaf_order
from skinning.geometry.triangles import spiral
from skinning.support.arrays import Bools, Floats, Ints, frozen

RAYS = 64
OPEN_RAYS = 8
DIRECTIONS = spiral(RAYS)
_UNKNOWN, _OPEN, _HIDDEN = range(3)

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


class Occluder:
    """A mesh's triangles in the order of one tree, whose boxes are fitted anew to each pose."""

    def __init__(self, points: Floats, faces: Ints, size: float) -> None:
        faces = faces if len(faces) else np.zeros((1, 3), np.int32)
        self._faces, self._size = frozen(np.ascontiguousarray(faces[leaf_order(points, faces)], np.int32)), size

    def posed(self, points: Floats) -> Sight:
        points = frozen(np.ascontiguousarray(points, np.float32))
        boxes = np.empty((2 * len(self._faces) // LEAF, 6), np.float32)
        _fit_boxes(points, self._faces, boxes)
        return Sight(points, self._faces, boxes, np.zeros(len(points), np.int8), self._size, _ROWS)


def free_rays(sight: Sight, vertices: Ints) -> Bools:
    """`(N, RAYS)`: which of `DIRECTIONS` lead from each vertex out of the mesh."""
    free = np.empty(len(vertices), np.int64)
    _free_rays(sight, np.array(vertices, np.int64), np.empty(64, np.int32), free)
    return (free[:, None] >> np.arange(RAYS)) & 1 > 0


def raise_peaks(
    values: Floats, groups: Ints, sights: tuple[Sight, Sight], peaks: Floats, where: Ints, least: float
) -> int:
    """The vertex with the highest value above `least` that is open in both sights, or -1.

    Each group's entry in `peaks` is raised to its highest such value, and that vertex is noted in `where`. Rays are
    cast only from vertices that would set a record, the highest first.
    """
    values, stack, heap = (
        frozen(np.asarray(values, np.float32)),
        np.empty(64, np.int32),
        np.empty(len(values), np.int32),
    )
    return _raise_peaks(values, frozen(groups), *sights, peaks, where, least, stack, heap)


@kernel
def _fit_boxes(points: Floats, faces: Ints, boxes: Floats) -> None:
    leaves = len(boxes) // 2
    for leaf in range(leaves):
        first = faces[leaf * LEAF, 0]
        x0, y0, z0 = x1, y1, z1 = points[first, 0], points[first, 1], points[first, 2]
        for face in range(leaf * LEAF, (leaf + 1) * LEAF):
            for corner in range(3):
                vertex = np.uint32(faces[face, corner])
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
def _rays(sight: Sight, group: int, row: int) -> Vector:
    return (
        load(sight.rays, 6 * group + row),
        load(sight.rays, 6 * group + row + 1),
        load(sight.rays, 6 * group + row + 2),
    )


@inline
def _least(a: Real, b: Real) -> Real:
    return if_greater(a, b, b, a)


@inline
def _most(a: Real, b: Real) -> Real:
    return if_greater(a, b, a, b)


@inline
def _past_box(sight: Sight, node: int, origin: Vector) -> int:
    """The rays that miss a node's box."""
    (low, high), missing = _corners(sight.boxes, node, origin), 0
    for group in range(RAYS // WIDTH):
        x, y, z = _rays(sight, group, 3)
        x0, y0, z0, x1, y1, z1 = low[0] * x, low[1] * y, low[2] * z, high[0] * x, high[1] * y, high[2] * z
        enter = _most(_most(_least(x0, x1), _least(y0, y1)), _most(_least(z0, z1), 0.0))
        leave = _least(_least(_most(x0, x1), _most(y0, y1)), _most(z0, z1))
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
        direction = _rays(sight, group, 0)
        inside = _least(_least(dot(ab, direction), dot(bc, direction)), dot(ca, direction))
        missing |= greater_bits(0.0, inside) << (group * WIDTH)
    return missing


@inline
def _are_enough(rays: int, needed: int) -> bool:
    for _ in range(needed - 1):
        rays &= rays - 1
    return rays != 0


@inline
def _nearness(boxes: Floats, node: int, origin: Vector) -> float:
    low, high = _corners(boxes, node, origin)
    centre = low[0] + high[0], low[1] + high[1], low[2] + high[2]
    return -dot(centre, centre)


@inline
def _cast(sight: Sight, vertex: int, needed: int, stack: Ints) -> int:
    """The rays that leave the mesh, or none if fewer than `needed` do. Near triangles go first: they block the most."""
    origin, leaves = row_of(sight.points, vertex), len(sight.boxes) // 2
    rounding = 2e-6 + 3e-7 * (abs(origin[0]) + abs(origin[1]) + abs(origin[2])) / sight.size
    free, depth, stack[0] = -1, 1, 1
    while depth:
        depth -= 1
        node = stack[depth]
        if not free & ~_past_box(sight, node, origin):
            continue
        if node < leaves:
            left_first = _nearness(sight.boxes, 2 * node, origin) >= _nearness(sight.boxes, 2 * node + 1, origin)
            stack[depth], stack[depth + 1] = 2 * node + left_first, 2 * node + 1 - left_first
            depth += 2
            continue
        for face in range((node - leaves) * LEAF, (node - leaves + 1) * LEAF):
            free &= _past_triangle(sight, face, origin, rounding)
        if not _are_enough(free, needed):
            return 0
    return free


@kernel
def _free_rays(sight: Sight, vertices: Ints, stack: Ints, free: Ints) -> None:
    for at in range(len(vertices)):
        free[at] = _cast(sight, vertices[at], 1, stack)


@inline
def _sift(values: Floats, heap: Ints, count: int, at: int) -> None:
    """Let an entry sink to its place in a heap of vertices, whose highest value is first. Ties go by number."""
    vertex, place = heap[at], at
    while 2 * place + 1 < count:
        child = 2 * place + 1
        if child + 1 < count and _is_higher(values, heap[child + 1], heap[child]):
            child += 1
        if not _is_higher(values, heap[child], vertex):
            break
        heap[place] = heap[child]
        place = child
    heap[place] = vertex


@inline
def _is_higher(values: Floats, a: int, b: int) -> bool:
    return values[a] > values[b] or (values[a] == values[b] and a < b)


@kernel
def _raise_peaks(
    values: Floats,
    groups: Ints,
    first: Sight,
    second: Sight,
    peaks: Floats,
    where: Ints,
    least: float,
    stack: Ints,
    heap: Ints,
) -> int:
    best, last = -1, 0
    for seeks_best in (True, False):  # Once the best is known, only what could raise its group's peak is of interest.
        count = 0
        for vertex in range(len(values) if seeks_best or best >= 0 else 0):
            heap[count] = vertex
            count += values[vertex] > least and (seeks_best or values[vertex] > peaks[groups[vertex]])
        for at in range(count // 2 - 1, -1, -1):
            _sift(values, heap, count, at)
        while count and not (seeks_best and best >= 0):
            vertex, count, heap[0] = heap[0], count - 1, heap[count - 1]
            _sift(values, heap, count, 0)
            is_record = values[vertex] > peaks[groups[vertex]]
            is_open = seeks_best or is_record
            for sight in (first, second):
                if is_open and sight.states[vertex] == _UNKNOWN:
                    if row_of(sight.points, vertex) == row_of(sight.points, last):  # The copies along a seam.
                        sight.states[vertex] = sight.states[last]
                    if sight.states[vertex] == _UNKNOWN:
                        sight.states[vertex] = _OPEN if _cast(sight, vertex, OPEN_RAYS, stack) else _HIDDEN
                is_open = is_open and sight.states[vertex] == _OPEN
            last = vertex
            if is_open and seeks_best:
                best = vertex
            if is_open and is_record:
                peaks[groups[vertex]], where[groups[vertex]] = values[vertex], vertex
    return best
