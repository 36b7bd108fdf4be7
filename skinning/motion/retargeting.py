"""A clip of one rig, played by another: copied if the skeletons are the same, and otherwise followed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.character import Character, CharacterSource, as_character, chosen_clip
from skinning.errors import listing, located, warn
from skinning.mesh import weighted_joints
from skinning.motion.following import follower
from skinning.motion.imitation import Imitation, Player
from skinning.motion.matching import Matches, same_names, same_parts, with_map
from skinning.motion.refusals import first_fault, refusal, too_few_matches
from skinning.rig import Clip, Track
from skinning.rig.baking import bake_poses
from skinning.rig.body import Body
from skinning.rig.clip import ClipChoice, key_times, rebased
from skinning.rig.hierarchy import lineage
from skinning.rig.spaces import carrying, orientations, parent_worlds
from skinning.rig.stance import Stance
from skinning.support.arguments import mapping, switch
from skinning.support.arrays import Floats


def retarget(
    source: CharacterSource,
    target: CharacterSource,
    *,
    clip: ClipChoice | None = None,
    joint_map: Mapping[str, str | None] | None = None,
    stance: float | None = None,
    lock_feet: bool = True,
) -> Clip:
    """One of `source`'s clips as a clip of `target`. It is refused if the result would not follow the source.

    Human bodies are matched part by part, whatever their names, and other rigs by name. `joint_map` adds or corrects
    matches, from a target joint's name to a source joint's, or to None to leave it still. `stance` is a time at which
    the actor stands upright, if that is not found rightly. With `lock_feet`, planted feet stay put.
    """
    source, target = as_character(source, "the source"), as_character(target, "the target")
    motion = source.clips.default if clip is None else chosen_clip(source, clip)
    joint_map = {} if joint_map is None else mapping(joint_map, "joint_map", "from the target's joints to the source's")
    standing, lock_feet = (
        None if stance is None else motion.sample(motion.within(stance)),
        switch(lock_feet, "lock_feet"),
    )
    matches = same_names(source.rig, target.rig)
    if not joint_map and _is_same_skeleton(source, target, matches):
        result, bodies = Clip(motion.name, target.rest_pose, tuple(_copied(motion, target, matches))), None
    elif bodies := _bodies(source, target, with_map({}, source.rig, target.rig, joint_map)):
        matches = with_map(same_parts(*bodies), source.rig, target.rig, joint_map)
        theirs, ours = _stance(source, bodies[0]), _stance(target, bodies[1])
        actor, player = Player.of(source, theirs), Player.of(target, ours)
        if standing is not None:
            actor = actor._replace(stance=replace(theirs, pose=standing))
        imitation = Imitation(motion, actor, player, matches)
        result = Clip(motion.name, ours.pose, tuple(imitation.tracks(lock_feet)), start=motion.start, end=motion.end)
        if fault := first_fault(motion, result, actor, player, imitation.stage, matches):
            raise refusal(f"{target.name} would not follow it: {fault}", source, target, matches)
        result = rebased(
            replace(result, tracks=(*result.tracks, *_scaled(motion, theirs, ours, matches))), target.rest_pose
        )
    else:
        matches = with_map(matches, source.rig, target.rig, joint_map)
        if fault := too_few_matches(source, target, matches, bool(joint_map)):
            raise refusal(fault, source, target, matches)
        tracks = bake_poses(
            target.rest_pose, follower(motion, source, target, matches), key_times(motion), tolerance=1e-3
        )
        result = Clip(motion.name, target.rest_pose, tuple(tracks))
    morphs = _morph_tracks(motion, target)
    _report(motion, target, matches, bodies)
    kept = (track for track in result.tracks if track.channel != "morph")
    return replace(result, tracks=(*kept, *morphs), start=motion.start, end=motion.end)


def _bodies(source: Character, target: Character, mapped: Matches) -> tuple[Body, Body] | None:
    """Both bodies, if there are two. A map gives the parts of either from those of the other."""
    theirs, ours = source.body, target.body
    if mapped and theirs:
        parts = {part: joint for part, other in theirs.parts.items() for joint in mapped if mapped[joint] == other}
        ours = target.body_with(parts)
    elif mapped and ours:
        theirs = source.body_with({part: mapped[joint] for part, joint in ours.parts.items() if joint in mapped})
    return (theirs, ours) if theirs and ours else None


def _stance(character: Character, body: Body) -> Stance:
    return character.stance if character.stance and body is character.body else character.stance_of(body)


def _scaled(motion: Clip, theirs: Stance, ours: Stance, matches: Matches) -> list[Track]:
    """The actor's changes of scale, along the axes of ours that lie nearest to its own."""
    keyed = {motion.rig.index(track.target): track for track in motion.tracks if track.channel == "scale"}
    tracks = []
    for other, joint in {other: joint for joint, other in reversed(matches.items())}.items():  # each to one joint
        still = theirs.pose.scales[other]
        if other in keyed and still.all() and np.abs(keyed[other].key_values / still - 1).max() > 1e-3:
            turn = carrying(ours.world_from_body, theirs.world_from_body)
            frames = quaternion.multiply(turn, orientations(theirs.worlds[other])), orientations(ours.worlds[joint])
            axes = rotation.to_matrix(quaternion.multiply(quaternion.conjugate(frames[0]), frames[1])) ** 2
            values = keyed[other].values / still @ axes * ours.pose.scales[joint]
            tracks.append(replace(keyed[other], target=ours.pose.rig.names[joint], values=values))
    return tracks


def _morph_tracks(motion: Clip, target: Character) -> list[Track]:
    """Each goes to the morph of its name, in every mesh that has one. Its own mesh's comes first."""
    tracks: dict[str, Track] = {}
    for track in (each for each in motion.tracks if each.channel == "morph"):
        for name in _morphs_like(track.target, target):
            if name not in tracks or name == track.target:
                tracks[name] = replace(track, target=name)
    return list(tracks.values())


def _morphs_like(name: str, target: Character) -> list[str]:
    return [each for each in target.rig.morph_names if each.rpartition("/")[2] == name.rpartition("/")[2]]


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


def _report(motion: Clip, target: Character, matches: Matches, bodies: tuple[Body, Body] | None) -> None:
    moving = {track.target for track in motion.tracks if np.ptp(track.key_values, axis=0).max() > 1e-6}
    # A joint between two matched ones is not lost: its turn is part of the lower one's.
    used = {joint for other in matches.values() for joint in lineage(motion.rig, other)}
    unused = [name for joint, name in enumerate(motion.rig.names) if name in moving and joint not in used]
    free = (joint for joint in weighted_joints(target.meshes) if not target.rig.constrained[joint])
    still = [target.rig.names[joint] for joint in free if joint not in matches]
    remarks = []
    if bodies:  # What is no part of a body rides on one, and fingers are often missing.
        theirs, ours = bodies
        has_fingers = [any(part[-1].isdigit() for part in body.parts) for body in bodies]
        remarks += ["it does not move the fingers"] * (has_fingers == [False, True])
        unused, still = (
            [],
            [
                target.rig.names[joint]
                for part, joint in ours.parts.items()
                if joint not in matches and part in theirs.parts
            ],
        )
    unused += [name for name in motion.rig.morph_names if name in moving and not _morphs_like(name, target)]
    remarks += [f"the motion of {listing(unused)} was left out"] * bool(unused)
    remarks += [f"nothing drives {listing(still)} of {target.name}"] * bool(still)
    if remarks:
        with located(f'retargeting "{motion.name}"'):
            warn("; ".join(remarks))
