"""imgui on a pyglet window, and the ways in which desktops differ."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyglet
from imgui_bundle import imgui, implot

from skinning.render.fonts import bundled_font, font_for

LEAST_SIZE, USUAL_SIZE = (640, 400), (1280, 720)
_FONT_SIZE = 15
_SCRIPTS = "あ漢们한"  # Files that are opened later may need them.


def start_panels(window: Any, names: str) -> Any:
    """imgui's renderer for the window, with fonts for the letters of those names."""
    _import_opengl()
    from imgui_bundle.python_backends.pyglet_backend import create_renderer

    imgui.create_context()
    implot.create_context()
    io, own = imgui.get_io(), bundled_font()
    io.set_ini_filename("")
    if own:
        io.fonts.add_font_from_file_ttf(str(own), _FONT_SIZE)
    else:
        io.fonts.add_font_default()
    letters = (letter for letter in dict.fromkeys(_SCRIPTS + names) if not letter.isascii() and letter.isprintable())
    for path in dict.fromkeys(map(font_for, letters)):
        if path and path != own:
            config = imgui.ImFontConfig()
            config.merge_mode = True
            # imgui sizes a font by its line, and fonts of many scripts have tall lines.
            io.fonts.add_font_from_file_ttf(str(path), 1.2 * _FONT_SIZE, config)
    return create_renderer(window)


def stop_panels(renderer: Any) -> None:
    renderer.shutdown()
    implot.destroy_context()
    imgui.destroy_context()


def _import_opengl() -> None:
    if "OpenGL.GL" in sys.modules:
        return
    # In a Wayland session PyOpenGL would look for an EGL context, but pyglet's windows are always X11's.
    is_steered = sys.platform == "linux" and not pyglet.options.headless and "PYOPENGL_PLATFORM" not in os.environ
    if is_steered:
        os.environ["PYOPENGL_PLATFORM"] = "glx"
    try:
        import OpenGL

        OpenGL.ERROR_CHECKING = False  # It would ask the driver for errors after every call.
        import OpenGL.GL
    finally:
        if is_steered:
            del os.environ["PYOPENGL_PLATFORM"]


class _CountedInBytes(str):
    def __len__(self) -> int:
        return len(self.encode())


def set_clipboard(window: Any, text: str) -> None:
    """pyglet's X11 window hands over as many bytes as `len` says."""
    window.set_clipboard_text(_CountedInBytes(text) if sys.platform == "linux" else text)


def text_scale(size: tuple[int, int], desktop_scale: float) -> float:
    """That of the desktop as far as the panels fit, or more in a large window; in quarters."""
    fitting, filling = (min(size[0] / width, size[1] / height) for width, height in (LEAST_SIZE, USUAL_SIZE))
    return max(1.0, round(4 * filling**0.8) / 4, int(4 * min(desktop_scale, fitting) + 0.01) / 4)


def grow_with_the_desktop(window: Any) -> None:
    """Windows and X11 open a window in pixels, however small these are."""
    room = min(0.9 * window.screen.width / USUAL_SIZE[0], 0.9 * window.screen.height / USUAL_SIZE[1])
    if tuple(window.get_framebuffer_size()) == USUAL_SIZE and (factor := min(window.scale, room)) > 1:
        window.set_size(*(round(side * factor) for side in USUAL_SIZE))


@contextmanager
def leaving_on_interrupt() -> Iterator[None]:
    """Ctrl+C ends pyglet's loop and is raised after it. Inside a callback from the system it would be lost."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    interrupted = threading.Event()

    def leave(*_: object) -> None:
        interrupted.set()
        pyglet.app.exit()

    signal.signal(signal.SIGINT, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if interrupted.is_set():
        raise KeyboardInterrupt
