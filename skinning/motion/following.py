"""One rig following another that differs from it.

Each matched joint copies the world orientation of its source joint, up to a constant offset. The
offsets come from posing the target as the source stands, limb by limb, which absorbs different joint
axes and the difference between a T-pose and an A-pose.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from skinning.algebra import affine, quaternion, rotation
from skinning.character import Character
from skinning.geometry.triangles import diagonal
from skinning.motion.stance import Stance, carrying, stance_of
from skinning.rig import Clip, Pose
from skinning.rig.hierarchy import lineage
from skinning.rig.spaces import in_frame, orientations, parent_worlds, turning_frames
from skinning.support.arrays import Floats, unit

# The direction of these parts is a matter of anatomy and of where a rigger put the joints, not of pose.
_NOT_AIMED = ("collar", "foot", "toes")


def follower(motion: Clip, source: Character, target: Character, matches: dict[int, int]) -> Callable[[Floats], Pose]:
    """The function from times to the target's poses. `matches` leads from its joints to the source's."""
    theirs, ours, rest = stance_of(source), stance_of(target), target.rest_pose
    stage = carrying(ours.world_from_stage, theirs.world_from_stage)
    body = carrying(ours.world_from_body, theirs.world_from_body)
    joints, others = list(matches), list(matches.values())
    posed = quaternion.multiply(_aims(ours, theirs, matches, body), ours.orientations)[joints]
    offsets = quaternion.multiply(quaternion.conjugate(quaternion.multiply(body, theirs.orientations[others])), posed)
    # From here on, a joint's turn is measured from its orientation in the target's rest pose.
    offsets = quaternion.multiply(offsets, quaternion.conjugate(orientations(rest.rig.world_matrices(rest))[joints]))

    leaders = np.full(len(rest.scales) + 1, len(joints))  # the nearest matched joint at or above each
    for joint, parent in enumerate(rest.rig.parents):
        leaders[joint] = joints.index(joint) if joint in matches else leaders[parent]
    frames = turning_frames(rest)
    root = ours.parts["hips"] if ours.parts.get("hips") in matches else joints[0]
    travel = _travel(motion, source, theirs, ours, stage, root, matches)

    # Slides and scales carry over below the root. Above it they are part of its travel.
    lower = [joint for joint in joints if joint not in lineage(rest.rig, root)]
    followed, still = [matches[joint] for joint in lower], source.rest_pose
    axes = rotation.to_matrix(quaternion.multiply(offsets, frames[joints])) ** 2
    ratio = _size_ratio(theirs, ours, matches)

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
        place = travel(source.rig.joint_positions(moving)[:, matches[root]])
        return pose.with_joint(
            rest.rig.names[root], translation=affine.transform(affine.inverted(parent_worlds(pose)[:, root]), place)
        )

    return evaluate


def _size_ratio(theirs: Stance, ours: Stance, matches: dict[int, int]) -> float:
    """Of the legs if both have some, or else of the matched skeletons."""
    sizes = ours.leg_length, theirs.leg_length
    if not all(sizes):
        sizes = diagonal(ours.positions[list(matches)]), diagonal(theirs.positions[list(matches.values())])
    return sizes[0] / sizes[1] if all(sizes) else 1.0


def _aims(ours: Stance, theirs: Stance, matches: dict[int, int], body: Floats) -> Floats:
    """`(J, 4)`: the world turns that give the target's limbs the directions that the source's stand in."""
    rig, part_of = ours.rig, {joint: part for part, joint in ours.parts.items()}
    below: dict[int, list[int]] = {}
    for joint in matches:
        above = [each for each in lineage(rig, joint)[:-1] if each in matches]
        if above and matches[above[-1]] in lineage(theirs.rig, matches[joint])[:-1]:
            below.setdefault(above[-1], []).append(joint)
    trunk = {
        each for part in ("head", "chest", "hips") if part in ours.parts for each in lineage(rig, ours.parts[part])
    }
    forward = quaternion.rotate(ours.world_from_body, (0.0, 0.0, 1.0))

    aims = np.tile(quaternion.IDENTITY, (len(rig.names) + 1, 1))
    for joint, parent in enumerate(rig.parents):
        aims[joint], part = aims[parent], part_of.get(joint, "")
        ends = [end for end in below.get(joint, ()) if "thumb 1" not in part_of.get(end, "")]
        ends = [end for end in ends if end in part_of] or ends
        if part.endswith("foot"):  # Both stand flat, but a foot rolls with a leg that is splayed sideways.
            aims[joint] = unit(np.append(aims[joint, 0] + 1e-12, forward * (aims[joint, 1:] @ forward)))
        elif ends and joint not in trunk and not part.endswith(_NOT_AIMED):
            have = ours.positions[ends].mean(axis=0) - ours.positions[joint]
            want = theirs.positions[[matches[end] for end in ends]].mean(axis=0) - theirs.positions[matches[joint]]
            swing = rotation.between(quaternion.rotate(aims[joint], have), quaternion.rotate(body, want))
            aims[joint] = quaternion.multiply(swing, aims[joint])
    return aims[:-1]


def _travel(
    motion: Clip, source: Character, theirs: Stance, ours: Stance, stage: Floats, root: int, matches: dict[int, int]
) -> Callable[[Floats], Floats]:
    """From where the source's root is to where the target's belongs: strides in proportion to the legs."""
    ratio = _size_ratio(theirs, ours, matches)

    def carried(points: Floats) -> Floats:
        return ratio * quaternion.rotate(stage, points)

    # A skinned source stands on its floor in its bind pose. Motion capture shows its floor only by treading on it.
    standing = theirs.positions[None]
    if not source.meshes:
        standing = source.rig.joint_positions(motion.sample(np.linspace(motion.start, motion.end, 500)))
    shift = ours.positions[root] - carried(standing[0, matches[root]])
    if ours.leg_length and theirs.leg_length:
        up = quaternion.rotate(ours.world_from_stage, (0.0, 1.0, 0.0))

        def drop(stance: Stance, joint: int) -> float:
            """How far the hip joints lie below the root, which differs from rig to rig."""
            body_up = quaternion.rotate(stance.world_from_body, (0.0, 1.0, 0.0))
            return float((stance.positions[joint] - stance.positions[stance.pair("thigh")].mean(axis=0)) @ body_up)

        floor = np.quantile((carried(standing[:, theirs.pair("foot")]) @ up).min(axis=1), 0.1)
        height = (
            (ours.positions[ours.pair("foot")] @ up).min()
            - floor
            + drop(ours, root)
            - ratio * drop(theirs, matches[root])
        )
        shift += up * (height - shift @ up)
    return lambda points: carried(points) + shift
