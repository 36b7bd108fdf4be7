"""Timing that a busy machine distorts as little as possible."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from skinning.geometry.triangles import diagonal
from skinning.support.arrays import Floats

Table = Iterator[list[str]]  # the first row is the heading


def best_times(*jobs: Callable[[], object], rounds: int = 7, seconds: float = 0.03) -> list[float]:
    """Each job's shortest run. They take turns, so that a slow spell falls on all of them."""
    best = [np.inf] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            until = time.perf_counter() + seconds
            while time.perf_counter() < until:
                best[index] = min(best[index], once(job))
    return best


def once(job: Callable[[], object]) -> float:
    """Seconds. A job that has untimed work of its own returns its time as a float."""
    start = time.perf_counter()
    result = job()
    return result if isinstance(result, float) else time.perf_counter() - start


def require_equal(ours: Floats, theirs: Floats, what: str, tolerance: float = 1e-4) -> float:
    """Stop unless the results agree to that share of the size. Returns the share by which they differ."""
    error = np.abs(ours - theirs).max() / diagonal(theirs)
    if not error <= tolerance:
        raise SystemExit(f"{what}: the results differ by {error:.1e} of the size")
    return float(error)


def in_new_process(setup: str, work: str, *arguments: Any) -> tuple[float, float]:
    """The seconds that `work` takes, and the bytes by which it raises the peak of resident memory."""
    script = f"""
import re, resource, sys, time, warnings
warnings.simplefilter("ignore")
def peak():
    if sys.platform == "linux":  # There, rusage starts from the parent's peak.
        return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
{setup}
before, start = peak(), time.perf_counter()
{work}
print(time.perf_counter() - start, peak() - before)
"""
    output = subprocess.run([sys.executable, "-c", script, *map(str, arguments)], check=True, stdout=subprocess.PIPE)
    seconds, memory = map(float, output.stdout.split()[-2:])
    return seconds, memory
