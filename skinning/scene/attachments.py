"""Meshes that a scene adds to its character: clothing and props."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skinning.algebra import affine, rotation
from skinning.blend.influences import ranked_influences
from skinning.character import Character
from skinning.errors import SkinningError
from skinning.mesh import Mesh, rigid_influences, transformed
from skinning.rig import Clips, Pose
from skinning.rig.binding import Binding
from skinning.rig.spaces import orientations
from skinning.scene.schema import Attachment
from skinning.support.arrays import Floats
from skinning.weights import transfer


def attached(character: Character, fields: Attachment, meshes: Sequence[Mesh]) -> Character:
    """`meshes` are in the model's space and unit."""
    placing = affine.compose(fields.translate, rotation.from_euler(np.radians(fields.rotate)), np.full(3, fields.scale))
    if fields.joint is None and fields.name is None:
        worn = [_worn(character, transformed(mesh, placing)) for mesh in meshes]
        return replace(character, meshes=(*character.meshes, *worn))

    joint, joint_from_mesh = -1, placing
    if fields.joint is not None:
        with fields.at("joint"):
            joint = character.rig.index(fields.joint)
        # Along the joint's axes, but at the model's scale, whatever the joint's own is.
        world = character.rig.world_matrices(character.rest_pose)[joint]
        joint_from_mesh = affine.inverted(world) @ affine.compose(world[:3, 3], orientations(world)) @ placing
    if fields.name is not None:
        with fields.at("name"):
            character = _with_joint(character, fields.name, joint, joint_from_mesh)
        joint, joint_from_mesh = len(character.rig.names) - 1, np.eye(4)

    def carried(mesh: Mesh) -> Mesh:
        binding, joints, weights = rigid_influences(joint, len(mesh.vertices))
        moved = transformed(mesh, joint_from_mesh)
        return replace(
            moved, name=fields.name or mesh.name, binding=binding, joints=joints, weights=weights, skinned=False
        )

    return replace(character, meshes=(*character.meshes, *map(carried, meshes)))


def _worn(character: Character, mesh: Mesh) -> Mesh:
    """It must fit the character as that was bound."""
    skinned, bound = character.is_skinned, character.bind_pose
    if not skinned.any():
        raise SkinningError('the character has no skin to take weights from; give a "joint" to carry the mesh')
    table, faces = character.weights.tocoo(), character.faces[skinned[character.faces[:, 0]]]
    given = ranked_influences(table.row, table.col, table.data, len(skinned))
    joints, weights = transfer(mesh.vertices, mesh.faces, bound.points, faces, *given)
    used = np.unique(joints[weights > 0])
    binding = Binding(used, affine.inverted(bound.world_from_joint[used]))
    return replace(
        mesh, binding=binding, joints=np.searchsorted(used, joints * (weights > 0)), weights=weights, skinned=True
    )


def _with_joint(character: Character, name: str, parent: int, parent_from_joint: Floats) -> Character:
    rest, (shift, turn, scale) = character.rest_pose, affine.decompose(parent_from_joint)
    if name in rest.rig.names:
        raise SkinningError(f'there is a joint named "{name}" already')
    rig = replace(
        rest.rig,
        names=(*rest.rig.names, name),
        parents=np.append(rest.rig.parents, parent),
        tips=np.vstack([rest.rig.tips, np.zeros(3)]),
    )
    rotations, translations, scales = map(
        np.vstack, ((rest.rotations, turn), (rest.translations, shift), (rest.scales, scale))
    )
    rest = Pose.from_parts(
        rig, rotations=rotations, translations=translations, scales=scales, morph_weights=rest.morph_weights
    )
    return replace(character, rest_pose=rest, clips=Clips(replace(clip, rest_pose=rest) for clip in character.clips))
