"""The decorators that compile a function, and the disk cache behind them.

numba takes longer to import than a character takes to load, so it is left alone until a kernel is called.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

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
        self.dispatcher: Any = None
        self.entries: dict[Any, Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self.entry_for(arguments)(*arguments)

    def entry_for(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        key = _form(arguments)
        if (entry := self.entries.get(key)) is None:
            entry = self.entries[key] = self._compile(arguments)
        return entry

    def _compile(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        numba = _start_numba()
        from numba.core.compiler_lock import global_compiler_lock

        from skinning.compiled.buffers import type_of
        from skinning.compiled.cache import CheckedFiles
        from skinning.compiled.pipeline import Compiler, register_inline

        with global_compiler_lock:
            while _unregistered:
                register_inline(_unregistered.pop(), _OPTIONS)
            if self.dispatcher is None:
                # numba names a cache file after the function and watches only that function's own file.
                # With the digest in the name, an edit to an inlined helper elsewhere starts a new cache too.
                self.function.__qualname__ += f"_{WIDTH}_{_source_digest()}"
                self.dispatcher = numba.njit(self.function, nogil=True, pipeline_class=Compiler, **_OPTIONS)
                with suppress(RuntimeError):  # No folder is writable: compile in each process.
                    self.dispatcher.enable_caching()
                    self.dispatcher._cache._cache_file.__class__ = CheckedFiles
            return self.dispatcher.compile(tuple(map(type_of, arguments)))


def _form(argument: Any) -> Any:
    """What decides the machine code that takes an argument."""
    if isinstance(argument, np.ndarray):
        if not argument.flags.c_contiguous:
            raise TypeError("a kernel takes only contiguous arrays")
        return argument.dtype, argument.ndim
    return tuple(map(_form, argument)) if isinstance(argument, tuple) else type(argument)


def direct_kernel(function: Function) -> Function:
    """A `kernel` that is called quickly. Nothing checks that every call has the first one's types and layouts."""
    checked, entry = _Kernel(function), None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:  # Working out the arguments' types takes longer than a small kernel runs.
            entry = checked.entry_for(arguments)
        return entry(*arguments)

    return cast(Function, call)


def kernel(function: Function) -> Function:
    """Compile on first call, for use from Python without the GIL. Indices are not checked, nor counted from the end."""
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
