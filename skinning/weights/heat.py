"""Automatic weights by bone heat (Baran and Popovic 2007)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array

from skinning.blend.influences import weight_table
from skinning.errors import SkinningError
from skinning.geometry import aabb_tree
from skinning.geometry.laplacian import stiffness
from skinning.geometry.triangles import nearest_on_segments
from skinning.support.arguments import number
from skinning.support.arrays import Bools, Floats, Ints, finite, indices
from skinning.support.limits import JOINTS
from skinning.weights.clean_mesh import CleanMesh, clean_mesh, or_else, solve_weights

# Artists paint tighter weights than the paper's constant of 1 gives.
_HEAT = 3.0
_TRACE = 0.05
_CANDIDATES = 8  # the nearest bones that a vertex looks for
_FARTHEST = 3.0  # A bone seen at more than this many times the nearest one's distance belongs elsewhere.
_LEAST_SEEING = 0.1  # A piece with less of its area in sight of a bone is blind.


def bone_heat(
    vertices: ArrayLike,
    faces: ArrayLike,
    heads: ArrayLike,
    tails: ArrayLike,
    *,
    joints: ArrayLike | None = None,
    spread: float = 1.0,
) -> tuple[Ints, Floats]:
    """`(V, K)` joints and weights for bones that run from `(B, 3)` heads to tails. Every vertex gets some.

    `joints` `(B,)` says which joint moves each bone, where a joint has several; by default bone b is joint b.
    `spread` widens the blend between joints by that factor.
    """
    mesh = clean_mesh(vertices, faces)
    heads = finite(heads, "heads", ("B", 3))
    tails = finite(tails, "tails", (len(heads), 3))
    if not len(heads):
        raise SkinningError("there are no bones to weight the mesh to")
    spread = number(spread, "spread", 1e-3, 1e3)
    owners = indices(np.arange(len(heads)) if joints is None else joints, "joints", (len(heads),), JOINTS.most)
    heads, tails = mesh.normalized(heads), mesh.normalized(tails)

    bones, distances = _nearest_bones(mesh.points, heads, tails)
    visible = _visible_distances(mesh, heads, tails, bones, distances)
    sees = np.isfinite(visible).any(axis=1)
    lit = (np.bincount(mesh.pieces, mesh.areas * sees) > _LEAST_SEEING * np.bincount(mesh.pieces, mesh.areas))[
        mesh.pieces
    ]
    lit &= np.bincount(mesh.faces.ravel(), minlength=len(lit)) > 0
    if not lit.any():  # There is no surface to borrow from, so look through everything.
        visible, lit = distances, np.ones_like(lit)

    table = _diffuse(mesh, lit, owners[bones], spread * visible)
    if not lit.all():
        table = _borrow(mesh, lit, table)
    return mesh.influences(table)


def _nearest_bones(points: Floats, heads: Floats, tails: Floats) -> tuple[Ints, Floats]:
    """`(V, C)` bones and their distances, nearest first."""
    bones, distances = [], []
    for part in np.array_split(points[:, None], 1 + len(points) * len(heads) // 500_000):
        gaps = np.linalg.norm(part - nearest_on_segments(part, heads, tails), axis=2)
        bones.append(np.argsort(gaps, axis=1)[:, :_CANDIDATES].copy())
        distances.append(np.take_along_axis(gaps, bones[-1], axis=1))
    return np.concatenate(bones), np.maximum(np.concatenate(distances), 1e-5)


def _visible_distances(mesh: CleanMesh, heads: Floats, tails: Floats, bones: Ints, distances: Floats) -> Floats:
    """The distances, infinite for all but each vertex's nearest visible bone and any that tie with it."""
    if not len(mesh.faces):
        return distances
    boxes = aabb_tree.build(mesh.points, mesh.faces)
    visible = np.full_like(distances, np.inf)
    for rank in range(bones.shape[1]):
        reach = np.minimum(1.001 * visible.min(axis=1), _FARTHEST * distances[:, 0])
        asking = np.flatnonzero(distances[:, rank] <= reach)
        points, bone = mesh.points[asking], bones[asking, rank]
        seeing = asking[~aabb_tree.are_hidden(boxes, points, nearest_on_segments(points, heads[bone], tails[bone]))]
        visible[seeing, rank] = distances[seeing, rank]
    return visible


def _diffuse(mesh: CleanMesh, lit: Bools, joints: Ints, distances: Floats) -> csr_array:
    """Solve `(K + A H) w = A H p` on the lit pieces."""
    least = distances.min(axis=1, keepdims=True)
    nearest = np.isfinite(distances) & (distances <= 1.0001 * least) & lit[:, None]
    heat = _HEAT * mesh.areas / least[:, 0] ** 2
    shares = nearest / np.maximum(nearest.sum(axis=1, keepdims=True), 1)
    sources = weight_table(joints, shares * heat[:, None], joints.max() + 1)
    # With heat of its own and no source, a blind piece solves to zero instead of being singular.
    table = solve_weights(stiffness(mesh.points, mesh.faces) + diags_array(np.where(lit, heat, 1)), sources, _TRACE)
    # Where twenty joints meet, none has more than a trace.
    return or_else(table, weight_table(joints[:, :1], np.ones((len(joints), 1)), table.shape[1]))


def _borrow(mesh: CleanMesh, lit: Bools, table: csr_array) -> csr_array:
    """Give blind pieces, such as eyes, buttons and clothes, the weights of the nearest lit surface."""
    surface = mesh.faces[lit[mesh.faces[:, 0]]]
    corners, shares = np.repeat(np.arange(len(lit))[:, None], 3, axis=1), np.full((len(lit), 3), 1 / 3)
    found, shares[~lit] = aabb_tree.closest(aabb_tree.build(mesh.points, surface), mesh.points[~lit])
    corners[~lit] = surface[found]
    return weight_table(corners, shares, len(lit)) @ table
