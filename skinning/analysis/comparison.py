"""Whole clips, measured and summed up as plain data."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from skinning.analysis.artifacts import Gauge, Reading
from skinning.analysis.findings import NEAR_HALF_TURN, Finding, Search, usual_pair
from skinning.analysis.measures import ON_OPEN_SKIN
from skinning.analysis.verdict import verdict
from skinning.analysis.weight_faults import diagnose, mention
from skinning.blend import MethodChoice, method_names
from skinning.character import Character, CharacterSource, as_character, chosen_clips
from skinning.errors import SkinningError
from skinning.rig import Clip
from skinning.rig.clip import ClipChoice, frame_rate
from skinning.support.arguments import Progress, reporter
from skinning.support.arrays import Floats

Comparison: TypeAlias = dict[str, Any]  # docs/measures.md lists the fields

PEAKS = ("collapse", "bulge", "stretch", "flipped", "distance")


def compare(
    character: CharacterSource,
    clip: ClipChoice | Sequence[ClipChoice] | None = None,
    *,
    methods: MethodChoice | Sequence[MethodChoice] = ("lbs", "dqs"),
    fps: float = 30,
    time: float | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Each method's artifacts, as a dictionary that `json.dumps` takes. Shares are fractions.

    It measures one clip, several, or by default all that move, or else `rom`. With `time`, only
    that moment of each. `progress` is called with the frames done and the frames in all.
    """
    character, names, report = as_character(character), tuple(dict.fromkeys(method_names(methods))), reporter(progress)
    if not names:
        raise SkinningError("there are no methods to compare")
    clips = chosen_clips(character, _worth_comparing(character) if clip is None else clip, frame_rate(fps))
    if not clips:
        raise SkinningError("there are no clips to compare")
    return _compared(character, clips, names, fps, time, report)


def _worth_comparing(character: Character) -> list[ClipChoice]:
    """The clips that move. Failing those, any that hold a pose of their own, and `rom`."""
    moving: list[ClipChoice] = [clip for clip in character.clips if clip.moves]
    return moving or [*(clip for clip in character.clips if clip.is_posed and clip.name != "rom"), "rom"]


def _compared(
    character: Character,
    clips: Sequence[Clip],
    methods: Sequence[str],
    fps: float,
    time: float | None,
    progress: Progress,
) -> Comparison:
    schedule = [each.frame_times(fps) if time is None else np.array([each.within(time)]) for each in clips]

    gauge = Gauge(character)
    tallies, half_turns = [_Tally(gauge) for _ in methods], _Peaks(len(gauge.anatomy.pairs))
    # Methods that agree have no findings, and may yet waste a joint alike. Where LBS and DQS part shows those places.
    search, usual_search = Search(gauge, methods), Search(gauge, methods)
    is_usual = len(methods) == 1 or {"lbs", "dqs"} <= set(methods)
    done, total, curves = 0, sum(map(len, schedule)), []
    for each, times in zip(clips, schedule, strict=True):
        rows, gaps = [], []
        for moment in times.tolist():
            readings = gauge.read(each.sample(moment), methods)
            rows.append(
                [tally.add(reading, (each.name, moment)) for tally, reading in zip(tallies, readings, strict=True)]
            )
            half_turns.add(readings[0].frame.pair_angles, (each.name, moment))
            gaps.append(gap.distance if (gap := search.add(readings, each, moment)) else 0.0)
            if not is_usual:
                usual_search.add(usual_pair(readings), each, moment)
            done += 1
            progress(done, total)
        by_method = {
            method: {name: [row[index][at] for row in rows] for at, name in enumerate((*PEAKS, "volume"))}
            for index, method in enumerate(methods)
        }
        curves.append({"name": each.name, "times": times.tolist(), "gaps": gaps, "curves": by_method})

    names = np.array(character.rig.names, object)[character.binding.joints[gauge.anatomy.pairs]]
    findings = search.findings()
    places = findings + usual_search.findings()
    result: Comparison = {
        "file": str(character.source or ""),
        "frames": total,
        "size": gauge.anatomy.size,
        "unit": character.unit,
        "findings": findings,
        "methods": {
            method: {**tally.summary(), "joint_volumes": _least_volumes(places, method)}
            for method, tally in zip(methods, tallies, strict=True)
        },
        "half_turns": [
            {"joints": names[pair].tolist(), "angle": float(half_turns.values[pair]), **half_turns.when(pair)}
            for pair in np.argsort(-half_turns.values, kind="stable")
            if half_turns.values[pair] >= NEAR_HALF_TURN
        ],
        "notes": [*mention(diagnose(character).faults), *_notes(gauge, clips)],
        "clips": curves,
    }
    is_from_file = all(clip in character.clips or clip.name == "rom" for clip in clips)
    result |= verdict(result, character.arguments if is_from_file else ())
    if not character.is_skinned.any():
        result["verdict"] = 'No mesh is skinned, so the methods look alike. "skinning init" gives a bare mesh joints.'
    return result


def _least_volumes(findings: Sequence[Finding], method: str) -> list[dict[str, Any]]:
    least: dict[str, dict[str, Any]] = {}
    for each in sorted(
        (each for each in findings if each["volume"][method] is not None), key=lambda each: each["volume"][method]
    ):
        least.setdefault(
            each["joint"], {"value": each["volume"][method], **{key: each[key] for key in ("joint", "clip", "time")}}
        )
    return list(least.values())


class _Peaks:
    """The highest value so far of each of several things, and the frame that had it."""

    def __init__(self, count: int) -> None:
        self.values = np.full(count, -np.inf)
        self._frames = np.empty(count, object)

    def add(self, values: Floats, frame: tuple[str, float]) -> None:
        higher = values > self.values
        self.values[higher], self._frames[higher] = values[higher], {"clip": frame[0], "time": frame[1]}

    def when(self, index: int) -> dict[str, Any]:
        return self._frames[index]


class _Tally:
    """One method's figures, gathered frame by frame."""

    def __init__(self, gauge: Gauge) -> None:
        self._gauge, self._names, anatomy = gauge, gauge.character.rig.names, gauge.anatomy
        self._areas = (anatomy.areas / (anatomy.areas.sum() or 1)).astype(np.float32)
        self._peaks = {name: _Peaks(len(self._names)) for name in PEAKS if name != "flipped"}
        self._most_flipped: dict[str, Any] = {"value": -1}
        self._sums = dict.fromkeys(PEAKS, 0.0)
        self._volumes = _Peaks(2)
        self._frames = 0

    def add(self, reading: Reading, frame: tuple[str, float]) -> list[float | None]:
        """Returns the frame's figures."""
        figures, blamed = dict[str, float | None](), self._gauge.anatomy.blamed
        for name in PEAKS:
            values = reading.at_vertices(name)
            if name == "flipped":  # Flipped faces are counted, where the other measures have a worst vertex.
                count = figures[name] = reading.figure(name) or 0
                if count > self._most_flipped["value"]:
                    joint = self._names[np.bincount(blamed, values).argmax()] if count else None
                    self._most_flipped = {"value": count, "joint": joint, "clip": frame[0], "time": frame[1]}
            else:
                by_joint = np.maximum(self._peaks[name].values, 0)
                if name in ON_OPEN_SKIN:
                    values = self._gauge.on_outside(values)
                    vertex = reading.worst_open(values, by_joint)
                    figures[name] = 0.0 if vertex is None else float(values[vertex])
                else:
                    moved = np.flatnonzero(values > 0)
                    np.maximum.at(by_joint, blamed[moved], values[moved].astype(float))
                    figures[name] = float(values.max())
                self._peaks[name].add(by_joint, frame)
            self._sums[name] += float(np.einsum("v,v", self._areas, values * values))  # BLAS would wake its threads.
        if reading.volume is not None:
            self._volumes.add(np.array([-reading.volume, reading.volume]), frame)
        self._frames += 1
        return [*figures.values(), reading.volume]

    def summary(self) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for name in PEAKS:
            if name == "flipped":
                result[name] = dict(self._most_flipped)
            else:
                peaks = self._peaks[name]
                ranked = [
                    {"value": float(peaks.values[at]), "joint": self._names[at], **peaks.when(at)}
                    for at in np.argsort(-peaks.values, kind="stable")
                ]
                joints = [each for each in ranked if each["value"]]
                result[name] = {**ranked[0], "joint": joints[0]["joint"] if joints else None, "joints": joints}
            result[name]["rms"] = (self._sums[name] / self._frames) ** 0.5
        result["overall"] = math.hypot(result["collapse"]["rms"], result["bulge"]["rms"])
        least, most = self._volumes.values.tolist()
        result["volume"] = {"min": None, "max": None, "min_at": None, "max_at": None}
        if most > -np.inf:
            result["volume"] = {
                "min": -least,
                "max": most,
                "min_at": self._volumes.when(0),
                "max_at": self._volumes.when(1),
            }
        return result


def _notes(gauge: Gauge, clips: Sequence[Clip]) -> list[str]:
    anatomy, notes = gauge.anatomy, []
    if not len(anatomy.closed_faces):
        notes.append("The mesh is open, or its faces are wound both ways, so it has no volume.")
    elif anatomy.closed_share < 0.999:
        notes.append(
            f"Volume is that of the closed pieces; {1 - anatomy.closed_share:.0%} of the skin is open and has none."
        )
    if not any(clip.moves or clip.is_posed for clip in clips):
        notes.append("Nothing moves in this clip; the clip rom bends every joint.")
    if not 0.05 < (metres := anatomy.size * gauge.character.unit) < 20:
        notes.append(f"By its file's unit the character measures {metres:.3g} m, and the millimetres go by that.")
    if gauge.character.is_skinned.any() and not len(anatomy.pairs):
        notes.append("No vertex is shared between joints, so only mush can differ from the other methods.")
    return notes
