"""The kernels on other processors, and the cache that keeps them."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import skinning
from skinning.compiled import kernel
from skinning.support.arrays import frozen

ROOT = Path(__file__).parents[1]
PROCESSORS = {"generic": ""}
if platform.machine() == "x86_64" and Path("/proc/cpuinfo").exists() and "avx2" in Path("/proc/cpuinfo").read_text():
    PROCESSORS["haswell"] = "+avx,+avx2,+fma"


@pytest.mark.parametrize("processor", PROCESSORS)
def test_the_kernels_pass_on_narrower_vectors(processor):
    environment = {**os.environ, "NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": PROCESSORS[processor]}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "tests/blend/test_kernels.py"]
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout


PROBE = """
from skinning.compiled import kernel, on_first_compile
from skinning.compiled.formulas import dot

@kernel
def probe():
    return dot((1.0, 2.0, 3.0), (1.0, 1.0, 1.0))

with on_first_compile(lambda: print("compiling")):
    print(probe())
"""


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "skinning"
    shutil.copytree(Path(skinning.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "probe.py").write_text(PROBE)
    return copy


def run_probe(package, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-m", "skinning.probe"]
    return subprocess.check_output(command, cwd=package.parent, env={**inherited, **environment}, text=True).split()


def test_an_edit_to_an_inlined_helper_leaves_no_stale_code(package):
    assert run_probe(package) == ["compiling", "6.0"]
    assert run_probe(package) == ["6.0"]
    formulas = package / "compiled" / "formulas.py"
    formulas.write_text(formulas.read_text().replace("a[1] * b[1] + a[2] * b[2]\n", "a[1] * b[1] - a[2] * b[2]\n"))
    assert run_probe(package) == ["compiling", "0.0"]


def test_it_runs_where_no_cache_can_be_written(package):
    # Permissions do not stop root, but a file in a folder's place stops everyone.
    blocked = package / "__pycache__"
    blocked.touch()
    assert run_probe(package, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["compiling", "6.0"]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [(".nbi", lambda data: b""), (".nbc", lambda data: data[:900] + bytes(64) + data[964:])],
)
def test_a_damaged_cache_is_rebuilt(package, suffix, damage):
    run_probe(package)
    [file] = package.rglob(f"*{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert run_probe(package) == ["compiling", "6.0"]
    assert run_probe(package) == ["6.0"]


@kernel
def _copy_last_row(cube, marks, out):
    row = cube[len(cube) - 1][cube.shape[1] - 1]
    for at in range(len(row)):
        out[0, at], marks[at] = row[at], row[at] == cube[1, 2, 1]


@pytest.mark.parametrize("dtype", [np.int8, np.int32, np.float32, np.float64])
def test_a_kernel_indexes_arrays_of_any_type_as_numpy_does(dtype):
    cube, marks, out = frozen(-np.arange(24, dtype=dtype).reshape(2, 3, 4)), np.ones(4, bool), np.zeros((1, 4))
    _copy_last_row(cube, marks, out)
    assert out.tolist() == [[-20, -21, -22, -23]]
    assert marks.tolist() == [False, True, False, False]


def test_a_kernel_refuses_a_strided_array():
    with pytest.raises(TypeError, match="contiguous"):
        _copy_last_row(np.zeros((4, 3, 2)).T, np.ones(4, bool), np.zeros((1, 4)))
