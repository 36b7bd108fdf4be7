"""`check`: what is wrong with a character's weights, and what they would be if mended."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array, eye_array

from skinning.algebra import affine, quaternion, rotation
from skinning.analysis.fabric import Fabric, by_joint, with_rows
from skinning.analysis.seams import mend_seams
from skinning.analysis.sides import mend_sides
from skinning.analysis.strays import mend_strays
from skinning.analysis.verdict import millimetres
from skinning.blend.influences import heaviest_influences, weight_table
from skinning.character import Character, CharacterSource, as_character
from skinning.errors import SkinningError, counted, listing
from skinning.rig import Pose
from skinning.rig.pose import stacked
from skinning.support.arguments import whole
from skinning.support.arrays import Floats, Ints

Fault: TypeAlias = dict[str, Any]  # docs/repair.md lists the fields
Mender: TypeAlias = Callable[[Fabric, csr_array], tuple[csr_array, dict[int, Ints]]]

# Of the size. What moves the skin less cannot be seen, and is left alone. A crack shows sooner than a bump.
_LEAST_DISTANCE = {"stray": 0.004, "mirrored": 0.004, "seam": 0.001}
_WORDS = {
    "unweighted": "{count} of {mesh} had no weight, and would follow {joint}",
    "mirrored": "{joint} pulls {count} of {mesh} on the other side of the body",
    "stray": "{joint} has stray weight on {count} of {mesh}, far from its own skin",
    "seam": "A seam of {mesh} tears open at {count}, whose copies differ in their weight on {joint}",
    "influences": "{count} of {mesh} have too many influences, most of all at {joint}",
}


class Diagnosis(NamedTuple):
    faults: list[Fault]
    weights: csr_array  # (V, J), mended
    size: float


def check(character: CharacterSource, *, max_influences: int | None = None) -> dict[str, Any]:
    """The faults in a character's weights, the worst first, as a dictionary that `json.dumps` takes.

    With `max_influences`, a vertex that has more is a fault too.
    """
    character = as_character(character)
    faults, _, size = diagnose(character, max_influences)
    file, notes = str(character.source or ""), list(_notes(character))
    return {"file": file, "size": size, "unit": character.unit, "faults": faults, "notes": notes}


def diagnose(character: Character, max_influences: int | None = None) -> Diagnosis:
    """Each kind is looked for in the weights as the kinds before it have mended them."""
    most = None if max_influences is None else whole(max_influences, "max_influences")
    if not len(character.vertices):
        raise SkinningError(f"{character.name} has no mesh to check")
    fabric, weights = Fabric(character), character.weights
    if not len(fabric.faces):
        return Diagnosis([], weights, fabric.size)
    menders: dict[str, Mender] = {
        "unweighted": partial(_mend_unweighted, character),
        "mirrored": mend_sides,
        "stray": mend_strays,
        "seam": mend_seams,
        "influences": lambda _, table: _limited(table, most),
    }
    usual = min(max(int(np.diff(weights.indptr).max()), 4), most or len(character.rig.names))
    faults, probe = list[Fault](), _Probe(character)
    plain = _before_helpers(character)
    for kind, mend in menders.items():
        given = weights if kind == "influences" else plain
        mended, found = mend(fabric, given)
        rows = np.unique(np.concatenate([np.empty(0, int), *found.values()]))
        if not len(rows):
            continue
        if kind in ("unweighted", "stray"):
            mended = with_rows(mended, rows, _trimmed(mended[rows], usual))
        distances = np.zeros(weights.shape[0])
        distances[rows] = probe.distances(rows, mended[rows] - given[rows]) / fabric.size
        told = list(_told(kind, found, distances, fabric, character.unit))
        rows = np.unique(np.concatenate([np.empty(0, int), *(fault["vertices"] for fault in told)]))
        faults += told
        weights, plain = (with_rows(table, rows, mended[rows]) for table in (weights, plain))
    return Diagnosis(sorted(faults, key=lambda fault: -fault["distance"]), weights, fabric.size)


def _before_helpers(character: Character) -> csr_array:
    """The weights with each helper's shared out to the two joints that it stands between. Its band is no island."""
    shares = eye_array(len(character.rig.names)).tolil()
    for helper in character.rig.helpers:
        if (parent := character.skin_parents[helper.source]) >= 0:
            shares[helper.joint, [helper.joint, helper.source, parent]] = 0, helper.weight, 1 - helper.weight
    table = (character.weights @ shares.tocsr()).tocsr()
    table.eliminate_zeros()
    return table


def _told(kind: str, found: dict[int, Ints], distances: Floats, fabric: Fabric, unit: float) -> Iterator[Fault]:
    for joint, vertices in found.items():
        for mesh in np.unique(fabric.meshes[vertices]):
            own = np.unique(vertices[fabric.meshes[vertices] == mesh])
            distance, names = (
                float(distances[own].max()),
                {"joint": fabric.rig.names[joint], "mesh": str(fabric.mesh_names[mesh])},
            )
            if distance >= _LEAST_DISTANCE.get(kind, 0):
                words = _WORDS[kind].format(count=counted(len(own), "vertex", "vertices"), **names)
                text = f"{words}: the skin is up to {millimetres(distance * fabric.size * unit)} out of place."
                yield {"kind": kind, **names, "vertices": own.tolist(), "distance": distance, "text": text}


def _mend_unweighted(character: Character, fabric: Fabric, weights: csr_array) -> tuple[csr_array, dict[int, Ints]]:
    unknown = character.is_unweighted & fabric.is_skin
    if not len(rows := np.flatnonzero(unknown)):
        return weights, {}
    return with_rows(weights, rows, fabric.filled(weights, unknown)), by_joint(rows, weights[rows].argmax(axis=1))


def _limited(weights: csr_array, most: int | None) -> tuple[csr_array, dict[int, Ints]]:
    if most is None or not len(rows := np.flatnonzero(np.diff(weights.indptr) > most)):
        return weights, {}
    limited = weight_table(*heaviest_influences(weights[rows], most), weights.shape[1])
    return with_rows(weights, rows, limited), {int((weights[rows] - limited).maximum(0).sum(axis=0).argmax()): rows}


def _trimmed(weights: csr_array, most: int) -> csr_array:
    """Filling leaves a trace of every joint around."""
    weights = weights.copy()
    weights.data[weights.data < 1e-3] = 0
    return weight_table(*heaviest_influences(weights, most), weights.shape[1])


class _Probe:
    """Poses in which a change of weights shows: the range of motion, and a few that bend every joint a little."""

    def __init__(self, character: Character) -> None:
        self._character = character
        self._motions: Floats | None = None

    def _poses(self) -> Pose:
        rest, rom = self._character.rest_pose, self._character.clips["rom"]
        turns = rotation.from_rotation_vector(
            np.random.default_rng(0).normal(0, 0.08, (len(rest.scales), 4, 3)).swapaxes(0, 1)
        )
        bent = Pose.from_parts(
            rest.rig,
            rotations=quaternion.multiply(rest.rotations, turns),
            translations=rest.translations,
            scales=rest.scales,
        )
        return stacked([rom.sample(np.linspace(rom.start, rom.end, min(int(10 * rom.duration) + 2, 240))), bent])

    def distances(self, rows: Ints, change: csr_array) -> Floats:
        """How far, at most, an `(N, J)` change of those vertices' weights moves each under LBS."""
        bound = self._character.bind_pose
        if self._motions is None:
            worlds = self._character.rig.world_matrices(self._poses())
            self._motions = (worlds @ affine.inverted(bound.world_from_joint))[..., :3, :].reshape(len(worlds), -1, 12)
        points, result = np.column_stack([bound.points[rows], np.ones(len(rows))]), np.zeros(len(rows))
        for motions in self._motions:
            moves = np.einsum("nij,nj->ni", (change @ motions).reshape(-1, 3, 4), points)
            result = np.maximum(result, np.einsum("ni,ni->n", moves, moves))
        return np.sqrt(result)


def _notes(character: Character) -> Iterator[str]:
    skinned = [mesh for mesh in character.meshes if mesh.skinned and len(mesh.faces)]
    if not skinned:
        yield "No mesh is skinned, so there are no weights to check."
    hard = dict.fromkeys(
        mesh.name
        for mesh in skinned
        if (mesh.weights.max(axis=1) > 0.999).all()
        and np.ptp(np.where(mesh.weights > 0.5, mesh.joints, 0).sum(axis=1)[mesh.faces], axis=1).any()
    )
    if hard:
        yield f"Each vertex of {listing(hard)} follows one joint alone. That is a style, but it creases."


def mention(faults: Sequence[Fault]) -> list[str]:
    """A sentence for whoever is looking at something else, if there are any."""
    if not faults:
        return []
    return [
        f"The weights have {counted(len(faults), 'fault')}, which no method cures and which spoil a comparison. "
        f'{faults[0]["text"]} "skinning check" lists them, and "skinning fix" mends them.'
    ]
