"""Real characters' weights, tiled to any size."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import skinning
from skinning.algebra import affine, rotation
from skinning.blend.influences import heaviest_influences, weight_table
from skinning.geometry.triangles import diagonal
from skinning.support.arrays import Floats, Ints, unit
from skinning.support.files import bundled


class Job(NamedTuple):
    vertices: Floats
    joints: Ints
    weights: Floats
    matrices: Floats  # (J, 4, 4)

    def skin(self, *, normals: bool = False) -> skinning.Skin:
        return skinning.Skin(*self[:3], normals=unit(self.vertices) if normals else None)


def open_characters(files: Sequence[Path]) -> list[skinning.Character]:
    return [skinning.load(file) for file in files or [bundled("scenes", "figure.yaml")]]


def liveliest_clip(character: skinning.Character) -> skinning.Clip:
    """The one that turns its joints the most."""

    def motion(clip: skinning.Clip) -> float:
        return float(np.ptp(clip.sample(np.linspace(clip.start, clip.end, 9)).rotations, axis=0).sum())

    return max(character.clips or [character.clips["rom"]], key=motion)


def tiled(character: skinning.Character, count: int) -> Job:
    """The character's vertices in their own order, repeated, and a pose of it with rigid joints."""
    skin, clip = character.skin, liveliest_clip(character)
    palette = character.transforms(clip.sample(clip.start + 0.4 * clip.duration)).astype(np.float64)
    matrices = affine.compose(palette[..., 3], rotation.nearest(palette[..., :3]))
    # Heaviest first, with ties in joint order: then USD picks the same pivot for DQS.
    joints, weights = heaviest_influences(weight_table(skin.joints, skin.weights, len(palette)))
    copy, picks = np.divmod(np.arange(count), len(joints))
    # Each copy stands a little aside, or it would be merged with the others as a seam is.
    aside = np.float32(1e-5 * diagonal(skin.vertices) * copy)[:, None]
    return Job(skin.vertices[picks] + aside, joints[picks], weights[picks], matrices)


def shuffled(job: Job) -> Job:
    order = np.random.default_rng(0).permutation(len(job.vertices))
    return Job(job.vertices[order], job.joints[order], job.weights[order], job.matrices)


def unevenly_scaled(job: Job) -> Job:
    scales = np.random.default_rng(0).uniform(0.8, 1.25, (len(job.matrices), 1, 4))
    return job._replace(matrices=job.matrices * np.where([1, 1, 1, 0], scales, 1))


def with_eight_influences(job: Job) -> Job:
    """Each vertex also takes a share of the joints that follow its heaviest one, until it has eight."""
    count = len(job.matrices)
    extra = (job.joints[:, :1] + np.arange(1, 9)) % count
    shares = np.broadcast_to(np.linspace(0.04, 0.01, 8, dtype=np.float32), extra.shape)
    table = weight_table(np.hstack([job.joints, extra]), np.hstack([job.weights, shares]), count)
    joints, weights = heaviest_influences(table, 8)
    return job._replace(joints=joints, weights=weights)
