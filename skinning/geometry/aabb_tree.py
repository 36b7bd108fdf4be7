"""A tree of boxes over triangles, for lines of sight and closest points."""

from typing import NamedTuple

import numpy as np

from skinning.compiled import inline, kernel
from skinning.compiled.formulas import Vector, add_times, cross, dot, minus, row_of
from skinning.support.arrays import Bools, Floats, Ints

LEAF = 4  # triangles


class Tree(NamedTuple):
    """A complete binary tree: node n has the children 2n and 2n + 1, and its second half are leaves."""

    boxes: Floats  # (N, 2, 3), least and greatest corner
    corners: Floats  # (T, 3, 3), in leaf order, with repeats to fill the leaves
    faces: Ints  # (T,), which face each is


def leaf_order(points: Floats, faces: Ints) -> Ints:
    """The faces leaf by leaf, with repeats to fill a complete binary tree."""
    leaves = 1 << max(-(-len(faces) // LEAF) - 1, 0).bit_length()
    order = np.arange(leaves * LEAF) * len(faces) // (leaves * LEAF)
    centres = points[faces].mean(axis=1)
    for level in range(leaves.bit_length() - 1):  # Halve every node across its longest side.
        nodes = order.reshape(1 << level, -1)
        inside = centres[nodes]
        along = np.take_along_axis(inside, np.ptp(inside, axis=1).argmax(axis=1)[:, None, None], axis=2)[..., 0]
        order = np.take_along_axis(nodes, np.argpartition(along, nodes.shape[1] // 2, axis=1), axis=1).ravel()
    return order


def build(points: Floats, faces: Ints) -> Tree:
    order = leaf_order(points, faces)
    leaves = len(order) // LEAF
    corners = np.ascontiguousarray(points[faces[order]], np.float64)
    boxes = np.zeros((2 * leaves, 2, 3))
    boxes[leaves:, 0], boxes[leaves:, 1] = (bound(corners.reshape(leaves, -1, 3), axis=1) for bound in (np.min, np.max))
    for level in reversed(range(leaves.bit_length() - 1)):
        row, below = slice(1 << level, 2 << level), boxes[2 << level : 4 << level].reshape(-1, 4, 3)
        boxes[row, 0], boxes[row, 1] = below.min(axis=1), below.max(axis=1)
    return Tree(boxes, corners, order)


def are_hidden(tree: Tree, origins: Floats, targets: Floats) -> Bools:
    """Whether a triangle lies between each of `(N, 3)` origins and its target. One at either end does not count."""
    hidden = np.empty(len(origins), bool)
    _are_hidden(tree, np.array(origins, np.float64, order="C"), np.array(targets, np.float64, order="C"), hidden)
    return hidden


def closest(tree: Tree, points: Floats) -> tuple[Ints, Floats]:
    """For each point, the nearest face and the `(N, 3)` barycentric coordinates of the nearest place on it."""
    found, shares = np.empty(len(points), np.int64), np.empty((len(points), 3))
    _closest(tree, np.array(points, np.float64, order="C"), np.empty(128, np.int64), found, shares)
    return tree.faces[found], shares


@inline
def _crosses_box(box: Floats, origin: Vector, direction: Vector) -> bool:
    enter, leave = 0.0, 1.0
    for axis in range(3):
        step = direction[axis] or 1e-300
        near, far = (box[0, axis] - 1e-9 - origin[axis]) / step, (box[1, axis] + 1e-9 - origin[axis]) / step
        enter, leave = max(enter, min(near, far)), min(leave, max(near, far))
    return enter <= leave


@inline
def _crosses_triangle(corners: Floats, origin: Vector, direction: Vector) -> bool:
    """Moller and Trumbore (1997). Edges count, so that no line slips between two triangles."""
    a = row_of(corners, 0)
    ab, ac, offset = minus(row_of(corners, 1), a), minus(row_of(corners, 2), a), minus(origin, a)
    across, up = cross(direction, ac), cross(offset, ab)
    volume = dot(ab, across)
    if volume * volume <= 1e-18 * dot(ab, ab) * dot(ac, ac) * dot(direction, direction):
        return False
    u, v, t = dot(offset, across) / volume, dot(direction, up) / volume, dot(ac, up) / volume
    return u >= -1e-9 and v >= -1e-9 and u + v <= 1 + 1e-9 and 1e-3 < t < 1 - 1e-3


@kernel
def _are_hidden(tree: Tree, origins: Floats, targets: Floats, hidden: Bools) -> None:
    leaves = len(tree.boxes) // 2
    for index in range(len(origins)):
        origin = row_of(origins, index)
        direction = minus(row_of(targets, index), origin)
        node, hit = 1, False
        while node and not hit:
            if _crosses_box(tree.boxes[node], origin, direction):
                if node < leaves:
                    node *= 2
                    continue
                for triangle in range((node - leaves) * LEAF, (node - leaves + 1) * LEAF):
                    hit = hit or _crosses_triangle(tree.corners[triangle], origin, direction)
            while node % 2:  # Climb to the next branch on the right; from the last, this reaches 0.
                node //= 2
            node += node > 0
        hidden[index] = hit


@inline
def _squared_distance_to_box(box: Floats, point: Vector) -> float:
    total = 0.0
    for axis in range(3):
        gap = max(box[0, axis] - point[axis], point[axis] - box[1, axis], 0.0)
        total += gap * gap
    return total


@inline
def _along(offset: Vector, edge: Vector) -> float:
    return min(max(dot(offset, edge) / max(dot(edge, edge), 1e-300), 0.0), 1.0)


@inline
def _closest_on_triangle(corners: Floats, point: Vector) -> tuple[float, float, float]:
    """The squared distance, and the shares of the second and the third corner."""
    a = row_of(corners, 0)
    ab, ac, offset = minus(row_of(corners, 1), a), minus(row_of(corners, 2), a), minus(point, a)
    normal = cross(ab, ac)
    area = max(dot(normal, normal), 1e-300)
    far_side = _along(minus(offset, ab), minus(ac, ab))
    inside = dot(cross(offset, ac), normal) / area, dot(cross(ab, offset), normal) / area
    best = np.inf, 0.0, 0.0
    for u, v in (inside, (_along(offset, ab), 0.0), (0.0, _along(offset, ac)), (1 - far_side, far_side)):
        gap = add_times(add_times(offset, -u, ab), -v, ac)
        if u >= 0 and v >= 0 and u + v <= 1 + 1e-12 and dot(gap, gap) < best[0]:
            best = dot(gap, gap), u, v
    return best


@kernel
def _closest(tree: Tree, points: Floats, stack: Ints, found: Ints, shares: Floats) -> None:
    leaves = len(tree.boxes) // 2
    for index in range(len(points)):
        point, least = row_of(points, index), np.inf
        stack[0], depth = 1, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if _squared_distance_to_box(tree.boxes[node], point) >= least:
                continue
            if node < leaves:  # The nearer child goes on top.
                left_first = _squared_distance_to_box(tree.boxes[2 * node], point) <= _squared_distance_to_box(
                    tree.boxes[2 * node + 1], point
                )
                stack[depth], stack[depth + 1] = 2 * node + left_first, 2 * node + 1 - left_first
                depth += 2
                continue
            for triangle in range((node - leaves) * LEAF, (node - leaves + 1) * LEAF):
                distance, u, v = _closest_on_triangle(tree.corners[triangle], point)
                if distance < least:
                    least, found[index] = distance, triangle
                    shares[index, 0], shares[index, 1], shares[index, 2] = max(1 - u - v, 0.0), u, v
