"""`save`: a character to any format that is written."""

import glob
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skinning.blend import MethodChoice, method_name
from skinning.character import (
    Character,
    CharacterSource,
    as_character,
    chosen_clips,
    name_outside_files,
)
from skinning.errors import SkinningError, counted, gathering_warnings, listing, located, warn
from skinning.formats import point_caches, usd
from skinning.formats.gltf import writer as gltf
from skinning.repair.corrective_morphs import Fit, with_correctives, without_correctives
from skinning.repair.normals import with_sound_normals
from skinning.rig import Clip, Clips
from skinning.rig.baking import with_constraints_baked
from skinning.rig.clip import ClipChoice, frame_rate
from skinning.support.arguments import file_path, number, reporter, whole
from skinning.support.arrays import Floats
from skinning.support.files import FilePath, replacing, require_unread
from skinning.weights import limit_influences

_GLTF = (".glb", ".vrm")
_RIGGED = (*_GLTF, ".usd", ".usda", ".usdc", ".usdz")
_CACHES = (".npz", ".obj", ".ply")
_MOST_PLAYABLE_TARGETS = 256  # What WebGL 2 guarantees.


class Saved(NamedTuple):
    paths: list[Path]
    notes: list[str]  # what limiting and correcting cost, in sentences


def save(
    character: CharacterSource,
    path: FilePath,
    *,
    clip: ClipChoice | Sequence[ClipChoice] | None = None,
    method: MethodChoice | None = None,
    max_influences: int | None = None,
    tolerance: float = 0.001,
    max_targets: int = 32,
    fps: float = 30,
    time: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Saved:
    """Write a rigged character (.glb, .vrm, .usdc, .usda, .usdz) or its deformed frames (.npz, .obj, .ply).

    A rigged file gets every clip unless `clip` chooses. If it has no way to ask for `method`, each clip gets up to
    `max_targets` corrective morph targets, until LBS is within `tolerance` of the character's size. Frames are those
    of one clip at `fps`, or of one `time`. A `SkinningWarning` names whatever the file lacks.
    """
    character, path, report = as_character(character), file_path(path), reporter(progress)
    fps, tolerance, max_targets = frame_rate(fps), number(tolerance, "tolerance"), whole(max_targets, "max_targets", 0)
    suffix = path.suffix.lower()
    with gathering_warnings(), located(path):
        if suffix not in _RIGGED and suffix not in _CACHES:
            raise SkinningError(f"unknown kind of file; these are written: {' '.join((*_RIGGED, *_CACHES))}")
        require_unread(path)
        name_outside_files(character)
        if clip is not None:
            character = replace(character, clips=chosen_clips(character, clip, fps))
        method = None if method is None else method_name(method)
        if method not in (None, "lbs"):
            character = without_correctives(character)
        if suffix in _RIGGED:
            character = with_sound_normals(character)
        notes: list[str] = []
        limited = character
        if max_influences is not None:
            result = limit_influences(character, max_influences)
            limited, notes = result.character, [f"{result}."] if result.changed else []
        if suffix in _CACHES:
            return Saved(
                _save_frames(limited, path, method or character.method, clip is not None, fps, time, report), notes
            )
        if time is not None:
            raise SkinningError("a rigged file holds whole clips; one moment can be saved as .obj, .ply or .npz")

        native = ("lbs",) if suffix in _GLTF else ("lbs", "dqs", "dqs-two-phase")
        written = replace(limited, method=method if method and method in native else character.method)
        if method and method not in native:
            written, fits = _corrected(character, limited, method, tolerance, max_targets, report)
            notes += _told(fits, written, len(character.rig.morph_names), method)
        elif written.method not in native:
            warn(f"it will play by lbs; for the character's own method, add --method {written.method}")
            written = replace(written, method="lbs")
        elif written.method == "dqs" and _scales_differ(written):
            warn("USD's dual quaternions are two-phase, which differs from dqs where joints are scaled unlike, as here")
        written = replace(written, clips=Clips(map(with_constraints_baked, written.clips)))
        is_whole, pictures = False, list[Path]()
        if suffix not in _GLTF and written.rig.constraints:
            _name_losses(["the rules of constrained joints, which are keyed in each clip"])
        with replacing(path) as draft:
            if suffix in _GLTF:
                is_whole = gltf.write(written, draft)
            else:
                pictures = usd.write(written, draft)
        _name_losses(() if is_whole else character.omitted)
        crowded = (mesh for mesh in written.meshes if np.count_nonzero(mesh.weights, axis=1).max(initial=0) > 4)
        if suffix in _GLTF and (names := listing(dict.fromkeys(mesh.name for mesh in crowded))):
            warn(
                f"most players, three.js among them, read four influences, and {names} has more; add --max-influences 4"
            )
        if pictures:
            notes.append(
                f"It needs {counted(len(pictures), 'picture')} in {pictures[0].parent}; a .usdz holds its own."
            )
        return Saved([path], notes)


def _name_losses(lost: Sequence[str]) -> None:
    if lost:
        warn(f"left out: {', '.join(lost)}")


def _scales_differ(character: Character) -> bool:
    for clip in character.clips:
        palettes = character.transforms(clip.sample(np.linspace(clip.start, clip.end, 9)))
        scales = np.linalg.svd(palettes[..., :3], compute_uv=False).reshape(9, -1)
        if scales.size and (np.ptp(scales, axis=1) > 1e-3 * scales.max(axis=1)).any():
            return True
    return False


def _save_frames(
    character: Character,
    path: Path,
    method: str,
    is_chosen: bool,
    fps: float,
    time: float | None,
    progress: Callable[[int, int], None],
) -> list[Path]:
    if not len(character.vertices):
        raise SkinningError(f"{character.name} has no mesh to deform")
    if is_chosen and len(character.clips) > 1:
        raise SkinningError("frames are saved from one clip at a time")
    clip = character.clips.default if character.clips else Clip("rest", character.rest_pose, ())
    times = clip.frame_times(fps) if time is None else np.array([clip.within(time)])
    others = [name for name in character.clips.names if name != clip.name]
    looks = any(mesh.uv is not None or mesh.colors is not None or mesh.materials[0].name for mesh in character.meshes)
    _name_losses([f"the other clips ({listing(others)})"] * bool(others) + ["materials and UVs"] * looks)

    def frames() -> Iterator[Floats]:
        for done, moment in enumerate(times, 1):
            yield character.deform(clip.sample(moment), method=method)
            progress(done, len(times))

    if path.suffix.lower() == ".npz":
        return point_caches.write_npz(character, frames(), times, path, method=method, clip=clip.name)
    paths = point_caches.write_meshes(character, frames(), len(times), path, times=times)
    numbered = path.parent.glob(f"{glob.escape(path.stem)}_[0-9][0-9][0-9][0-9]*{path.suffix}")
    stale = sorted(each.name for each in set(numbered) - set(paths) if each.stem[len(path.stem) + 1 :].isdigit())
    if stale:
        warn(f"{counted(len(stale), 'older frame')} beside it did not come from this export: {listing(stale, most=3)}")
    return paths


def _corrected(
    goal: Character, player: Character, method: str, tolerance: float, most: int, progress: Callable[[int, int], None]
) -> tuple[Character, list[Fit]]:
    if not (1e-6 <= tolerance <= 1 and most >= 1):
        raise SkinningError("the tolerance must lie between 0.000001 and 1, and a clip needs at least one target")
    if not goal.clips or not len(goal.vertices):
        raise SkinningError(f"correctives are fitted to a mesh over its clips, and {goal.name} lacks one or the other")
    corrected, fits = with_correctives(goal, player, method, tolerance, most, progress)
    missed = [
        f'"{fit.clip}" is {fit.error:.2%} off at {fit.joint}, {fit.time:.2f} s '
        + (
            "(LBS is singular there, as in a half twist, and no morph can undo that)"
            if fit.is_singular
            else f"(with {counted(fit.targets, 'target')})"
        )
        for fit in sorted(fits, key=lambda fit: -fit.error)
        if fit.error > tolerance
    ]
    if missed:
        warn(f"the tolerance of {tolerance:.2%} was not reached: {listing(missed, most=3)}")
    if (count := max(len(mesh.morphs) for mesh in corrected.meshes)) > _MOST_PLAYABLE_TARGETS:
        warn(f"a mesh has {count} morph targets, and some players stop at {_MOST_PLAYABLE_TARGETS}; save fewer clips")
    return corrected, fits


def _told(fits: Sequence[Fit], corrected: Character, first: int, method: str) -> list[str]:
    notes = [
        f"{fit.clip}: {counted(fit.targets, 'corrective target')}, at most {fit.error:.3%} of the size from {method}."
        for fit in fits
    ]
    # As the writers store them: whole, or as places and values if most are zero.
    size = sum(
        min(12 * len(mesh.vertices), 16 * len(morph.vertices)) * (1 + (mesh.normals is not None))
        for mesh in corrected.meshes
        for index, morph in mesh.morphs.items()
        if index >= first
    )
    return [*notes, f"The targets add about {size / 1e6:.2f} MB{'; --clip saves one clip alone' * (len(fits) > 1)}."]
