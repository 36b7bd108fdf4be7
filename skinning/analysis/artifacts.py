"""One pose, measured.

A pose is held against its reference: the rest pose with this pose's scales and morph weights, deformed by
the same method. What an animator asked for is then in both, and what remains is the method's doing.
"""

from collections.abc import Sequence

import numpy as np

from skinning.analysis import kernels
from skinning.analysis.anatomy import OWN_WEIGHT, anatomy_of
from skinning.analysis.bundles import Bundles, bundled
from skinning.analysis.joint_volume import JointVolumes
from skinning.analysis.measures import MEASURES, ON_OPEN_SKIN
from skinning.blend.joint_table import ROTATION, joint_table
from skinning.character import Character
from skinning.errors import SkinningError, unknown_name
from skinning.geometry.triangles import diagonal, vertex_areas
from skinning.geometry.visibility import Occluder, Sight, are_exposed, raise_peaks
from skinning.rig import Pose
from skinning.rig.pose import unchecked_pose
from skinning.support.arrays import Floats, Ints, dot, frozen, unit
from skinning.support.lazy import cached_property

_LEAST_SCALE = 1e-4  # A joint scaled to nothing would have no space to measure in.


class Gauge:
    """Measures the poses of one character."""

    def __init__(self, character: Character) -> None:
        if not len(character.vertices):
            raise SkinningError(f"{character.name} has no mesh to measure; give it to a character with --motion")
        self.character, self.anatomy = character, anatomy_of(character)
        self._reference = _Reference(self, character.rest_pose)
        self._faces: dict[bool, Bundles] = {}
        self._untested = np.ones(len(character.vertices), bool)
        self._exposed = np.ones(len(character.vertices), np.float32)

    @cached_property
    def joints(self) -> JointVolumes:
        return JointVolumes(self.character)

    @cached_property
    def occluder(self) -> Occluder:
        return Occluder(self.character.bind_pose.points, self.character.faces, self.anatomy.size)

    @cached_property
    def _bound_sight(self) -> Sight:
        return self.occluder.posed(self.character.bind_pose.points)

    def on_outside(self, values: Floats) -> Floats:
        """`(V,)` values, with 0 for skin that is wholly enclosed in the bind pose, as a body under clothes is."""
        if len(asked := np.flatnonzero(self._untested & (values != 0))):
            self._exposed[asked] = are_exposed(self._bound_sight, asked)
            self._untested[asked] = False
        return values * self._exposed

    @cached_property
    def boned_vertices(self) -> Bundles:
        """Those that have bones of their own."""
        anatomy = self.anatomy
        vertices = np.flatnonzero(anatomy.own_bones[:, 0] >= 0)
        return bundled(vertices[:, None], anatomy.joints, anatomy.weights, np.sort(anatomy.own_bones[vertices]))

    def faces_that_change(self, method: str) -> Bundles:
        """One that a single joint carries keeps its shape, unless the method or a corrective may move any vertex."""
        is_plain = method in ("lbs", "dqs") and not self.character.rig.correctives
        if is_plain not in self._faces:
            joints, weights, faces = self.anatomy.joints, self.anatomy.weights, self.anatomy.faces
            if is_plain:
                faces = faces[(np.ptp(joints[faces, 0], axis=1) > 0) | (weights[faces, 0] < 1).any(axis=1)]
            self._faces[is_plain] = bundled(faces, joints, weights, faces[:, :0])
        return self._faces[is_plain]

    def read(self, pose: Pose, methods: Sequence[str]) -> list["Reading"]:
        """A reading for each method. Each measure is worked out when it is first asked for."""
        reference = self._reference
        if not reference.serves(pose):
            reference = self._reference = _Reference(self, pose)
        frame, readings = Frame(self, pose, reference), list[Reading]()
        for method in methods:
            readings.append(Reading(frame, method, readings[0] if readings else None))
        return readings

    def segments(self, worlds: Floats, carried_tails: Floats | None = None) -> tuple[Floats, Floats]:
        """The heads and the head-to-tail vectors that `own_bones` refers to."""
        heads, tails = self.anatomy.bones.segments(worlds)
        alongs = tails - heads
        return np.concatenate([heads, heads]), np.concatenate(
            [alongs, alongs if carried_tails is None else carried_tails]
        )

    def deformed(self, pose: Pose, transforms: Floats, method: str) -> Floats:
        weights = pose.morph_weights_for(method) if pose.morph_weights.size else None
        return self.character.skin.deform(transforms, method=method, morph_weights=weights)

    def volumes(self, points: Floats) -> Floats:
        """Of each closed piece. They are signed, so that a cavity counts against the whole."""
        volumes = np.zeros(len(self.anatomy.closed_slots))
        kernels.add_volumes(points, self.anatomy.closed_faces, self.anatomy.closed_pieces, volumes)
        return volumes


def _asked_morphs(pose: Pose) -> Floats:
    """Correctives are part of how a file is skinned, not of what its animator asked for."""
    return pose.morph_weights * ~pose.rig.is_corrective


def _invertible(pose: Pose, worlds: Floats) -> Floats:
    """The linear parts of the pose's world matrices, or of those that it would have were no joint flat."""
    if (is_flat := np.abs(pose.scales) < _LEAST_SCALE**2).any():
        scales = np.where(is_flat, _LEAST_SCALE, pose.scales)
        worlds = pose.rig.world_matrices(unchecked_pose(pose.rig, pose.motions, scales, pose.morph_weights))
    return worlds[:, :3, :3]


def _degrees_apart(products: Floats) -> Floats:
    """From the dot products of unit quaternions."""
    return np.degrees(2 * np.arccos(np.minimum(np.abs(products), 1)))


def _inverses(matrices: Floats) -> Floats:
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:  # Tiny scales down a long chain come to 0.
        return np.linalg.pinv(matrices)


class _Reference:
    def __init__(self, gauge: Gauge, pose: Pose) -> None:
        rest = gauge.character.rest_pose
        self.gauge, self.pose = gauge, unchecked_pose(rest.rig, rest.motions, pose.scales, _asked_morphs(pose))
        worlds = rest.rig.world_matrices(self.pose)
        self.segments, self.joint_from_world = gauge.segments(worlds), _inverses(_invertible(self.pose, worlds))
        self.transforms = gauge.character.transforms(self.pose)
        self._shapes: dict[str, Floats] = {}
        self._volumes: dict[str, float] = {}
        self.size = diagonal(self.shape("lbs"))

    @cached_property
    def mirrors(self) -> Floats:
        """-1 for each closed piece that its joint mirrors, to count as it would unmirrored. No turn changes that."""
        return np.sign(np.linalg.det(self.transforms[self.gauge.anatomy.closed_slots, :, :3].astype(float)))

    def serves(self, pose: Pose) -> bool:
        """Exporters leave noise in scale keys, which is not worth a new reference."""
        same_scales = (np.abs(pose.scales - self.pose.scales) <= 2e-6 * np.abs(pose.scales)).all()
        return bool(same_scales and (_asked_morphs(pose) == self.pose.morph_weights).all())

    def shape(self, method: str) -> Floats:
        if method not in self._shapes:
            self._shapes[method] = self.gauge.deformed(self.pose, self.transforms, method)
        return self._shapes[method]

    def volume(self, method: str) -> float:
        if method not in self._volumes:
            self._volumes[method] = float(self.gauge.volumes(self.shape(method)) @ self.mirrors)
        return self._volumes[method]


class Frame:
    """What the readings of one pose share."""

    def __init__(self, gauge: Gauge, pose: Pose, reference: _Reference) -> None:
        self.gauge, self.pose, self.reference = gauge, pose, reference
        bones, worlds = gauge.anatomy.bones, pose.rig.world_matrices(pose)
        self.transforms = gauge.character.transforms(pose)
        self.turns = _invertible(pose, worlds) @ reference.joint_from_world
        carried = np.einsum("bij,bj->bi", self.turns[bones.joints], reference.segments[1][: len(bones.joints)])
        self.segments = gauge.segments(worlds, carried)
        # Differences this small are float32 rounding.
        self.noise = float(3e-5 * reference.size + 1e-6 * np.abs(self.segments[0]).max() + 1e-30)

    @cached_property
    def rotations(self) -> Floats:
        """Of each of the skin's joints, since binding."""
        return joint_table(self.transforms)[:, ROTATION : ROTATION + 4]

    @cached_property
    def joint_turns(self) -> Floats:
        return self.gauge.joints.turns(self.pose)

    @cached_property
    def causes(self) -> Ints:
        return self.gauge.joints.causes(self.joint_turns, self.gauge.anatomy.blamed)

    @cached_property
    def pair_angles(self) -> Floats:
        """Degrees between the rotations of each pair of joints that share a vertex."""
        return _degrees_apart(dot(*unit(self.rotations.astype(float))[self.gauge.anatomy.pairs.T])[:, 0])


class Reading:
    """One method's result for one pose."""

    def __init__(self, frame: Frame, method: str, first: "Reading | None") -> None:
        self.frame, self._anatomy, self._first, self.method = frame, frame.gauge.anatomy, first, method
        self._gaps: dict[str, Floats] = {}

    @cached_property
    def points(self) -> Floats:
        return self.frame.gauge.deformed(self.frame.pose, self.frame.transforms, self.method)

    @cached_property
    def sight(self) -> Sight:
        return self.frame.gauge.occluder.posed(self.points)

    @cached_property
    def radial(self) -> Floats:
        """`(V,)`: the share by which each vertex's distance to its bones has grown; negative if it has shrunk."""
        frame, reference, shares = self.frame, self.frame.reference, np.zeros(len(self.points), np.float32)
        kernels.radial_changes(
            frame.gauge.boned_vertices,
            self.points,
            frame.segments,
            reference.shape(self.method),
            reference.segments,
            frame.turns,
            frame.noise,
            self._anatomy.least_radius * reference.size,
            shares,
        )
        return shares

    @cached_property
    def volume(self) -> float | None:
        """The volume as a share of the reference's, or None for a mesh that is open, flat or scaled to nothing."""
        before = self.frame.reference.volume(self.method)
        if abs(before) <= 1e-9 * self.frame.reference.size**3:
            return None
        return float(self.frame.gauge.volumes(self.points) @ self.frame.reference.mirrors) / before

    @cached_property
    def _faces(self) -> tuple[Floats, Floats, int]:
        frame, anatomy = self.frame, self._anatomy
        stretch, flipped = np.zeros((2, len(self.points)), np.float32)
        count = kernels.face_changes(
            frame.gauge.faces_that_change(self.method),
            self.points,
            frame.reference.shape(self.method),
            frame.turns,
            frame.noise,
            anatomy.least_edge * frame.reference.size,
            stretch,
            flipped,
        )
        return stretch, flipped, count

    def gaps_from(self, other: "Reading") -> Floats:
        """`(V,)`: how far each vertex lies from the other method's, as a share of the size."""
        if other.method == self.method:
            return np.zeros(len(self.points), np.float32)
        if other.method not in self._gaps:
            x, y, z = np.square(self.points - other.points).T
            gaps = np.sqrt(x + y + z)
            self._gaps[other.method] = frozen(gaps * (gaps > self.frame.noise) / self._anatomy.size)
        return self._gaps[other.method]

    def at_vertices(self, measure: str) -> Floats:
        """`(V,)` values of a measure, as a heat map shows them."""
        match measure:
            case "collapse" | "bulge":
                return np.maximum(self.radial if measure == "bulge" else -self.radial, 0) + 0
            case "stretch" | "flipped":
                return self._faces[0] if measure == "stretch" else self._faces[1]
            case "distance":
                return self.gaps_from(self._first or self)
            case "volume":  # The wedge between a vertex's patch of skin and its bone.
                shapes = self.frame.reference.shape(self.method), self.points
                before, now = (vertex_areas(shape, self._anatomy.faces) for shape in shapes)
                return np.abs((1 + self.radial) * now / np.maximum(before, 1e-300) - 1) * (self.radial != 0)
            case "half-turn":
                return self._widest_angles()
        raise unknown_name("measure", measure, MEASURES)

    def _widest_angles(self) -> Floats:
        skin = self.frame.gauge.character.skin
        used = self.frame.rotations[
            np.where(
                skin.weights >= OWN_WEIGHT,
                skin.joints,
                np.take_along_axis(skin.joints, skin.weights.argmax(1)[:, None], 1),
            )
        ]
        return _degrees_apart(np.abs(used @ used.transpose(0, 2, 1)).min(axis=(1, 2)))

    def worst_open(self, values: Floats, peaks: Floats | None = None) -> int | None:
        """The open vertex with the highest value above 0. `peaks`, the highest so far by joint, is raised."""
        count = len(self.frame.turns)
        peaks = np.full(count, np.inf) if peaks is None else peaks
        if values.max() <= 0:
            return None
        vertex = raise_peaks(
            values, self._anatomy.blamed, (self.sight, self.sight), peaks, np.empty(count, np.int64), 0.0
        )
        return None if vertex < 0 else vertex

    def figure(self, measure: str) -> float | None:
        """The frame's one number for a measure: the worst vertex's, the count of faces, or the share of volume."""
        match measure:
            case "volume":
                return self.volume
            case "flipped":
                return self._faces[2]
            case "half-turn":
                return float(self.frame.pair_angles.max(initial=0))
        values = self.at_vertices(measure)
        if measure not in ON_OPEN_SKIN:
            return float(values.max())
        vertex = self.worst_open(self.frame.gauge.on_outside(values))
        return 0.0 if vertex is None else float(values[vertex])
