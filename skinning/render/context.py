"""Getting an OpenGL context, with or without a display.

pyglet picks its backend when its GL module is first imported. Modules that use GL are therefore
imported only after `start_pyglet` has run.
"""

import ctypes
import ctypes.util
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from skinning.errors import SkinningError

_INSTALL = {
    "linux": "install Mesa, as with: sudo apt-get install libegl1 libgl1 libgl1-mesa-dri libglu1-mesa libfontconfig1 "
    "(on Fedora: sudo dnf install mesa-libEGL mesa-libGL mesa-dri-drivers mesa-libGLU fontconfig)",
    "win32": "install your graphics card's driver, or Mesa for Windows on a machine without one",
}


class NoGraphicsError(SkinningError):
    """The machine offers no OpenGL 3.3."""


@cache
def has_display() -> bool:
    """Whether a window can be opened. A DISPLAY left over from a closed connection does not count."""
    if sys.platform != "linux":
        return True
    name = os.environ.get("DISPLAY") and ctypes.util.find_library("X11")
    if not name:
        return False
    x11 = ctypes.CDLL(name)
    x11.XInitThreads()
    x11.XOpenDisplay.restype = ctypes.c_void_p
    # The connection stays open: an X server with no other client resets when its last one leaves.
    return bool(x11.XOpenDisplay(None))


@contextmanager
def _keeping_signals() -> Iterator[None]:
    """On macOS, importing `pyglet.app` has Ctrl+C and SIGTERM go to an event loop that may never run."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in handlers.items() if threading.current_thread() is threading.main_thread() else ():
            if handler is not None and signal.getsignal(number) != handler:
                signal.signal(number, handler)


@_keeping_signals()
def start_pyglet() -> Any:
    """pyglet's window module, set up for this machine."""
    try:
        import pyglet

        if "pyglet.gl" not in sys.modules:
            pyglet.options.headless = not has_display()
            pyglet.options.shadow_window = pyglet.options.debug_gl = False
        import pyglet.window
    except Exception as error:  # A missing library surfaces as ImportError, AttributeError or one of pyglet's own.
        raise no_graphics(error) from None
    return pyglet.window


@_keeping_signals()
def open_window(**options: Any) -> Any:
    """A window with an OpenGL 3.3 core context. Drawing goes to a framebuffer of its own, so it needs no samples."""
    windows = start_pyglet()
    try:
        from pyglet import gl

        config = gl.Config(major_version=3, minor_version=3, forward_compatible=True, double_buffer=True)
        return windows.Window(config=config, **options)
    except Exception as error:
        raise no_graphics(error) from None


@cache
def hidden_window() -> Any:
    """The one context that all pictures are drawn in."""
    return open_window(width=16, height=16, visible=False)


def no_graphics(error: Exception) -> NoGraphicsError:
    advice = _INSTALL.get(sys.platform, "it needs a logged-in desktop session")
    return NoGraphicsError(f"OpenGL 3.3 is not available ({str(error) or type(error).__name__}); {advice}")
