"""Helper joints, with which plain LBS keeps its volume in clips that do not exist yet.

A helper is a leaf beside its source joint that takes a share of the source's turn. Skin that blended the source with
its parent blends the two nearest shares instead, so each blend spans a smaller angle: across `a` in `n` steps, the
radius keeps `cos(a / 2n)`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array

from skinning.algebra import affine, quaternion
from skinning.character import Character
from skinning.mesh import reweighted
from skinning.rig import Clip, Clips, Pose
from skinning.rig.constraints import Constraint
from skinning.support.arrays import Floats, Ints
from skinning.support.names import unique_names


def with_helpers(character: Character, counts: Mapping[int, int], most_influences: int) -> Character:
    """The character with that many helpers beside each of those joints, which are added to the end of its rig."""
    if not counts:
        return character
    sources = np.repeat(list(counts), list(counts.values()))
    shares = np.concatenate([np.arange(1, count + 1) / (count + 1) for count in counts.values()])
    rest, bound = _rest_pose(character, sources, shares), character.bind_pose
    table = _reweighed(character.weights, character.skin_parents, counts, most_influences)
    joint_from_world = affine.inverted(np.concatenate([bound.world_from_joint, bound.world_from_joint[sources]]))
    meshes = (
        reweighted(mesh, table[mesh.rows], joint_from_world @ world_from_mesh)
        if table[mesh.rows][:, -len(sources) :].nnz
        else mesh
        for mesh, world_from_mesh in zip(character.meshes, bound.world_from_mesh, strict=True)
    )
    clips = Clips(_carried(clip, rest, rest.rig.constraints[-len(sources) :]) for clip in character.clips)
    return replace(character, rest_pose=rest, meshes=tuple(meshes), clips=clips, loaded_with=None)


def _rest_pose(character: Character, sources: Ints, shares: Floats) -> Pose:
    """Where the rest pose is not the bind pose, a helper has its share of that turn already."""
    rest, rig, worlds = character.rest_pose, character.rig, character.bind_pose.world_from_joint
    above = np.concatenate([worlds, np.eye(4)[None]])[rig.parents[sources]]
    own = rest.rotations[sources]
    turns = quaternion.slerp(affine.decompose(affine.inverted(above) @ worlds[sources])[1], own, shares)
    added = (
        Constraint(len(rig.names) + at, source, "rotation", share, tuple(turns[at].tolist()), tuple(own[at].tolist()))
        for at, (source, share) in enumerate(zip(sources.tolist(), shares.tolist(), strict=True))
    )
    names = (f"{rig.names[source]}_helper{100 * share:.0f}" for source, share in zip(sources, shares, strict=True))
    every = np.append(np.arange(len(rig.names)), sources)
    rig = replace(
        rig,
        names=tuple(unique_names([*rig.names, *names])),
        parents=rig.parents[every],
        tips=rig.tips[every],
        constraints=(*rig.constraints, *added),
    )
    return Pose.from_parts(
        rig,
        rotations=np.vstack([rest.rotations, turns]),
        translations=rest.translations[every],
        scales=rest.scales[every],
        morph_weights=rest.morph_weights,
    )


def _carried(clip: Clip, rest: Pose, helpers: Iterable[Constraint]) -> Clip:
    """The rules pass on rotation alone, so a helper is keyed to move and grow as its source does."""
    names, tracks = rest.rig.names, {(track.target, track.channel): track for track in clip.tracks}
    copies = (
        replace(track, target=names[helper.joint])
        for helper in helpers
        for channel, still in (("translation", rest.translations), ("scale", rest.scales))
        if (track := tracks.get((names[helper.source], channel)))
        and np.abs(track.key_values - still[helper.source]).max() > 1e-5 * np.abs(still[helper.source]).max()
    )
    return replace(clip, rest_pose=rest, tracks=(*clip.tracks, *copies))


def _reweighed(weights: csr_array, parents: Ints, counts: Mapping[int, int], most: int) -> csr_array:
    """`(V, J + H)` weights. A vertex keeps its mean share of each joint's turn, so the skin does not slide."""
    sources, steps = np.array(list(counts)), np.array(list(counts.values())) + 1
    joints, ends = np.unique([parents[sources], sources], return_inverse=True)
    ends, columns = ends.reshape(2, -1), weights.tocsc()[:, joints].tocsr()
    rows = np.flatnonzero(np.diff(columns.indptr) > 1)
    own, room = columns[rows].toarray(), most - np.diff(weights.indptr)[rows]
    strengths = own[:, ends[0]] * own[:, ends[1]]  # (N, sources): how much a vertex blends across each

    # A joint's weight serves all the blends that it is in. Each further one takes room, so the weakest may have to go.
    while True:
        totals = strengths @ np.eye(len(joints))[ends].sum(axis=0)
        needed = 2 * np.count_nonzero(strengths, axis=1) - np.count_nonzero(totals, axis=1)
        if not len(crowded := np.flatnonzero(needed > np.maximum(room, 0))):
            break
        strengths[crowded, np.where(strengths[crowded] > 0, strengths[crowded], np.inf).argmin(axis=1)] = 0
    at, source = np.nonzero(strengths)
    above, below = (own[at, end[source]] * strengths[at, source] / totals[at, end[source]] for end in ends)

    places = below / (above + below) * steps[source]
    lower = np.minimum(places.astype(int), steps[source] - 1)
    firsts = weights.shape[1] + np.cumsum(steps - 1) - (steps - 1)
    taken = np.zeros(weights.shape[0], int)
    taken[rows] = np.arange(len(rows)) + 1
    entries, slots = weights.tocoo(), np.full(weights.shape[1], -1)
    slots[joints] = np.arange(len(joints))
    is_kept = np.pad(totals, ((1, 0), (0, 1)))[taken[entries.row], slots[entries.col]] == 0
    parts = [(entries.data[is_kept], entries.row[is_kept], entries.col[is_kept])]
    for step, share in ((lower, lower + 1 - places), (lower + 1, places - lower)):
        joint = np.select(
            [step == 0, step == steps[source]], [parents[sources][source], sources[source]], firsts[source] + step - 1
        )
        parts.append((share * (above + below), rows[at], joint))
    values, *where = map(np.concatenate, zip(*parts, strict=True))
    table = coo_array((values, where), (weights.shape[0], weights.shape[1] + (steps - 1).sum())).tocsr()
    table.eliminate_zeros()
    return table
