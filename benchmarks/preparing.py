"""The methods that precompute, comparing, and automatic weights."""

from argparse import Namespace
from dataclasses import replace
from functools import partial

import numpy as np

import skinning
from benchmarks.inputs import Job, liveliest_clip, tiled
from benchmarks.measuring import Table, best_times, in_new_process, once
from benchmarks.peers import Usd
from skinning import Character
from skinning.geometry.triangles import diagonal


def methods(characters: list[Character], _: Namespace) -> Table:
    """`cor` and `mush` on 100,000 vertices, preparing each for the character itself, and comparing a clip"""
    yield [
        "character",
        "cor over our DQS",
        "mush over USD's DQS",
        "preparing cor",
        "preparing mush",
        "comparing LBS and DQS",
    ]
    for character in characters:
        copies = -(-100_000 // len(character.vertices))
        job: Job = tiled(character, copies * len(character.vertices))
        copy = np.arange(len(job.vertices)) // len(character.vertices)
        job = job._replace(
            vertices=job.vertices + np.float32(0.01 * diagonal(job.vertices)) * copy[:, None].astype(np.float32)
        )
        faces = (character.faces + len(character.vertices) * np.arange(copies)[:, None, None]).reshape(-1, 3)
        deform = partial(skinning.Skin(*job[:3], faces=faces).deform, job.matrices, out=job.vertices.copy(), threads=1)
        jobs = [partial(deform, method=method) for method in ("dqs", "cor", "mush")]
        for each in jobs:
            each()
        dqs, cor, mush, usd = best_times(*jobs, Usd(job, "dqs"))
        preparing = [once(partial(replace(character).skin.prepare, method)) for method in ("cor", "mush")]
        clip = liveliest_clip(character)
        skinning.compare(character, clip, time=clip.end)
        comparing = (
            f"{once(partial(skinning.compare, replace(character), clip)):.2f} s for {len(clip.frame_times())} frames"
        )
        yield [
            character.name,
            f"{cor / dqs:.1f}x",
            f"{mush / usd:.2f}x",
            *(f"{each:.2f} s" for each in preparing),
            comparing,
        ]


_COIL = """
import numpy as np
from skinning.scene.schema import Shape
from skinning.scene.shapes import tube
from skinning.weights import bone_heat
def coiled(points):
    x, y, z = points.T
    return np.column_stack([(3 + y) * np.cos(x / 3), z + x / 12, (3 + y) * np.sin(x / 3)])
def coil(rings):
    mesh = tube(Shape(shape="tube", end=[50, 0, 0], rings=rings, sides=100))
    joints = coiled(np.linspace([0, 0, 0], [50, 0, 0], 51))
    return coiled(mesh.vertices), mesh.faces, joints[:-1], joints[1:]
bone_heat(*coil(3))
arguments = coil(1000)
"""


def weights(characters: list[Character], _: Namespace) -> Table:
    """Automatic weights, and the mean distance that they put between a character and itself over its first clip"""
    yield ["mesh", "time", "added memory", "mean distance, of the size"]
    seconds, memory = in_new_process(_COIL, "bone_heat(*arguments)")
    yield ["a coil of 100,000 vertices and 50 joints", f"{seconds:.1f} s", f"{memory / 1e6:.0f} MB", ""]
    for character in characters:
        clip, rebound = (character.clips or [character.clips["rom"]])[0], skinning.weights.rebind(character)
        poses = clip.sample(clip.frame_times())
        gaps = np.linalg.norm(rebound.deform(poses, method="lbs") - character.deform(poses, method="lbs"), axis=-1)
        share = gaps.mean() / diagonal(character.deform(character.rest_pose))
        yield [character.name, f"{once(partial(skinning.weights.rebind, character)):.2f} s", "", f"{share:.3%}"]
