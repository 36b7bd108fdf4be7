"""The loops over frames and vertices behind corrective morphs."""

from skinning.compiled import inline, kernel
from skinning.compiled.formulas import Matrix, add_times, apply, cross, dot, row_of, times, transposed
from skinning.support.arrays import Floats, Ints


@inline
def _precise(matrix: Floats) -> Matrix:
    return times(1.0, row_of(matrix, 0)), times(1.0, row_of(matrix, 1)), times(1.0, row_of(matrix, 2))


@kernel
def blend_matrices(palettes: Floats, joints: Ints, weights: Floats, out: Floats) -> None:
    """Add to `(F, N, 3, 3)` each vertex's weighted sum of its joints' linear parts."""
    for frame in range(len(out)):
        for vertex in range(len(joints)):
            for slot in range(joints.shape[1]):
                if weights[vertex, slot]:
                    for row in range(3):
                        for column in range(3):
                            value = palettes[frame, joints[vertex, slot], row, column]
                            out[frame, vertex, row, column] += weights[vertex, slot] * value


@kernel
def solve(matrices: Floats, vectors: Floats, damping: float, out: Floats) -> None:
    """`(A^T A + d)^-1 A^T v`, with `d` the square of that share of the matrix's size."""
    for at in range(len(out)):
        x, y, z = columns = transposed(_precise(matrices[at]))
        d = damping**2 * (dot(x, x) + dot(y, y) + dot(z, z)) / 3
        xy, yz, zx = dot(x, y), dot(y, z), dot(z, x)
        a, b, c = (dot(x, x) + d, xy, zx), (xy, dot(y, y) + d, yz), (zx, yz, dot(z, z) + d)
        adjugate = cross(b, c), cross(c, a), cross(a, b)
        scale = 1 / max(dot(a, adjugate[0]), 1e-300)
        first = times(scale, apply(adjugate, apply(columns, row_of(vectors, at))))
        # A second step takes the damping's bias out wherever the matrix is sound.
        out[at, 0], out[at, 1], out[at, 2] = add_times(first, d * scale, apply(adjugate, first))


@kernel
def add_moves(blends: Floats, offsets: Floats, weights: Floats, moves: Floats) -> float:
    """Add to `(F, N, 3)` what offsets, of each frame or of all, come to when skinned. Returns the largest square."""
    largest = 0.0
    for frame in range(len(moves)):
        own, given = moves[frame], offsets[frame % len(offsets)]
        for vertex in range(len(own)):
            move = apply(_precise(blends[frame, vertex]), row_of(given, vertex))
            total = add_times(row_of(own, vertex), weights[frame], move)
            own[vertex, 0], own[vertex, 1], own[vertex, 2] = total
            largest = max(largest, dot(total, total))
    return largest


@kernel
def squared_lengths(vectors: Floats, out: Floats) -> None:
    for at in range(len(out)):
        out[at] = dot(row_of(vectors, at), row_of(vectors, at))
