"""A clip of one rig, played by another: copied if the skeletons are the same, and otherwise followed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from skinning.algebra import quaternion
from skinning.character import Character, CharacterSource, as_character, chosen_clip
from skinning.errors import SkinningError, listing, located, warn
from skinning.mesh import weighted_joints
from skinning.motion.following import follower
from skinning.motion.naming import match_joints, same_names
from skinning.rig import Clip, Track
from skinning.rig.baking import bake_poses
from skinning.rig.clip import ClipChoice, key_times
from skinning.rig.hierarchy import lineage
from skinning.rig.spaces import orientations, parent_worlds
from skinning.support.arguments import mapping
from skinning.support.arrays import Floats


def retarget(
    source: CharacterSource,
    target: CharacterSource,
    *,
    clip: ClipChoice | None = None,
    joint_map: Mapping[str, str | None] | None = None,
) -> Clip:
    """One of `source`'s clips as a clip of `target`. A `SkinningWarning` names the joints left out.

    Joints are matched by name, in any usual scheme. `joint_map` adds or corrects matches, from a target
    joint's name to a source joint's, or to None to leave it still.
    """
    source, target = as_character(source, "the source"), as_character(target, "the target")
    motion = source.clips.default if clip is None else chosen_clip(source, clip)
    joint_map = {} if joint_map is None else mapping(joint_map, "joint_map", "from the target's joints to the source's")
    matches = same_names(source.rig, target.rig)
    if not joint_map and _is_same_skeleton(source, target, matches):
        tracks = _copied(motion, target, matches)
    else:
        matches = match_joints(source.rig, target.rig, joint_map)
        if not matches:
            raise SkinningError(
                f"no joint of {source.name} ({listing(source.rig.names, most=3)}) matches one of {target.name} "
                f"({listing(target.rig.names, most=3)}); give a joint map, in a scene as "
                "source: {file: FILE, map: {ours: theirs}}"
            )
        tracks = bake_poses(
            target.rest_pose, follower(motion, source, target, matches), key_times(motion), tolerance=1e-3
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
    if source.meshes and target.meshes:  # A roll about a bone shows only in how the skin was bound.
        skinned = np.intersect1d(inner, np.flatnonzero(np.isin(parents, weighted_joints(target.meshes)))).astype(int)
        turns = _bound_rotations(target)[skinned], _bound_rotations(source)[[matches[joint] for joint in skinned]]
        if quaternion.angle_between(*turns).max(initial=0) > 0.01:
            return False
    gaps = np.linalg.norm(ours[inner] - theirs[[matches[joint] for joint in inner]], axis=1)
    shares = np.sort(gaps / (np.linalg.norm(ours[inner], axis=1) + 1e-4 * np.abs(ours).max() + 1e-300))
    if len(shares) <= 8:
        return bool(shares.max(initial=0) < 0.01)
    # Bones give a little from pose to pose, and the hips are stored wherever the character stood.
    return bool(np.median(shares) < 1e-3 and shares[-2] < 0.05)


def _bound_rotations(character: Character) -> Floats:
    """Each joint's orientation in its parent's, as the skin was bound."""
    turns = orientations(character.bind_pose.world_from_joint)
    return quaternion.multiply(quaternion.conjugate(turns[character.rig.parents]), turns)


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
