"""A character's meshes on the graphics card."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pyglet import gl

from skinning.blend import joint_table as table
from skinning.blend.influences import heaviest_influences, weight_table
from skinning.character import Character
from skinning.geometry.triangles import area_vectors, diagonal
from skinning.render import gpu
from skinning.render.gpu_materials import PALETTE_UNIT, Coat, GpuMaterial, Surfaces, Uploader
from skinning.render.subject import Subject
from skinning.rig import Pose
from skinning.support.arrays import Floats, Ints, unit

# As surface.vert and skinning.glsl have them.
SHADER_METHODS = {"lbs": 1, "dqs": 2}
_INFLUENCES = 8
_TEXEL_COLUMNS = np.array(
    [[*range(table.LINEAR + 3 * row, table.LINEAR + 3 * row + 3), table.TRANSLATION + row] for row in range(3)]
    + [[table.ROTATION + index for index in (1, 2, 3, 0)]]
    + [[table.NORMAL + 3 * row + index for index in (0, 1, 2, 2)] for row in range(3)]
)
_MOST_VEIL_DRAWS = 24


class _Part(NamedTuple):
    mesh: str
    material: GpuMaterial
    first: int  # triangle
    triangles: int
    slot: int  # of the joint that tells whether the mesh is mirrored


class _Run(NamedTuple):
    """Triangles that one call draws."""

    part: int
    first: int
    triangles: int


class GpuMesh:
    def __init__(self, subject: Subject) -> None:
        self._character = character = subject.character
        self._resources = resources = gpu.Resources()
        skin = character.skin
        self._sources, faces, uv = _drawn_vertices(subject)
        joints, weights = heaviest_influences(weight_table(skin.joints, skin.weights, len(character.binding.joints)))
        palette_fits = len(character.binding.joints) <= gpu.integer(gl.GL_MAX_TEXTURE_SIZE)
        self._fits_shader = palette_fits and joints.shape[1] <= _INFLUENCES

        self._array = resources.make("VertexArrays")
        gl.glBindVertexArray(self._array)
        self._points, self._normals = resources.attribute(0, 3), resources.attribute(1, 3)
        self._heat = resources.attribute(2, 1, np.zeros(len(uv)))
        resources.attribute(3, 2, uv)
        colors = [np.ones((len(mesh.vertices), 4)) if mesh.colors is None else mesh.colors for mesh in character.meshes]
        resources.attribute(4, 4, self._drawn(np.concatenate(colors)))
        resources.attribute(5, 3, self._drawn(_checker_cells(subject)))
        for location, values in ((6, joints.astype(np.float32)), (8, weights)):
            values = np.pad(values[:, :_INFLUENCES], ((0, 0), (0, max(_INFLUENCES - values.shape[1], 0))))
            for half in range(2):
                resources.attribute(location + half, 4, self._drawn(values[:, 4 * half : 4 * half + 4]))
        if any(mesh.tangents is not None for mesh in character.meshes):
            tangents = [np.zeros((len(m.vertices), 4)) if m.tangents is None else m.tangents for m in character.meshes]
            resources.attribute(10, 3, self._drawn(_bound_places(character)))
            resources.attribute(11, 4, self._drawn(np.concatenate(tangents)))
        self._has_creases = palette_fits and any(mesh.corner_normals is not None for mesh in character.meshes)
        if self._has_creases:
            resources.attribute(12, 3, _creases(character, faces, len(uv)))

        self._palette = resources.texture(np.zeros((1, 1, 4), np.float32))
        self._parts: list[_Part] = []
        uploader, groups, first = Uploader(resources, subject.images), [], 0
        for mesh, own_faces in zip(character.meshes, faces, strict=True):
            for source, chosen in mesh.by_material() if len(own_faces) else ():
                groups.append(own_faces[chosen])
                material = uploader.material(source, mesh)
                self._parts.append(_Part(mesh.name, material, first, len(groups[-1]), joints[mesh.rows.start, 0]))
                first += len(groups[-1])
        # What is see-through is listed once more at the end, where it is sorted for each frame.
        triangles, owners = np.concatenate(groups), np.repeat(np.arange(len(groups)), list(map(len, groups)))
        is_veil = np.array([part.material.is_see_through for part in self._parts])[owners]
        self._veils, self._veil_owners = triangles[is_veil], owners[is_veil]
        gpu.fill(resources.make("Buffers"), np.concatenate([triangles, self._veils]), gl.GL_ELEMENT_ARRAY_BUFFER)

        self._transforms = np.empty((0, 3, 4), np.float32)
        self._pose = character.rest_pose
        self._mirrored: list[bool] = []
        self._hidden: frozenset[str] = frozenset()
        self._veil_runs: list[_Run] = []
        self._held: bytes | None = None  # the morph weights of the rest shape in the buffers, if that is what they hold
        self._palette_is_current = False

    def _drawn(self, values: Floats) -> Floats:
        return values if self._sources is None else values[self._sources]

    def set_pose(self, pose: Pose, hidden: frozenset[str]) -> None:
        self._hidden = hidden
        transforms = self._character.transforms(pose)
        self._transforms, self._pose, self._palette_is_current = transforms, pose, False
        self._mirrored = (
            np.linalg.det(transforms[[part.slot for part in self._parts], :, :3].astype(float)) < 0
        ).tolist()

    @property
    def has_veils(self) -> bool:
        return bool(len(self._veils))

    def sort_veils(self, depths: Floats) -> None:
        """Put the see-through triangles in order from far to near, by the `(V,)` heights towards the eye."""
        order = np.argsort(self._drawn(depths).take(self._veils.T).sum(axis=0))
        owners = self._veil_owners[order]
        if np.count_nonzero(np.diff(owners)) >= _MOST_VEIL_DRAWS:
            # Where materials mingle, as in hair, they take turns within each of a few slices of depth.
            count = int(np.count_nonzero(np.bincount(owners)))
            slices = np.arange(len(order)) * max(_MOST_VEIL_DRAWS // count, 1) // len(order)
            places = np.bincount(owners, np.arange(len(order))) / np.maximum(np.bincount(owners), 1)
            order = order[np.lexsort((owners, places[owners], slices))]
            owners = self._veil_owners[order]
        gl.glBindVertexArray(self._array)
        first = self._parts[-1].first + self._parts[-1].triangles
        gpu.refill_indices(3 * first, self._veils.take(order, axis=0))
        starts = np.flatnonzero(np.diff(owners, prepend=-1, append=-1)).tolist()
        self._veil_runs = [_Run(owners[start], first + start, end - start) for start, end in pairwise(starts)]

    def set_heat(self, values: Floats) -> None:
        gpu.fill(self._heat, self._drawn(values))

    def prepare(self, method: str, in_shader: bool) -> int:
        """Get the pose ready for `draw`, skinning it here unless the shader can. Returns the shader's `method`."""
        gl.glBindVertexArray(self._array)
        in_shader = in_shader and self._fits_shader and method in SHADER_METHODS
        morph_weights = self._pose.morph_weights_for(method)
        if not in_shader:
            self._upload(self._transforms, method, morph_weights)
            self._held = None
        elif self._held != morph_weights.tobytes():
            self._upload(np.broadcast_to(np.eye(4), (len(self._transforms), 4, 4)), "lbs", morph_weights)
            self._held = morph_weights.tobytes()
        if (in_shader or self._has_creases) and not self._palette_is_current:
            gpu.paint(self._palette, table.joint_table(self._transforms)[:, _TEXEL_COLUMNS])
            self._palette_is_current = True
        gpu.bind(self._palette, PALETTE_UNIT)
        return SHADER_METHODS[method] if in_shader else 0

    def _upload(self, transforms: Floats, method: str, morph_weights: Floats) -> None:
        shape = self._character.skin.deform_with_normals(transforms, method=method, morph_weights=morph_weights)
        for buffer, values in zip((self._points, self._normals), shape, strict=True):
            gpu.fill(buffer, self._drawn(values))

    def draw(self, surfaces: Surfaces, coat: Coat) -> None:
        gl.glBindVertexArray(self._array)
        whole = (_Run(index, part.first, part.triangles) for index, part in enumerate(self._parts))
        for run in self._veil_runs if coat.layer == "veil" else whole:
            (mesh, material, *_), mirrored = self._parts[run.part], self._mirrored[run.part]
            if mesh not in self._hidden and material.use(
                surfaces, coat, self._has_creases, handedness=-1.0 if mirrored else 1.0
            ):
                gpu.switch(gl.GL_CULL_FACE, not material.source.double_sided)
                gl.glFrontFace(gl.GL_CW if mirrored else gl.GL_CCW)
                gl.glDrawElements(gl.GL_TRIANGLES, 3 * run.triangles, gl.GL_UNSIGNED_INT, 12 * run.first)
        gl.glDisable(gl.GL_CULL_FACE)

    def free(self) -> None:
        self._resources.free()


def _drawn_vertices(subject: Subject) -> tuple[Ints | None, list[Ints], Floats]:
    """The vertex behind each drawn one, if seams split any; each mesh's faces; and the UVs."""
    character = subject.character
    splits = [mesh.split_at_seams() for mesh in character.meshes]
    starts = np.cumsum([0, *(len(split.sources) for split in splits)])
    faces = [split.faces + start for split, start in zip(splits, starts, strict=False)]
    uv = np.concatenate([np.zeros((len(split.sources), 2)) if split.uv is None else split.uv for split in splits])
    if len(uv) == len(character.vertices):
        return None, faces, uv
    return (
        np.concatenate([split.sources + start for split, start in zip(splits, character.mesh_starts, strict=False)]),
        faces,
        uv,
    )


def _bound_places(character: Character) -> Floats:
    """Each mesh in bind space, centred and of size 1, which keeps the most digits in a step between two pixels."""
    meshes = (mesh.vertices for mesh in character.meshes if len(mesh.vertices))
    return np.concatenate([(points - points.mean(axis=0)) / (diagonal(points) or 1) for points in meshes])


def _creases(character: Character, faces: list[Ints], count: int) -> Floats:
    """For each drawn vertex, what its normal has to gain to become that of its corners."""
    unmoved = np.broadcast_to(np.eye(4), (len(character.binding.joints), 4, 4))
    normals, creases = character.skin.deform_with_normals(unmoved)[1], np.zeros((count, 3))
    for mesh, drawn in zip(character.meshes, faces, strict=True):
        if mesh.corner_normals is not None:
            creases[drawn] = unit(mesh.corner_normals) - normals[mesh.rows][mesh.faces]
    return creases


def _checker_cells(subject: Subject) -> Floats:
    """Rest positions in cells, sized by the skin's area so that a limb has several around it."""
    points = subject.rest_points.astype(np.float64)
    side = np.sqrt(np.linalg.norm(area_vectors(points, subject.character.faces), axis=1).sum()) / 26
    # The offset keeps flat sides that lie on a plane of symmetry off the border between two cells.
    return (points - (points.min(axis=0) + points.max(axis=0)) / 2) / (side or 1) + 0.47
