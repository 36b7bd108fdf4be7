"""How meshes are bound to a rig, and the pose in which they were."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from skinning.algebra import affine, rotation
from skinning.errors import SkinningError
from skinning.rig.pose import Pose
from skinning.support.arrays import Floats, Ints, finite, indices, settle
from skinning.support.limits import JOINTS


@dataclass(frozen=True, eq=False)
class Binding:
    """The joints that a mesh's weights refer to, and where each stood when the mesh was bound."""

    joints: Ints  # (B,), positions in the rig
    joint_from_bind: Floats  # (B, 4, 4)

    def __post_init__(self) -> None:
        joints = indices(self.joints, "a skin's joints", ("B",), JOINTS.most)
        matrices = np.array(finite(self.joint_from_bind, "the inverse bind matrices", (len(joints), 4, 4)))
        if np.abs(matrices[:, :3]).max(initial=0) > 1e30:
            raise SkinningError("an inverse bind matrix is too large to be meant")
        matrices[:, 3] = (0, 0, 0, 1)
        settle(self, joints=joints, joint_from_bind=matrices)


class BoundMesh(Protocol):
    """As much of a `Mesh` as a bind pose depends on."""

    @property
    def binding(self) -> Binding: ...
    @property
    def skinned(self) -> bool: ...
    @property
    def vertices(self) -> Floats: ...
    @property
    def joints(self) -> Ints: ...
    @property
    def weights(self) -> Floats: ...


class BindPose(NamedTuple):
    """A character as it stood when its meshes were bound, placed where its rest pose is."""

    world_from_joint: Floats  # (J, 4, 4)
    world_from_mesh: list[Floats]  # a (4, 4) for each mesh
    points: Floats  # (V, 3)


def find_bind_pose(rest_pose: Pose, meshes: Sequence[BoundMesh]) -> BindPose:
    """Each skin may have a bind space of its own, so they are joined through the joints that they share."""
    parents, rest = rest_pose.rig.parents, rest_pose.rig.world_matrices(rest_pose)
    bound: dict[int, Floats] = {}
    placed: dict[int, Floats] = {}
    for mesh in meshes:
        if mesh.skinned and id(mesh.binding) not in placed:
            joints, joint_from_bind = mesh.binding.joints.tolist(), mesh.binding.joint_from_bind
            shared = [slot for slot, joint in enumerate(joints) if joint in bound]
            if shared:
                world_from_bind = bound[joints[shared[0]]] @ joint_from_bind[shared[0]]
            else:
                used = np.unique(mesh.joints[mesh.weights > 0]) if len(mesh.vertices) else np.array([0])
                used = used[np.argsort(mesh.binding.joints[used])]
                world_from_bind = _upright(rest[mesh.binding.joints[used]] @ joint_from_bind[used], mesh.vertices)
            placed[id(mesh.binding)] = world_from_bind
            for joint, world in zip(joints, world_from_bind @ affine.inverted(joint_from_bind), strict=True):
                bound.setdefault(joint, world)

    worlds, moved = rest.copy(), np.zeros(len(rest) + 1, bool)
    for joint, parent in enumerate(parents):
        moved[joint] = joint in bound or moved[parent]
        if joint in bound:
            worlds[joint] = bound[joint]
        elif moved[parent]:
            worlds[joint] = worlds[parent] @ affine.inverted(rest[parent]) @ rest[joint]
    placements = [
        placed[id(mesh.binding)] if mesh.skinned else worlds[mesh.binding.joints[0]] @ mesh.binding.joint_from_bind[0]
        for mesh in meshes
    ]
    points = [affine.transform(matrix, mesh.vertices) for matrix, mesh in zip(placements, meshes, strict=True)]
    return BindPose(worlds, placements, np.concatenate([np.empty((0, 3)), *points]))


def _upright(candidates: Floats, vertices: Floats) -> Floats:
    """Where the topmost joint puts bind space. If the rest pose is another pose, that joint's tilt is undone."""
    top = candidates[0]
    if np.abs(candidates - top)[:, :3, :3].max() <= 1e-3 * np.abs(top[:3, :3]).max():
        return top
    _, turn, scale = affine.decompose(top)
    square = np.round(rotation.to_matrix(turn))
    if not rotation.is_rotation(square):
        return top
    result, centre = affine.compose(np.zeros(3), rotation.from_matrix(square), scale), vertices.mean(axis=0)
    result[:3, 3] = affine.transform(top, centre) - affine.transform(result, centre)
    return result
