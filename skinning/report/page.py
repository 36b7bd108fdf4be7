"""The HTML report: one file, with no scripts and nothing to fetch."""

import base64
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
from PIL import Image

from skinning.analysis import MEASURES, Comparison
from skinning.analysis.verdict import ALIKE, PLAIN, Line, lines
from skinning.character import Character, CharacterSource, as_character, chosen_clips, name_outside_files
from skinning.errors import SkinningError, UnknownNameError, located, warn
from skinning.geometry.triangles import diagonal
from skinning.render import NoGraphicsError
from skinning.render.display import MOST_PANES, display_for
from skinning.render.offscreen import Frame, default_size, frames
from skinning.render.subject import Subject
from skinning.render.textures import METHOD_COLORS
from skinning.report import charts, tables
from skinning.rig import Clip
from skinning.rig.clip import ClipChoice
from skinning.support.arguments import file_path, wrong
from skinning.support.files import FilePath, replacing

_MOST_CHARTED_CLIPS = 12
_MOST_PICTURED = 12
_PANE = 420  # pixels
_AROUND = np.arange(1, 7) / 15  # the seconds before and after a finding that its film shows


class _Told(NamedTuple):
    line: Line
    when: str
    film: str | None  # a data URI


def save_report(
    character: CharacterSource, comparison: Comparison, path: FilePath, *, clips: ClipChoice | Sequence[ClipChoice] = ()
) -> None:
    """Write the page for what `compare` found. `clips` are any that it was given that are not the character's own."""
    character, path = as_character(character), file_path(path)
    if not isinstance(comparison, Mapping) or not {"methods", "clips", "verdict", "size"} <= comparison.keys():
        raise wrong("the comparison", "what skinning.compare returns", comparison)
    with located(path):
        name_outside_files(character)
    size = diagonal(character.deform(character.rest_pose, method="lbs")) or 1.0
    if not math.isclose(size, comparison["size"], rel_tol=1e-4) or any(
        each["vertex"] >= len(character.vertices) for each in comparison.get("findings", ())
    ):
        raise SkinningError(f"the comparison is of another character than {character.name}")
    others = {clip.name: clip for clip in chosen_clips(character, clips)}
    comparison = {"findings": [], **comparison}  # One that the first release made has none.
    told = [_Told(line, tables.when(line.finding, comparison), None) for line in lines(comparison)]
    overview, missing = None, ""
    try:
        overview, told = _with_pictures(character, comparison, others, told)
    except (NoGraphicsError, UnknownNameError) as error:
        missing = f"{error}{'; give save_report the clips that were compared, as clips=' * ('no clip' in str(error))}"
        warn(f"the report has no pictures: {missing}")

    def severity(clip: dict[str, Any]) -> float:
        return max(clip.get("gaps", [0]))

    charted = sorted(comparison["clips"], key=severity, reverse=True)[:_MOST_CHARTED_CLIPS]
    measures = [name for name in MEASURES if name in next(iter(comparison["methods"].values()))]
    _write(
        path,
        "report.html",
        title=character.name,
        comparison=comparison,
        summary=tables.summary(comparison),
        details=tables.details(comparison, 8),
        told=told,
        overview=overview,
        missing=missing,
        clips=[
            (clip["name"], [charts.chart(name, clip["times"], clip["curves"]) for name in measures]) for clip in charted
        ],
        colors=METHOD_COLORS,
        frame=charts,
        measures=MEASURES,
    )


def save_batch_report(results: Sequence[Comparison], methods: Sequence[str], path: FilePath) -> None:
    _write(path, "batch.html", title=f"{len(results)} files", rows=tables.batch(results, methods), results=results)


def _write(path: FilePath, template: str, **values: Any) -> None:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    with replacing(Path(path)) as draft:
        draft.write_text(templates.get_template(template).render(values), "utf-8", "replace")


def _with_pictures(
    character: Character, comparison: Comparison, others: Mapping[str, Clip], told: list[_Told]
) -> tuple[str | None, list[_Told]]:
    """The whole character at its worst moment, and a film for each of the findings that can be seen."""
    if not len(character.faces):
        return None, told
    subject = Subject(character)
    display = display_for(character, methods=tuple(comparison["methods"])[:MOST_PANES], grid=False)
    if len(display.methods) == 1:
        display = replace(display, methods=tuple(dict.fromkeys((*display.methods, "lbs", "dqs"))))
    size = default_size(display, _PANE)

    def clip_of(moment: dict[str, Any]) -> Clip:
        return others.get(moment["clip"]) or character.clips[moment["clip"]]

    worst = told[0].line.finding if told else comparison["methods"][next(iter(comparison["methods"]))]["collapse"]
    heat = replace(display, show="distance", scale=math.ceil(worst["distance"] / PLAIN) * PLAIN) if told else display
    overview = _encoded(frames(subject, heat, clip_of(worst), [worst["time"]], size), [0])
    for at, each in enumerate(told[:_MOST_PICTURED]):
        finding, clip = each.line.finding, clip_of(each.line.finding)
        if finding["distance"] >= ALIKE:
            # It opens on the moment and dwells there, so that a print or a glance catches it.
            times = finding["time"] + np.concatenate([[0], _AROUND, -_AROUND[::-1]])
            times = times[(times >= clip.start) & (times <= clip.end)]
            pose = clip.sample(finding["time"])
            close_up = subject.close_up_from(np.array(finding["eye"]), finding["vertex"], pose, display.methods)
            shown = frames(subject, replace(display, style="shaded", zoom=1.0), clip, times, size, close_up=close_up)
            told[at] = each._replace(film=_encoded(shown, [1500] + [150] * (len(times) - 1)))
    return overview, told


def _encoded(pictures: Iterable[Frame], milliseconds: list[int]) -> str:
    first, *rest = map(Image.fromarray, pictures)
    first.save(data := io.BytesIO(), "WEBP", save_all=bool(rest), append_images=rest, duration=milliseconds, quality=85)
    return f"data:image/webp;base64,{base64.b64encode(data.getvalue()).decode()}"
