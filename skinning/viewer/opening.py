"""What the viewer has been asked to show, and getting it ready."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from skinning.analysis import MEASURES
from skinning.character import CharacterSource, as_character
from skinning.errors import collecting_warnings
from skinning.loading import adapted
from skinning.render.counterpart import Counterpart, extent_of_both
from skinning.render.display import Display, display_for
from skinning.render.subject import Subject, default_clip, telling_times
from skinning.rig import Clip
from skinning.rig.clip import ClipChoice
from skinning.support.arrays import Floats
from skinning.support.files import Stamp, bundled, recording_reads


class Request(NamedTuple):
    source: CharacterSource | None
    motion: CharacterSource | None = None
    clip: ClipChoice | None = None
    time: float | None = None
    options: dict[str, Any] = {}  # noqa: RUF012
    meshes: str | Sequence[str] | None = None
    fps: float = 30
    against: CharacterSource | None = None


class Loaded(NamedTuple):
    request: Request
    subject: Subject
    display: Display
    clip: Clip
    extent: Floats
    warnings: list[str]
    against: Counterpart | None = None


def load_request(request: Request, stamps: dict[Path, Stamp], earlier: "Loaded | None", _: object = None) -> Loaded:
    """Load, and do everything that the first frame would otherwise wait for. `earlier` is what a reload replaces."""
    source = bundled("scenes", "figure.yaml") if request.source is None else request.source
    is_paired = request.against is not None
    with recording_reads(stamps), collecting_warnings() as warnings:
        character = adapted(as_character(source), request.motion, request.meshes)
        if earlier:
            gone: dict[str, Any] = {
                name: None for name in ("joint", "focus") if getattr(earlier.display, name) not in character.rig.names
            }
            display = replace(earlier.display, **gone)
            if character.view != earlier.subject.character.view:
                fresh = display_for(character, is_paired, **request.options)
                display = replace(display, methods=fresh.methods, style=fresh.style, overlay=fresh.overlay)
            clip = default_clip(character, earlier.clip.name if earlier.clip.name in character.clips else None)
        else:
            display, clip = (
                display_for(character, is_paired, **request.options),
                default_clip(character, request.clip, request.fps),
            )
        same_space = earlier and earlier.subject.character.facing == character.facing
        subject = Subject(character, earlier.subject.stage_from_world if earlier and same_space else None)
        against = None
        if request.against is not None:
            against = Counterpart(subject, adapted(as_character(request.against, "against"), None, request.meshes))
        for method in display.methods:
            prepare(subject, against, method)
        extent = extent_of_both(subject, against, clip, telling_times(clip), display.follow)
        return Loaded(request, subject, display, clip, extent, warnings, against)


def prepare(subject: Subject, against: Counterpart | None, method: str, _: object = None) -> None:
    """Precompute and compile all that showing and measuring a method takes."""
    for each in (subject, against.subject) if against else (subject,):
        if len(each.character.faces):
            (reading,) = each.gauge.read(each.character.rest_pose, [method])
            for measure in MEASURES:
                reading.at_vertices(measure)
