"""A character's skin as one graph, with its seams closed, on which weights are judged and filled in."""

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from skinning.blend.influences import heaviest_influences
from skinning.character import Character
from skinning.geometry.topology import edges_of, pieces, weld
from skinning.geometry.triangles import from_segment, surface_size, vertex_areas
from skinning.rig.hierarchy import ancestry
from skinning.rig.symmetry import opposites
from skinning.support.arrays import Bools, Floats, Ints
from skinning.support.lazy import cached_property

_OVERLAP = 0.015  # of the size
_SMALL_PIECE = 0.1  # of the size. One that has no weights at all is carried rigidly.


class Fabric:
    """A spot is a place on a mesh. It may have several vertices, as along a seam."""

    def __init__(self, character: Character) -> None:
        self.rig, bound = character.rig, character.bind_pose
        self.points, self.centres = bound.points, bound.world_from_joint[:, :3, 3]
        self.size = surface_size(self.points, character.faces)
        self.faces = character.faces[character.is_skinned[character.faces[:, 0]]]
        self.is_skin = np.bincount(self.faces.ravel(), minlength=len(self.points)) > 0
        self.areas = vertex_areas(self.points, self.faces) + 1e-12 * self.size**2

        # The parts of a mesh that have different materials share its name.
        self.mesh_names, owners = np.unique([mesh.name for mesh in character.meshes], return_inverse=True)
        self.meshes: Ints = np.repeat(owners, np.diff(character.mesh_starts))
        self.firsts, self.spots, joined = weld(self.points, self.faces, self.meshes[:, None].astype(float))
        ends, count = edges_of(joined), len(self.firsts)
        ends = np.unique(ends.min(axis=1).astype(np.int64) * count + ends.max(axis=1))
        self.edges = np.column_stack(np.divmod(ends, count))  # of spots
        lengths = np.linalg.norm(np.subtract(*self.points[self.firsts[self.edges.T]]), axis=1)
        pulls = coo_array((1 / (lengths + 1e-6 * self.size), self.edges.T), (count, count))
        self.neighbours: csr_array = (pulls + pulls.T).tocsr()  # the nearer, the larger

    def on_spots(self, weights: csr_array, chosen: Bools) -> csr_array:
        """The mean weights of each spot's chosen vertices."""
        rows = np.flatnonzero(chosen)
        counts = np.bincount(self.spots[rows], minlength=len(self.firsts))
        shape = len(self.firsts), len(self.spots)
        return coo_array((1 / counts[self.spots[rows]], (self.spots[rows], rows)), shape).tocsr() @ weights

    def main_joints(self, weights: csr_array) -> Ints:
        """The heaviest joint of each spot."""
        return heaviest_influences(self.on_spots(weights, self.is_skin), 1)[0][:, 0]

    def regions(self, vertices: Ints) -> Ints:
        """For each of the vertices, the number of the part of them that it hangs together with."""
        spots, places = np.unique(self.spots[vertices], return_inverse=True)
        return pieces(len(spots), np.column_stack(self.neighbours[spots][:, spots].nonzero()))[places]

    def filled(self, weights: csr_array, unknown: Bools) -> Floats:
        """`(N, J)` weights for the unknown vertices that run smoothly into those of the skin around them."""
        known = self.is_skin & ~unknown
        given, wanted = self.on_spots(weights, known), self.spots[unknown]
        is_given = np.bincount(self.spots[known], minlength=len(self.firsts)) > 0
        holes = np.unique(wanted[~is_given[wanted]])
        result = given[wanted].toarray()
        if len(holes) and known.any():
            rows = self.neighbours[holes]
            inner, pulls, held = rows[:, holes], rows @ given, rows @ (1.0 * is_given)
            # A piece that touches no known skin is tied to the nearest.
            groups = pieces(len(holes), np.column_stack(inner.nonzero()))
            inner = inner + self._overlaps(holes, groups)
            groups = pieces(len(holes), np.column_stack(inner.nonzero()))
            is_loose = np.bincount(groups, held)[groups] == 0
            if is_loose.any():
                places, others = self.points[self.firsts[holes]], np.flatnonzero(is_given)
                gaps, nearest = KDTree(self.points[self.firsts[others]]).query(places)
                ties = is_loose * 1e-2 * self.size / (gaps + 1e-3 * self.size) ** 2
                ties *= np.where(_extents(places, groups)[groups] < _SMALL_PIECE * self.size, 1e-6, 1)
                pulls, held = pulls + diags_array(ties) @ given[others[nearest]], held + ties
            system, joints = diags_array(inner.sum(axis=1) + held) - inner, np.unique(pulls.tocsr().indices)
            solved = splu(system.tocsc()).solve(pulls.tocsc()[:, joints].toarray())
            is_hole = ~is_given[wanted]
            result[np.ix_(is_hole, joints)] = np.maximum(solved[np.searchsorted(holes, wanted[is_hole])], 0)
        totals = result.sum(axis=1, keepdims=True)
        return np.where(totals > 0, result / np.maximum(totals, 1e-300), weights[np.flatnonzero(unknown)].toarray())

    def _overlaps(self, spots: Ints, groups: Ints) -> csr_array:
        """Pulls between spots of different groups that lie close together, as a sleeve's and its arm's do."""
        places = self.points[self.firsts[spots]]
        gaps, near = KDTree(places).query(places, 12, distance_upper_bound=_OVERLAP * self.size)
        rows, ranks = np.nonzero(np.isfinite(gaps) & (np.append(groups, -1)[near] != groups[:, None]))
        pulls = coo_array(
            (1 / (gaps[rows, ranks] + _OVERLAP * self.size), (rows, near[rows, ranks])), (len(spots),) * 2
        )
        return (pulls + pulls.T).tocsr()

    def rim(self, vertices: Ints) -> Ints:
        """The spots around some vertices."""
        spots = np.unique(self.spots[vertices])
        return np.setdiff1d(self.neighbours[spots].indices, spots)

    @cached_property
    def opposites(self) -> Ints:
        return opposites(self.rig, self.centres)

    @cached_property
    def _children(self) -> list[Ints]:
        return [np.flatnonzero(self.rig.parents == joint) for joint in range(len(self.centres))]

    def from_bone(self, points: Floats, joint: int) -> Floats:
        """The distance of `(N, 3)` points from a joint and the lines to its children."""
        head = self.centres[joint]
        tails = self.centres[[joint, *self._children[self.rig.helped[joint]][:8]]]
        return np.min([from_segment(points, head, tail) for tail in tails], 0)

    def steps(self, joint: int, others: Ints) -> Ints:
        """How far some joints are from one, in the hierarchy."""
        (distinct, places), line = np.unique(others, return_inverse=True), set(ancestry(self.rig.parents, joint))
        return np.array([len(line ^ set(ancestry(self.rig.parents, other))) for other in distinct], int)[places]


def _extents(places: Floats, groups: Ints) -> Floats:
    lows, highs = np.full((2, groups.max() + 1, 3), [[[np.inf]], [[-np.inf]]])
    np.minimum.at(lows, groups, places)
    np.maximum.at(highs, groups, places)
    return np.linalg.norm(highs - lows, axis=1)


def by_joint(rows: Ints, joints: Ints) -> dict[int, Ints]:
    """Vertices, grouped by the joint that is given for each."""
    return {int(joint): rows[joints == joint] for joint in np.unique(joints)}


def with_rows(weights: csr_array, rows: Ints, values: Floats | csr_array) -> csr_array:
    """`(V, J)` weights with some rows replaced."""
    kept = np.ones(weights.shape[0])
    kept[rows] = 0
    placing = coo_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), (len(kept), len(rows)))
    result = (diags_array(kept) @ weights + placing.tocsr() @ csr_array(values)).tocsr()
    result.eliminate_zeros()
    return result
