"""A character's meshes on the graphics card."""

from typing import NamedTuple

import numpy as np
from pyglet import gl

from skinning.blend import joint_table as table
from skinning.blend.influences import heaviest_influences, weight_table
from skinning.geometry.triangles import area_vectors
from skinning.mesh import Material, Texture
from skinning.render import gpu
from skinning.render.subject import Subject
from skinning.rig import Pose
from skinning.support.arrays import Floats, Ints

# As surface.vert and skinning.glsl have them.
SHADER_METHODS = {"lbs": 1, "dqs": 2}
_INFLUENCES = 8
_TEXEL_COLUMNS = np.array(
    [[*range(table.LINEAR + 3 * row, table.LINEAR + 3 * row + 3), table.TRANSLATION + row] for row in range(3)]
    + [[table.ROTATION + index for index in (1, 2, 3, 0)]]
    + [[table.NORMAL + 3 * row + index for index in (0, 1, 2, 2)] for row in range(3)]
)
_EVERY_ALPHA = -1.0, 1e9


class _Part(NamedTuple):
    material: Material
    flat: bool
    first: int  # index
    indices: int
    texture: int
    slot: int  # of the joint that tells whether the mesh is mirrored


class GpuMesh:
    def __init__(self, subject: Subject) -> None:
        self._character = character = subject.character
        self._resources = resources = gpu.Resources()
        skin = character.skin
        self._sources, faces, uv = _drawn_vertices(subject)
        joints, weights = heaviest_influences(weight_table(skin.joints, skin.weights, len(character.binding.joints)))
        self._fits_shader = joints.shape[1] <= _INFLUENCES and len(character.binding.joints) <= gpu.integer(
            gl.GL_MAX_TEXTURE_SIZE
        )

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

        self._palette = resources.texture(np.zeros((1, 1, 4), np.float32))
        self._white = resources.texture(np.full((1, 1, 4), 255, np.uint8))
        self._textures: dict[tuple[object, ...], int] = {}
        self._parts: list[_Part] = []
        triangles, first = [], 0
        for mesh, own_faces, start in zip(character.meshes, faces, character.mesh_starts, strict=False):
            for material, chosen in mesh.by_material() if len(own_faces) else ():
                triangles.append(own_faces[chosen])
                texture = self._texture(subject, None if mesh.uv is None else material.texture)
                self._parts.append(
                    _Part(material, mesh.normals is None, first, triangles[-1].size, texture, joints[start, 0])
                )
                first += triangles[-1].size
        gpu.fill(resources.make("Buffers"), np.concatenate(triangles), gl.GL_ELEMENT_ARRAY_BUFFER)

        self._transforms = np.empty((0, 3, 4), np.float32)
        self._pose = character.rest_pose
        self._mirrored: list[bool] = []
        self._held: bytes | None = None  # the morph weights of the rest shape in the buffers, if that is what they hold
        self._palette_is_current = False

    def _texture(self, subject: Subject, texture: Texture | None) -> int:
        if texture is None or id(texture.data) not in subject.images:
            return self._white
        key = id(texture.data), texture.wrap, texture.smooth
        if key not in self._textures:
            pixels = subject.images[id(texture.data)]
            self._textures[key] = self._resources.texture(pixels, wrap=texture.wrap, smooth=texture.smooth, srgb=True)
        return self._textures[key]

    def _drawn(self, values: Floats) -> Floats:
        return values if self._sources is None else values[self._sources]

    def set_pose(self, pose: Pose) -> None:
        transforms = self._character.transforms(pose)
        self._transforms, self._pose, self._palette_is_current = transforms, pose, False
        self._mirrored = (
            np.linalg.det(transforms[[part.slot for part in self._parts], :, :3].astype(float)) < 0
        ).tolist()

    def bind(self) -> None:
        gl.glBindVertexArray(self._array)

    def set_heat(self, values: Floats) -> None:
        gpu.fill(self._heat, self._drawn(values))

    def prepare(self, program: gpu.Program, method: str, in_shader: bool) -> None:
        """Get the pose under `method` ready for `draw`, skinning it here unless the shader can."""
        self.bind()
        in_shader = in_shader and self._fits_shader and method in SHADER_METHODS
        morph_weights = self._pose.morph_weights_for(method)
        if not in_shader:
            self._upload(self._transforms, method, morph_weights)
            self._held = None
        elif self._held != morph_weights.tobytes():
            self._upload(np.broadcast_to(np.eye(4), (len(self._transforms), 4, 4)), "lbs", morph_weights)
            self._held = morph_weights.tobytes()
        if in_shader and not self._palette_is_current:
            gpu.paint(self._palette, table.joint_table(self._transforms)[:, _TEXEL_COLUMNS])
            self._palette_is_current = True
        gpu.bind(self._palette, 1)
        program.use(method=SHADER_METHODS[method] if in_shader else 0, palette=1)

    def _upload(self, transforms: Floats, method: str, morph_weights: Floats) -> None:
        shape = self._character.skin.deform_with_normals(transforms, method=method, morph_weights=morph_weights)
        for buffer, values in zip((self._points, self._normals), shape, strict=True):
            gpu.fill(buffer, self._drawn(values))

    def draw(self, program: gpu.Program, *, opacity: float = 1.0, veils: bool = False) -> None:
        """Draw what is solid or, with `veils`, what is less than half opaque in blended materials."""
        for part, mirrored in zip(self._parts, self._mirrored, strict=True):
            material = part.material
            if veils and material.alpha_mode != "blend":
                continue
            solid = {"opaque": _EVERY_ALPHA, "mask": (material.alpha_cutoff, 1e9), "blend": (0.5, 1e9)}[
                material.alpha_mode
            ]
            gpu.bind(part.texture)
            gpu.switch(gl.GL_CULL_FACE, not material.double_sided)
            gl.glFrontFace(gl.GL_CW if mirrored else gl.GL_CCW)
            program.use(
                base_color=material.color,
                flat_shaded=part.flat,
                alpha_range=(0.004, 0.5) if veils else solid,
                opacity=-1.0 if veils else opacity,
            )
            gl.glDrawElements(gl.GL_TRIANGLES, part.indices, gl.GL_UNSIGNED_INT, 4 * part.first)
        gl.glDisable(gl.GL_CULL_FACE)

    def free(self) -> None:
        self._resources.free()


def _drawn_vertices(subject: Subject) -> tuple[Ints | None, list[Ints], Floats]:
    """The vertex behind each drawn one, if UV seams split any; each mesh's faces; and the UVs."""
    character = subject.character
    splits = [mesh.split_at_seams() for mesh in character.meshes]
    starts = np.cumsum([0, *(len(split.sources) for split in splits)])
    faces = [split.faces + start for split, start in zip(splits, starts, strict=False)]
    uv = np.concatenate([np.zeros((len(split.sources), 2)) if split.uv is None else split.uv for split in splits])
    if all(mesh.uv_faces is None for mesh in character.meshes):
        return None, faces, uv
    return (
        np.concatenate([split.sources + start for split, start in zip(splits, character.mesh_starts, strict=False)]),
        faces,
        uv,
    )


def _checker_cells(subject: Subject) -> Floats:
    """Rest positions in cells, sized by the skin's area so that a limb has several around it."""
    points = subject.rest_points.astype(np.float64)
    side = np.sqrt(np.linalg.norm(area_vectors(points, subject.character.faces), axis=1).sum()) / 26
    # The offset keeps flat sides that lie on a plane of symmetry off the border between two cells.
    return (points - (points.min(axis=0) + points.max(axis=0)) / 2) / (side or 1) + 0.47
