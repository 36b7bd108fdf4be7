"""Meshes with no rig, through trimesh, with the file's vertex order kept."""

import io
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np

from skinning.character import Character
from skinning.errors import SkinningError
from skinning.formats.materials import from_srgb
from skinning.geometry.triangles import vertex_normals
from skinning.mesh import Mesh, rigid_influences
from skinning.rig import Pose, Rig
from skinning.support.arrays import Floats, Ints, finite, indices
from skinning.support.files import decode_text, read_bytes


def read(path: Path) -> Character:
    """A character of one joint, which carries the mesh."""
    import trimesh

    data, kind = read_bytes(path), path.suffix.lower()[1:]
    textured = kind == "obj" and b"mtllib" in data
    if kind == "obj":
        data = _positions_only(decode_text(data)).encode()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            scene = trimesh.load_scene(
                io.BytesIO(data), kind, process=False, maintain_order=True, fix_texture=False, skip_materials=True
            )
            (shape,) = scene.geometry.values() if len(scene.geometry) == 1 else (scene.to_mesh(),)
    except Exception as error:  # trimesh has no error class of its own.
        raise SkinningError(f"not a readable {kind.upper()} file ({type(error).__name__}: {error})") from None
    if not len(getattr(shape, "faces", ())):
        raise SkinningError(f"it has no faces, or is not {kind.upper()} at all")

    vertices = finite(shape.vertices, "the vertices", ("V", 3), np.float32)
    faces = indices(shape.faces, "the faces' vertex numbers", ("F", 3), len(vertices))
    colors = from_srgb(shape.visual.vertex_colors / 255) if shape.visual.kind == "vertex" else None
    pose = Pose.from_parts(Rig((path.stem,), np.array([-1])))
    mesh = rigid_mesh(path.stem, vertices, faces, colors)
    return Character(pose, (mesh,), source=path, omitted=("materials",) if textured else ())


def rigid_mesh(name: str, vertices: Floats, faces: Ints, colors: Floats | None = None) -> Mesh:
    """A smooth-shaded mesh on joint 0."""
    influences = rigid_influences(0, len(vertices))
    normals = vertex_normals(vertices, faces)
    return Mesh(name, vertices, faces, *influences, skinned=False, normals=normals, colors=colors)


def _positions_only(text: str) -> str:
    """An OBJ as its `v` lines and then its faces. trimesh would split it at every material and UV seam."""
    vertices: list[str] = []
    faces: list[str] = []
    for number, line in enumerate(text.replace("\\\n", " ").split("\n"), 1):
        keyword, *fields = line.partition("#")[0].split() or [""]
        try:
            if keyword == "v":
                if len([float(field) for field in fields]) < 3:
                    raise ValueError
                vertices.append("v " + " ".join(fields[:6] if len(fields) >= 6 else fields[:3]))
            elif keyword == "f":
                corners = [int(field.partition("/")[0]) for field in fields]
                corners = [corner if corner >= 0 else len(vertices) + 1 + corner for corner in corners]
                if len(corners) < 3 or min(corners) < 1:
                    raise ValueError
                faces += [f"f {corners[0]} {b} {c}" for b, c in pairwise(corners[1:])]
        except ValueError:
            raise SkinningError(
                f'line {number}: "{line.strip()[:60]}" is not a {"vertex" if keyword == "v" else "face"}'
            ) from None
    return "\n".join(vertices + faces)
