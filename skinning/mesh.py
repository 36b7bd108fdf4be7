"""One piece of a character's surface, with how it looks and which joints carry it."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np

from skinning.blend import MorphTarget, checked_influences
from skinning.geometry.triangles import area_vectors
from skinning.rig.binding import Binding
from skinning.support.arrays import Floats, Ints, finite, indices, settle, unit
from skinning.support.limits import VERTICES


@dataclass(frozen=True, eq=False)
class Texture:
    data: bytes = field(repr=False)  # an image file, still encoded
    wrap: tuple[str, str] = ("repeat", "repeat")  # repeat, clamp or mirror, along u and v
    smooth: bool = True  # false for pixel art


@dataclass(frozen=True, eq=False)
class Material:
    name: str = ""
    color: tuple[float, ...] = (0.62, 0.58, 0.54, 1.0)  # linear RGBA, multiplied into the texture
    texture: Texture | None = None
    alpha_mode: str = "opaque"  # or mask, or blend
    alpha_cutoff: float = 0.5
    double_sided: bool = True
    metallic: float = 0.0
    roughness: float = 0.7


class Split(NamedTuple):
    sources: Ints  # the original of each vertex
    faces: Ints
    uv: Floats | None


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """Triangles and their weights. A rigid prop is a mesh whose one joint has all the weight."""

    name: str
    vertices: Floats  # (V, 3), in bind space
    faces: Ints  # (F, 3)
    binding: Binding
    joints: Ints  # (V, K), positions in the binding
    weights: Floats  # (V, K)
    _: KW_ONLY
    skinned: bool = True
    normals: Floats | None = None  # (V, 3); without them the mesh is shaded flat
    uv: Floats | None = None  # (V, 2), from the top left of the texture
    uv_faces: Ints | None = None  # (F, 3); if given, `uv` is a list of its own that these point into
    colors: Floats | None = None  # (V, 4), linear RGBA
    mix: Floats | None = None  # (V,), the share of DQS in the method `blend`
    materials: tuple[Material, ...] = (Material(),)
    face_materials: Ints | None = None  # (F,), positions in `materials`; without them every face has the first
    morphs: Mapping[int, MorphTarget] = field(default_factory=dict)  # by position in the rig's morphs

    def __post_init__(self) -> None:
        count = len(self.vertices)
        VERTICES.check(count)
        joints, weights = checked_influences(self.joints, self.weights, count, len(self.binding.joints))
        settle(
            self,
            vertices=finite(self.vertices, "the vertices", (count, 3), np.float32),
            faces=indices(self.faces, "the faces' vertex numbers", ("F", 3), count),
            joints=joints,
            weights=weights,
        )
        for morph in self.morphs.values():
            indices(morph.vertices, "a morph target's vertices", ("N",), count)
        if self.uv is not None:
            settle(self, uv=finite(self.uv, "the UVs", (count if self.uv_faces is None else "N", 2), np.float32))
            if self.uv_faces is not None:
                settle(self, uv_faces=indices(self.uv_faces, "the faces' UV numbers", self.faces.shape, len(self.uv)))
        for name, width in (("normals", 3), ("colors", 4)):
            if getattr(self, name) is not None:
                settle(self, **{name: finite(getattr(self, name), f"the {name}", (count, width), np.float32)})

    def __repr__(self) -> str:
        return f"<Mesh {self.name!r}: {len(self.vertices):,} vertices, {len(self.faces):,} faces>"

    def by_material(self) -> list[tuple[Material, Ints | slice]]:
        """Each material in use, and which faces have it."""
        if self.face_materials is None:
            return [(self.materials[0], slice(None))]
        return [
            (self.materials[each], np.flatnonzero(self.face_materials == each))
            for each in np.unique(self.face_materials)
        ]

    def with_mix(self, mix: Floats | None) -> "Mesh":
        """As `dataclasses.replace`, without checking the other arrays again."""
        mesh = copy.copy(self)
        settle(mesh, mix=mix)
        return mesh

    def normal_correction(self) -> Floats | None:
        """The 3x3 that stands the normals on the surface, if an exporter has left them in other axes."""
        faces = self.faces[:: 1 + len(self.faces) // 2000]
        if self.normals is None or len(faces) < 12:
            return None
        actual, stored = (
            unit(area_vectors(self.vertices, faces)),
            unit(self.normals[faces].sum(axis=1)),
        )
        agreement = actual.T @ stored / len(faces)
        left, best, right = np.linalg.svd(agreement)
        return (
            np.round(left @ right)
            if best.sum() > max(0.8, abs(np.trace(agreement)) + 0.01 + 0.2 * best[1:].sum())
            and _is_square_turn(left @ right)
            else None
        )

    def split_at_seams(self) -> Split:
        """For consumers that allow a vertex one UV. The vertices keep their places, and copies follow them."""
        count = len(self.vertices)
        if self.uv is None or self.uv_faces is None:
            return Split(np.arange(count), self.faces, self.uv)
        places, place_of = np.unique(self.uv, axis=0, return_inverse=True)
        keys = self.faces.astype(np.int64) * len(places) + place_of.ravel()[self.uv_faces]
        pairs, corners = np.unique(keys, return_inverse=True)
        vertex, place = np.divmod(pairs, max(len(places), 1))
        is_copy = np.diff(vertex, prepend=-1) == 0
        numbers = np.where(is_copy, count + np.cumsum(is_copy) - 1, vertex)
        uv = np.zeros((count + is_copy.sum(), 2), np.float32)
        uv[numbers] = places[place]
        return Split(np.append(np.arange(count), vertex[is_copy]), numbers[corners].reshape(-1, 3), uv)


def _is_square_turn(matrix: Floats) -> bool:
    return bool(np.abs(matrix - np.round(matrix)).max() < 0.2 and abs(np.trace(np.round(matrix))) < 3)


def weighted_joints(meshes: Iterable[Mesh]) -> Ints:
    """The joints that carry some weight of a skinned mesh, in the rig's order."""
    used = (mesh.binding.joints[np.unique(mesh.joints[mesh.weights > 0])] for mesh in meshes if mesh.skinned)
    return np.unique(np.concatenate([np.empty(0, np.int32), *used]))


def rigid_influences(joint: int, vertex_count: int) -> tuple[Binding, Ints, Floats]:
    """The binding, joints and weights of a mesh that is parented to `joint`."""
    binding = Binding(np.array([joint]), np.eye(4)[None])
    return binding, np.zeros((vertex_count, 1), np.int32), np.ones((vertex_count, 1), np.float32)
