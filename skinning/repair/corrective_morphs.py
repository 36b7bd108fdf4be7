"""Morph targets that make a plain LBS player show another method's result.

LBS takes a vertex `v` to `A v + t`, where `A` is the blend of its joints' matrices. The offset that would land it
where the other method does is `A^-1` times the difference. Over a clip these offsets span few dimensions: the
principal components become the targets, and the offsets' projections their weights.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skinning.blend import MorphTarget
from skinning.character import Character, with_morphs
from skinning.geometry.triangles import diagonal
from skinning.repair import kernels
from skinning.rig import Clip, Clips, Pose, Track
from skinning.rig.baking import Channel, bake, padded
from skinning.rig.clip import key_times
from skinning.support.arrays import Floats, Ints, unit
from skinning.support.names import unique_names

CORRECTIVE = "lbs-to-"  # How their names begin, which is all that marks them in a file.
_DAMPING = 0.02  # Where LBS has squeezed the skin to less than this share, no offset is asked to undo it.
_FIT_BUDGET = 4_000_000  # vertices times frames held at once
_BATCH = 100_000  # the same, for what should stay in the cache
_FPS = 60


class Fit(NamedTuple):
    clip: str
    targets: int
    error: float  # the largest distance left, as a share of the character's size
    joint: str  # where and when that is
    time: float
    is_singular: bool  # whether LBS has squeezed the skin there to almost nothing


class _Problem:
    """The vertices that can differ, and what they should do in any `(F,)` batch of poses."""

    def __init__(self, goal: Character, player: Character, method: str) -> None:
        self.goal, self.player, self.method = goal, player, method
        self.size = diagonal(goal.deform(goal.rest_pose, method="lbs")) or 1.0
        self.select(np.arange(len(goal.vertices)))

    def select(self, vertices: Ints) -> None:
        self.vertices, skin = vertices, self.player.skin
        self._influences = skin.joints[vertices], skin.weights[vertices]

    def in_parts(self, poses: Pose) -> Iterator[Pose]:
        step = max(_BATCH // len(self.goal.vertices), 1)
        return (poses[start : start + step] for start in range(0, poses.shape[0], step))

    def gaps(self, poses: Pose) -> Floats:
        """`(F, N, 3)`, as shares of the size."""
        gaps = self.goal.deform(poses, method=self.method)
        gaps -= self.player.deform(poses, method="lbs")
        return gaps.take(self.vertices, axis=1) / np.float32(self.size)

    def blends(self, poses: Pose) -> Floats:
        """`(F, N, 3, 3)`, into shares of the size."""
        blends = np.zeros((poses.shape[0], len(self.vertices), 3, 3), np.float32)
        kernels.blend_matrices(self.player.transforms(poses) / np.float32(self.size), *self._influences, blends)
        return blends

    def offsets(self, poses: Pose) -> Floats:
        """`(F, N, 3)`: what makes up the gaps, before skinning."""
        return np.concatenate([_solved(self.blends(part), self.gaps(part)) for part in self.in_parts(poses)])

    def normal_offsets(self, poses: Pose, blends: Floats) -> Floats:
        """Players turn normals by the blended matrix, as they do positions."""
        wanted = self.goal.deform_with_normals(poses, method=self.method)[1].take(self.vertices, axis=1)
        unmoved = np.broadcast_to(np.eye(4), (len(self.player.binding.joints), 4, 4))
        weights = poses.morph_weights if poses.morph_weights.size else None
        given = self.player.skin.deform_with_normals(unmoved, morph_weights=weights)[1].take(self.vertices, axis=-2)
        return unit(_solved(blends, wanted)) - given


def _solved(matrices: Floats, vectors: Floats) -> Floats:
    """`A^-1 v`, damped where `A` is nearly singular. Both are float32."""
    result = np.empty(vectors.shape, np.float32)
    kernels.solve(matrices.reshape(-1, 3, 3), vectors.reshape(-1, 3), _DAMPING, result.reshape(-1, 3))
    return result


def _squares(vectors: Floats) -> Floats:
    result = np.empty(vectors.shape[:-1], np.float32)
    kernels.squared_lengths(vectors.reshape(-1, 3), result.reshape(-1))
    return result


def _times(clip: Clip, most: int) -> Floats:
    times = np.union1d(key_times(clip), np.linspace(clip.start, clip.end, min(int(clip.duration * _FPS) + 2, 20_000)))
    times = times[np.append(np.diff(times) > 1e-4, True)]
    return times[np.linspace(0, len(times) - 1, min(most, len(times))).round().astype(int)]


def _fit(problem: _Problem, clip: Clip, tolerance: float, most: int) -> tuple[list[MorphTarget], list[Track]]:
    problem.select(np.arange(len(problem.goal.vertices)))
    parts = problem.in_parts(clip.sample(_times(clip, 2000)))
    widest = np.sqrt(reduce(np.maximum, (_squares(problem.gaps(part)).max(axis=0) for part in parts)))
    if widest.max(initial=0) <= 0.7 * tolerance:
        return [], []
    problem.select(np.flatnonzero(widest > 0.02 * tolerance))

    poses = clip.sample(_times(clip, min(max(_FIT_BUDGET // len(problem.vertices), 2 * most), 1000)))
    blends = problem.blends(poses)
    # In this unit an offset is about as long as the distance that it makes up, whatever the mesh's own scale.
    units = np.sqrt(np.einsum("fnij,fnij->n", blends, blends) / (3 * len(blends)))[:, None] + np.float32(1e-30)
    offsets = _solved(blends, np.concatenate([problem.gaps(part) for part in problem.in_parts(poses)])) * units
    flat = offsets.reshape(len(offsets), -1)
    strengths, mixes = np.linalg.eigh((flat @ flat.T).astype(float))
    basis = unit(mixes[:, strengths > 1e-7 * strengths[-1]][:, ::-1][:, : max(most - 1, 1)].T.astype(np.float32) @ flat)
    weights = flat @ basis.T

    # A singular vertex is beyond help, and must not make the others pay for targets.
    left, count = np.zeros_like(offsets), 0
    worst = kernels.add_moves(blends, offsets / units, np.ones(len(blends), np.float32), left)
    while count < len(basis) and worst > (0.7 * tolerance) ** 2:
        step = (basis[count].reshape(1, -1, 3) / units).astype(np.float32)
        worst = kernels.add_moves(blends, step, -weights[:, count].astype(np.float32), left)
        count += 1
    if not count:
        return [], []
    peaks = np.abs(weights[:, :count]).max(axis=0)
    basis, weights = basis[:count], weights[:, :count] / peaks

    starts = np.cumsum([0, *(part.shape[0] for part in problem.in_parts(poses))])
    turned = (problem.normal_offsets(poses[a:b], blends[a:b]).reshape(b - a, -1) for a, b in pairwise(starts))
    normals = np.linalg.pinv(weights).astype(np.float32) @ np.concatenate(list(turned))
    shapes = (basis * peaks[:, None]).reshape(count, -1, 3)
    targets = [
        MorphTarget(problem.vertices, shape / units, normal.reshape(-1, 3))
        for shape, normal in zip(shapes, normals, strict=True)
    ]

    def evaluate(times: Floats) -> Floats:
        parts = problem.in_parts(clip.sample(times))
        rows = [(problem.offsets(part) * units).reshape(part.shape[0], -1) @ basis.T / peaks for part in parts]
        return padded([np.concatenate(rows).astype(float)[..., None]])

    # Each weight may stray by as much as moves a vertex by a small share of the tolerance.
    channels = [Channel("", "morph", 0.3 / np.sqrt(count) / np.linalg.norm(shape, axis=1).max()) for shape in shapes]
    tracks = bake(channels, evaluate, _times(clip, 20_000), tolerance=tolerance, shortest=1e-3)
    return _from_zero_to_one(targets, tracks, has_room=count < most)


def _from_zero_to_one(
    targets: list[MorphTarget], tracks: list[Track], has_room: bool
) -> tuple[list[MorphTarget], list[Track]]:
    """The same sum with weights from 0 to 1, to which Blender clamps them.

    Each weight is counted from its lowest value, and one more target, held at 1, is the sum at those values.
    """
    signs = np.array([1 if track.values.max() >= -track.values.min() else -1 for track in tracks])
    weights = [sign * track.values for sign, track in zip(signs, tracks, strict=True)]
    lows = np.array([min(each.min(), 0) * has_room for each in weights])
    lows *= lows.min() < -1e-4
    spans = np.array([each.max() for each in weights]) - lows + 1e-30
    mixes = np.vstack([np.diag(spans), lows][: 1 + bool(lows.any())]) * signs
    shapes = np.tensordot(mixes, [(each.offsets, each.normal_offsets) for each in targets], 1)
    scaled = [
        replace(track, values=np.clip((values - low) / span, 0, 1))
        for track, values, low, span in zip(tracks, weights, lows, spans, strict=True)
    ]
    held = Track("", "morph", tracks[0].times[:1], np.ones(1))
    return [MorphTarget(targets[0].vertices, *shape) for shape in shapes], [*scaled, held][: len(shapes)]


def _with_targets(character: Character, named: dict[str, MorphTarget]) -> Character:
    """The character with more morphs, given over all its vertices. Meshes that share a name all get each of theirs."""
    parts = [[target.part(start, stop) for target in named.values()] for start, stop in pairwise(character.mesh_starts)]
    owners = [mesh.name for mesh in character.meshes]
    moved = {
        (owner, at)
        for owner, own in zip(owners, parts, strict=True)
        for at, each in enumerate(own)
        if len(each.vertices)
    }
    targets = [
        {at: each for at, each in enumerate(own) if (owner, at) in moved}
        for owner, own in zip(owners, parts, strict=True)
    ]
    return with_correctives_marked(with_morphs(character, list(named), targets))


def with_correctives_marked(character: Character) -> Character:
    """The character with those morphs known as correctives that are named as such."""
    rest = character.rest_pose
    names = frozenset(name for name in rest.rig.morph_names if f"/{CORRECTIVE}" in f"/{name}")
    if names == rest.rig.correctives:
        return character
    return replace(character, rest_pose=replace(rest, rig=replace(rest.rig, correctives=names)))


def without_correctives(character: Character) -> Character:
    """The character as it was before an export corrected it."""
    rest, kept = character.rest_pose, np.flatnonzero(~character.rig.is_corrective).tolist()
    if len(kept) == len(rest.morph_weights):
        return character
    rig = replace(rest.rig, morph_names=tuple(rest.rig.morph_names[index] for index in kept), correctives=frozenset())
    gone, places = set(rest.rig.morph_names) - set(rig.morph_names), {old: new for new, old in enumerate(kept)}
    rest = Pose(rig, rest.motions, rest.scales, rest.morph_weights[kept])
    meshes = (
        replace(mesh, morphs={places[at]: each for at, each in mesh.morphs.items() if at in places})
        for mesh in character.meshes
    )
    clips = (
        replace(clip, rest_pose=rest, tracks=tuple(track for track in clip.tracks if track.target not in gone))
        for clip in character.clips
    )
    return replace(character, rest_pose=rest, meshes=tuple(meshes), clips=Clips(clips))


def with_correctives(
    goal: Character, player: Character, method: str, tolerance: float, most: int, progress: Callable[[int, int], None]
) -> tuple[Character, list[Fit]]:
    """`player`, corrected so that under LBS it plays each clip as `goal` does under `method`."""
    problem, fitted = _Problem(goal, player, method), []
    for clip in goal.clips:
        fitted.append(_fit(problem, clip, tolerance, most))
        progress(len(fitted), 2 * len(goal.clips))
    wanted = [
        f"{CORRECTIVE}{method} {clip.name} {index + 1}"
        for clip, (targets, _) in zip(goal.clips, fitted, strict=True)
        for index in range(len(targets))
    ]
    names = unique_names([*goal.rig.morph_names, *wanted])[len(goal.rig.morph_names) :]
    result = _with_targets(
        player, dict(zip(names, (target for targets, _ in fitted for target in targets), strict=True))
    )

    clips, fits, unused = [], [], iter(names)
    for plain, clip, (targets, tracks) in zip(goal.clips, result.clips, fitted, strict=True):
        clips.append(replace(clip, tracks=(*clip.tracks, *(replace(track, target=next(unused)) for track in tracks))))
        fits.append(_checked(problem, plain, result, clips[-1], len(targets)))
        progress(len(goal.clips) + len(fits), 2 * len(goal.clips))
    return replace(result, clips=Clips(clips), method="lbs"), fits


def _checked(problem: _Problem, plain: Clip, result: Character, clip: Clip, targets: int) -> Fit:
    """Play the result, at the times that were fitted and between them."""
    times = _times(plain, 3000)
    times = np.concatenate([times, *(times[:-1] + share * np.diff(times) for share in (0.37, 0.71))])
    worst, step = (-1.0, 0, 0.0), max(_BATCH // len(result.vertices), 1)
    for part in (times[start : start + step] for start in range(0, len(times), step)):
        gaps = problem.goal.deform(plain.sample(part), method=problem.method)
        gaps -= result.deform(clip.sample(part), method="lbs")
        squares = _squares(gaps)
        frame, vertex = divmod(int(squares.argmax()), squares.shape[1])
        worst = max(worst, (float(squares[frame, vertex]) ** 0.5, vertex, float(part[frame])))
    error, vertex, time = worst
    problem.select(np.array([vertex]))
    scales = np.linalg.svd(problem.blends(plain.sample([time]))[0, 0], compute_uv=False)
    carriers = result.binding.joints[result.skin.joints[vertex]][
        result.skin.weights[vertex] > 0.2 * result.skin.weights[vertex].max()
    ]
    return Fit(
        clip.name,
        targets,
        error / problem.size,
        result.rig.names[carriers.max()],
        time,
        scales[2] < 5 * _DAMPING * scales[0],
    )
