"""How long a new process takes."""

import os
import subprocess
import sys
import tempfile
from argparse import Namespace
from functools import partial
from pathlib import Path

import skinning
from benchmarks.measuring import Table, once
from skinning import Character

_FIRST_FRAME = "import skinning, sys; c = skinning.load(sys.argv[1]); c.deform(c.clips[0].sample(0.5), method='dqs')"


def commands(characters: list[Character], _: Namespace) -> Table:
    """Start-up, the best of five"""
    yield ["command", "time"]
    with tempfile.TemporaryDirectory() as folder:
        file = min(characters, key=lambda each: len(each.vertices)).source
        if file is None or file.suffix != ".glb":
            skinning.save(characters[0], file := Path(folder, "character.glb"))
        run = partial(subprocess.run, check=True, capture_output=True)
        first_frame = [sys.executable, "-c", _FIRST_FRAME, file]
        for name, command in (
            ("`import numba`, for scale", [sys.executable, "-c", "import numba"]),
            ("`skinning --help`", [sys.executable, "-m", "skinning", "--help"]),
            (f"`skinning info {file.name}`", [sys.executable, "-m", "skinning", "info", file]),
            ("a first deformed frame", first_frame),
        ):
            yield [name, f"{min(once(partial(run, command)) for _ in range(5)):.2f} s"]
        cold = partial(run, first_frame, env={**os.environ, "NUMBA_CACHE_DIR": folder})
        yield ["the same with nothing compiled yet, once", f"{once(cold):.1f} s"]
