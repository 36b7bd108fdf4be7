"""Deformed vertices, frame by frame: one .npz, or a numbered OBJ or PLY for each frame."""

import zipfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from skinning.character import Character
from skinning.support.arrays import Floats, Ints
from skinning.support.files import replacing


def write_npz(character: Character, frames: Iterable[Floats], times: Floats, path: Path, **facts: str) -> list[Path]:
    """`points` is written as it is worked out, so that a long clip need not fit in memory."""
    others = {
        "times": times,
        "faces": _outward_faces(character, times[0]),
        "up": character.up,
        "unit": character.unit,
        **facts,
    }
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


def write_meshes(
    character: Character, frames: Iterable[Floats], count: int, path: Path, *, times: Floats | None = None
) -> list[Path]:
    """`out.obj` for one frame, or else `out_0001.obj` and so on. None replaces an older file until all are whole.

    `times` are those of the frames in the default clip, if they are not spread evenly over it.
    """
    import trimesh

    digits = max(4, len(str(count)))
    paths = (
        [path.with_stem(f"{path.stem}_{number:0{digits}}") for number in range(1, count + 1)] if count > 1 else [path]
    )
    kind = path.suffix.lower()[1:]
    options = {"include_normals": False, "header": None, "digits": 10} if kind == "obj" else {}
    if times is None:
        clip = character.clips.default if character.clips else None
        times = np.linspace(clip.start, clip.end, count) if clip else np.zeros(count)
    with ExitStack() as drafts:
        for name, points, time in zip(paths, frames, times, strict=True):
            data = trimesh.Trimesh(points, _outward_faces(character, time), process=False).export(
                file_type=kind, **options
            )
            drafts.enter_context(replacing(name)).write_bytes(data.encode() if isinstance(data, str) else data)
    return paths


def _outward_faces(character: Character, time: float) -> Ints:
    """The faces, with those reversed that the pose mirrors. A frame has no transform to tell a reader so."""
    pose = character.clips.default.sample(time) if character.clips else character.rest_pose
    is_mirrored = np.linalg.det(character.transforms(pose)[..., :3].astype(np.float64)) < 0
    if not is_mirrored.any():
        return character.faces
    shares = (is_mirrored[character.skin.joints] * character.skin.weights).sum(axis=1)
    return np.where(
        shares[character.faces].mean(axis=1, keepdims=True) > 0.5, character.faces[:, ::-1], character.faces
    )
