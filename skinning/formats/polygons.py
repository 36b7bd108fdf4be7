"""What the readers share: polygon meshes with values at their corners, and a skinning method for each mesh."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skinning.errors import SkinningError
from skinning.geometry.triangles import vertex_normals
from skinning.geometry.triangulation import triangulate
from skinning.mesh import Material, Mesh
from skinning.support.arrays import Floats, Ints, indices, unit

_SOFT = np.cos(np.radians(20))
_SAME = 2e-3  # Unit normals this close differ only by an exporter's rounding.


class PolygonMesh(NamedTuple):
    """A mesh with no rig as its file lists it, unchecked."""

    vertices: Floats  # (V, 3)
    corners: Ints  # the vertices of each polygon in turn
    counts: Ints  # how many corners each polygon has
    colors: Floats | None = None  # (V, 3) or (V, 4), sRGB from 0 to 1
    uv: Floats | None = None  # (N, 2), from the top left
    uv_corners: Ints | None = None  # for each corner, its place in `uv`
    materials: tuple[Material, ...] = ()
    polygon_materials: Ints | None = None
    omitted: tuple[str, ...] = ()


class Polygons:
    """Polygons of `counts` corners each, cut into triangles."""

    def __init__(self, vertices: Floats, corners: Ints, counts: Ints) -> None:
        self._vertices, self._counts = vertices, indices(counts, "the polygons' sizes", ("N",), 2**31)
        self._corners = indices(corners, "the polygons' vertex numbers", ("N",), len(vertices))
        if self._counts.sum(dtype=np.int64) != len(corners):
            raise SkinningError(f"its polygons have {self._counts.sum():,} corners, but {len(corners):,} are listed")
        self.face_corners, self.face_polygons = triangulate(vertices, self._corners, self._counts)

    @property
    def faces(self) -> Ints:
        return self._corners[self.face_corners]

    def picks(self, per: str) -> Ints:
        """For each corner, its place in a list with one value for each corner, vertex, polygon or mesh."""
        if per == "polygon":
            return np.repeat(np.arange(len(self._counts), dtype=np.int32), self._counts)
        if per == "corner":
            return np.arange(len(self._corners), dtype=np.int32)
        return self._corners if per == "vertex" else np.zeros_like(self._corners)

    def vertex_normals(self, at_corners: Floats | None) -> Floats | None:
        """One normal for each vertex, or None if the mesh has mostly hard edges and looks better shaded flat."""
        if at_corners is None:
            return vertex_normals(self._vertices, self.faces)
        sums = np.stack([np.bincount(self._corners, axis, len(self._vertices)) for axis in at_corners.T], axis=1)
        lengths = np.bincount(self._corners, np.sqrt(np.einsum("cx,cx->c", at_corners, at_corners)), len(sums))
        is_hard = np.linalg.norm(sums, axis=1) < _SOFT * lengths
        return None if 2 * is_hard.sum() > len(sums) else unit(sums.astype(np.float32))

    def corner_normals(self, at_corners: Floats | None) -> Floats | None:
        """`(F, 3, 3)` normals, or None if `vertex_normals` says it all because the mesh has no hard edge."""
        if at_corners is None:
            return None
        normals = unit(at_corners.astype(np.float32))
        of_vertex = np.zeros((len(self._vertices), 3), np.float32)
        of_vertex[self._corners] = normals
        is_same = np.abs(normals - of_vertex[self._corners]).max(axis=1) < _SAME
        if is_same.all():
            return None
        return np.where(is_same[:, None], of_vertex[self._corners], normals)[self.face_corners]


def asked_method(meshes: Sequence[Mesh]) -> str:
    """The one method that gives each skinned mesh its `mix`. These formats' dual quaternions are two-phase."""
    mixes = [mesh.mix for mesh in meshes if mesh.skinned and mesh.mix is not None]
    if not any(mix.any() for mix in mixes):
        return "lbs"
    return "dqs-two-phase" if all((mix == 1).all() for mix in mixes) else "blend"


def settled_mix(meshes: Sequence[Mesh]) -> tuple[Mesh, ...]:
    """The meshes without a `mix` unless it is one: all or nothing is a choice of method."""
    return tuple(meshes) if asked_method(meshes) == "blend" else tuple(mesh.with_mix(None) for mesh in meshes)
