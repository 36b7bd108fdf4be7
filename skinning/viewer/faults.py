"""The faults in a character's weights, each with a moment at which it shows."""

import threading
from typing import NamedTuple

import numpy as np

from skinning.analysis.weight_faults import Fault, check
from skinning.character import Character
from skinning.rig import Clip
from skinning.support.arrays import Floats, Ints

_MOST_WATCHED = 500  # vertices of a fault
_MOST_POSES = 240
_NEIGHBOURS = 8


class Faults(NamedTuple):
    faults: list[Fault]  # as `check` has them, with a `time` in the clip `rom` and a `vertex` to look at
    notes: list[str]


def find_faults(character: Character, cancelled: threading.Event) -> Faults:
    result = check(character)
    if not result["faults"] or cancelled.is_set():
        return Faults([], result["notes"])
    watched = [np.array(each["vertices"][:: 1 + len(each["vertices"]) // _MOST_WATCHED]) for each in result["faults"]]
    vertices = np.concatenate(watched)
    tears, times = _widest_tears(character, character.clips["rom"], vertices, cancelled)
    groups = np.split(np.arange(len(vertices)), np.cumsum([len(each) for each in watched])[:-1])
    worst = (group[tears[group].argmax()] for group in groups)
    faults = [
        {**fault, "time": times[at], "vertex": int(vertices[at])}
        for fault, at in zip(result["faults"], worst, strict=True)
    ]
    return Faults(faults, result["notes"])


def _widest_tears(
    character: Character, clip: Clip, vertices: Ints, cancelled: threading.Event
) -> tuple[Floats, list[float]]:
    """How much further each vertex gets from the skin that lies round it when bound, and when."""
    from scipy.spatial import KDTree

    bound = character.bind_pose.points
    before, neighbours = KDTree(bound).query(bound[vertices], range(1, min(_NEIGHBOURS, len(bound)) + 1))
    widest, times = np.zeros(len(vertices)), np.full(len(vertices), clip.start)
    for time in np.linspace(clip.start, clip.end, min(int(10 * clip.duration) + 2, _MOST_POSES)):
        if cancelled.is_set():
            break
        points = character.deform(clip.sample(time), method="lbs")
        tears = (np.linalg.norm(points[neighbours] - points[vertices, None], axis=2) - before).max(axis=1)
        times[tears > widest] = time
        widest = np.maximum(widest, tears)
    return widest, times.tolist()
