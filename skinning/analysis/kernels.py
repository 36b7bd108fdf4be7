"""The loops over vertices and faces behind the measures.

`turns` holds, for each joint, the 3x3 that takes the reference shape to the pose. It is a rotation unless a joint above
is scaled unevenly. Lengths are counted in units of `noise`, so that float32 can square them whatever the model's unit.
"""

from skinning.analysis.bundles import Bundles
from skinning.compiled import direct_kernel, inline, kernel
from skinning.compiled.formulas import (
    TINY,
    Vector,
    add_times,
    apply,
    cross,
    dot,
    least,
    load_vector,
    minus,
    most,
    normalized,
    row_of,
    times,
)
from skinning.compiled.lanes import WIDTH, Real, gather_rows, greater_bits, if_greater, lane, load, splat, sqrt
from skinning.support.arrays import Floats, Ints

Segments = tuple[Floats, Floats]  # the bones' heads, and the vectors from there to their tails


@inline
def _corner(points: Floats, bundles: Bundles, block: int, corner: int) -> Vector:
    return gather_rows(points, bundles.corners, (block * bundles.corners.shape[1] + corner) * WIDTH)


@inline
def _turned(turns: Floats, joint: int, vector: Vector) -> Vector:
    matrix = turns[joint]
    return apply((row_of(matrix, 0), row_of(matrix, 1), row_of(matrix, 2)), vector)


@inline
def _length(vector: Vector) -> Real:
    return sqrt(dot(vector, vector))


@inline
def _from_bone(segments: Segments, bone: int, point: Vector, scale: float) -> tuple[Vector, Vector]:
    """The vectors from the bone's head to the point, and to its tail."""
    return times(scale, minus(point, row_of(segments[0], bone))), times(scale, row_of(segments[1], bone))


@inline
def _squared_distance_to_bone(offset: Vector, along: Vector) -> Real:
    share = least(most(dot(offset, along) * (1.0 / (dot(along, along) + TINY)), 0.0), 1.0)
    gap = add_times(offset, 0.0 - share, along)
    return dot(gap, gap)


@direct_kernel
def radial_changes(
    vertices: Bundles,  # each block sharing its bones, the last of which may be -1
    points: Floats,
    segments: Segments,
    reference: Floats,
    reference_segments: Segments,
    turns: Floats,
    noise: float,
    least_radius: float,
    out: Floats,  # (V,), zeros
) -> None:
    """The share by which each vertex's distance to the nearest of its bones has grown.

    It is held against the distance were vertex and bones carried whole by one of its joints, averaged by weight.
    """
    for block in range(len(vertices.counts)):
        point, unposed = _corner(points, vertices, block, 0), _corner(reference, vertices, block, 0)
        bones, now, before = vertices.shared[block], splat(1e38), splat(0)
        for slot in range(len(bones)):
            if bones[slot] >= 0:
                now = least(now, _squared_distance_to_bone(*_from_bone(segments, bones[slot], point, 1 / noise)))
        for entry in range(vertices.starts[block], vertices.starts[block + 1]):
            joint, nearest = vertices.joints[entry], splat(1e38)
            for slot in range(len(bones)):
                if bones[slot] >= 0:
                    offset, along = _from_bone(reference_segments, bones[slot], unposed, 1 / noise)
                    carried = _squared_distance_to_bone(_turned(turns, joint, offset), _turned(turns, joint, along))
                    nearest = least(nearest, carried)
            before = before + load(vertices.weights, entry) * sqrt(nearest)
        gain = sqrt(now) - before
        share = if_greater(least(gain * gain, 0.1 * before), 1.0, gain / most(before, least_radius / noise + 1), 0.0)
        for at in range(WIDTH):
            out[vertices.corners[block, 0, at]] = lane(share, at)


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


@inline
def _edges(points: Floats, faces: Bundles, block: int, scale: float) -> tuple[Vector, Vector, Vector]:
    """From each corner to the next."""
    a, b, c = _corner(points, faces, block, 0), _corner(points, faces, block, 1), _corner(points, faces, block, 2)
    return times(scale, minus(b, a)), times(scale, minus(c, b)), times(scale, minus(a, c))


@inline
def _growth(edge: Vector, before: Real, least_edge: float) -> Real:
    gain = _length(edge) - before
    return if_greater(least(gain, before / 25.0), 1.0, gain / most(before, least_edge), 0.0)


@direct_kernel
def face_changes(
    faces: Bundles,
    points: Floats,
    reference: Floats,
    turns: Floats,
    noise: float,
    least_edge: float,
    stretch: Floats,  # (V,), zeros
    flipped: Floats,  # (V,), zeros
) -> int:
    """Mark the most that an edge at each vertex has grown, and the corners of flipped faces. Counts those.

    An edge is held against what the joints of its first corner make of it, and a normal against those of all three.
    """
    count = 0
    for block in range(len(faces.counts)):
        ab, bc, ca = _edges(reference, faces, block, 1 / noise)
        expected = lengths = splat(0), splat(0), splat(0)
        for entry in range(faces.starts[block], faces.starts[block + 1]):
            joint = faces.joints[entry]
            x, y, z = _turned(turns, joint, ab), _turned(turns, joint, bc), _turned(turns, joint, ca)
            u, v, w = load_vector(faces.weights, 3 * entry)
            lengths = lengths[0] + u * _length(x), lengths[1] + v * _length(y), lengths[2] + w * _length(z)
            expected = add_times(expected, u + v + w, normalized(cross(x, y)))
        (x, y, z), floor = _edges(points, faces, block, 1 / noise), least_edge / noise
        p, q, r = _growth(x, lengths[0], floor), _growth(y, lengths[1], floor), _growth(z, lengths[2], floor)
        grown, corners = (most(r, p), most(p, q), most(q, r)), faces.corners[block]
        if greater_bits(most(p, grown[2]), 0.0):
            for corner in range(3):
                for at in range(WIDTH):
                    stretch[corners[corner, at]] = most(stretch[corners[corner, at]], lane(grown[corner], at))

        area, longest = cross(ab, bc), most(most(dot(ab, ab), dot(bc, bc)), dot(ca, ca))
        flips = greater_bits(dot(area, area), 25.0 * longest) & greater_bits(0.0, dot(expected, cross(x, y)))
        for at in range(faces.counts[block] if flips else 0):
            if flips >> at & 1:
                flipped[corners[0, at]] = flipped[corners[1, at]] = flipped[corners[2, at]] = 1
                count += 1
    return count
