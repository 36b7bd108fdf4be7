"""Morph targets that make a plain LBS player show another method's result.

LBS takes a vertex `v` to `A v + t`, where `A` is the blend of its joints' matrices. The offset that would land it
where the other method does is `A^-1` times the difference. Over a clip these offsets span few dimensions: the
principal components become the targets, and the offsets' projections their weights.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skinning.blend import MorphTarget
from skinning.blend.influences import weight_table
from skinning.character import Character, with_morphs
from skinning.geometry.triangles import diagonal
from skinning.rig import Clip, Clips, Pose, Track
from skinning.rig.baking import Channel, bake, padded
from skinning.rig.clip import key_times
from skinning.support.arrays import Floats, Ints, unit
from skinning.support.names import unique_names

CORRECTIVE = "lbs-to-"  # How their names begin, which is all that marks them in a file.
_DAMPING = 0.02  # Where LBS has squeezed the skin to less than this share, no offset is asked to undo it.
_FIT_BUDGET = 4_000_000  # vertices times frames held at once
_FPS = 60


class Fit(NamedTuple):
    clip: str
    targets: int
    error: float  # the largest distance left, as a share of the character's size
    joint: str  # where and when that is
    time: float
    is_singular: bool  # whether LBS has squeezed the skin there to almost nothing


class _Problem:
    """The vertices that can differ, and what they should do in any pose."""

    def __init__(self, goal: Character, player: Character, method: str) -> None:
        self.goal, self.player, self.method = goal, player, method
        self.size = diagonal(goal.deform(goal.rest_pose, method="lbs")) or 1.0
        self.table = weight_table(player.skin.joints, player.skin.weights, len(player.binding.joints))
        self.select(np.arange(len(goal.vertices)))

    def select(self, vertices: Ints) -> None:
        self.vertices, self._rows = vertices, self.table[vertices]

    def gaps(self, pose: Pose) -> Floats:
        """`(N, 3)`, as shares of the size."""
        return (self.goal.deform(pose, method=self.method) - self.player.deform(pose, method="lbs"))[
            self.vertices
        ] / self.size

    def blends(self, pose: Pose) -> Floats:
        """`(N, 3, 3)`, into shares of the size."""
        return (self._rows @ self.player.transforms(pose)[:, :, :3].reshape(-1, 9)).reshape(-1, 3, 3) / self.size

    def normal_offsets(self, pose: Pose) -> Floats:
        """Players turn normals by the blended matrix, as they do positions."""
        wanted = self.goal.deform_with_normals(pose, method=self.method)[1][self.vertices]
        unmoved = np.broadcast_to(np.eye(4), (len(self.player.binding.joints), 4, 4))
        given = self.player.skin.deform_with_normals(unmoved, morph_weights=pose.morph_weights)[1][self.vertices]
        return unit(_solved(self.blends(pose), wanted)) - given


def _solved(matrices: Floats, vectors: Floats) -> Floats:
    """`A^-1 v`, damped where `A` is nearly singular."""
    squares = matrices.transpose(0, 2, 1) @ matrices
    damping = _DAMPING**2 * np.trace(squares, axis1=1, axis2=2) / 3 + 1e-300
    a, b, c = np.moveaxis(squares + damping[:, None, None] * np.eye(3), 1, 0)
    adjugate = np.stack([np.cross(b, c), np.cross(c, a), np.cross(a, b)], axis=1)
    inverse = adjugate / np.maximum(np.sum(a * adjugate[:, 0], axis=1), 1e-300)[:, None, None]
    first = np.einsum("nij,nj->ni", inverse, np.einsum("nji,nj->ni", matrices, vectors))
    # A second step takes the damping's bias out wherever the matrix is sound.
    return first + damping[:, None] * np.einsum("nij,nj->ni", inverse, first)


def _times(clip: Clip, most: int) -> Floats:
    times = np.union1d(key_times(clip), np.linspace(clip.start, clip.end, min(int(clip.duration * _FPS) + 2, 20_000)))
    times = times[np.append(np.diff(times) > 1e-4, True)]
    return times[np.linspace(0, len(times) - 1, min(most, len(times))).round().astype(int)]


def _fit(problem: _Problem, clip: Clip, tolerance: float, most: int) -> tuple[list[MorphTarget], list[Track]]:
    problem.select(np.arange(len(problem.goal.vertices)))
    widest = np.zeros(len(problem.vertices))
    for time in _times(clip, 2000):
        widest = np.maximum(widest, np.linalg.norm(problem.gaps(clip.sample(time)), axis=1))
    if widest.max(initial=0) <= 0.7 * tolerance:
        return [], []
    problem.select(np.flatnonzero(widest > 0.02 * tolerance))

    poses = [clip.sample(time) for time in _times(clip, min(max(_FIT_BUDGET // len(problem.vertices), 2 * most), 1000))]
    blends, gaps = (np.array([part(pose) for pose in poses], np.float32) for part in (problem.blends, problem.gaps))
    # In this unit an offset is about as long as the distance that it makes up, whatever the mesh's own scale.
    units = np.sqrt(np.mean(np.square(blends, dtype=np.float64), axis=(0, 2, 3)) * 3)[:, None] + 1e-30
    offsets = np.array(
        [_solved(matrices.astype(float), gap) * units for matrices, gap in zip(blends, gaps, strict=True)], np.float32
    )
    flat = offsets.reshape(len(poses), -1)
    strengths, mixes = np.linalg.eigh((flat @ flat.T).astype(float))
    basis = unit(mixes[:, strengths > 1e-7 * strengths[-1]][:, ::-1][:, : max(most - 1, 1)].T @ flat)
    weights = flat @ basis.T

    # A singular vertex is beyond help, and must not make the others pay for targets.
    left = np.einsum("fnij,fnj->fni", blends, offsets / units.astype(np.float32))
    count = 0
    while count < len(basis) and np.square(left).sum(axis=2).max() > (0.7 * tolerance) ** 2:
        step = (basis[count].reshape(-1, 3) / units).astype(np.float32)
        left -= weights[:, count, None, None].astype(np.float32) * np.einsum("fnij,nj->fni", blends, step)
        count += 1
    if not count:
        return [], []
    peaks = np.abs(weights[:, :count]).max(axis=0)
    basis, weights = basis[:count], weights[:, :count] / peaks

    normals = np.linalg.pinv(weights) @ np.array([problem.normal_offsets(pose).ravel() for pose in poses], np.float32)
    shapes = (basis * peaks[:, None]).reshape(count, -1, 3)
    targets = [
        MorphTarget(problem.vertices, shape / units, normal.reshape(-1, 3))
        for shape, normal in zip(shapes, normals, strict=True)
    ]

    def evaluate(times: Floats) -> Floats:
        rows = [
            basis @ (_solved(problem.blends(pose), problem.gaps(pose)) * units).ravel() / peaks
            for pose in map(clip.sample, times)
        ]
        return padded([np.reshape(rows, (len(times), count, 1))])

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
    worst = -1.0, 0, 0.0
    for time in np.concatenate([times, *(times[:-1] + share * np.diff(times) for share in (0.37, 0.71))]).tolist():
        gaps = problem.goal.deform(plain.sample(time), method=problem.method) - result.deform(
            clip.sample(time), method="lbs"
        )
        lengths = np.linalg.norm(gaps, axis=1)
        worst = max(worst, (float(lengths.max()), int(lengths.argmax()), time))
    error, vertex, time = worst
    problem.select(np.array([vertex]))
    scales = np.linalg.svd(problem.blends(plain.sample(time))[0], compute_uv=False)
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
