"""A clip of one rig, played by another.

Each matched joint copies the world orientation of its source joint, up to a constant offset. The
offsets come from posing the target as the source stands, limb by limb, which absorbs different joint
axes and the difference between a T-pose and an A-pose.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from skinning.algebra import affine, quaternion, rotation
from skinning.arrays import Floats, unit
from skinning.character import Character
from skinning.errors import SkinningError, listing, located, warn
from skinning.geometry import diagonal
from skinning.mesh import weighted_joints
from skinning.motion.frames import in_frame, key_times, orientations, parent_worlds, turning_frames
from skinning.motion.naming import match_joints, same_names
from skinning.motion.stance import Stance, carrying, stance_of
from skinning.rig import Clip, Pose, Track
from skinning.rig.baking import bake_poses
from skinning.rig.hierarchy import lineage

# The direction of these parts is a matter of anatomy and of where a rigger put the joints, not of pose.
_NOT_AIMED = ("collar", "foot", "toes")


def retarget(
    source: Character,
    target: Character,
    *,
    clip: Clip | str | int | None = None,
    joint_map: Mapping[str, str | None] | None = None,
) -> Clip:
    """One of `source`'s clips as a clip of `target`. A `SkinningWarning` names the joints left out.

    Joints are matched by name, in any usual scheme. `joint_map` adds or corrects matches, from a target
    joint's name to a source joint's, or to None to leave it still.
    """
    motion = source.clips.default if clip is None else clip if isinstance(clip, Clip) else source.clips[clip]
    matches = same_names(source.rig, target.rig)
    if not joint_map and _is_same_skeleton(source, target, matches):
        tracks = _copied(motion, target, matches)
    else:
        matches = match_joints(source.rig, target.rig, joint_map or {})
        if not matches:
            raise SkinningError(
                f"no joint of {source.name} ({listing(source.rig.names, most=3)}) matches one of {target.name} "
                f"({listing(target.rig.names, most=3)}); give a joint map"
            )
        tracks = bake_poses(
            target.rest_pose, _follower(motion, source, target, matches), key_times(motion), tolerance=1e-3
        )
    _report(motion, target, matches)
    tracks += [track for track in motion.tracks if track.channel == "morph" and track.target in target.rig.morph_names]
    return Clip(motion.name, target.rest_pose, tuple(tracks), start=motion.start, end=motion.end)


def _is_same_skeleton(source: Character, target: Character, matches: dict[int, int]) -> bool:
    """Whether the joints agree in parents and bones, whatever pose each file happens to store."""
    ours, theirs = target.rest_pose.translations, source.rest_pose.translations
    parents = target.rig.parents
    inner = [joint for joint in matches if parents[joint] in matches]
    if source.up != target.up or len(matches) < 0.8 * min(len(ours), len(theirs)):
        return False
    if any(source.rig.parents[matches[joint]] != matches[parents[joint]] for joint in inner):
        return False
    for joint in matches.keys() - inner:  # The topmost joints must hang in like spaces.
        spaces = parent_worlds(target.rest_pose)[joint], parent_worlds(source.rest_pose)[matches[joint]]
        if np.abs(spaces[0] - spaces[1]).max() > 1e-3 * np.abs(spaces[0][:3, :3]).max():
            return False
    gaps = np.linalg.norm(ours[inner] - theirs[[matches[joint] for joint in inner]], axis=1)
    shares = np.sort(gaps / (np.linalg.norm(ours[inner], axis=1) + 1e-4 * np.abs(ours).max() + 1e-300))
    if len(shares) <= 8:
        return bool(shares.max(initial=0) < 0.01)
    # Bones give a little from pose to pose, and the hips are stored wherever the character stood.
    return bool(np.median(shares) < 1e-3 and shares[-2] < 0.05)


def _copied(motion: Clip, target: Character, matches: dict[int, int]) -> list[Track]:
    """The tracks as they are, and one key for each unkeyed channel that rests differently."""
    keyed = {(track.target, track.channel): track for track in motion.tracks}
    tracks = []
    for channel in ("rotation", "translation", "scale"):
        ours, theirs = (getattr(pose, f"{channel}s") for pose in (target.rest_pose, motion.rest_pose))
        for joint, other in matches.items():
            if track := keyed.get((motion.rig.names[other], channel)):
                tracks.append(replace(track, target=target.rig.names[joint]))
            elif not np.allclose(ours[joint], theirs[other], rtol=1e-9, atol=0):
                tracks.append(Track(target.rig.names[joint], channel, np.array([motion.start]), theirs[other][None]))
    return tracks


def _follower(motion: Clip, source: Character, target: Character, matches: dict[int, int]) -> Callable[[Floats], Pose]:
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

    def evaluate(at: Floats) -> Pose:
        worlds = source.rig.world_matrices(motion.sample(at))
        turns = quaternion.multiply(quaternion.multiply(stage, orientations(worlds[:, others])), offsets)
        turns = np.concatenate([turns, np.broadcast_to(quaternion.IDENTITY, (len(at), 1, 4))], axis=1)
        own = quaternion.multiply(quaternion.conjugate(turns[:, leaders[rest.rig.parents]]), turns[:, leaders[:-1]])
        rotations = quaternion.multiply(rest.rotations, in_frame(own, frames))
        pose = Pose.from_parts(
            rest.rig,
            rotations=rotations,
            translations=rest.translations,
            scales=rest.scales,
            morph_weights=rest.morph_weights,
        )
        parent = rest.rig.parents[root]
        space = rest.rig.world_matrices(pose)[:, parent] if parent >= 0 else np.eye(4)
        place = affine.transform(np.linalg.pinv(space), travel(worlds[:, matches[root], :3, 3]))
        return pose.with_joint(rest.rig.names[root], translation=place)

    return evaluate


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
    sizes = ours.leg_length, theirs.leg_length
    if not all(sizes):
        sizes = diagonal(ours.positions[list(matches)]), diagonal(theirs.positions[list(matches.values())])
    ratio = sizes[0] / sizes[1] if all(sizes) else 1.0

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


def _report(motion: Clip, target: Character, matches: dict[int, int]) -> None:
    moving = {track.target for track in motion.tracks if np.ptp(track.key_values, axis=0).max() > 1e-6}
    # A joint between two matched ones is not lost: its turn is part of the lower one's.
    used = {joint for other in matches.values() for joint in lineage(motion.rig, other)}
    unused = [name for joint, name in enumerate(motion.rig.names) if name in moving and joint not in used]
    unused += [name for name in motion.rig.morph_names if name in moving and name not in target.rig.morph_names]
    still = [target.rig.names[joint] for joint in weighted_joints(target.meshes) if joint not in matches]
    parts = [f"the motion of {listing(unused)} was left out"] * bool(unused)
    parts += [f"nothing drives {listing(still)} of {target.name}"] * bool(still)
    if parts:
        with located(f'retargeting "{motion.name}"'):
            warn("; ".join(parts))
