"""The cotangent Laplacian, and a solver for the systems that it gives."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from skinning.geometry.topology import edges_of
from skinning.support.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def stiffness(points: Floats, faces: Ints) -> "csr_array":
    """The cotangent matrix, with each edge's term held positive.

    Obtuse and degenerate triangles would otherwise let diffusion overshoot, or cut the surface apart.
    """
    from scipy.sparse import coo_array, diags_array

    corners = points.astype(np.float64)[faces]
    a, b = corners - np.roll(corners, -2, axis=1), np.roll(corners, -1, axis=1) - np.roll(corners, -2, axis=1)
    cosines, sines = np.sum(a * b, axis=2), np.linalg.norm(np.cross(a, b), axis=2)
    cotangents = cosines / np.maximum(sines, 1e-3 * np.abs(cosines) + 1e-300)
    edges = edges_of(faces)
    links = coo_array(
        (np.repeat(cotangents.ravel() / 2, 2), (edges.ravel(), edges[:, ::-1].ravel())), (len(points),) * 2
    ).tocsr()
    links.data = np.maximum(links.data, 1e-4)
    return (diags_array(links.sum(axis=1)) - links).tocsr()


def factored(matrix: "csr_array") -> Callable[[Floats], Floats]:
    """The solver of a sparse, symmetric positive definite system, which needs no pivoting."""
    from scipy.sparse.linalg import splu

    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve
