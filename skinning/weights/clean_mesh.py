"""What both ways of making weights need: a clean mesh to solve on, and a solver."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array, hstack

from skinning.blend.influences import heaviest_influences
from skinning.errors import SkinningError
from skinning.geometry.laplacian import factored
from skinning.geometry.topology import edges_of, pieces, weld
from skinning.geometry.triangles import surface_size, vertex_areas
from skinning.support.arrays import Floats, Ints, finite, indices

_MOST_INFLUENCES = 8


class CleanMesh(NamedTuple):
    """A mesh welded, centred and scaled to a diagonal of 1, so that neither seams nor units matter."""

    points: Floats
    faces: Ints
    ids: Ints  # the point of each original vertex
    areas: Floats  # never zero
    pieces: Ints
    centre: Floats
    size: float

    def normalized(self, points: Floats) -> Floats:
        return (points - self.centre) / self.size

    def influences(self, table: csr_array, most: int = _MOST_INFLUENCES) -> tuple[Ints, Floats]:
        """The `(V, K)` joints and weights of the original vertices."""
        joints, weights = heaviest_influences(table, most)
        return joints[self.ids], weights[self.ids]


def clean_mesh(vertices: ArrayLike, faces: ArrayLike) -> CleanMesh:
    vertices = finite(vertices, "vertices", ("V", 3))
    if not len(vertices):
        raise SkinningError("there are no vertices to weight")
    faces = indices(faces, "faces", ("F", 3), len(vertices))
    welded = weld(vertices, faces)
    centre, size = np.median(vertices, axis=0), surface_size(vertices, faces)
    points = (vertices[welded.kept] - centre) / size
    # A doubled face, as in a two-sided sheet, counts once.
    triangles = welded.faces[np.unique(np.sort(welded.faces), axis=0, return_index=True)[1]]
    areas = np.maximum(vertex_areas(points, triangles), 1e-12)
    return CleanMesh(points, triangles, welded.ids, areas, pieces(len(points), edges_of(triangles)), centre, size)


def solve_weights(matrix: csr_array, sources: csr_array, trace: float) -> csr_array:
    """Solve a symmetric positive definite system for each joint's column, factoring once."""
    solve, columns = factored(matrix), sources.tocsc()
    solved = (solve(columns[:, at : at + 16].toarray()) for at in range(0, columns.shape[1], 16))
    # Diffusion leaves a trace of every joint everywhere. Subtracting it, unlike cutting it off, leaves no step.
    return hstack([csr_array(np.maximum(weights - trace, 0)) for weights in solved]).tocsr()


def or_else(table: csr_array, fallback: csr_array) -> csr_array:
    """The table, with the fallback's rows where its own are empty."""
    return table + diags_array((table.sum(axis=1) == 0).astype(float)) @ fallback
