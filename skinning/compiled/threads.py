"""Running kernels side by side.

numba's own parallel layers differ in whether they survive concurrent callers and `fork`. Kernels that
release the GIL, on a plain pool, survive both.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache


@cache
def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(core_count(), thread_name_prefix="skinning")


if hasattr(os, "register_at_fork"):
    # A child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_together(jobs: Sequence[Callable[[], None]]) -> None:
    """Run the first job on this thread and the others on the pool, and wait for them all."""
    others = [_pool().submit(job) for job in jobs[1:]]
    try:
        jobs[0]()
    finally:
        wait(others)
    for other in others:
        other.result()


def spans(count: int, parts: int) -> list[tuple[int, int]]:
    """`range(count)` cut into `parts` near-equal `(start, stop)` pairs."""
    return [(count * part // parts, count * (part + 1) // parts) for part in range(parts)]
