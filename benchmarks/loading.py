"""Large generated files, each loaded at a tenth of its size too."""

import tempfile
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.measuring import Table, in_new_process
from skinning import Character
from tests.builders import fbx, gltf
from tests.builders.samples import ARM, write_samples

RNG = np.random.default_rng(0)


def _glb(size: float) -> tuple[bytes, int]:
    data = gltf.arm(int(12_000 * size), 100).binary()
    return data, len(data)


def _decoded(records: list) -> int:
    return sum(sum(getattr(value, "nbytes", 8) for value in values) + _decoded(below) for _, values, below in records)


def _fbx_mesh(size: float) -> tuple[bytes, int]:
    document = fbx.arm(rings=int(6400 * size), sides=100)
    vertices = next(record for record in document.objects if record[0] == "Geometry")[2][0][1][0]
    vertices += RNG.normal(0, 1e-4, vertices.shape)  # A perfect tube would compress to almost nothing.
    return document.binary(), _decoded(document.objects)


def _fbx_motion(size: float) -> tuple[bytes, int]:
    document, joint, times = fbx.Fbx(), 0, np.arange(int(12_000 * size)) / 60
    layer = document.take("long", times[-1])
    for number in range(65):
        joint = document.model(f"joint {number}", joint if number % 5 else 0, Lcl_Translation=(1, 0, 0))
        for part in "XYZ":
            document.curve(layer, joint, "Lcl Rotation", part, times, np.cumsum(RNG.normal(size=len(times))), 0x108)
    return document.binary(), _decoded(document.objects)


def _bvh(size: float) -> tuple[bytes, int]:
    frames = RNG.uniform(-90, 90, (int(20_000 * size), 93))
    joints = "JOINT j{}\n{{\nOFFSET 0 1 0\nCHANNELS 3 Zrotation Xrotation Yrotation\n"
    hierarchy = "".join(map(joints.format, range(31))).replace("JOINT", "ROOT", 1) + "}\n" * 31
    rows = "\n".join(" ".join(f"{value:.4f}" for value in row) for row in frames)
    return f"HIERARCHY\n{hierarchy}MOTION\nFrames: {len(frames)}\nFrame Time: 0.01\n{rows}".encode(), frames.nbytes


def scene_of_keys(size: float) -> tuple[bytes, int]:
    keys = "".join(
        f"        - {{frame: {frame}, rotate: [0, {frame % 7}, {frame % 11}]}}\n" for frame in range(int(5000 * size))
    )
    text = f"{ARM}clips:\n  long:\n    keys:\n      elbow:\n{keys}".encode()
    return text, 0


_FILES: dict[str, Callable[[float], tuple[bytes, int]]] = {
    "mesh.glb": _glb,
    "mesh.fbx": _fbx_mesh,
    "motion.fbx": _fbx_motion,
    "motion.bvh": _bvh,
    "keys.yaml": scene_of_keys,
}
# A small file first, so that imports and compiled code are not counted.
_WARM = "import skinning; skinning.load(sys.argv[2])"


def large_files(_: list[Character], __: Namespace) -> Table:
    """Loading large generated files, and the cost over that of a tenth of the size"""
    yield ["file", "size", "time", "added memory, over its arrays'", "time for 10x", "memory for 10x"]
    with tempfile.TemporaryDirectory() as folder:
        write_samples(Path(folder))
        for name, make in _FILES.items():
            path, small, costs = Path(folder, name), Path(folder, f"small {name}"), []
            small.write_bytes(make(0.002)[0])
            for size in (0.1, 1):
                data, decoded = make(size)
                path.write_bytes(data)
                costs.append(min(in_new_process(_WARM, "skinning.load(sys.argv[1])", path, small) for _ in range(2)))
            (seconds, memory), growth = costs[1], np.divide(costs[1], np.maximum(costs[0], 1e-9))
            added = f"{memory / 1e6:.0f} MB" + (f", {memory / decoded:.1f}x" if decoded else "")
            yield [name, f"{len(data) / 1e6:.1f} MB", f"{seconds:.2f} s", added, *(f"{each:.1f}x" for each in growth)]
