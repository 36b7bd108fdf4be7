"""Many files compared, checked or fixed, on this machine's cores or on a Dask cluster."""

import multiprocessing
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from skinning.analysis.comparison import compare
from skinning.character import Character
from skinning.errors import SkinningError, collecting_warnings, located
from skinning.formats import SUFFIXES
from skinning.loading import load
from skinning.repair.fixing import fix
from skinning.saving import save
from skinning.support.extras import require
from skinning.support.files import recording_reads

# In a folder, bare meshes, motion capture and JSON are more likely a character's parts than characters.
_CHARACTER_SUFFIXES = {suffix for suffix, reader in SUFFIXES.items() if reader not in ("static_meshes", "bvh")} | {
    ".yaml",
    ".yml",
}


_PATIENCE = 60  # seconds without a worker that could take a file

Result: TypeAlias = dict[str, Any]
Work: TypeAlias = Callable[[Character], Result]


class Task(NamedTuple):
    """What to do with each file. It is pickled."""

    work: Work
    motion: Path | None = None
    meshes: Sequence[str] | None = None


def measured(character: Character, **options: Any) -> Result:
    """The comparison without its curves."""
    return {key: value for key, value in compare(character, **options).items() if key != "clips"}


def fixed(character: Character, *, outputs: Mapping[Path, Path], **options: Any) -> Result:
    """`outputs` leads from each file's absolute path to where its mended version goes."""
    result, notes = fix(character, **options)
    paths, costs = save(result, outputs[Path(character.source or "").absolute()])
    return {"output": str(paths[0]), "notes": notes + costs}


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


def run_file(path: Path, task: Task) -> Result:
    """What the work gives, with `file` and `warnings`; or `{"file", "error"}`, or `{"file", "skipped"}`."""
    try:
        with collecting_warnings() as warnings, recording_reads({}):
            character = load(path, motion=task.motion, meshes=task.meshes)
            if not len(character.vertices):
                return {"file": str(path), "skipped": "it holds only motion"}
            with located(path):
                result = task.work(character)
    except SkinningError as error:
        return {"file": str(path), "error": str(error)}
    except Exception as error:  # Not even a fault of ours should cost the other files their rows.
        return {"file": str(path), "error": f"{path}: {type(error).__name__}: {error}"}
    return {**result, "file": str(path), "warnings": warnings}


def run_files(files: Sequence[Path], task: Task, jobs: int, scheduler: str | None, timeout: float) -> Iterator[Result]:
    """A result for each file, as they finish. On a cluster, each has `timeout` seconds."""
    if scheduler is not None:
        return _on_cluster(files, task, scheduler, timeout)
    return _on_cores(files, task, jobs) if min(jobs, len(files)) > 1 else (run_file(path, task) for path in files)


def _died(path: Path, cause: str) -> Result:
    return {"file": str(path), "error": f"{path}: {cause}"}


def _on_cores(files: Sequence[Path], task: Task, jobs: int) -> Iterator[Result]:
    stranded = []
    pool = ProcessPoolExecutor(min(jobs, len(files)), multiprocessing.get_context("spawn"))
    try:
        futures = {pool.submit(run_file, path, task): path for path in files}
        for future in as_completed(futures):
            if isinstance(future.exception(), BrokenProcessPool):
                stranded.append(futures[future])
            else:
                yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)
    # A process that dies takes the whole pool with it. Halving finds the file that is to blame.
    if len(files) == 1 and stranded:
        yield _died(files[0], "the process that worked on it died, perhaps for want of memory")
    elif stranded:
        for half in filter(None, (stranded[: len(stranded) // 2], stranded[len(stranded) // 2 :])):
            yield from _on_cores(half, task, jobs)


def _on_cluster(files: Sequence[Path], task: Task, address: str, timeout: float) -> Iterator[Result]:
    """The scheduler and the workers need this package, and the workers the files under the same absolute paths."""
    distributed: Any = require("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise SkinningError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        yield from _supervised(client, files, task._replace(motion=task.motion and task.motion.absolute()), timeout)
    finally:
        with suppress(OSError):
            client.close(timeout=5)


def _supervised(client: Any, files: Sequence[Path], task: Task, timeout: float) -> Iterator[Result]:
    """A file is handed out only when a thread is free, so that its time is its own. One that hangs keeps its thread."""
    waiting, running, last_served = deque(files), dict[Any, tuple[Path, float]](), time.monotonic()
    hung: list[Any] = []
    while waiting or running:
        try:
            threads = sum(client.nthreads(callback_timeout=20).values())
        except Exception as error:  # A scheduler that has gone shows in many ways.
            cause = f"the scheduler stopped answering ({type(error).__name__})"
            break
        hung = [future for future in hung if not future.done()]
        while waiting and len(running) < threads - len(hung):
            path = waiting.popleft()
            running[client.submit(run_file, path.absolute(), task, pure=False)] = path, time.monotonic()
        if threads and running:
            last_served = time.monotonic()
        elif time.monotonic() - last_served > min(_PATIENCE, timeout):
            cause = "every worker of the cluster is stuck on another file" if threads else "the cluster has no workers"
            break
        time.sleep(0.05)
        for future, (path, start) in list(running.items()):
            if future.done():
                try:
                    yield {**future.result(timeout=_PATIENCE), "file": str(path)}
                except Exception as error:
                    yield _died(path, f"the cluster could not work on it ({type(error).__name__}: {error})")
            elif threads and time.monotonic() - start > timeout:
                hung.append(future)
                yield _died(path, f"it was given up after {timeout:g} s; --timeout allows more")
            else:
                continue
            del running[future]
    yield from (_died(path, cause) for path in (*(path for path, _ in running.values()), *waiting))
