"""The decorators that compile a function, and the disk cache behind them.

numba takes longer to import than a character takes to load, so it is left alone until a kernel is called.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from skinning.compiled.lanes import WIDTH

Function = TypeVar("Function", bound=Callable[..., Any])

# Multiplies and adds may fuse, but nothing is reordered and NaN keeps its meaning.
# Kernels never allocate, so they run without reference counting (`_nrt`).
_OPTIONS = {"fastmath": {"contract", "nsz"}, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

_unregistered: list[Callable[..., Any]] = []
_notices: list[Callable[[], None]] = []


@cache
def _source_digest() -> str:
    """A digest of every module that holds compiled code: this package's, and those that use its decorators."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if (
            path.parent == Path(__file__).parent
            or b"@inline" in source
            or b"@kernel" in source
            or b"@direct_kernel" in source
        ):
            digest.update(source)
    return digest.hexdigest()[:12]


@cache
def _start_numba() -> Any:
    import numba
    from numba.core import event

    import skinning.compiled.lowering  # noqa: F401

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            while _notices:
                _notices.pop()()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Listener())
    return numba


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.compiled: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self.compiled or self._start())(*arguments)

    def _start(self) -> Any:
        numba = _start_numba()
        from numba.core.compiler_lock import global_compiler_lock
        from numba.extending import register_jitable

        from skinning.compiled.cache import CheckedFiles

        with global_compiler_lock:
            while _unregistered:
                register_jitable(forceinline=True, **_OPTIONS)(_unregistered.pop())
            if self.compiled is None:
                # numba names a cache file after the function and watches only that function's own file.
                # With the digest in the name, an edit to an inlined helper elsewhere starts a new cache too.
                self.function.__qualname__ += f"_{WIDTH}_{_source_digest()}"
                compiled = numba.njit(self.function, nogil=True, **_OPTIONS)
                with suppress(RuntimeError):  # No folder is writable: compile in each process.
                    compiled.enable_caching()
                    compiled._cache._cache_file.__class__ = CheckedFiles
                self.compiled = compiled
        return self.compiled


class _DirectKernel(_Kernel):
    """Working out the arguments' types takes longer than a small kernel runs, so only the first call does."""

    entry: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self.entry is None:
            self.entry = self._start().compile(tuple(map(_writable_type, arguments)))
        return self.entry(*arguments)


def _writable_type(argument: object) -> Any:
    """numba's type, which is then the same whether an array is read-only or not."""
    numba = _start_numba()
    kind = numba.typeof(argument)
    return kind.copy(readonly=False) if isinstance(kind, numba.types.Array) else kind


def direct_kernel(function: Function) -> Function:
    """A `kernel` that is called quickly. Nothing checks that every call has the first one's types and layouts."""
    return cast(Function, _DirectKernel(function))


def kernel(function: Function) -> Function:
    """Compile on first call, for use from Python without the GIL. Indices are not checked."""
    return cast(Function, _Kernel(function))


def inline(function: Function) -> Function:
    """Make a function usable inside kernels, into which it is inlined."""
    _unregistered.append(function)
    return function


@contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if something inside has to be compiled, not being in the cache."""
    _notices.append(notify)
    try:
        yield
    finally:
        _notices.clear()
