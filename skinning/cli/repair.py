"""`skinning check` and `skinning fix`."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from skinning.cli.console import opened, progress_bar, say, tell
from skinning.cli.many import is_single, results_of
from skinning.cli.options import Files, Jobs, Json, Meshes, Scheduler, Timeout
from skinning.errors import SkinningError, collecting_warnings, counted, listing, located

_MOST_TOLD = 12
_KEPT_SUFFIXES = ".glb", ".vrm", ".usd", ".usda", ".usdc", ".usdz"


def check(
    files: Files,
    as_json: Json = False,
    meshes: Meshes = None,
    max_influences: Annotated[
        int | None, Option(metavar="N", min=1, help="More joints on a vertex are a fault.")
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    timeout: Timeout = 1800,
) -> None:
    """Find stray weights, torn seams, swapped sides and unweighted vertices.

    The exit status is 1 if there are any.
    """
    from skinning import analysis
    from skinning.batch import Task, find_files

    work = partial(analysis.check, max_influences=max_influences)
    if is_one := is_single(files, scheduler):
        character = opened(files[0], meshes=meshes)
        with located(files[0]), progress_bar("Checking"):
            results = [work(character)]
    else:
        results = results_of(find_files(files), Task(work, None, meshes), "Checking", jobs, scheduler, timeout)
    if as_json:
        print(json.dumps(results[0] if is_one else {"files": results}))
    else:
        for result in results:
            _say_faults(result)
    _end(results, any(result.get("faults") for result in results))


def _say_faults(result: dict[str, Any]) -> None:
    if "faults" not in result:
        say(f"{result['file']}: not checked{', since ' + result['skipped'] if 'skipped' in result else ''}")
        return
    faults = result["faults"]
    say(f"{result['file']}: {counted(len(faults), 'fault') if faults else 'no faults'}")
    for fault in faults[:_MOST_TOLD]:
        say(f"  {fault['text']} (vertex {listing(map(str, fault['vertices']), most=5)})")
    if len(faults) > _MOST_TOLD:
        say(f"  {counted(len(faults) - _MOST_TOLD, 'lesser fault')}: see --json.")
    for note in result["notes"]:
        say(f"  {note}")


def _end(results: Sequence[dict[str, Any]], has_failed: bool = False) -> None:
    errors = [result["error"] for result in results if "error" in result]
    for error in errors:
        tell(f"error: {error}")
    if errors or has_failed:
        raise typer.Exit(1)


def fix(
    files: Files,
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help="A .glb, .vrm or USD file; for several, a folder.")
    ],
    helpers: Annotated[int, Option(metavar="N", min=0, help="Add at most this many helper joints.")] = 0,
    max_influences: Annotated[int | None, Option(metavar="N", min=1, help="Leave no vertex with more joints.")] = None,
    meshes: Meshes = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    timeout: Timeout = 1800,
) -> None:
    """Mend what check finds, and add helper joints with which plain LBS keeps its volume."""
    from skinning.batch import Task, find_files, fixed
    from skinning.support.files import note_read, require_unread

    found, is_one = find_files(files), len(files) == 1 and not files[0].is_dir()
    if not any(output.resolve() == path.resolve() for path in files):  # What an earlier run wrote is no input.
        found = [
            file for file in found if file in files or not file.resolve().is_relative_to(output.resolve())
        ] or found
    if is_one != (output.suffix.lower() in _KEPT_SUFFIXES):
        wanted = f"its name ends in one of {' '.join(_KEPT_SUFFIXES)}" if is_one else "several files go into a folder"
        raise typer.BadParameter(wanted, param_hint="--output")
    outputs = {found[0].absolute(): output.absolute()} if is_one else _outputs(found, output.absolute())
    for file in found:
        note_read(file)
    if not is_one and any(path.exists() for path in outputs.values()):  # One might be a file that another names.
        for file in found:
            with suppress(SkinningError), collecting_warnings():
                opened(file)
    for path in outputs.values():
        require_unread(path)
    work = partial(fixed, outputs=outputs, helpers=helpers, max_influences=max_influences)
    if is_single(files, scheduler):
        character = opened(files[0], meshes=meshes)
        with located(files[0]), progress_bar("Fixing"):
            results = [{**work(character), "file": str(files[0])}]
    else:
        results = results_of(found, Task(work, None, meshes), "Fixing", jobs, scheduler, timeout)
    for result in (result for result in results if "error" not in result):
        told = (
            [*result["notes"], f"Wrote {result['output']}"]
            if "output" in result
            else [f"Skipped, since {result['skipped']}."]
        )
        for line in told if is_one else (f"{result['file']}:", *(f"  {line}" for line in told)):
            say(line)
    _end(results)


def _outputs(files: Sequence[Path], folder: Path) -> dict[Path, Path]:
    """Below the folder as the files lie below theirs. What cannot keep its format gains `.glb`."""
    paths = {file.absolute(): Path(os.path.abspath(file)) for file in files}
    top = os.path.commonpath([path.parent for path in paths.values()])
    return {
        file: folder / f"{path.relative_to(top)}{'' if path.suffix.lower() in _KEPT_SUFFIXES else '.glb'}"
        for file, path in paths.items()
    }
