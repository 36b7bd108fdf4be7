"""What users wait for, in this checkout and in another."""

import os
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import skinning
from benchmarks.loading import scene_of_keys
from benchmarks.measuring import Table, best_times
from skinning import Character
from tests.builders.samples import write_samples

_SCRIPT = """
import sys, time, warnings, numpy as np, skinning
warnings.simplefilter("ignore")
{setup}
def once():
    start = time.perf_counter()
    for _ in range({calls}):
        {work}
    return (time.perf_counter() - start) / {calls}
print(min(once() for _ in range({rounds})))
"""


class Row(NamedTuple):
    what: str
    setup: str  # also runs small work first, so that imports and compiled code are not counted
    work: str
    calls: int = 1
    rounds: int = 1
    is_cold: bool = False
    is_new: bool = False  # A baseline may lack it.


def _rows(character: Character, arguments: Namespace, folder: Path) -> Iterator[Row]:
    hero = (
        f"hero = skinning.load({str(character.source.absolute() if character.source else '')!r}); clip = hero.clips[0]"
    )
    yield Row(
        "the fixed cost of `Skin.deform`",
        "skin = skinning.Skin(np.eye(3), [[0, 1]] * 3, [[0.5, 0.5]] * 3); out = np.empty((3, 3), np.float32)\n"
        "palette = np.tile(np.eye(4, dtype=np.float32)[:3], (2, 1, 1))",
        "skin.deform(palette, out=out)",
        100,
        300,
    )
    yield Row(
        f"a frame of {character.name}: sample, forward kinematics, DQS",
        f"{hero}; out = np.empty_like(hero.vertices); at = clip.start + 0.4 * clip.duration",
        "hero.deform(clip.sample(at), method='dqs', out=out, threads=1)",
        20,
        300,
    )
    if arguments.capture:
        work = "skinning.motion.retarget(actor, hero)"
        setup = f"{hero}; actor = skinning.load({str(arguments.capture.absolute())!r})"
        yield Row(f"retargeting {arguments.capture.name}", setup, work, rounds=2)
    work = f"skinning.save(hero, {str(folder / 'out.glb')!r}, method='dqs'"
    yield Row("export with `--method dqs`", f"{hero}; {work}, clip=clip)", f"{work})")
    setup = f"{hero}; skinning.compare(hero, clip, fps=2); fps = 500 / sum(each.duration for each in hero.clips)"
    yield Row("`compare` over 500 frames", setup, "skinning.compare(hero, fps=fps)")
    warm = f"{hero}; small = skinning.load({str(folder / 'twist.yaml')!r}); skinning.fix(small, helpers=2)"
    write_samples(folder)
    yield Row("`check`", warm, "skinning.check(hero)", is_new=True)
    yield Row("`fix --helpers 24`", warm, "skinning.fix(hero, helpers=24)", is_new=True)
    (folder / "keys.yaml").write_bytes(scene_of_keys(4.3)[0])
    for what, file in (("a scene file of 1 MB", folder / "keys.yaml"), (None, arguments.takes)):
        if file:
            work = f"skinning.load({str(file.absolute())!r})"
            yield Row(what or f"opening {file.name}", f"skinning.load({str(folder / 'twist.yaml')!r})", work)
    work = f"skinning.render_to(hero, {str(folder / 'out.png')!r})"
    yield Row("the first picture, with nothing compiled", hero, work, is_cold=True)


def _seconds(row: Row, checkout: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
        environment |= {"NUMBA_CACHE_DIR": cache} if row.is_cold else {}
        command = [sys.executable, "-c", _SCRIPT.format(**row._asdict())]
        return float(subprocess.check_output(command, cwd=checkout, env=environment).split()[-1])


def _told(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds > 0.01 else f"{1e6 * seconds:.1f} us"


def against_baseline(characters: list[Character], arguments: Namespace) -> Table:
    """The first character, each row at its best of five new processes, against the checkout `--baseline`"""
    yield ["what", "ours", "baseline", "ratio"]
    with tempfile.TemporaryDirectory() as folder:
        for row in _rows(characters[0], arguments, Path(folder)):
            others = [arguments.baseline.absolute()] if arguments.baseline and not row.is_new else []
            jobs = (partial(_seconds, row, each) for each in (Path(skinning.__file__).parents[1], *others))
            ours, *theirs = best_times(*jobs, rounds=5)
            yield [row.what, _told(ours), *((_told(theirs[0]), f"{theirs[0] / ours:.1f}x") if theirs else ("", ""))]
