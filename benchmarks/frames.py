"""Whole frames: sampling, forward kinematics and skinning together."""

import subprocess
import tempfile
import tracemalloc
from argparse import Namespace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import skinning
from benchmarks.inputs import liveliest_clip
from benchmarks.measuring import Table, best_times, require_equal
from skinning import Character


def _in_blender(python: Path | None, character: Character) -> dict[str, np.ndarray] | None:
    if python is None or subprocess.run([python, "-c", "import bpy"], capture_output=True, check=False).returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        file, result = character.source, Path(folder, "result.npz")
        if file is None or file.suffix != ".glb":
            skinning.save(character, file := Path(folder, "character.glb"))
        subprocess.run([python, Path(__file__).with_name("blender.py"), file, result], check=True, capture_output=True)
        return dict(np.load(result))


def against_blender(characters: list[Character], arguments: Namespace) -> Table:
    """A frame by DQS, against Blender's `frame_set` and reading the vertices back"""
    yield ["character", "ours", "Blender", "ratio", "largest difference, of the size"]
    for character in characters:
        clip, out = (character.clips or [character.clips["rom"]])[0], np.empty_like(character.vertices)
        theirs = _in_blender(arguments.blender_python, character)
        time = float(theirs["time"]) if theirs else clip.start + 0.4 * clip.duration
        (seconds,) = best_times(lambda c=character, k=clip, t=time, o=out: c.deform(k.sample(t), method="dqs", out=o))
        if theirs is None:
            yield [character.name, f"{1e6 * seconds:.0f} us", "bpy is not installed", "", ""]
            continue
        # Blender orders the vertices its own way. It blends keys and picks DQS's pivot a little differently too.
        nearest = theirs["points"][KDTree(theirs["points"]).query(out)[1]]
        error = require_equal(out, nearest, "Blender", 2e-3)
        other = float(theirs["seconds"])
        yield [
            character.name,
            f"{1e6 * seconds:.0f} us",
            f"{1e6 * other:.0f} us",
            f"{other / seconds:.1f}x",
            f"{error:.0e}",
        ]


def batch(characters: list[Character], _: Namespace) -> Table:
    """1,000 frames sampled and deformed by DQS in one call, on one thread"""
    yield ["character", "a frame", "`deform`'s peak memory, over the output's"]
    for character in characters:
        clip = liveliest_clip(character)
        times, out = np.linspace(clip.start, clip.end, 1000), np.empty((1000, *character.vertices.shape), np.float32)
        (seconds,) = best_times(
            lambda c=character, k=clip, t=times, o=out: c.deform(k.sample(t), method="dqs", out=o, threads=1)
        )
        poses = clip.sample(times)
        tracemalloc.start()
        require_equal(character.deform(poses, method="dqs")[500].copy(), out[500], "batch", 0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield [character.name, f"{1e3 * seconds:.0f} us", f"{peak / out.nbytes:.2f}x"]
