"""`Character`: a rig, the meshes that it carries, and its clips."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from importlib import import_module
from itertools import accumulate
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skinning.algebra import affine, quaternion, rotation
from skinning.blend import MethodChoice, MorphTarget, Skin, find_method, method_name
from skinning.blend.influences import checked_table, weight_table
from skinning.blend.surface import DEFAULT_MIX, joined_targets
from skinning.errors import SkinningError, counted, gathering_warnings, known_name, listing, warn
from skinning.geometry.triangles import area_vectors, vertex_normals
from skinning.mesh import (
    Atlas,
    Mesh,
    as_trimesh,
    carried_surface,
    packed_atlas,
    reweighted,
    rigid_influences,
    weighted_joints,
)
from skinning.rig import Clip, Clips, Pose, Rig, kinematics, parents_first
from skinning.rig.binding import Binding, BindPose, find_bind_pose
from skinning.rig.body import Body, find_body
from skinning.rig.clip import ClipChoice, as_clip, rebased
from skinning.rig.hierarchy import require_pose
from skinning.rig.range_of_motion import human_range_of_motion, range_of_motion
from skinning.rig.skeleton import Skeleton, bound_skeleton, moving_skeleton
from skinning.rig.skin_tree import skin_parents, unhelped
from skinning.rig.spaces import AXES, axis_vector, usual_front
from skinning.rig.stance import Stance, acted_stance, bound_stance, stage_axes
from skinning.support.arguments import instance, items, number, switch
from skinning.support.arrays import Bools, Floats, Ints, finite, frozen, indices, settle
from skinning.support.files import FilePath
from skinning.support.lazy import cached_property
from skinning.support.limits import VERTICES
from skinning.support.names import matching, unique_names

if TYPE_CHECKING:
    import trimesh
    from scipy.sparse import csr_array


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
    """What `load` and `from_arrays` return. It keeps its file's coordinates, and never changes."""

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
    hidden: tuple[Mesh, ...] = ()  # meshes that the file hides; `load(meshes=...)` can ask for them
    origin: object = None  # the file as its reader keeps it, from which an export in that format starts
    outside_files: tuple[Path, ...] = ()  # those that a model took from beyond its own folder
    loaded_with: tuple[str, ...] | None = ()  # the options of `load` as a command takes them; None once edited
    view: ViewHints = field(default_factory=ViewHints)

    def __post_init__(self) -> None:
        find_method(self.method)
        known_name("axis", self.up, AXES)
        known_name("axis", self.front, AXES)
        if not number(self.unit, "unit") > 0:
            raise SkinningError(f"the unit must be above 0, not {self.unit}")
        rest = instance(self.rest_pose, "a character's rest pose", Pose, "a Pose; see Character.from_arrays")
        given = items(self.meshes, "meshes", "Mesh objects", Mesh)
        starts = list(accumulate((len(mesh.vertices) for mesh in given), initial=0))
        VERTICES.check(starts[-1])
        meshes = tuple(map(Mesh.starting_at, given, starts))
        for mesh in meshes:
            indices(mesh.binding.joints, f'the joints of mesh "{mesh.name}"', ("B",), len(self.rig.names))
        # Files hold one rest pose for all their clips.
        clips = (rebased(clip, rest) for clip in Clips(self.clips))
        settle(self, meshes=meshes, clips=Clips(clips, partial(_rom, rest, meshes, self.up, self.front)))

    @classmethod
    def from_arrays(
        cls,
        vertices: ArrayLike,
        faces: ArrayLike,
        weights: Any,
        *,
        positions: ArrayLike,
        parents: ArrayLike,
        names: Sequence[str] | None = None,
        up: str = "y",
        unit: float = 1.0,
    ) -> "Character":
        """One mesh of `(V, 3)` vertices and `(F, 3)` triangles, with dense or sparse `(V, J)` weights.

        The joints stand at `(J, 3)` `positions` in the mesh's space, with that space's axes. `parents` holds -1
        for a root. If a joint is listed before its parent, the rig has them in another order.
        """
        points, places = finite(vertices, "vertices", ("V", 3)), finite(positions, "positions", ("J", 3))
        triangles, count = indices(faces, "faces", ("F", 3), len(points)), len(places)
        labels = (
            [f"joint_{joint}" for joint in range(count)] if names is None else items(names, "names", "strings", str)
        )
        if not count or len(labels) != count:
            raise SkinningError(f"there are {counted(count, 'position')} and {counted(len(labels), 'name')} of joints")
        above = indices(parents, "parents", (count,), count, lowest=-1)
        table = checked_table(weights, len(points), count)
        order = (
            np.arange(count) if (above < np.arange(count)).all() else np.array(parents_first(above.tolist(), labels))
        )
        rig = Rig(tuple(labels[joint] for joint in order), np.append(np.argsort(order), -1)[above[order]])
        rest = Pose.from_parts(rig, translations=(places - np.vstack([places, np.zeros(3)])[above])[order])

        binding = Binding(np.arange(count), affine.compose(-places[order], quaternion.IDENTITY))
        influences = rigid_influences(0, len(points))[1:]
        mesh = Mesh("mesh", points, triangles, binding, *influences, normals=vertex_normals(points, triangles))
        character = cls(rest, (mesh,), up=up, front=usual_front(known_name("axis", up, AXES)), unit=unit)
        return character.with_weights(table[:, order])

    def __repr__(self) -> str:
        counts = counted(len(self.vertices), "vertex", "vertices"), counted(len(self.rig.names), "joint")
        return f"<Character {self.name!r}: {', '.join(counts)}, {counted(len(self.clips), 'clip')}>"

    @property
    def name(self) -> str:
        return self.source.name if self.source else "character"

    @property
    def arguments(self) -> tuple[str, ...]:
        """What a command takes to open it, if one can."""
        return () if self.source is None or self.loaded_with is None else (str(self.source), *self.loaded_with)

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

    @property
    def is_unweighted(self) -> Bools:
        """`(V,)`: true for the vertices that came without any weight, and were given some."""
        result = np.zeros(len(self.vertices), bool)
        for mesh in self.meshes:
            result[mesh.rows][mesh.unweighted] = True
        return result

    @cached_property
    def faces(self) -> Ints:
        """`(F, 3)` triangles, as positions in `vertices`."""
        parts = (mesh.faces + start for mesh, start in zip(self.meshes, self.mesh_starts, strict=False))
        return frozen(np.concatenate([np.empty((0, 3), np.int32), *parts]))

    @property
    def weights(self) -> "csr_array":
        """A sparse `(V, J)` table whose columns are `rig.names`. Each call makes a copy of its own, to be edited."""
        return weight_table(self.binding.joints[self.skin.joints], self.skin.weights, len(self.rig.names))

    def with_weights(self, table: Any) -> "Character":
        """The character with other `(V, J)` weights, dense or sparse. A rigid prop whose rows change is skinned."""
        from scipy.sparse import coo_array

        table, before, pose = (
            checked_table(table, len(self.vertices), len(self.rig.names)),
            self.weights,
            self.bind_pose,
        )
        meshes = []
        with gathering_warnings():
            if (table.data < 0).any():
                negative = np.unique((table < 0).nonzero()[0])
                warn(f"negative weights on {counted(len(negative), 'vertex', 'vertices')} were set to 0")
                table.data = np.maximum(table.data, 0)
            table.eliminate_zeros()
            if len(empty := np.flatnonzero(np.diff(table.indptr) == 0)):
                warn(f"{counted(len(empty), 'vertex', 'vertices')} had no weight: each follows the nearest joint")
                table += coo_array((np.ones(len(empty)), (empty, _nearest_joints(pose, empty))), table.shape)
            joint_from_world = affine.inverted(pose.world_from_joint)
            is_changed = (table != before).sum(axis=1) > 0
            is_unweighted = np.isin(np.arange(len(is_changed)), empty) | (self.is_unweighted & ~is_changed)
            for mesh, world_from_mesh in zip(self.meshes, pose.world_from_mesh, strict=True):
                rows, unweighted = mesh.rows, np.flatnonzero(is_unweighted[mesh.rows])
                if is_changed[rows].any():
                    mesh = reweighted(mesh, table[rows], joint_from_world @ world_from_mesh)
                meshes.append(
                    mesh if np.array_equal(unweighted, mesh.unweighted) else replace(mesh, unweighted=unweighted)
                )
        return replace(self, meshes=tuple(meshes), loaded_with=None)

    @cached_property
    def bind_pose(self) -> BindPose:
        return find_bind_pose(self.rest_pose, self.meshes)

    @cached_property
    def skin_parents(self) -> Ints:
        """`(J,)`: the hierarchy of the joints that carry skin, as that skin shows it."""
        from scipy.sparse import diags_array

        faces = self.faces[self.is_skinned[self.faces[:, 0]]]
        areas = np.linalg.norm(area_vectors(self.bind_pose.points, faces), axis=1)
        weights = diags_array(1.0 * self.is_skinned) @ unhelped(self.weights, self.rig)
        return frozen(skin_parents(self.rig.parents, weights, faces, areas))

    def skeletons(self) -> Iterator[Skeleton]:
        """The joints that carry the skin; then those that carry rigid parts too. Without a mesh, all, as they move."""
        if not len(self.faces):
            yield moving_skeleton(self._first_clip)
        skinned = [mesh for mesh in self.meshes if mesh.skinned]
        for meshes in (skinned, self.meshes)[: 1 + (len(skinned) < len(self.meshes))]:
            if any(len(mesh.faces) for mesh in meshes):
                masses, centres = carried_surface(self.rig, meshes, self.bind_pose.points)
                positions = self.bind_pose.world_from_joint[:, :3, 3]
                yield bound_skeleton(self.rig, positions, masses, centres, self.skin_parents)

    def body_with(self, parts: Mapping[str, int]) -> Body | None:
        """The body in which those joints play those parts, whatever its shape says."""
        return next(filter(None, (find_body(each, axis_vector(self.front), parts) for each in self.skeletons())), None)

    @cached_property
    def body(self) -> Body | None:
        """Which joint is which part of it, if it is a human figure."""
        return self.body_with({})

    def stance_of(self, body: Body, clip: Clip | None = None) -> Stance:
        """The bind pose; or without a mesh what a clip shows, by default the first."""
        if len(self.faces):
            return bound_stance(body, self.rest_pose, self.bind_pose.world_from_joint)
        return acted_stance(body, clip or self._first_clip, axis_vector(self.up))

    @cached_property
    def stance(self) -> Stance | None:
        return self.stance_of(self.body) if self.body else None

    def facing_in(self, stance: Stance | None) -> tuple[str, str]:
        if stance is None:
            return self.up, self.front
        clip = self.clips.default if self.clips else None
        return stage_axes(stance, self.rest_pose, clip, self.up, self.front, bool(len(self.faces)))

    @cached_property
    def facing(self) -> tuple[str, str]:
        """The up axis and the front as its body shows them, or else as its file has them."""
        return self.facing_in(self.stance)

    @property
    def _first_clip(self) -> Clip:
        return self.clips.default if self.clips else Clip("rest", self.rest_pose, ())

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
        for mesh, slots in zip(self.meshes, self._palette.slots, strict=True):
            rows, columns = mesh.rows, slice(mesh.weights.shape[1])
            joints[rows, columns], weights[rows, columns] = slots[mesh.joints], mesh.weights
            normals[rows] = vertex_normals(mesh.vertices, mesh.faces) if mesh.normals is None else mesh.normals
            if mesh.mix is not None:
                mix[rows] = mesh.mix
            for index, morph in mesh.morphs.items():
                morphs[index].append((rows.start, morph))
        targets = [joined_targets(morphs[index]) for index in range(len(self.rig.morph_names))]
        return Skin(self.vertices, joints, weights, normals=normals, faces=self.faces, morphs=targets, mix=mix)

    def transforms(self, pose: Pose) -> Floats:
        """`(..., P, 3, 4)` float32: for each of `skin`'s joints, the matrix from bind space to the world."""
        require_pose(self.rig, pose)
        binding, motions = self.binding, self.rig.constrained_motions(pose)
        return kinematics.palettes(self.rig.parents, motions, pose.scales, binding.joints, binding.joint_from_bind)

    def _method(self, method: MethodChoice | None) -> str:
        return self.method if method is None else method_name(method)

    def deform(
        self, pose: Pose, *, method: MethodChoice | None = None, out: Floats | None = None, threads: int | None = None
    ) -> Floats:
        """The `(..., V, 3)` float32 vertices in world space. `out` and `threads` are as in `Skin.deform`."""
        transforms, method = self.transforms(pose), self._method(method)
        weights = pose.morph_weights_for(method) if pose.morph_weights.size else None
        return self.skin.deform(transforms, method=method, morph_weights=weights, out=out, threads=threads)

    def deform_with_normals(
        self,
        pose: Pose,
        *,
        method: MethodChoice | None = None,
        out: tuple[Floats, Floats] | None = None,
        threads: int | None = None,
    ) -> tuple[Floats, Floats]:
        """As `deform`, but gives the vertices and their unit normals."""
        transforms, method = self.transforms(pose), self._method(method)
        weights = pose.morph_weights_for(method) if pose.morph_weights.size else None
        return self.skin.deform_with_normals(transforms, method=method, morph_weights=weights, out=out, threads=threads)

    def to_trimesh(
        self, pose: Pose | None = None, *, method: MethodChoice | None = None, split_seams: bool = False
    ) -> "trimesh.Trimesh":
        """The character in one pose, by default at rest, with its UVs and texture, and its vertices in the same order.

        With `split_seams`, a vertex that has several UVs, as in FBX and USD, gains copies after the last vertex.
        """
        points = self.deform(self.rest_pose if pose is None else pose, method=method)
        if points.ndim > 2:
            raise SkinningError("to_trimesh takes a single pose: pick one from the batch, as in poses[0]")
        return as_trimesh(points, self.faces, self._atlas, switch(split_seams, "split_seams"))

    @cached_property
    def _atlas(self) -> Atlas | None:
        return packed_atlas(self.meshes, self.faces)


# Wherever a character goes, so does a path.
CharacterSource: TypeAlias = Character | FilePath


def as_character(source: CharacterSource, name: str = "the character") -> Character:
    """A character as it is, or the one in a file. This is the one call from a lower layer up to `load`."""
    instance(source, name, Character | str | os.PathLike, "a Character or a file's path")
    return source if isinstance(source, Character) else import_module("skinning.loading").load(source)


def chosen_clip(character: Character, choice: ClipChoice, fps: float = 30) -> Clip:
    """A clip of the character's rig, given as itself, by name or position, or as poses at `fps`."""
    instance(choice, "the clip", Clip | Pose | str | Integral, "a Clip, its name or position, or poses")
    clip = as_clip(choice, character.rest_pose, fps) if isinstance(choice, Clip | Pose) else character.clips[choice]
    require_pose(character.rig, clip.rest_pose)
    return clip


def chosen_clips(character: Character, choice: ClipChoice | Sequence[ClipChoice], fps: float = 30) -> Clips:
    """One clip or several, as `chosen_clip` takes them. Repeated names are numbered."""
    choices: Any = choice if isinstance(choice, Iterable) and not isinstance(choice, str) else [choice]
    clips = [chosen_clip(character, each, fps) for each in items(choices, "the clips", "clips")]
    names = unique_names(clip.name for clip in clips)
    return Clips(
        clip if clip.name == name else replace(clip, name=name) for clip, name in zip(clips, names, strict=True)
    )


def with_only_meshes(character: Character, patterns: Sequence[str]) -> Character:
    """The character with only the meshes that are named. In a name, `*` stands for any text."""
    meshes = (*character.meshes, *(replace(mesh, hidden=False) for mesh in character.hidden))
    names = [mesh.name for mesh in meshes]
    patterns = [part for each in patterns for part in ([each] if each in names else each.split(","))]
    kept = {name for pattern in patterns for name in matching("mesh", pattern, names)}
    return replace(character, meshes=tuple(mesh for mesh in meshes if mesh.name in kept), hidden=())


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


def name_outside_files(character: Character) -> None:
    """For whatever writes an output: a model from someone else might name any file of this machine."""
    if files := character.outside_files:
        warn(f"this holds data from outside the model's folder: {listing(map(str, files), most=len(files))}")


def _rom(rest: Pose, meshes: tuple[Mesh, ...], up: str, front: str) -> Clip:
    character, joints = Character(rest, meshes, up=up, front=front), weighted_joints(meshes)
    joints = np.setdiff1d(rest.rig.helped[joints], np.flatnonzero(rest.rig.constrained))
    if character.stance is not None:
        return rebased(human_range_of_motion(character.stance), rest)
    if not len(joints):
        return range_of_motion(rest, np.arange(len(rest.scales)), rest.rig.parents)
    return range_of_motion(rest, joints, character.skin_parents)


def _nearest_joints(pose: BindPose, vertices: Ints) -> Ints:
    from scipy.spatial import KDTree

    return KDTree(pose.world_from_joint[:, :3, 3]).query(pose.points[vertices])[1]
