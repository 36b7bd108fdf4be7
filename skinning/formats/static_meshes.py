"""Meshes with no rig, with the file's vertex order kept."""

import io
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from skinning.character import Character
from skinning.errors import SkinningError
from skinning.formats.materials import from_srgb
from skinning.formats.obj import read_obj
from skinning.formats.ply import read_off, read_ply
from skinning.formats.polygons import PolygonMesh, Polygons
from skinning.geometry.triangles import vertex_normals
from skinning.mesh import Mesh, rigid_influences
from skinning.rig import Pose, Rig
from skinning.support.arrays import Floats, Ints, finite
from skinning.support.files import read_bytes


def read(path: Path) -> Character:
    """A character of one joint, which carries the mesh."""
    data, kind = read_bytes(path), path.suffix.lower()[1:]
    found = read_obj(data, path) if kind == "obj" else {"ply": read_ply, "off": read_off, "stl": _read_stl}[kind](data)
    if not (found.counts >= 3).any():
        raise SkinningError(f"it has no faces, or is not {kind.upper()} at all")
    vertices = finite(found.vertices, "the vertices", ("V", 3), np.float32)
    polygons, colors = Polygons(vertices, found.corners, found.counts), None
    if found.colors is not None:
        given = finite(found.colors, "the vertices' colours", ("V", "C")).clip(0, 1)
        colors = from_srgb(np.pad(given, [(0, 0), (0, 4 - given.shape[1])], constant_values=1))

    mesh = rigid_mesh(path.stem, vertices, polygons.faces, colors)
    if found.uv_corners is not None:
        mesh = replace(mesh, uv=found.uv, uv_faces=found.uv_corners[polygons.face_corners])
    if found.polygon_materials is not None:
        mesh = replace(mesh, materials=found.materials, face_materials=found.polygon_materials[polygons.face_polygons])
    pose = Pose.from_parts(Rig((path.stem,), np.array([-1])))
    return Character(pose, (mesh,), source=path, omitted=found.omitted)


def rigid_mesh(name: str, vertices: Floats, faces: Ints, colors: Floats | None = None) -> Mesh:
    """A smooth-shaded mesh on joint 0."""
    influences = rigid_influences(0, len(vertices))
    normals = vertex_normals(vertices, faces)
    return Mesh(name, vertices, faces, *influences, skinned=False, normals=normals, colors=colors)


def _read_stl(data: bytes) -> PolygonMesh:
    import trimesh

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            scene = trimesh.load_scene(io.BytesIO(data), "stl", process=False)
            (shape,) = scene.geometry.values() if len(scene.geometry) == 1 else (scene.to_mesh(),)
    except Exception as error:  # trimesh has no error class of its own.
        raise SkinningError(f"not a readable STL file ({type(error).__name__}: {error})") from None
    faces = np.asarray(getattr(shape, "faces", ()))
    return PolygonMesh(shape.vertices, faces.ravel(), np.full(len(faces), 3))
