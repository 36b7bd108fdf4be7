"""When a retargeted clip is not fit to be returned, and what the user is told instead."""

import json

import numpy as np

from skinning.algebra import affine, quaternion
from skinning.character import Character
from skinning.errors import SkinningError, listing
from skinning.geometry.triangles import diagonal
from skinning.mesh import weighted_joints
from skinning.motion.imitation import Player
from skinning.motion.matching import Matches
from skinning.rig import Clip
from skinning.rig.body import SIDES
from skinning.rig.hierarchy import ancestry
from skinning.rig.limbs import ARM, LEG
from skinning.support.arrays import Floats, dot, unit

_MOST_DEGREES = 30  # on average, between a limb or the trunk and the actor's
_MOST_PARTING = 0.12  # of the size, between joints that share skin
_MAPPED = ("hips", "chest", "head", *(f"{side} {part}" for side in SIDES for part in (*LEG, *ARM)))


def too_few_matches(source: Character, target: Character, matches: Matches, is_mapped: bool) -> str | None:
    """For rigs that are not both bodies. A user's map is taken at its word."""
    carrying = weighted_joints(target.meshes).tolist() or range(len(target.rig.names))
    parts = target.body.parts if target.body else {}
    lacking = [
        part for part in _MAPPED if part in parts and parts[part] not in matches and part not in ("chest", "head")
    ]
    # A body's motion suits something else only if that is a piece of the same body, such as a pair of arms.
    needed = 0.9 * len(carrying) if source.body else min(len(carrying), len(source.rig.names)) / 2
    is_little = sum(joint in matches for joint in carrying) < needed
    if matches and (is_mapped or not (lacking or is_little)):
        return None
    bodiless = " or ".join(dict.fromkeys(each.name for each in (source, target) if not each.body))
    if lacking:
        return f"no human body was found in {bodiless}, and nothing matches {listing(lacking, most=3)} of {target.name}"
    return f"no human body was found in {bodiless}, and only {len(matches)} of their joints have like names"


def first_fault(
    motion: Clip, result: Clip, actor: Player, player: Player, stage: Floats, matches: Matches
) -> str | None:
    """Plays the result: the trunk and each driven limb must point as the actor's do, and nothing may come apart."""
    times, lines = np.linspace(motion.start, motion.end, 16), []
    for clip, stance in ((motion, actor.stance), (result, player.stance)):
        worlds, body = clip.rig.world_matrices(clip.sample(times)), stance.body
        positions, tips = worlds[..., :3, 3], affine.transform(worlds, stance.own_tips)
        thighs, arms = (positions[:, body.pair(part)].mean(axis=1) for part in (LEG[0], ARM[0]))
        lines.append({"trunk": arms - thighs})
        for side, (name, parts) in ((side, limb) for side in SIDES for limb in (("leg", LEG), ("arm", ARM))):
            if clip is motion or all(joint in matches for joint in body.limb(side, parts)[:2]):
                points = body.limb_points(side, parts, positions, tips)
                is_alike = len(actor.stance.limb(side, parts)) == len(player.stance.limb(side, parts))
                # Bones count alike, since limbs differ in their proportions.
                lines[-1][f"{side} {name}"] = unit(np.diff(points if is_alike else points[:, [0, -1]], axis=1)).sum(
                    axis=1
                )
    for name, ours in lines[1].items():
        cosines = dot(unit(ours), unit(quaternion.rotate(stage, lines[0][name])))
        if (degrees := np.degrees(np.arccos(np.clip(cosines, -1, 1))).mean()) > _MOST_DEGREES:
            return f"its {name} would be {degrees:.0f} degrees off on average"

    body, hips = player.stance.body, player.stance.body.parts["hips"]
    for joint in np.flatnonzero(body.skeleton.masses > 0.01).tolist():
        line = ancestry(body.skeleton.parents, joint)
        if (
            hips not in line
            and not body.skeleton.masses[np.intersect1d(line, ancestry(body.skeleton.parents, hips))].any()
        ):
            return f"{result.rig.names[joint]} is not joined to its body, and would be left behind"

    character, bound = player.character, player.stance.positions
    if len(character.faces) and len(joints := np.flatnonzero(character.skin_parents >= 0)):
        above = character.skin_parents[joints]
        gains = np.linalg.norm(positions[:, joints] - positions[:, above], axis=2).max(axis=0) - np.linalg.norm(
            bound[joints] - bound[above], axis=1
        )
        if gains.max() > _MOST_PARTING * diagonal(character.bind_pose.points):
            cure = ', since some has no weight; "skinning fix" gives it some' * bool(character.is_unweighted.any())
            names = (character.rig.names[each[gains.argmax()]] for each in (joints, above))
            return f"the skin between {' and '.join(names)} would be torn apart" + cure
    return None


def refusal(cause: str, source: Character, target: Character, matches: Matches) -> SkinningError:
    """With a map to start from: what is known of the main parts, and a gap to fill for the rest."""
    ours, theirs = target.rig.names, source.rig.names
    if target.body:
        joints = [target.body.parts[part] for part in _MAPPED if part in target.body.parts]
        pairs = [(ours[joint], theirs[matches[joint]] if joint in matches else "?") for joint in joints]
    elif source.body:
        found, others = {other: ours[joint] for joint, other in matches.items()}, source.body.parts
        pairs = [(found.get(others[part], f"? {part}"), theirs[others[part]]) for part in _MAPPED if part in others]
    else:
        joints = weighted_joints(target.meshes).tolist()[:12] or list(range(len(ours)))[:12]
        pairs = [(ours[joint], theirs[matches[joint]] if joint in matches else "?") for joint in joints]
    text = json.dumps(dict(pairs), ensure_ascii=False)
    return SkinningError(
        f"{cause}; give a joint map from our names to theirs (skinning info lists them), "
        f"in a scene as source: {{file: {json.dumps(source.name, ensure_ascii=False)}, map: {text}}}"
    )
