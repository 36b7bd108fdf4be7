"""`fix`: mended weights, and helper joints."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skinning.analysis.joint_volume import JointVolumes
from skinning.analysis.verdict import turn
from skinning.analysis.weight_faults import diagnose
from skinning.character import Character, CharacterSource, as_character
from skinning.errors import counted, warn
from skinning.repair.corrective_morphs import without_correctives
from skinning.repair.helper_choice import Need, allotted, needs_of
from skinning.repair.helper_joints import with_helpers
from skinning.support.arguments import whole

_CURES = {
    "unweighted": "Filled in from the skin around",
    "mirrored": "Swapped back",
    "stray": "Removed",
    "seam": "Closed",
    "influences": "Cut to the heaviest",
}


class Fixed(NamedTuple):
    character: Character
    notes: list[str]  # what was done, in sentences


def fix(character: CharacterSource, *, helpers: int = 0, max_influences: int | None = None) -> Fixed:
    """The character with the faults that `check` finds mended, and with at most that many helper joints.

    No vertex ends with more than `max_influences`. Without it, none gains any beyond four.
    """
    character, helpers = as_character(character), whole(helpers, "helpers", 0)
    faults, weights, _ = diagnose(character, max_influences)
    notes = [f"{fault['text']} {_CURES[fault['kind']]}." for fault in faults] or ["The weights have no faults."]
    if faults:
        character = _without_marks(_uncorrected(character).with_weights(weights))
    if helpers:
        character, told = _helped(character, helpers, max_influences or 4)
        notes += told
    return Fixed(character, notes)


def _uncorrected(character: Character) -> Character:
    if character.rig.correctives:
        warn("its corrective morphs were fitted to the old weights, and were left out")
    return without_correctives(character)


def _without_marks(character: Character) -> Character:
    """A vertex that had no weight may have been given the right one by chance."""
    return replace(
        character, meshes=tuple(replace(mesh, unweighted=np.empty(0, np.int32)) for mesh in character.meshes)
    )


def _helped(character: Character, most: int, most_influences: int) -> tuple[Character, list[str]]:
    plain = without_correctives(character)
    needs = needs_of(plain) if character.is_skinned.any() and most_influences > 1 else []
    if not (counts := allotted(plain, needs, most)):
        reason = "both sides get the same, which takes two" if needs else "no joint would gain from one"
        return character, [f"No helper was added: {reason}."]
    result = with_helpers(_uncorrected(character), counts, most_influences)
    added = f"Added {counted(sum(counts.values()), 'helper')} at {counted(len(counts), 'joint')}."
    return result, [added, *_gains(result, needs, counts)]


def _gains(result: Character, needs: list[Need], counts: dict[int, int]) -> Iterator[str]:
    joints, by_joint = JointVolumes(result), {need.joint: need for need in needs}
    for joint in sorted(counts, key=lambda joint: -by_joint[joint].urgency if joint in by_joint else 0):
        opening = f"{result.rig.names[joint]}, {counted(counts[joint], 'helper')}"
        if (need := by_joint.get(joint)) is None:
            yield f"{opening}, as its opposite has."
        elif need.volumes is None:
            yield f"{opening}: {turn(*joints.bend_and_twist(joint, need.turn))}, it has no volume to measure."
        else:
            after, (before, dqs) = joints.effect(joint, need.turn, "lbs").volume, need.volumes
            bent = turn(*joints.bend_and_twist(joint, need.turn))
            yield f"{opening}: {bent}, it kept {before:.0%} of its volume and now keeps {after:.0%} (DQS: {dqs:.0%})."
