"""How much of its volume a joint keeps when it turns.

With `s` a vertex's weight on the joint and all below it, `m` the mean of `s` over a face and `c` the joint's place:

    volume = sum over faces of  4 m (1 - m) det(x0 - c, x1 - c, x2 - c)

It is taken with only that joint turned, over its value in the bind pose. It needs no closed mesh, touches only the
faces in the joint's band, where `0 < m < 1`, and no other joint can take the blame.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array

from skinning.algebra import affine, quaternion, rotation
from skinning.blend.joint_table import ROTATION, joint_table
from skinning.character import Character
from skinning.compiled import kernel
from skinning.compiled.formulas import cross, dot, minus, row_of
from skinning.geometry.triangles import area_vectors, vertex_areas
from skinning.rig import Pose, kinematics
from skinning.rig.skin_tree import subtree_table, unhelped
from skinning.support.arrays import Floats, Ints, frozen, unit

_LEAST_AGREEMENT = 0.5  # of the sum over the sum of the terms' sizes. Below it they cancel.
_LEAST_UNDER_DQS = 0.45
_MOST_LOPSIDED = 0.6  # of the band's area vector over its area. Above it the band does not go round the joint.


class Band(NamedTuple):
    faces: Ints
    factors: Floats  # 4 m (1 - m)
    is_sound: bool  # whether its volume means anything


class Effect(NamedTuple):
    volume: float  # the share that is kept, if the joint has one
    vertices: Ints  # those of the band
    gains: Floats  # how much further each lies from the joint's two bones


class JointVolumes:
    """The joints of one character, in its bind pose."""

    def __init__(self, character: Character) -> None:
        self._character, bound = character, character.bind_pose
        self.parents, self.points = character.skin_parents, frozen(bound.points)
        self.centres = frozen(np.ascontiguousarray(bound.world_from_joint[:, :3, 3]))
        self._joint_from_bind = affine.inverted(bound.world_from_joint)
        self._palette = bound.world_from_joint[character.binding.joints] @ character.binding.joint_from_bind
        # How much of each column's turn each row's joint takes.
        below = subtree_table(self.parents)[character.rig.helped].tolil()
        for helper in character.rig.helpers:
            below[helper.joint, helper.source] = helper.weight
        self._below = below.tocsc()
        weights = diags_array(1.0 * character.is_skinned) @ character.weights
        self._shares = (weights @ self._below).tocsc()
        self._bands: dict[int, Band] = {}
        self._recent: dict[object, Floats] = {}
        self._bound: dict[str, Floats] = {}

        blends = self._shares.tocsr()
        blends.data = np.maximum(blends.data * (1 - blends.data) - 1e-6, 0)
        blends.eliminate_zeros()
        self._blends = blends.indptr.astype(np.int64), blends.indices.astype(np.int32), blends.data
        self.axes = self._bone_axes(
            unhelped(weights, character.rig).T @ diags_array(vertex_areas(self.points, character.faces) + 1e-300)
        )

    def _bone_axes(self, masses: Floats) -> Floats:
        """Along each joint's bone: to its tip, or its only child, or else through its own skin."""
        rig, worlds = self._character.rig, self._character.bind_pose.world_from_joint
        through_skin = masses @ self.points - self.centres * (masses @ np.ones(len(self.points)))[:, None]
        children, to_children = np.flatnonzero(self.parents >= 0), np.zeros_like(self.centres)
        np.add.at(to_children, self.parents[children], self.centres[children] - self.centres[self.parents[children]])
        has_one = (np.bincount(self.parents[children], minlength=len(self.centres)) == 1) & to_children.any(axis=1)
        tips = np.einsum("jab,jb->ja", worlds[:, :3, :3], rig.tips)
        return unit(np.where(tips.any(axis=1)[:, None], tips, np.where(has_one[:, None], to_children, through_skin)))

    def turns(self, pose: Pose) -> Floats:
        """`(J, 4)`: each joint's turn against its parent since binding, about the bind pose's axes, the short way."""
        joints = np.arange(len(self.parents), dtype=np.int32)
        motions = pose.rig.constrained_motions(pose)
        moved = kinematics.palettes(pose.rig.parents, motions, pose.scales, joints, self._joint_from_bind)
        own = joint_table(moved)[:, ROTATION : ROTATION + 4].astype(float)
        turns = quaternion.multiply(quaternion.conjugate(own[np.where(self.parents < 0, joints, self.parents)]), own)
        return np.where(turns[:, :1] < 0, -turns, turns)

    def bend_and_twist(self, joint: int, turn: Floats) -> tuple[float, float]:
        """In degrees: how far the bone swings, and how far it turns about itself."""
        about = abs(float(turn[1:] @ self.axes[joint]))
        across = max(float(turn[1:] @ turn[1:]) - about**2, 0.0) ** 0.5
        bend, twist = 2 * np.arctan2([across, about], [np.hypot(turn[0], about), turn[0]])
        return float(np.degrees(bend)), float(np.degrees(twist))

    def causes(self, turns: Floats, otherwise: Ints) -> Ints:
        """`(V,)`: the joint whose turn does most to each vertex. `otherwise` has it for those in no turned band."""
        joints = otherwise.astype(np.int32)
        _find_causes(self.points, self.centres, *self._blends, turns, joints)
        return joints

    def band(self, joint: int) -> Band:
        if joint not in self._bands:
            faces = self._character.faces
            means = self._shares[:, [joint]].toarray().ravel()[faces].mean(axis=1)
            inside = 4 * means * (1 - means) > 1e-4
            faces, factors = faces[inside], (4 * means * (1 - means))[inside]
            terms, areas = self._terms(self.points, joint, faces) * factors, area_vectors(self.points, faces)
            agrees = abs(terms.sum()) > _LEAST_AGREEMENT * np.abs(terms).sum()
            goes_round = np.linalg.norm(factors @ areas) < _MOST_LOPSIDED * factors @ np.linalg.norm(areas, axis=1)
            self._bands[joint] = Band(faces, factors, bool(agrees and goes_round))
        return self._bands[joint]

    def _terms(self, points: Floats, joint: int, faces: Ints) -> Floats:
        a, b, c = np.moveaxis(points[faces] - self.centres[joint], 1, 0)
        return np.einsum("fc,fc->f", a, np.cross(b, c))

    def _turned(self, joint: int, turn: Floats, method: str, morph_weights: Floats | None = None) -> Floats:
        """The vertices with that joint alone turned."""
        key = (
            joint,
            turn.tobytes(),
            method,
            None if morph_weights is None or not morph_weights.any() else morph_weights.tobytes(),
        )
        if (points := self._recent.get(key)) is None:  # A finding asks for each shape several times.
            points = self._deformed(joint, turn, method, morph_weights)
            self._recent = dict([*self._recent.items()][-3:]) | {key: points}
        return points

    def _deformed(self, joint: int, turn: Floats, method: str, morph_weights: Floats | None) -> Floats:
        shares, slots = np.unique(
            self._below[:, [joint]].toarray()[self._character.binding.joints, 0], return_inverse=True
        )
        turns = quaternion.power(quaternion.same_hemisphere(turn, quaternion.IDENTITY), shares)
        motions = affine.compose(self.centres[joint] - quaternion.rotate(turns, self.centres[joint]), turns)
        palette = motions[slots] @ self._palette
        return self._character.skin.deform(palette, method=method, morph_weights=morph_weights)

    def _unturned(self, method: str) -> Floats:
        if method not in self._bound:
            self._bound[method] = self._character.skin.deform(self._palette, method=method)
        return self._bound[method]

    def _kept(self, joint: int, turned: Floats, method: str) -> float:
        faces, factors, _ = self.band(joint)
        after, before = (factors @ self._terms(shape, joint, faces) for shape in (turned, self._unturned(method)))
        return max(float(after / before), 0.0) if before else 0.0

    def has_volume(self, joint: int, turn: Floats) -> bool:
        """DQS only turns the skin about the joint. If even that loses most, the sum tells of a fold, not of volume."""
        return (
            self.band(joint).is_sound and self._kept(joint, self._turned(joint, turn, "dqs"), "dqs") > _LEAST_UNDER_DQS
        )

    def flips(self, joint: int, turn: Floats, method: str) -> bool:
        """Whether the skin jumps as a turn about that axis passes 180 degrees."""
        vertices = np.unique(self.band(joint).faces)
        before, after = (
            self._turned(joint, rotation.from_axis_angle(turn[1:], angle), method)[vertices]
            for angle in np.radians([179, 181])
        )
        reach = np.linalg.norm(self.points[vertices] - self.centres[joint], axis=1)
        return bool((np.linalg.norm(after - before, axis=1) > 0.3 * reach).any())

    def effect(self, joint: int, turn: Floats, method: str, morph_weights: Floats | None = None) -> Effect:
        """What `method` makes of that turn alone. `morph_weights` are for correctives, which are part of the method."""
        faces, centre = self.band(joint).faces, self.centres[joint]
        shapes = self._turned(joint, turn, method, morph_weights), self._unturned(method)
        # Across the joint, the limb runs from the parent's place to the joint's and on along its bone.
        vertices, back = np.unique(faces), unit(self.centres[self.parents[joint]] - centre)
        bones = np.array([[back, quaternion.rotate(turn, self.axes[joint])], [back, self.axes[joint]]])
        after, before = (_from_rays(shape[vertices] - centre, rays) for shape, rays in zip(shapes, bones, strict=True))
        return Effect(self._kept(joint, shapes[0], method), vertices, after - before)


def _from_rays(offsets: Floats, directions: Floats) -> Floats:
    """The distance of `(N, 3)` points from the nearest of some rays that leave the origin."""
    along = np.maximum(offsets @ directions.T, 0).max(axis=1)
    return np.sqrt(np.maximum(np.einsum("nc,nc->n", offsets, offsets) - along**2, 0))


@kernel
def _find_causes(
    points: Floats, centres: Floats, starts: Ints, joints: Ints, blends: Floats, turns: Floats, causes: Ints
) -> None:
    """A turn by `a` parts LBS from DQS by about `4 s (1 - s) (1 - cos(a / 2))` times the distance from its axis."""
    for vertex in range(len(points)):
        most = 0.0
        for entry in range(starts[vertex], starts[vertex + 1]):
            joint = joints[entry]
            turn = turns[joint]
            lever = cross((turn[1], turn[2], turn[3]), minus(row_of(points, vertex), row_of(centres, joint)))
            squared = blends[entry] ** 2 * dot(lever, lever) * (1 - turn[0]) / (1 + turn[0])
            if squared > most:
                most, causes[vertex] = squared, joint
