"""Fewer influences for each vertex, and what that costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skinning.blend.influences import checked_influences, heaviest_influences, weight_table
from skinning.character import Character, CharacterSource, as_character
from skinning.errors import counted
from skinning.geometry.triangles import diagonal
from skinning.support.arguments import whole
from skinning.support.arrays import Floats, Ints, numbers


class Limited(NamedTuple):
    character: Character
    changed: int  # vertices that lost an influence
    error: float  # the farthest that one of them strays in any clip, as a share of the character's size

    def __str__(self) -> str:
        vertices = counted(self.changed, "vertex", "vertices")
        return f"{vertices} lost influences and stray by up to {self.error:.2%} of the character's size"


def limit(joints: ArrayLike, weights: ArrayLike, count: int) -> tuple[Ints, Floats]:
    """Each vertex's `count` heaviest influences, heaviest first and rescaled to sum to 1."""
    count = whole(count, "the number of influences")
    slots, shares = checked_influences(joints, weights, len(numbers(weights, "weights", ("V", "K"))))
    return heaviest_influences(weight_table(slots, shares, slots.max(initial=0) + 1), count)


def limit_influences(character: CharacterSource, count: int) -> Limited:
    """The character with at most `count` influences a vertex, and the error over its clips, or else over `rom`."""
    character, meshes, changed = as_character(character), [], 0
    for mesh in character.meshes:
        joints, weights = limit(mesh.joints, mesh.weights, count)
        changed += int(np.count_nonzero(np.count_nonzero(mesh.weights, axis=1) > count))
        meshes.append(replace(mesh, joints=joints, weights=weights))
    limited = replace(character, meshes=tuple(meshes))

    error = 0.0
    for clip in (character.clips or [character.clips["rom"]]) if changed else ():
        for time in clip.frame_times(min(15, 2000 / (clip.duration or 1))):
            pose = clip.sample(time)
            error = max(error, float(np.linalg.norm(limited.deform(pose) - character.deform(pose), axis=1).max()))
    return Limited(limited, changed, error / (diagonal(character.deform(character.rest_pose)) or 1))
