"""The HTML report: one file, with no scripts and nothing to fetch."""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from PIL import Image

from skinning.analysis import MEASURES, Comparison
from skinning.character import Character, CharacterSource, as_character, chosen_clips
from skinning.errors import warn
from skinning.render import Display, NoGraphicsError
from skinning.render.display import MOST_PANES
from skinning.render.offscreen import default_size, frames
from skinning.render.subject import Subject
from skinning.render.textures import METHOD_COLORS
from skinning.report import charts, tables
from skinning.rig import Clip
from skinning.rig.clip import ClipChoice
from skinning.support.arguments import file_path, wrong
from skinning.support.files import FilePath, replacing

_MOST_CHARTED_CLIPS = 12


class _Picture(NamedTuple):
    source: str  # a data URI
    description: str


class _Moment(NamedTuple):
    heading: str
    pictures: list[_Picture]


def save_report(
    character: CharacterSource, comparison: Comparison, path: FilePath, *, clips: ClipChoice | Sequence[ClipChoice] = ()
) -> None:
    """Write the page for what `compare` found. `clips` are any that it was given that are not the character's own."""
    character, path, moments, missing = as_character(character), file_path(path), [], ""
    if not isinstance(comparison, Mapping) or not {"methods", "clips", "verdict"} <= comparison.keys():
        raise wrong("the comparison", "what skinning.compare returns", comparison)
    others = chosen_clips(character, clips)
    try:
        moments = _moments(character, comparison, {clip.name: clip for clip in others})
    except NoGraphicsError as error:
        missing = str(error)
        warn(f"the report has no pictures: {error}")

    def severity(clip: dict[str, Any]) -> float:
        return max(max(curves["collapse"]) + max(curves["bulge"]) for curves in clip["curves"].values())

    charted = sorted(comparison["clips"], key=severity, reverse=True)[:_MOST_CHARTED_CLIPS]
    measures = [name for name in MEASURES if name in next(iter(comparison["methods"].values()))]
    _write(
        path,
        "report.html",
        title=character.name,
        comparison=comparison,
        summary=tables.summary(comparison),
        details=tables.details(comparison, 8),
        moments=moments,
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


def _moments(character: Character, comparison: Comparison, others: Mapping[str, Clip]) -> list[_Moment]:
    """The worst frame of collapse and of bulge: the whole character as a heat map, and the joint from nearby."""
    if not len(character.faces):
        return []
    subject, methods = Subject(character), comparison["methods"]
    worst = {
        name: max(((figures[name], method) for method, figures in methods.items()), key=lambda each: each[0]["value"])
        for name in ("collapse", "bulge")
    }
    scale = min(max(math.ceil(10 * max(peak["value"] for peak, _ in worst.values()) - 0.01) / 10, 0.1), 0.6)
    moments: list[_Moment] = []
    for name, (peak, method) in worst.items():
        if peak["joint"] is None and moments:
            continue
        clip = others.get(peak["clip"]) or character.clips[peak["clip"]]
        heat = Display(methods=tuple(methods)[:MOST_PANES], show=name, scale=scale, grid=False, yaw=character.view.yaw)
        views = [(heat, f"{name} as a heat map")]
        if peak["joint"] is not None:
            views.append(
                (replace(heat, show=None, style="checker", focus=peak["joint"]), f"{peak['joint']} from nearby")
            )
        pictures = []
        for display, description in views:
            (image,) = frames(subject, display, clip, [peak["time"]], default_size(display, 560), whole_clip=False)
            Image.fromarray(image).save(encoded := io.BytesIO(), "PNG")
            pictures.append(
                _Picture(f"data:image/png;base64,{base64.b64encode(encoded.getvalue()).decode()}", description)
            )
        heading = f"No {name}"
        if peak["joint"] is not None:
            heading = (
                f"Worst {name}: {peak['value']:.0%} under {method}, at {peak['joint']}, {tables.when(peak, comparison)}"
            )
        moments.append(_Moment(heading, pictures))
    return moments
