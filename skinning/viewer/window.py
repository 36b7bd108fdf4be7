"""The window: its layout, its events and its frame."""

import sys
import time
from itertools import count
from pathlib import Path
from typing import Any

import imgui_bundle
import pyglet
from imgui_bundle import imgui
from PIL import Image
from pyglet import gl
from pyglet.window import key, mouse

from skinning.errors import SkinningError
from skinning.render.context import open_window
from skinning.render.panes import Rect, pane_rects
from skinning.render.renderer import Renderer
from skinning.support.files import replacing
from skinning.viewer import posing
from skinning.viewer.commands import COMMANDS
from skinning.viewer.gestures import Gesture
from skinning.viewer.notices import draw_help, draw_notices
from skinning.viewer.session import Session
from skinning.viewer.sidebar import Sidebar
from skinning.viewer.timeline import Timeline
from skinning.viewer.widgets import panel, style_for

_ACTIONS = {getattr(key, name): action for command in COMMANDS for name, action in command.actions.items()}
_SIDEBAR, _TIMELINE = 280, 112  # at a scale of 1
_NEWS_SECONDS = 6.0
_WATCH_SECONDS = 0.25
_SETTLING_FRAMES = 4  # imgui takes a few frames to answer an event and to size a new window.


def _panel_renderer(window: Any) -> Any:
    if "OpenGL.GL" not in sys.modules:
        import OpenGL

        OpenGL.ERROR_CHECKING = False  # It would ask the driver for errors after every call.
    from imgui_bundle.python_backends.pyglet_backend import create_renderer

    imgui.create_context()
    io = imgui.get_io()
    io.set_ini_filename("")
    font = Path(imgui_bundle.__file__).parent / "assets" / "fonts" / "Roboto" / "Roboto-Regular.ttf"
    if font.exists():
        io.fonts.add_font_from_file_ttf(str(font), 15)
    return create_renderer(window)


class Viewer:
    def __init__(self, session: Session, size: tuple[int, int] | None) -> None:
        width, height = size or (1280, 720)
        self.session: Session = session
        self.panels_shown: bool = True
        self.help_shown: bool = False
        self.window = open_window(width=width, height=height, caption="skinning", resizable=True, file_drops=True)
        self.window.set_minimum_size(640, 400)
        self._panels, self._renderer = _panel_renderer(self.window), Renderer()
        self._sidebar, self._timeline = Sidebar(self.copy_keys), Timeline()
        self._gesture: Gesture | None = None
        self._mouse = -1.0, -1.0
        self._news: dict[str, float] = {}  # text, and when it goes
        self._frames_due, self._watch_due, self._scale = _SETTLING_FRAMES, 0.0, 0.0
        self._title = ""
        self.window.push_handlers(self)

    # Layout. imgui works in the window's units, and the picture in the framebuffer's pixels.

    @property
    def scale(self) -> float:
        width, height = self.window.get_size()
        return max(1.0, round(4 * min(width / 1280, height / 720) ** 0.8) / 4)

    @property
    def _density(self) -> float:
        return self.window.get_framebuffer_size()[0] / max(self.window.get_size()[0], 1)

    @property
    def picture(self) -> Rect:
        width, height = self.window.get_framebuffer_size()
        left, bottom = (round(side * self.scale * self._density) * self.panels_shown for side in (_SIDEBAR, _TIMELINE))
        return Rect(left, bottom, max(width - left, 16), max(height - bottom, 16))

    @property
    def panes(self) -> list[Rect]:
        return pane_rects(self.session.pane_count, *self.picture[2:])

    def pane_under_mouse(self) -> int | None:
        return next((index for index, pane in enumerate(self.panes) if pane.holds(*self._mouse)), None)

    # Frames

    def tick(self, seconds: float) -> None:
        """Move on in time, and draw unless nothing has changed."""
        session, now = self.session, time.monotonic()
        if now > self._watch_due:
            self._watch_due = now + _WATCH_SECONDS
            session.reload_if_changed()
        if (
            session.jobs.collect()
            or session.playback.moving
            or session.jobs.labels
            or session.live_figures.is_waiting
            or self._news
            or imgui.get_io().want_text_input
        ):
            self._frames_due = _SETTLING_FRAMES
        while session.warnings:
            self._tell(f"Warning: {session.warnings.pop(0)}")
        self._news = {text: until for text, until in self._news.items() if until > now}
        session.playback.advance(seconds)
        if self._frames_due:
            self._frames_due -= 1
            imgui.get_io().delta_time = max(seconds, 1e-4)
            self.window.switch_to()
            self.draw()
            self.window.flip()

    def draw(self) -> None:
        self._lay_out_panels()
        self._draw_picture().show(*self.picture[:2])
        self._panels.render(imgui.get_draw_data())
        if self._title != self.session.subject.character.name:
            self._title = self.session.subject.character.name
            self.window.set_caption(f"{self._title.encode(errors='replace').decode()} - skinning")

    def _draw_picture(self) -> Any:
        letter = round(14 * self.scale * self._density)
        self.session.fit(self.panes[0].room(letter))
        gl.glDisable(gl.GL_SCISSOR_TEST)
        return self._renderer.draw(self.session.shot(), self.picture[2:], letter)

    def _lay_out_panels(self) -> None:
        if self._scale != self.scale:
            self._scale = self.scale
            style_for(self._scale)
        width, height = self.window.get_size()
        left, bottom = (side / self._density for side in self.picture[:2])
        imgui.new_frame()
        if self.panels_shown:
            behind = imgui.WindowFlags_.no_bring_to_front_on_focus
            with panel("sidebar", (0, 0), (left, height), flags=behind):
                self._sidebar.draw(self.session)
            with panel(
                "timeline",
                (left, height - bottom),
                (width - left, bottom),
                flags=behind | imgui.WindowFlags_.no_scrollbar,
            ):
                self._timeline.draw(self.session)
        draw_notices(
            self.session,
            list(self._news)[:4],
            (left + width) / 2,
            height - bottom - 64 * self._scale,
            0.8 * (width - left),
        )
        if self.help_shown:
            draw_help((width / 2, (height - bottom) / 2))
        imgui.render()

    # Commands

    def _tell(self, text: str) -> None:
        self._news[text] = time.monotonic() + _NEWS_SECONDS

    def copy_keys(self) -> None:
        self.window.set_clipboard_text(self.session.pose_as_keys())
        self._tell("The pose is on the clipboard, as a clip for a scene file.")

    def screenshot(self) -> None:
        names = (Path(f"skinning-{number:03}.png").absolute() for number in count(1))
        path = next(name for name in names if not name.exists())
        try:
            with replacing(path) as draft:
                Image.fromarray(self._draw_picture().read()).save(draft)
            self._tell(f"Saved {path}")
        except SkinningError as error:
            self._tell(str(error))

    def quit(self) -> None:
        pyglet.app.exit()

    def close(self) -> None:
        self.session.jobs.cancel()
        self.window.switch_to()
        self._renderer.free()
        self._panels.shutdown()
        imgui.destroy_context()
        self.window.close()

    # Events, which imgui receives after these handlers.

    def _wake(self, *_: object) -> None:
        self._frames_due = _SETTLING_FRAMES

    on_expose = on_resize = on_text = on_key_release = _wake

    def on_close(self) -> bool:
        self.quit()
        return True

    def on_key_press(self, symbol: int, modifiers: int) -> bool | None:
        self._wake()
        typing = imgui.get_io().want_text_input
        if symbol == key.ESCAPE and typing:
            self._panels.on_key_press(symbol, modifiers)
        elif symbol in _ACTIONS and not typing and not modifiers & (key.MOD_CTRL | key.MOD_COMMAND | key.MOD_ALT):
            _ACTIONS[symbol](self)
            return True
        return symbol == key.ESCAPE or None  # pyglet would close the window.

    def on_mouse_motion(self, x: float, y: float, *_: object) -> None:
        self._wake()
        self._mouse = x * self._density - self.picture.x, y * self._density - self.picture.y

    def on_mouse_press(self, x: float, y: float, button: int, modifiers: int) -> None:
        self.on_mouse_motion(x, y)
        self._panels.on_mouse_motion(x, y, 0, 0)
        index = self.pane_under_mouse()
        floating = self.help_shown or imgui.is_popup_open("", imgui.PopupFlags_.any_popup)
        if index is None or (floating and imgui.get_io().want_capture_mouse):
            return
        (shot, method), pane, picked = self.session.shot().panes[index], self.panes[index], None
        if button == mouse.LEFT:
            picked = posing.pick(shot, pane, method, *self._mouse, 9 * self.scale * self._density)
            picked = picked if picked in self.session.clip.rig.names else None
        self._gesture = Gesture(self.session, pane, button, modifiers, self._mouse, picked)

    def on_mouse_drag(self, x: float, y: float, *_: object) -> None:
        self.on_mouse_motion(x, y)
        if self._gesture:
            self._gesture.move_to(*self._mouse)

    def on_mouse_release(self, *_: object) -> None:
        self._wake()
        if self._gesture:
            self._gesture.release()
        self._gesture = None

    def on_mouse_scroll(self, x: float, y: float, across: float, along: float) -> None:
        self.on_mouse_motion(x, y)
        if self.pane_under_mouse() is not None and self.session.camera and not imgui.get_io().want_capture_mouse:
            self.session.camera = self.session.camera.zoomed(1.15**along)

    def on_file_drop(self, x: float, y: float, paths: list[str]) -> None:
        self._wake()
        if paths:
            self.session.open(Path(paths[0]))


def run(session: Session, size: tuple[int, int] | None) -> None:
    """Show the window until it is closed."""
    try:
        viewer = Viewer(session, size)
    except BaseException:
        session.jobs.cancel()
        raise
    # Every GL call gives up the GIL, and a busy job would keep it for 5 ms each time.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    pyglet.clock.schedule_interval(viewer.tick, 1 / 60)
    try:
        pyglet.app.run(None)
    finally:
        pyglet.clock.unschedule(viewer.tick)
        sys.setswitchinterval(interval)
        viewer.close()
