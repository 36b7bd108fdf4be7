"""What the commands that take folders share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from skinning.cli.console import progress_bar, tell

if TYPE_CHECKING:
    from skinning.batch import Task


def is_single(paths: Sequence[Path], scheduler: str | None) -> bool:
    return len(paths) == 1 and not paths[0].is_dir() and scheduler is None


def results_of(
    files: Sequence[Path], task: "Task", doing: str, jobs: int, scheduler: str | None, timeout: float
) -> list[dict[str, Any]]:
    """In the files' order, with their warnings told."""
    from skinning.batch import run_files

    by_file = {}
    with progress_bar(doing) as progress:
        for result in run_files(files, task, jobs, scheduler, timeout):
            by_file[result["file"]] = result
            progress(len(by_file), len(files))
    results = [by_file[str(file)] for file in files]
    for warning in (warning for result in results for warning in result.get("warnings", ())):
        tell(f"warning: {warning}")
    return results
