"""`Character`: a rig, the meshes that it carries, and its clips."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from skinning.algebra import rotation
from skinning.blend import MorphTarget, Skin, find_method
from skinning.blend.surface import DEFAULT_MIX
from skinning.errors import SkinningError, counted, listing, warn
from skinning.geometry.triangles import vertex_normals
from skinning.mesh import Mesh, weighted_joints
from skinning.rig import Clip, Clips, Pose, Rig, kinematics
from skinning.rig.binding import Binding, BindPose, find_bind_pose
from skinning.rig.hierarchy import require_pose
from skinning.rig.range_of_motion import range_of_motion
from skinning.support.arrays import Bools, Floats, Ints, frozen, indices, settle
from skinning.support.lazy import cached_property
from skinning.support.limits import VERTICES

if TYPE_CHECKING:
    import trimesh


class ViewHints(NamedTuple):
    """How a scene file asks to be shown. The command line overrules it."""

    methods: tuple[str, ...] = ()
    clip: str | None = None
    yaw: float | None = None  # degrees
    pitch: float | None = None
    zoom: float | None = None
    style: str | None = None


class _Palette(NamedTuple):
    binding: Binding  # each pair of joint and inverse bind matrix that carries weight, once
    slots: list[Ints]  # for each mesh, from positions in its own binding to positions in this one


@dataclass(frozen=True, eq=False, repr=False)
class Character:
    """What `load` returns. It keeps its file's coordinates, and never changes."""

    rest_pose: Pose  # the pose that the file stores, which need not be the bind pose
    meshes: tuple[Mesh, ...] = ()
    clips: Clips = field(default_factory=Clips)
    _: KW_ONLY
    method: str = "lbs"  # the method that the file asks for
    up: str = "y"  # the axis that points up: x, y, z, -x, -y or -z
    front: str = "z"  # the axis that the character is taken to face
    unit: float = 1.0  # metres
    source: Path | None = None
    omitted: tuple[str, ...] = ()  # what the file holds beyond a character, such as cameras
    view: ViewHints = field(default_factory=ViewHints)

    def __post_init__(self) -> None:
        find_method(self.method)
        meshes = tuple(self.meshes)
        settle(self, meshes=meshes, clips=Clips(self.clips, partial(_rom, self.rest_pose, meshes)))
        VERTICES.check(sum(len(mesh.vertices) for mesh in self.meshes))
        for mesh in self.meshes:
            indices(mesh.binding.joints, f'the joints of mesh "{mesh.name}"', ("B",), len(self.rig.names))
        for clip in self.clips:
            require_pose(self.rig, clip.rest_pose)

    def __repr__(self) -> str:
        counts = counted(len(self.vertices), "vertex", "vertices"), counted(len(self.rig.names), "joint")
        return f"<Character {self.name!r}: {', '.join(counts)}, {counted(len(self.clips), 'clip')}>"

    @property
    def name(self) -> str:
        return self.source.name if self.source else "character"

    @property
    def rig(self) -> Rig:
        return self.rest_pose.rig

    @property
    def turn_to_y_up(self) -> Floats:
        """The quaternion of the smallest turn that stands the character up along y."""
        return rotation.between(axis_vector(self.up), (0.0, 1.0, 0.0))

    @cached_property
    def vertices(self) -> Floats:
        """`(V, 3)` float32: all meshes joined, as the file stores them, nothing merged or reordered."""
        return frozen(np.concatenate([np.empty((0, 3), np.float32), *(mesh.vertices for mesh in self.meshes)]))

    @cached_property
    def mesh_starts(self) -> Ints:
        """Where each mesh begins in `vertices`, and then where the last one ends."""
        return frozen(np.cumsum([0, *(len(mesh.vertices) for mesh in self.meshes)]).astype(np.int32))

    @property
    def is_skinned(self) -> Bools:
        """`(V,)`: false for the vertices of rigid props."""
        return np.repeat([mesh.skinned for mesh in self.meshes], np.diff(self.mesh_starts)).astype(bool)

    @cached_property
    def faces(self) -> Ints:
        """`(F, 3)` triangles, as positions in `vertices`."""
        parts = (mesh.faces + start for mesh, start in zip(self.meshes, self.mesh_starts, strict=False))
        return frozen(np.concatenate([np.empty((0, 3), np.int32), *parts]))

    @cached_property
    def bind_pose(self) -> BindPose:
        return find_bind_pose(self.rest_pose, self.meshes)

    @cached_property
    def _palette(self) -> _Palette:
        found: dict[tuple[int, bytes], int] = {}
        slots: list[Ints] = []
        for mesh in self.meshes:
            slots.append(np.zeros(len(mesh.binding.joints), np.int32))
            for used in np.flatnonzero(np.bincount(mesh.joints[mesh.weights > 0])):
                key = int(mesh.binding.joints[used]), mesh.binding.joint_from_bind[used].tobytes()
                slots[-1][used] = found.setdefault(key, len(found))
        matrices = np.frombuffer(b"".join(matrix for _, matrix in found)).reshape(-1, 4, 4)
        return _Palette(Binding(np.array([joint for joint, _ in found], np.int32), matrices), slots)

    @property
    def binding(self) -> Binding:
        """The joint and the inverse bind matrix behind each of `skin`'s joints."""
        return self._palette.binding

    @cached_property
    def skin(self) -> Skin:
        """All meshes as one `Skin`, to be deformed by `transforms(pose)`."""
        shape = len(self.vertices), max((mesh.weights.shape[1] for mesh in self.meshes), default=1)
        joints, weights = np.zeros(shape, np.int32), np.zeros(shape, np.float32)
        normals = np.empty_like(self.vertices)
        mix, morphs = np.full(len(normals), DEFAULT_MIX), defaultdict(list)
        for mesh, slots, start in zip(self.meshes, self._palette.slots, self.mesh_starts, strict=False):
            rows, columns = slice(start, start + len(mesh.vertices)), slice(mesh.weights.shape[1])
            joints[rows, columns], weights[rows, columns] = slots[mesh.joints], mesh.weights
            normals[rows] = vertex_normals(mesh.vertices, mesh.faces) if mesh.normals is None else mesh.normals
            if mesh.mix is not None:
                mix[rows] = mesh.mix
            for index, morph in mesh.morphs.items():
                morphs[index].append((int(start), morph))
        targets = [_joined(morphs[index]) for index in range(len(self.rig.morph_names))]
        return Skin(self.vertices, joints, weights, normals=normals, faces=self.faces, morphs=targets, mix=mix)

    def transforms(self, pose: Pose) -> Floats:
        """`(..., P, 3, 4)` float32: for each of `skin`'s joints, the matrix from bind space to the world."""
        require_pose(self.rig, pose)
        binding = self.binding
        return kinematics.palettes(self.rig.parents, pose.motions, pose.scales, binding.joints, binding.joint_from_bind)

    def deform(
        self, pose: Pose, *, method: str | None = None, out: Floats | None = None, threads: int | None = None
    ) -> Floats:
        """The `(..., V, 3)` float32 vertices in world space. `out` and `threads` are as in `Skin.deform`."""
        transforms, method = self.transforms(pose), method or self.method
        weights = pose.morph_weights_for(method)
        return self.skin.deform(transforms, method=method, morph_weights=weights, out=out, threads=threads)

    def deform_with_normals(
        self,
        pose: Pose,
        *,
        method: str | None = None,
        out: tuple[Floats, Floats] | None = None,
        threads: int | None = None,
    ) -> tuple[Floats, Floats]:
        """As `deform`, but gives the vertices and their unit normals."""
        transforms, method = self.transforms(pose), method or self.method
        weights = pose.morph_weights_for(method)
        return self.skin.deform_with_normals(transforms, method=method, morph_weights=weights, out=out, threads=threads)

    def to_trimesh(self, pose: Pose | None = None, *, method: str | None = None) -> "trimesh.Trimesh":
        """The character in one pose, by default at rest, with its vertices and faces in the same order."""
        import trimesh

        points = self.deform(self.rest_pose if pose is None else pose, method=method)
        if points.ndim > 2:
            raise SkinningError("to_trimesh takes a single pose: pick one from the batch, as in poses[0]")
        return trimesh.Trimesh(points, self.faces, process=False)


def with_morphs(character: Character, names: Sequence[str], targets: Sequence[Mapping[int, MorphTarget]]) -> Character:
    """The character with more morphs, at weight 0. Each mesh has its `targets` by their position in `names`."""
    rest, first = character.rest_pose, len(character.rig.morph_names)
    rig = replace(rest.rig, morph_names=(*rest.rig.morph_names, *names))
    rest = Pose(rig, rest.motions, rest.scales, np.append(rest.morph_weights, np.zeros(len(names))))
    meshes = (
        replace(mesh, morphs={**mesh.morphs, **{first + index: target for index, target in own.items()}})
        for mesh, own in zip(character.meshes, targets, strict=True)
    )
    clips = Clips(replace(clip, rest_pose=rest) for clip in character.clips)
    return replace(character, rest_pose=rest, meshes=tuple(meshes), clips=clips)


def with_sound_normals(character: Character) -> Character:
    """The character with any normals that an exporter left in other axes turned back, for showing or saving."""
    turns = [mesh.normal_correction() for mesh in character.meshes]
    askew = dict.fromkeys(mesh.name for mesh, turn in zip(character.meshes, turns, strict=True) if turn is not None)
    if not askew:
        return character
    warn(f'mesh "{listing(askew)}": its normals are stored in other axes than its vertices, and were turned back')
    meshes = (
        mesh if turn is None or mesh.normals is None else replace(mesh, normals=mesh.normals @ turn.T)
        for mesh, turn in zip(character.meshes, turns, strict=True)
    )
    return replace(character, meshes=tuple(meshes))


def _rom(rest: Pose, meshes: Sequence[Mesh]) -> Clip:
    joints = weighted_joints(meshes)
    return Clip("rom", rest, range_of_motion(rest, joints if len(joints) else np.arange(len(rest.scales))))


def axis_vector(axis: str) -> Floats:
    """The unit vector of an axis written as `y` or `-z`."""
    return np.eye(3)["xyz".index(axis[-1])] * (-1 if axis.startswith("-") else 1)


def _joined(parts: Sequence[tuple[int, MorphTarget]]) -> MorphTarget:
    """One target from those of several meshes, each given with the mesh's first vertex."""
    none = np.empty((0, 3), np.float32)
    normals = [np.zeros_like(each.offsets) if each.normal_offsets is None else each.normal_offsets for _, each in parts]
    return MorphTarget(
        np.concatenate([np.empty(0, np.int32), *(start + each.vertices for start, each in parts)]),
        np.concatenate([none, *(each.offsets for _, each in parts)]),
        np.concatenate([none, *normals]),
    )
