"""One piece of a character's surface, with how it looks and which joints carry it."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skinning.algebra import affine
from skinning.blend import MorphTarget, checked_influences
from skinning.blend.influences import ranked_influences
from skinning.errors import counted, warn
from skinning.geometry.triangles import area_vectors, vertex_areas
from skinning.rig import Rig
from skinning.rig.binding import Binding
from skinning.support.arguments import instance
from skinning.support.arrays import Floats, Ints, finite, indices, numbers, settle, unit
from skinning.support.images import decode_image
from skinning.support.limits import VERTICES

if TYPE_CHECKING:
    import trimesh
    from scipy.sparse import csr_array

_ATLAS_SIDE = 2048  # pixels, roughly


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
    _: KW_ONLY
    surface_map: Texture | None = None  # as in glTF: green multiplies the roughness, and blue the metal
    normal_map: Texture | None = None  # in tangent space, with green up the picture
    normal_scale: float = 1.0
    occlusion_map: Texture | None = None  # its red
    occlusion_strength: float = 1.0
    emission: tuple[float, ...] = (0.0, 0.0, 0.0)  # linear RGB, multiplied into its map
    emission_map: Texture | None = None
    unlit: bool = False

    @property
    def textures(self) -> list[Texture]:
        maps = self.texture, self.surface_map, self.normal_map, self.occlusion_map, self.emission_map
        return [each for each in maps if each]


class Split(NamedTuple):
    sources: Ints  # the original of each vertex
    faces: Ints
    uv: Floats | None
    normals: Floats | None = None  # of the mesh, or of the corners that each vertex serves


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
    hidden: bool = False  # in its file, as a collider or a lower level of detail is
    normals: Floats | None = None  # (V, 3); without them the mesh is shaded flat
    corner_normals: Floats | None = None  # (F, 3, 3), where a vertex has several: at the hard edges of FBX and USD
    tangents: Floats | None = None  # (V, 4): along u, and then the sign of glTF's bitangent
    uv: Floats | None = None  # (V, 2), from the top left of the texture
    uv_faces: Ints | None = None  # (F, 3); if given, `uv` is a list of its own that these point into
    colors: Floats | None = None  # (V, 4), linear RGBA
    mix: Floats | None = None  # (V,), the share of DQS in the method `blend`
    materials: tuple[Material, ...] = (Material(),)
    face_materials: Ints | None = None  # (F,), positions in `materials`; without them every face has the first
    morphs: Mapping[int, MorphTarget] = field(default_factory=dict)  # by position in the rig's morphs
    unweighted: Ints = field(default_factory=lambda: np.empty(0, np.int32))  # vertices that came without any weight
    rows: slice = field(init=False)  # of its character's vertices

    def __post_init__(self) -> None:
        count = len(numbers(self.vertices, "the vertices", ("V", 3)))
        VERTICES.check(count)
        instance(self.binding, "a mesh's binding", Binding, "that of another mesh; see Character.from_arrays")
        joints, weights = checked_influences(self.joints, self.weights, count, len(self.binding.joints))
        settle(
            self,
            vertices=finite(self.vertices, "the vertices", (count, 3), np.float32),
            faces=indices(self.faces, "the faces' vertex numbers", ("F", 3), count),
            joints=joints,
            weights=weights,
            unweighted=np.union1d(
                indices(self.unweighted, "the unweighted vertices", ("N",), count),
                np.flatnonzero(~(np.asarray(self.weights) > 0).any(axis=1)),
            ),
            rows=slice(0, count),
        )
        for morph in self.morphs.values():
            indices(morph.vertices, "a morph target's vertices", ("N",), count)
        if self.uv is not None:
            settle(self, uv=finite(self.uv, "the UVs", (count if self.uv_faces is None else "N", 2), np.float32))
            if self.uv_faces is not None:
                settle(self, uv_faces=indices(self.uv_faces, "the faces' UV numbers", self.faces.shape, len(self.uv)))
        for name, width in (("normals", 3), ("tangents", 4), ("colors", 4)):
            if getattr(self, name) is not None:
                settle(self, **{name: finite(getattr(self, name), f"the {name}", (count, width), np.float32)})
        if self.corner_normals is not None:
            shape = len(self.faces), 3, 3
            settle(self, corner_normals=finite(self.corner_normals, "the corners' normals", shape, np.float32))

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

    def starting_at(self, row: int) -> "Mesh":
        """The mesh as a part of a character whose earlier meshes have that many vertices."""
        if row == self.rows.start:
            return self
        mesh = copy.copy(self)
        settle(mesh, rows=slice(row, row + len(self.vertices)))
        return mesh

    def normal_correction(self) -> Floats | None:
        """The 3x3 that stands the normals on the surface, if an exporter has left them in other axes."""
        faces = self.faces[:: 1 + len(self.faces) // 2000]
        if self.normals is None or len(faces) < 12:
            return None
        actual, stored = (
            unit(area_vectors(self.vertices, faces).astype(float)),
            unit(self.normals[faces].sum(axis=1, dtype=float)),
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
        """For consumers that allow a vertex one UV and one normal. Vertices keep their places, and copies follow."""
        count, uv, normals = len(self.vertices), self.uv, self.normals
        at_corners = {}
        if uv is not None and self.uv_faces is not None:
            at_corners["uv"] = uv[self.uv_faces]
        if self.corner_normals is not None:
            at_corners["normals"] = self.corner_normals
        if not at_corners:
            return Split(np.arange(count), self.faces, uv, normals)
        split = _split(count, self.faces, at_corners)
        if uv is not None and split.uv is None:
            split = split._replace(uv=uv[split.sources])
        if normals is not None and split.normals is None:
            split = split._replace(normals=normals[split.sources])
        return split


def _split(count: int, faces: Ints, at_corners: Mapping[str, Floats]) -> Split:
    """A vertex for each different set of `(F, 3, N)` values at its corners: `uv`, `normals` or both."""
    rows = {name: values.reshape(faces.size, values.shape[2]) for name, values in at_corners.items()}
    keys = np.column_stack([faces.ravel(), *rows.values()])
    order = np.lexsort(keys.T[::-1])
    is_first = np.diff(keys[order], axis=0, prepend=-1).any(axis=1)
    firsts = order[is_first]
    vertex = faces.ravel()[firsts]
    is_copy = np.diff(vertex, prepend=-1) == 0
    renumbered = np.where(is_copy, count + np.cumsum(is_copy) - 1, vertex)
    sources, corners = np.append(np.arange(count), vertex[is_copy]), np.empty(faces.size, np.int64)
    corners[order] = renumbered[np.cumsum(is_first) - 1]
    spread = {name: np.zeros((len(sources), values.shape[1]), np.float32) for name, values in rows.items()}
    for name, values in rows.items():
        spread[name][renumbered] = values[firsts]
    return Split(sources, corners.reshape(-1, 3), spread.get("uv"), spread.get("normals"))


def _is_square_turn(matrix: Floats) -> bool:
    return bool(np.abs(matrix - np.round(matrix)).max() < 0.2 and abs(np.trace(np.round(matrix))) < 3)


def weighted_joints(meshes: Iterable[Mesh]) -> Ints:
    """The joints that carry some weight of a skinned mesh, in the rig's order."""
    used = (mesh.binding.joints[np.unique(mesh.joints[mesh.weights > 0])] for mesh in meshes if mesh.skinned)
    return np.unique(np.concatenate([np.empty(0, np.int32), *used]))


def carried_surface(rig: Rig, meshes: Sequence[Mesh], points: Floats) -> tuple[Floats, Floats]:
    """The area that each joint carries, and its centre. A rigid mesh's own node stands for the joint above it."""
    masses, moments, is_parent = (
        np.zeros(len(rig.names)),
        np.zeros((len(rig.names), 3)),
        np.isin(range(len(rig.names)), rig.parents),
    )
    for mesh in meshes:
        joints = rig.helped[mesh.binding.joints[mesh.joints]]
        if not mesh.skinned and not is_parent[node := mesh.binding.joints[0]] and rig.parents[node] >= 0:
            joints = rig.parents[joints]
        shares = mesh.weights * (vertex_areas(points[mesh.rows], mesh.faces)[:, None] + 1e-300)
        masses += np.bincount(joints.ravel(), shares.ravel(), len(masses))
        for axis, coordinates in enumerate(points[mesh.rows].T):
            moments[:, axis] += np.bincount(joints.ravel(), (shares * coordinates[:, None]).ravel(), len(masses))
    return masses, moments / np.where(masses > 0, masses, 1)[:, None]


def transformed(mesh: Mesh, matrix: Floats) -> Mesh:
    """The mesh under a `(4, 4)` matrix, without its morphs. If that mirrors it, its faces still look outwards."""
    order = slice(None, None, -1 if np.linalg.det(matrix) < 0 else 1)
    for_normals, tangents = np.linalg.pinv(matrix[:3, :3]), mesh.tangents
    if tangents is not None:
        tangents = np.column_stack([unit(tangents[:, :3] @ matrix[:3, :3].T), tangents[:, 3] * order.step])
    return replace(
        mesh,
        vertices=affine.transform(matrix, mesh.vertices),
        faces=mesh.faces[:, order],
        uv_faces=None if mesh.uv_faces is None else mesh.uv_faces[:, order],
        normals=None if mesh.normals is None else unit(mesh.normals @ for_normals),
        corner_normals=None if mesh.corner_normals is None else unit(mesh.corner_normals[:, order] @ for_normals),
        tangents=tangents,
        morphs={},
    )


def rigid_influences(joint: int, vertex_count: int) -> tuple[Binding, Ints, Floats]:
    """The binding, joints and weights of a mesh that is parented to `joint`."""
    binding = Binding(np.array([joint]), np.eye(4)[None])
    return binding, np.zeros((vertex_count, 1), np.int32), np.ones((vertex_count, 1), np.float32)


def reweighted(mesh: Mesh, table: "csr_array", joint_from_bind: Floats) -> Mesh:
    """The mesh with `(V, J)` weights on the rig's joints. Of `(J, 4, 4)` matrices it takes those that it lacks."""
    entries, own = table.tocoo(), mesh.binding
    added = np.setdiff1d(entries.col, own.joints)
    binding = own
    if len(added):
        binding = Binding(np.append(own.joints, added), np.concatenate([own.joint_from_bind, joint_from_bind[added]]))
    slots = np.zeros(table.shape[1], np.int32)
    slots[binding.joints] = np.arange(len(binding.joints))
    used = np.unique(mesh.joints[mesh.weights > 0])
    slots[own.joints[used]] = used  # A joint may be listed twice.
    joints, weights = ranked_influences(entries.row, slots[entries.col], entries.data, table.shape[0])
    return replace(mesh, binding=binding, joints=joints, weights=weights, skinned=True)


class Atlas(NamedTuple):
    """Meshes under one trimesh material, which is all that a `Trimesh` can have."""

    material: Any
    split: Split


def packed_atlas(meshes: Sequence[Mesh], faces: Ints) -> Atlas | None:
    """None if no mesh has UVs. `faces` are those of all meshes, joined."""
    from trimesh.visual.material import pack

    if all(mesh.uv is None for mesh in meshes) or not len(faces):
        return None
    corners = np.concatenate([_corner_uv(mesh) for mesh in meshes])
    owners: dict[Material, list[Ints]] = {}
    for mesh, first in zip(meshes, np.cumsum([0, *(len(mesh.faces) for mesh in meshes)]), strict=False):
        for material, chosen in mesh.by_material():
            owners.setdefault(material, []).append(first + np.arange(len(mesh.faces))[chosen])
    groups = [np.concatenate(parts) for parts in owners.values()]
    material, packed = pack(
        [*map(_trimesh_material, owners)],
        [corners[group].reshape(-1, 2) for group in groups],
        max_tex_size_individual=_ATLAS_SIDE // math.ceil(len(groups) ** 0.5),
    )
    corners[np.concatenate(groups)] = packed.reshape(-1, 3, 2)
    return Atlas(material, _split(meshes[-1].rows.stop, faces, {"uv": corners}))


def as_trimesh(points: Floats, faces: Ints, atlas: Atlas | None, split_seams: bool) -> "trimesh.Trimesh":
    import trimesh

    if atlas is None or atlas.split.uv is None:
        return trimesh.Trimesh(points, faces, process=False)
    sources, split_faces, uv = atlas.split.sources, atlas.split.faces, atlas.split.uv
    if split_seams:
        points, faces = points[sources], split_faces
    elif len(sources) > len(points):
        seams = counted(len(np.unique(sources[len(points) :])), "vertex", "vertices")
        warn(f"{seams} on texture seams got one of their UVs; split_seams=True adds a copy for each")
    visual = trimesh.visual.TextureVisuals(uv[: len(points)].copy(), copy.copy(atlas.material))
    return trimesh.Trimesh(points, faces, visual=visual, process=False)


def _corner_uv(mesh: Mesh) -> Floats:
    """`(F, 3, 2)`, from the bottom left as trimesh has them."""
    if mesh.uv is None:
        return np.zeros((len(mesh.faces), 3, 2))
    return mesh.uv[mesh.faces if mesh.uv_faces is None else mesh.uv_faces] * (1.0, -1.0) + (0, 1)


def _trimesh_material(material: Material) -> Any:
    from trimesh.visual.material import PBRMaterial

    return PBRMaterial(
        name=material.name,
        baseColorTexture=material.texture and decode_image(material.texture.data),
        baseColorFactor=np.clip(material.color, 0.0, 1.0),
        metallicFactor=0.0 if material.surface_map else material.metallic,  # Without its map, 1 is all metal.
        roughnessFactor=material.roughness,
        doubleSided=material.double_sided,
        alphaMode=material.alpha_mode.upper(),
        alphaCutoff=material.alpha_cutoff if material.alpha_mode == "mask" else None,
    )
