"""Weights carried over from another mesh, and filled in where it is no guide (Abdrashitov et al. 2023)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array

from skinning.blend.influences import checked_influences, weight_table
from skinning.errors import SkinningError, warn
from skinning.geometry import aabb_tree
from skinning.geometry.laplacian import stiffness
from skinning.geometry.topology import weld
from skinning.geometry.triangles import vertex_normals
from skinning.support.arrays import Bools, Floats, Ints, finite, indices, unit
from skinning.weights.clean_mesh import CleanMesh, clean_mesh, or_else, solve_weights

_TRACE = 0.005
_NEAR = 0.05  # of the diagonal
_ALIGNED = np.cos(np.radians(30))


def transfer(
    vertices: ArrayLike,
    faces: ArrayLike,
    source_vertices: ArrayLike,
    source_faces: ArrayLike,
    source_joints: ArrayLike,
    source_weights: ArrayLike,
) -> tuple[Ints, Floats]:
    """`(V, K)` joints and weights for a mesh that lies on or near a weighted one."""
    mesh = clean_mesh(vertices, faces)
    source = mesh.normalized(finite(source_vertices, "source_vertices", ("V", 3)))
    triangles = indices(source_faces, "source_faces", ("F", 3), len(source))
    joints, weights = checked_influences(source_joints, source_weights, len(source))
    if not len(triangles):
        raise SkinningError("the mesh to take weights from has no faces")

    found, shares = aabb_tree.closest(aabb_tree.build(source, triangles), mesh.points)
    at_closest = weight_table(triangles[found], shares, len(source))
    table = at_closest @ weight_table(joints, weights, joints.max() + 1)
    welded = weld(source, triangles)
    normals = unit(at_closest @ vertex_normals(source[welded.kept], welded.faces)[welded.ids])
    gaps = np.linalg.norm(at_closest @ source - mesh.points, axis=1)
    aligned = np.sum(normals * vertex_normals(mesh.points, mesh.faces), axis=1) >= _ALIGNED
    matched = (gaps <= 1e-6) | ((gaps <= _NEAR) & aligned)
    if np.mean(gaps <= _NEAR) < 0.2:
        warn("most of the mesh is far from the one that gives the weights; check their units, axes and poses")

    # A piece with no match at all has nothing to fill in from, and keeps its closest points.
    known = matched | (np.bincount(mesh.pieces, matched) == 0)[mesh.pieces]
    return mesh.influences(table if known.all() else _inpaint(mesh, known, table), max(8, joints.shape[1]))


def _inpaint(mesh: CleanMesh, known: Bools, table: csr_array) -> csr_array:
    """Minimise `w (K + K K / A) w` over the unknown rows."""
    bending = stiffness(mesh.points, mesh.faces)
    areas = np.maximum(mesh.areas, 1e-3 * mesh.areas.mean())
    energy = (bending + bending @ diags_array(1 / areas) @ bending).tocsr()[~known]
    filled = solve_weights(energy[:, ~known], -energy[:, known] @ table[known], _TRACE)
    return or_else(diags_array(np.ones(len(known))).tocsc()[:, ~known] @ filled, table)
