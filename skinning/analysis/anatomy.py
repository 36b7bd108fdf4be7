"""What the measures need to know of a character, worked out once: its bones, joint pairs and closed pieces."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from skinning.blend.influences import heaviest_influences, weight_signature, weight_table
from skinning.character import Character
from skinning.geometry.topology import edges_of, pieces, weld
from skinning.geometry.triangles import diagonal, nearest_on_segments, vertex_areas
from skinning.rig.bones import Bones, find_bones
from skinning.support.arrays import Bools, Floats, Ints, frozen

OWN_WEIGHT = 0.1  # A joint with less is not one of a vertex's own.
_OWN_REACH = 1.5  # Nor is a bone that is this many times as far as the nearest: touching it is contact.
_OWN_BONES = 3
_TINY = 0.01  # of the size, unless the whole character is thinner or finer than that
_ON_THE_BONE = 0.2  # of the usual distance for that bone; nearer in, a share of the distance means nothing


class Anatomy(NamedTuple):
    size: float
    joints: Ints  # (V, K), positions in the rig, heaviest first
    weights: Floats
    areas: Floats  # (V,), at rest
    blamed: Ints  # (V,), the joint whose turn deforms each vertex
    bones: Bones
    # (V, _OWN_BONES), -1 for none. Each of the B bones is listed twice: b stretches to its child wherever that
    # goes, and B + b is carried whole by its own joint.
    own_bones: Ints
    # As shares of the size. A change is a share of these where the distance to the bone, or the edge, is shorter.
    least_radius: float
    least_edge: float
    faces: Ints  # those of skinned meshes
    pairs: Ints  # (N, 2) of the skin's joints that share a vertex
    closed_faces: Ints  # those of closed pieces, or none if most of the skin is open
    closed_pieces: Ints  # the piece of each
    closed_slots: Ints  # for each piece, one of the skin's joints that carries it
    closed_share: float  # of the area


def anatomy_of(character: Character) -> Anatomy:
    skin, rig, faces = character.skin, character.rig, character.faces
    points = character.deform(character.rest_pose, method="lbs").astype(np.float64)
    worlds = rig.world_matrices(character.rest_pose)
    table = weight_table(character.binding.joints[skin.joints], skin.weights, len(rig.names))
    joints, weights = heaviest_influences(table)
    skinned = character.is_skinned
    areas, skinned_faces = vertex_areas(points, faces), faces[skinned[faces[:, 0]]]

    body = skinned if skinned.any() else ~skinned
    carrying = np.unique(joints[body][weights[body] > 0])
    bones = find_bones(rig, carrying, worlds, points[body], (np.cumsum(body) - 1)[skinned_faces])
    # Of two joints it is the lower one that turns against the other, and parents come first.
    blamed = np.where(weights[:, :2] > 0, joints[:, :2], -1).max(axis=1)
    slots = weight_table(skin.joints, skin.weights * (skin.weights >= OWN_WEIGHT), len(character.binding.joints))
    pairs = (slots.T @ slots).tocoo()
    closed_faces, closed_pieces, closed_share = _closed(
        points, faces, joints, weights, areas * (skinned if areas[skinned].any() else 1)
    )
    firsts = closed_faces[np.unique(closed_pieces, return_index=True)[1], 0]
    size, (own_bones, radii) = (
        diagonal(points) or 1.0,
        _own_bones(points, joints, weights * skinned[:, None], bones, worlds),
    )
    edges = np.linalg.norm(points[skinned_faces[:, 0]] - points[skinned_faces[:, 1]], axis=1)
    return Anatomy(
        size,
        frozen(joints),
        frozen(weights),
        areas,
        blamed.astype(np.int32),
        bones,
        frozen(own_bones),
        _tiny(radii / size),
        _tiny(edges / size),
        frozen(skinned_faces),
        np.column_stack([pairs.row, pairs.col])[pairs.row < pairs.col],
        closed_faces,
        closed_pieces,
        skin.joints[firsts, skin.weights[firsts].argmax(axis=1)],
        closed_share,
    )


def _tiny(lengths: Floats) -> float:
    return min(_TINY, float(np.median(lengths))) if len(lengths) else 0.0


def _own_bones(points: Floats, joints: Ints, weights: Floats, bones: Bones, worlds: Floats) -> tuple[Ints, Floats]:
    """And the distance to the nearest, for each vertex that has any."""
    count = len(bones.joints)
    held = weight_table(joints, weights * (weights >= np.minimum(OWN_WEIGHT, weights[:, :1])), len(worlds))
    candidates = (held @ coo_array((np.ones(count), (bones.joints, np.arange(count))), (len(worlds), count))).tocoo()
    vertex, bone = candidates.row, candidates.col
    heads, tails = bones.segments(worlds)
    gaps = np.linalg.norm(points[vertex] - nearest_on_segments(points[vertex], heads[bone], tails[bone]), axis=1)
    order = np.lexsort((gaps, vertex))
    vertex, bone, gaps = vertex[order], bone[order], gaps[order]
    nearest = np.searchsorted(vertex, vertex)
    rank = np.arange(len(vertex)) - nearest

    usual = np.bincount(bone[rank == 0], gaps[rank == 0], count) / np.maximum(
        np.bincount(bone[rank == 0], minlength=count), 1
    )
    least = np.maximum(_ON_THE_BONE * usual, 1e-3 * diagonal(points))
    own = (rank < _OWN_BONES) & (gaps <= _OWN_REACH * gaps[nearest]) & (gaps > least[bone])[nearest]
    # A bone stretches to a child that slides away, but only for vertices that follow the child too.
    follows = ((joints[vertex] == bones.ends[bone, None]) & (weights[vertex] > 0)).any(axis=1)
    result = np.full((len(points), _OWN_BONES), -1, np.int32)
    result[vertex[own], rank[own]] = np.where(follows, bone, bone + count)[own]
    return result, gaps[own & (rank == 0)]


def _closed(points: Floats, faces: Ints, joints: Ints, weights: Floats, areas: Floats) -> tuple[Ints, Ints, float]:
    welded = weld(points, faces, weight_signature(joints, weights))
    edges, count = edges_of(welded.faces), len(welded.kept)
    piece = pieces(count, edges)
    # On a closed surface each edge is walked as often one way as the other.
    walks = coo_array((np.ones(len(edges)), edges.T), (count, count)).tocsr()
    closed: Bools = ~np.isin(piece, piece[(walks - walks.T).nonzero()[0]])
    share = float(areas @ closed[welded.ids] / areas.sum()) if areas.any() else 0.0
    kept = welded.faces[closed[welded.faces[:, 0]] & (share >= 0.5)]
    return (
        frozen(welded.kept[kept].astype(np.int32)),
        frozen(np.unique(piece[kept[:, 0]], return_inverse=True)[1].astype(np.int32)),
        share,
    )
