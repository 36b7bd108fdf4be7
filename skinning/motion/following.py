"""One rig following another, where they are not both human bodies.

Each matched joint copies the world orientation of its source joint, up to a constant offset. The
offsets come from posing the target as the source stands, bone by bone, which absorbs different joint axes.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from skinning.algebra import affine, quaternion, rotation
from skinning.character import Character
from skinning.geometry.triangles import diagonal
from skinning.rig import Clip, Pose
from skinning.rig.hierarchy import lineage
from skinning.rig.spaces import (
    axis_vector,
    carrying,
    in_frame,
    orientations,
    parent_worlds,
    standing_frame,
    turning_frames,
)
from skinning.support.arrays import Floats


def follower(motion: Clip, source: Character, target: Character, matches: dict[int, int]) -> Callable[[Floats], Pose]:
    """The function from times to the target's poses. `matches` leads from its joints to the source's."""
    theirs, ours, rest = source.bind_pose.world_from_joint, target.bind_pose.world_from_joint, target.rest_pose
    stage = carrying(*(standing_frame(*map(axis_vector, each.facing)) for each in (target, source)))
    joints, others = list(matches), list(matches.values())
    posed = quaternion.multiply(_aims(source, target, matches, stage), orientations(ours))[joints]
    offsets = quaternion.multiply(quaternion.conjugate(quaternion.multiply(stage, orientations(theirs[others]))), posed)
    # From here on, a joint's turn is measured from its orientation in the target's rest pose.
    offsets = quaternion.multiply(offsets, quaternion.conjugate(orientations(rest.rig.world_matrices(rest))[joints]))

    leaders = np.full(len(rest.scales) + 1, len(joints))  # the nearest matched joint at or above each
    for joint, parent in enumerate(rest.rig.parents):
        leaders[joint] = joints.index(joint) if joint in matches else leaders[parent]
    frames = turning_frames(rest)
    root, sizes = joints[0], (diagonal(ours[joints, :3, 3]), diagonal(theirs[others, :3, 3]))
    ratio = sizes[0] / sizes[1] if all(sizes) else 1.0
    # A skinned source stands at home in its bind pose, and a capture in its first frame.
    home = (theirs[:, :3, 3] if source.meshes else source.rig.joint_positions(motion.sample(motion.start)))[
        matches[root]
    ]

    # Slides and scales carry over below the root. Above it they are part of its travel.
    lower = [joint for joint in joints if joint not in lineage(rest.rig, root)]
    followed, still = [matches[joint] for joint in lower], source.rest_pose
    axes = rotation.to_matrix(quaternion.multiply(offsets, frames[joints])) ** 2

    def evaluate(at: Floats) -> Pose:
        moving = motion.sample(at)
        unscaled = replace(moving, scales=still.scales)
        worlds = source.rig.world_matrices(unscaled)
        turns = quaternion.multiply(quaternion.multiply(stage, orientations(worlds[:, others])), offsets)
        turns = np.concatenate([turns, np.broadcast_to(quaternion.IDENTITY, (len(at), 1, 4))], axis=1)
        own = quaternion.multiply(quaternion.conjugate(turns[:, leaders[rest.rig.parents]]), turns[:, leaders[:-1]])
        parts = Pose.from_parts(
            rest.rig,
            rotations=quaternion.multiply(rest.rotations, in_frame(own, frames)),
            translations=rest.translations,
            scales=rest.scales,
        )

        translations, scales = parts.translations, parts.scales.copy()
        growth = np.divide(moving.scales, still.scales, out=np.ones_like(moving.scales), where=still.scales != 0)
        scales[:, joints] *= np.einsum("fja,jab->fjb", growth[:, others], axes)
        slides = (moving.translations - still.translations)[:, followed]
        if np.abs(slides).max(initial=0) > 1e-9 * np.abs(still.translations).max():
            slides = np.einsum("fjab,fjb->fja", parent_worlds(unscaled)[:, followed, :3, :3], slides)
            into_parents = np.linalg.pinv(parent_worlds(parts)[:, lower, :3, :3])
            translations[:, lower] += np.einsum("fjab,fjb->fja", into_parents, ratio * quaternion.rotate(stage, slides))
        pose = Pose.from_parts(
            rest.rig,
            rotations=parts.rotations,
            translations=translations,
            scales=scales,
            morph_weights=rest.morph_weights,
        )
        place = ours[root, :3, 3] + ratio * quaternion.rotate(
            stage, source.rig.joint_positions(moving)[:, matches[root]] - home
        )
        return pose.with_joint(
            rest.rig.names[root], translation=affine.transform(affine.inverted(parent_worlds(pose)[:, root]), place)
        )

    return evaluate


def _aims(source: Character, target: Character, matches: dict[int, int], stage: Floats) -> Floats:
    """`(J, 4)`: the world turns that give the target's bones the directions that the source's stand in."""
    rig, (ours, theirs) = target.rig, (each.bind_pose.world_from_joint[:, :3, 3] for each in (target, source))
    below: dict[int, list[int]] = {}
    for joint in matches:
        above = [each for each in lineage(rig, joint)[:-1] if each in matches]
        if above and matches[above[-1]] in lineage(source.rig, matches[joint])[:-1]:
            below.setdefault(above[-1], []).append(joint)

    aims = np.tile(quaternion.IDENTITY, (len(rig.names) + 1, 1))
    for joint, parent in enumerate(rig.parents):
        aims[joint] = aims[parent]
        if len(ends := below.get(joint, [])) == 1:  # Where a trunk forks is a matter of anatomy, not of pose.
            have, want = ours[ends[0]] - ours[joint], theirs[matches[ends[0]]] - theirs[matches[joint]]
            swing = rotation.between(quaternion.rotate(aims[joint], have), quaternion.rotate(stage, want))
            aims[joint] = quaternion.multiply(swing, aims[joint])
    return aims[:-1]
