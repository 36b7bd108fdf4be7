"""The decorators that compile a function, and the disk cache behind them."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Multiplies and adds may fuse, but nothing is reordered and NaN keeps its meaning.
# Kernels never allocate, so they run without reference counting (`_nrt`).
_OPTIONS = {"fastmath": {"contract", "nsz"}, "error_model": "numpy", "_nrt": False}


@cache
def _source_digest() -> str:
    """A digest of every module that holds compiled code: those that import this package."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if path.parent == Path(__file__).parent or b"skinning.compiled" in source:
            digest.update(source)
    return digest.hexdigest()[:12]


def kernel(function: Function) -> Function:
    """Compile on first call, for use from Python without the GIL. Indices are not checked."""
    # numba names a cache file after the function and watches only that function's own file. With
    # the digest in the name, an edit to an inlined helper elsewhere starts a new cache too.
    function.__qualname__ += f"_{_source_digest()}"
    compiled = numba.njit(function, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)
    with suppress(RuntimeError):  # No folder is writable: compile in each process.
        compiled.enable_caching()
    return compiled


def inline(function: Function) -> Function:
    """Make a function usable inside kernels, into which it is inlined."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


@contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if something inside has to be compiled, not being in the cache."""
    pending = [notify]

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
