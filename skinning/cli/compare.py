"""`skinning compare`."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from skinning.cli import options
from skinning.cli.console import progress_bar, say, say_table, tell
from skinning.cli.many import is_single, results_of
from skinning.cli.options import (
    ClipName,
    Files,
    Fps,
    Jobs,
    Json,
    Meshes,
    Methods,
    Motion,
    Scheduler,
    Time,
    Timeout,
    number,
)
from skinning.errors import counted, located

if TYPE_CHECKING:
    from skinning.character import Character

_MOST_TOLD = 6


def compare(
    files: Files,
    output: Annotated[Path | None, Option("--output", "-o", metavar="R.html", help="Write a report.")] = None,
    as_json: Json = False,
    clip: ClipName = None,
    time: Time = None,
    fps: Fps = 30,
    methods: Methods = None,
    motion: Motion = None,
    meshes: Meshes = None,
    min_joint_volume: Annotated[
        float | None, number("Fail if a joint keeps less of its volume; 0.4 is 40%.", "X", min=0)
    ] = None,
    max_collapse: Annotated[float | None, number("Fail above this share; 0.3 is 30%.", "X", min=0)] = None,
    max_bulge: Annotated[float | None, number("Fail above this share.", "X", min=0)] = None,
    max_volume: Annotated[
        float | None, number("Fail if the volume changes by more than this share.", "X", min=0)
    ] = None,
    max_stretch: Annotated[float | None, number("Fail above this share.", "X", min=0)] = None,
    max_flipped: Annotated[int | None, number("Fail above this many flipped faces in a frame.", "N", min=0)] = None,
    max_distance: Annotated[float | None, number("Fail if a method lies further from the first.", "X", min=0)] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    timeout: Timeout = 1800,
) -> None:
    """Measure where each method fails, and by how much.

    Without --clip it measures every clip. A limit applies to each of the methods compared.
    """
    from skinning.batch import Task, find_files, measured
    from skinning.blend import METHODS
    from skinning.loading import load

    if output and output.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter("a report's name ends in .html; for JSON, redirect --json", param_hint="--output")
    names = tuple(dict.fromkeys(options.method_names(methods) or ("lbs", "dqs")))
    for flag, share in (("--max-collapse", max_collapse), ("--min-joint-volume", min_joint_volume)):
        if share is not None and share > 1:
            raise typer.BadParameter(f"it is a share: for {share:g}%, write {share / 100:g}", param_hint=flag)
    if max_distance is not None and len(names) < 2:
        raise typer.BadParameter(
            "distance is measured from the first method, so it needs two", param_hint="--max-distance"
        )
    if stray := [file.name for file in files if file.name in METHODS and not file.exists()]:
        raise typer.BadParameter(
            f"separate them with commas, as in {','.join((*names, *stray))}", param_hint="--methods"
        )
    asked: dict[str, Any] = {"clip": clip, "methods": names, "fps": fps, "time": time}
    if is_single(files, scheduler):
        results = [_one(load(files[0], motion=motion, meshes=meshes), asked, output, as_json)]
    else:
        task = Task(partial(measured, **asked), motion, meshes)
        results = results_of(find_files(files), task, "Measuring", jobs, scheduler, timeout)
        _say_many(results, names, output, as_json)
    if output:
        tell(f"Wrote {output.absolute()}")

    limits = {
        "collapse": max_collapse,
        "bulge": max_bulge,
        "volume": max_volume,
        "stretch": max_stretch,
        "flipped": max_flipped,
        "distance": max_distance,
    }
    failures = [failure for result in results for failure in _failures(result, limits)]
    failures += [failure for result in results for failure in _wasted_joints(result, min_joint_volume)]
    for failure in failures:
        tell(f"error: {failure}")
    if failures:
        raise typer.Exit(1)


def _one(character: "Character", asked: dict[str, Any], output: Path | None, as_json: bool) -> dict[str, Any]:
    from skinning import analysis
    from skinning.analysis.verdict import lines
    from skinning.report import save_report, tables

    with located(character.source), progress_bar("Measuring") as progress:
        result = analysis.compare(character, **asked, progress=progress)
    if output:
        save_report(character, result, output)
    if as_json:
        print(json.dumps(result))
        return result
    clips = result["clips"]
    played = clips[0]["name"] if len(clips) == 1 else counted(len(clips), "clip")
    say(f"{character.name}: {played}, {counted(result['frames'], 'frame')}")
    told = lines(result)
    if told:
        say()
    for line in told[:_MOST_TOLD]:
        say(f"{line.text} ({tables.when(line.finding, result)})")
    if len(told) > _MOST_TOLD:
        say(f"{counted(len(told) - _MOST_TOLD, 'lesser finding')}: see --json or -o report.html.")
    say()
    say_table(tables.summary(result))
    say()
    for sentence in (*result["notes"], result["verdict"]):
        say(sentence)
    return result


def _say_many(results: list[dict[str, Any]], methods: Sequence[str], output: Path | None, as_json: bool) -> None:
    from skinning.report import save_batch_report, tables

    if output:
        save_batch_report(results, methods, output)
    if as_json:
        print(json.dumps({"files": results}))
    else:
        say_table(tables.batch(results, methods))


def _wasted_joints(result: dict[str, Any], least: float | None) -> Iterator[str]:
    for method, figures in result.get("methods", {}).items() if least is not None else ():
        for each in (each for each in figures["joint_volumes"] if each["value"] < least):
            yield (
                f"{result['file']}: under {method}, {each['joint']} keeps {each['value']:.0%} of its volume "
                f"({each['clip']}, {each['time']:.2f} s), below --min-joint-volume {least:.0%}"
            )


def _failures(result: dict[str, Any], limits: dict[str, float | None]) -> Iterator[str]:
    from skinning.analysis import MEASURES

    if "error" in result:
        yield result["error"]
    for name, limit in limits.items():
        for method, figures in result.get("methods", {}).items() if limit is not None else ():
            peak, text = figures[name], MEASURES[name].text
            if name == "volume":
                if peak["min"] is None:
                    tell(f"warning: {result['file']}: --max-volume cannot be checked, since the mesh has no volume")
                    break
                end = "min" if 1 - peak["min"] > peak["max"] - 1 else "max"
                peak = {"value": abs(peak[end] - 1), **peak[f"{end}_at"]}
            if peak["value"] > limit:
                place = f" at {peak['joint']}" if peak.get("joint") else ""
                what = "the change in volume" if name == "volume" else name
                yield (
                    f"{result['file']}: under {method}, {what} is {text(peak['value'])}{place} "
                    f"({peak['clip']}, {peak['time']:.2f} s), over --max-{name} {text(limit)}"
                )
