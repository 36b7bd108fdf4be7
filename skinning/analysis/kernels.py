"""The loops over vertices and faces behind the measures.

`turns` holds, for each joint, the 3x3 that takes the reference shape to the pose. It is a rotation
unless a joint above is scaled unevenly.
"""

import math

from skinning.compiled import inline, kernel
from skinning.compiled.formulas import Vector, add_times, apply, cross, dot, minus, normalized, row_of
from skinning.support.arrays import Floats, Ints


@inline
def _turned(turns: Floats, joint: int, vector: Vector) -> Vector:
    matrix = turns[joint]
    return apply((row_of(matrix, 0), row_of(matrix, 1), row_of(matrix, 2)), vector)


@inline
def _squared_distance_to_bone(offset: Vector, along: Vector) -> float:
    gap = add_times(offset, -min(max(dot(offset, along) / (dot(along, along) + 1e-300), 0.0), 1.0), along)
    return dot(gap, gap)


@kernel
def bone_distances(points: Floats, own_bones: Ints, heads: Floats, alongs: Floats, out: Floats) -> None:
    """Each vertex's distance to the nearest of its own bones, or 0 if it has none."""
    for vertex in range(len(points)):
        least = 0.0 if own_bones[vertex, 0] < 0 else math.inf
        for slot in range(own_bones.shape[1]):
            bone = own_bones[vertex, slot]
            if bone < 0:
                break
            least = min(
                least,
                _squared_distance_to_bone(minus(row_of(points, vertex), row_of(heads, bone)), row_of(alongs, bone)),
            )
        out[vertex] = math.sqrt(least)


@kernel
def carried_bone_distances(
    points: Floats,
    own_bones: Ints,
    heads: Floats,
    alongs: Floats,
    joints: Ints,
    weights: Floats,
    turns: Floats,
    out: Floats,
) -> None:
    """The same, were vertex and bones carried whole by one of its joints; averaged over those by weight."""
    for vertex in range(len(points)):
        out[vertex] = 0
        for influence in range(joints.shape[1] if own_bones[vertex, 0] >= 0 else 0):
            joint, least = joints[vertex, influence], math.inf
            if weights[vertex, influence] == 0:
                break
            for slot in range(own_bones.shape[1]):
                bone = own_bones[vertex, slot]
                if bone >= 0:
                    offset = _turned(turns, joint, minus(row_of(points, vertex), row_of(heads, bone)))
                    least = min(least, _squared_distance_to_bone(offset, _turned(turns, joint, row_of(alongs, bone))))
            out[vertex] += weights[vertex, influence] * math.sqrt(least)


@kernel
def add_volumes(points: Floats, faces: Ints, pieces: Ints, out: Floats) -> None:
    """Add each face's cone to its piece's signed volume."""
    apex, total = row_of(points, 0), 0.0
    for face in range(len(faces)):
        a = minus(row_of(points, faces[face, 0]), apex)
        total += dot(a, cross(minus(row_of(points, faces[face, 1]), apex), minus(row_of(points, faces[face, 2]), apex)))
        if face + 1 == len(faces) or pieces[face + 1] != pieces[face]:
            out[pieces[face]] += total / 6
            total = 0.0


@kernel
def face_changes(
    points: Floats,
    reference: Floats,
    faces: Ints,
    joints: Ints,
    weights: Floats,
    turns: Floats,
    noise: float,
    least_edge: float,
    stretch: Floats,  # (V,), zeros
    flipped: Floats,  # (V,), zeros
) -> int:
    """Mark the most that an edge at each vertex has grown, and the corners of flipped faces. Counts those."""
    count = 0
    for face in range(len(faces)):
        corners = faces[face, 0], faces[face, 1], faces[face, 2]
        expected, normal, last, sound = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), -1, True
        for at in range(3):
            here, after, before = corners[at], corners[(at + 1) % 3], corners[(at + 2) % 3]
            origin = row_of(reference, here)
            edge, other = minus(row_of(reference, after), origin), minus(row_of(reference, before), origin)
            area = cross(edge, other)
            sound = sound and dot(area, area) > 25 * noise * noise * dot(edge, edge)
            length = 0.0
            for influence in range(joints.shape[1]):
                joint, weight = joints[here, influence], weights[here, influence]
                if weight == 0:
                    break
                carried = _turned(turns, joint, edge)
                length += weight * math.sqrt(dot(carried, carried))
                if joint != last:  # Every corner gives the face the same normal under one joint.
                    last, normal = joint, normalized(cross(carried, _turned(turns, joint, other)))
                expected = add_times(expected, weight, normal)
            now = minus(row_of(points, after), row_of(points, here))
            gain = math.sqrt(dot(now, now)) - length
            if gain > noise and length > 25 * noise:
                share = gain / max(length, least_edge)
                stretch[here], stretch[after] = max(stretch[here], share), max(stretch[after], share)
        a = row_of(points, corners[0])
        if (
            sound
            and dot(expected, cross(minus(row_of(points, corners[1]), a), minus(row_of(points, corners[2]), a))) < 0
        ):
            flipped[corners[0]] = flipped[corners[1]] = flipped[corners[2]] = 1
            count += 1
    return count
