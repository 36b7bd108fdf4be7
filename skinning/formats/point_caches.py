"""Deformed vertices, frame by frame: one .npz, or a numbered OBJ or PLY for each frame."""

import zipfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from skinning.character import Character
from skinning.support.arrays import Floats
from skinning.support.files import replacing


def write_npz(character: Character, frames: Iterable[Floats], times: Floats, path: Path, **facts: str) -> list[Path]:
    """`points` is written as it is worked out, so that a long clip need not fit in memory."""
    others = {"times": times, "faces": character.faces, "up": character.up, "unit": character.unit, **facts}
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        with archive.open("points.npy", "w", force_zip64=True) as file:
            header = {"descr": "<f4", "fortran_order": False, "shape": (len(times), *character.vertices.shape)}
            np.lib.format.write_array_header_1_0(file, header)
            for points in frames:
                file.write(points.astype("<f4").tobytes())
        for name, values in others.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.asarray(values), allow_pickle=False)
    return [path]


def write_meshes(character: Character, frames: Iterable[Floats], count: int, path: Path) -> list[Path]:
    """`out.obj` for one frame, or else `out_0001.obj` and so on. None replaces an older file until all are whole."""
    import trimesh

    digits = max(4, len(str(count)))
    paths = (
        [path.with_stem(f"{path.stem}_{number:0{digits}}") for number in range(1, count + 1)] if count > 1 else [path]
    )
    kind = path.suffix.lower()[1:]
    options = {"include_normals": False, "header": None, "digits": 10} if kind == "obj" else {}
    with ExitStack() as drafts:
        for name, points in zip(paths, frames, strict=True):
            data = trimesh.Trimesh(points, character.faces, process=False).export(file_type=kind, **options)
            drafts.enter_context(replacing(name)).write_bytes(data.encode() if isinstance(data, str) else data)
    return paths
