"""Many files compared, on this machine's cores or on a Dask cluster."""

import multiprocessing
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, NamedTuple

from skinning.analysis.comparison import Comparison, compare
from skinning.errors import SkinningError, collecting_warnings, located
from skinning.formats import SUFFIXES
from skinning.loading import load
from skinning.support.extras import require

# In a folder, bare meshes, motion capture and JSON are more likely a character's parts than characters.
_CHARACTER_SUFFIXES = {suffix for suffix, reader in SUFFIXES.items() if reader not in ("static_meshes", "bvh")} | {
    ".yaml",
    ".yml",
}


class Task(NamedTuple):
    """What to do with each file."""

    methods: tuple[str, ...]
    clip: str | None
    time: float | None
    fps: float
    motion: Path | None
    meshes: Sequence[str] | None = None


def find_files(paths: Sequence[Path]) -> list[Path]:
    """The files named, and the characters anywhere below the folders named, hidden ones aside."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        found = []
        for folder, folders, names in os.walk(path):
            folders[:] = [name for name in folders if not name.startswith(".")]
            found += [
                Path(folder, name)
                for name in names
                if Path(name).suffix.lower() in _CHARACTER_SUFFIXES and name[0] != "."
            ]
        if not found:
            raise SkinningError(f"{path}: the folder holds no character or scene files")
        files += sorted(found)
    return list(dict.fromkeys(files))


def compare_file(path: Path, task: Task) -> Comparison:
    """The comparison without its curves, or `{"file", "error"}`, or `{"file", "skipped"}`. It never raises."""
    try:
        with collecting_warnings() as warnings:
            character = load(path, motion=task.motion, meshes=task.meshes)
            if not len(character.vertices):
                return {"file": str(path), "skipped": "it holds only motion"}
            with located(path):
                result = compare(character, task.clip, methods=task.methods, fps=task.fps, time=task.time)
    except SkinningError as error:
        return {"file": str(path), "error": str(error)}
    except Exception as error:  # Not even a fault of ours should cost the other files their rows.
        return {"file": str(path), "error": f"{path}: {type(error).__name__}: {error}"}
    del result["clips"]
    return {**result, "file": str(path), "warnings": warnings}


def compare_files(files: Sequence[Path], task: Task, jobs: int, scheduler: str | None) -> Iterator[Comparison]:
    """A result for each file, as they finish."""
    if scheduler is not None:
        return _on_cluster(files, task, scheduler)
    return _on_cores(files, task, jobs) if min(jobs, len(files)) > 1 else (compare_file(path, task) for path in files)


def _died(path: Path, cause: str) -> Comparison:
    return {"file": str(path), "error": f"{path}: {cause}"}


def _on_cores(files: Sequence[Path], task: Task, jobs: int) -> Iterator[Comparison]:
    stranded = []
    pool = ProcessPoolExecutor(min(jobs, len(files)), multiprocessing.get_context("spawn"))
    try:
        futures = {pool.submit(compare_file, path, task): path for path in files}
        for future in as_completed(futures):
            if isinstance(future.exception(), BrokenProcessPool):
                stranded.append(futures[future])
            else:
                yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)
    # A process that dies takes the whole pool with it. Halving finds the file that is to blame.
    if len(files) == 1 and stranded:
        yield _died(files[0], "the process that measured it died, perhaps for want of memory")
    elif stranded:
        for half in filter(None, (stranded[: len(stranded) // 2], stranded[len(stranded) // 2 :])):
            yield from _on_cores(half, task, jobs)


def _on_cluster(files: Sequence[Path], task: Task, address: str) -> Iterator[Comparison]:
    """The workers need this package, and the files under the same absolute paths."""
    distributed: Any = require("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise SkinningError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise SkinningError(f"the Dask scheduler at {address} has no workers") from None
        task = task._replace(motion=task.motion and task.motion.absolute())
        futures = {client.submit(compare_file, path.absolute(), task, pure=False): path for path in files}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield {**future.result(), "file": str(futures[future])}
            except Exception as error:
                yield _died(futures[future], f"the cluster could not measure it ({type(error).__name__}: {error})")
