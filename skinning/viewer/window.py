"""The window: its layout, its events and its frame."""

import sys
import time
from itertools import count
from pathlib import Path
from typing import Any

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
from skinning.viewer import desktop, picking
from skinning.viewer.commands import ACTIONS
from skinning.viewer.files import FileDialogs
from skinning.viewer.gestures import Gesture
from skinning.viewer.gizmo import Gizmo
from skinning.viewer.notices import draw_help, draw_notices, draw_probe
from skinning.viewer.session import Session
from skinning.viewer.sidebar import Sidebar
from skinning.viewer.timeline import draw_timeline, timeline_height
from skinning.viewer.widgets import BEHIND, panel, splitter, style_for

# At a scale of 1.
_SIDEBAR, _LEAST_SIDEBAR, _LEAST_PICTURE, _SPLITTER = 300, 250, 340, 5
_MOST_NEWS = 4
_NEWS_SECONDS = 6.0
_WATCH_SECONDS = 0.25
_SETTLING_FRAMES = 4  # imgui takes a few frames to answer an event and to size a new window.
_NOWHERE = -1.0, -1.0


class Viewer:
    def __init__(self, session: Session, size: tuple[int, int] | None) -> None:
        width, height = size or desktop.USUAL_SIZE
        self.session: Session = session
        self.files: FileDialogs = FileDialogs()
        self.probe: picking.Probe | None = None
        self.panels_shown: bool = True
        self.help_shown: bool = False
        self.window = open_window(width=width, height=height, caption="skinning", resizable=True, file_drops=True)
        self.window.set_minimum_size(*desktop.LEAST_SIZE)
        if size is None:
            desktop.grow_with_the_desktop(self.window)
        character, rig = session.subject.character, session.clip.rig
        names = character.name, *rig.names, *rig.morph_names, *session.mesh_names, *session.clip_names
        self._panels, self._renderer = desktop.start_panels(self.window, "".join(names)), Renderer()
        self._sidebar, self._sidebar_width = Sidebar(self), float(_SIDEBAR)
        self._gizmo, self._gizmo_pane = Gizmo(), 0
        self._gesture: Gesture | None = None
        self._mouse = _NOWHERE
        self._news: dict[str, float] = {}  # text, and when it goes
        self._frames_due, self._watch_due, self._scale = _SETTLING_FRAMES, 0.0, 0.0
        self._title = ""
        self.window.push_handlers(self)

    # Layout. imgui works in the window's units, and the picture in the framebuffer's pixels.

    @property
    def scale(self) -> float:
        return desktop.text_scale(self.window.get_size(), self.window.scale / self._density)

    @property
    def _density(self) -> float:
        return self.window.get_framebuffer_size()[0] / max(self.window.get_size()[0], 1)

    @property
    def picture(self) -> Rect:
        (width, height), pixel = self.window.get_framebuffer_size(), self.scale * self._density
        sidebar = max(min(self._sidebar_width, width / pixel - _LEAST_PICTURE), _LEAST_SIDEBAR)
        sides = sidebar, timeline_height(width / pixel - sidebar)
        left, bottom = (round(side * pixel) * self.panels_shown for side in sides)
        return Rect(left, bottom, max(width - left, 16), max(height - bottom, 16))

    @property
    def panes(self) -> list[Rect]:
        return pane_rects(self.session.pane_count, *self.picture[2:])

    def pane_under_mouse(self) -> int | None:
        return next((index for index, pane in enumerate(self.panes) if pane.holds(*self._mouse)), None)

    def _in_window(self, x: float, y: float) -> tuple[float, float]:
        """A pixel of the picture as imgui has it, from the window's top left."""
        picture, density = self.picture, self._density
        return (picture.x + x) / density, (picture.height - y) / density

    # Frames

    def tick(self, seconds: float) -> None:
        """Move on in time, and draw unless nothing has changed."""
        session, now = self.session, time.monotonic()
        if now > self._watch_due:
            self._watch_due = now + _WATCH_SECONDS
            session.reload_if_changed()
        has_results, news = session.jobs.collect(), list(self._news)
        while session.news:
            self._tell(session.news.pop(0))
        self._news |= dict.fromkeys(list(self._news)[_MOST_NEWS:], now + _NEWS_SECONDS)  # These wait their turn.
        self._news = {text: until for text, until in self._news.items() if until > now}
        is_waiting = session.live_figures.is_waiting or self.files.is_waiting or imgui.get_io().want_text_input
        if has_results or is_waiting or session.playback.moving or session.jobs.labels or list(self._news) != news:
            self._wake()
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

    @property
    def _letter(self) -> int:
        return round(14 * self.scale * self._density)

    def _draw_picture(self) -> Any:
        self.session.fit(self.panes[0].room(self._letter))
        gl.glDisable(gl.GL_SCISSOR_TEST)
        return self._renderer.draw(self.session.shot(), self.picture[2:], self._letter)

    def _lay_out_panels(self) -> None:
        if self._scale != self.scale:
            self._scale = self.scale
            style_for(self._scale)
        width, height = self.window.get_size()
        left, bottom = (side / self._density for side in self.picture[:2])
        imgui.new_frame()
        if self.panels_shown:
            edge = _SPLITTER * self._scale
            with panel("sidebar", (0, 0), (left - edge, height), flags=BEHIND | imgui.WindowFlags_.menu_bar):
                self._sidebar.draw(self.session)
            still = BEHIND | imgui.WindowFlags_.no_scrollbar | imgui.WindowFlags_.no_scroll_with_mouse
            with panel("timeline", (left, height - bottom), (width - left, bottom), flags=still):
                draw_timeline(self.session)
            if (held := splitter((left - edge, 0), (edge, height))) is not None:
                self._sidebar_width = (held + edge / 2) / self._scale
        self._lay_out_handles()
        draw_notices(
            self.session,
            list(self._news)[:_MOST_NEWS],
            (left + width) / 2,
            height - bottom - 64 * self._scale,
            0.8 * (width - left),
        )
        if self.help_shown:
            draw_help(width, height)
        self.files.draw(self.session, (width / 2, height / 2))
        if not (self._gesture or self._gizmo.is_held or imgui.is_any_item_active()):
            self.session.history.settle()
        imgui.render()

    def _lay_out_handles(self) -> None:
        """The gizmo, which follows the mouse from pane to pane, and the note on the vertex under the mouse."""
        session, panes, index = self.session, self.panes, self.pane_under_mouse()
        session.fit(panes[0].room(self._letter))
        is_free = index is not None and not (self._gesture or self._gizmo.is_held)
        self._gizmo_pane = min(index if is_free and index is not None else self._gizmo_pane, len(panes) - 1)
        shot, pane = session.shot(), panes[self._gizmo_pane]
        box = *self._in_window(pane.x, pane.y + pane.height), pane.width / self._density, pane.height / self._density
        self._gizmo.draw(session, shot, pane, box, self._scale)
        self.probe = None
        if is_free and not (self._gizmo.is_pointed_at or imgui.get_io().want_capture_mouse):
            file, method = shot.panes[self._gizmo_pane]
            self.probe = picking.probe(file, pane, method, self._mouse)
        if self.probe:
            draw_probe(session, self.probe, self._in_window(*self.probe.pixel))

    # Commands

    def _tell(self, text: str) -> None:
        self._news[text] = time.monotonic() + _NEWS_SECONDS

    def copy_keys(self) -> None:
        desktop.set_clipboard(self.window, self.session.pose_as_keys())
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
        self.files.close()
        desktop.stop_panels(self._panels)
        self.window.close()

    # Events, which imgui receives after these handlers.

    def _wake(self, *_: object) -> None:
        self._frames_due = _SETTLING_FRAMES

    on_expose = on_resize = on_text = on_key_release = _wake

    def on_draw(self) -> None:
        """Only Windows asks, while the window is dragged. pyglet then shows the back buffer, drawn or not."""
        self.draw()

    def on_mouse_leave(self, *_: object) -> None:
        self._wake()
        self._mouse = _NOWHERE

    def on_close(self) -> bool:
        self.quit()
        return True

    def on_key_press(self, symbol: int, modifiers: int) -> bool | None:
        self._wake()
        typing = imgui.get_io().want_text_input
        control = "CTRL+" * bool(modifiers & (key.MOD_CTRL | key.MOD_COMMAND))
        name = control + "SHIFT+" * bool(control and modifiers & key.MOD_SHIFT) + key.symbol_string(symbol)
        if symbol == key.ESCAPE and self.files.shown:
            self.files.close()
        elif symbol == key.ESCAPE and typing:
            self._panels.on_key_press(symbol, modifiers)
        elif name in ACTIONS and not (typing or self.files.shown or modifiers & key.MOD_ALT):
            ACTIONS[name](self)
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
        if button == mouse.LEFT and self._gizmo.is_pointed_at:
            return
        (shot, method), pane, picked = self.session.shot().panes[index], self.panes[index], None
        if button == mouse.LEFT:
            picked = picking.pick(shot, pane, method, self._mouse, 9 * self.scale * self._density)
            if picked is not None and picked not in (names := self.session.clip.rig.names):
                other = shot.subject.character.rig  # A helper of the second file stands for its source.
                source = other.names[other.helped[other.index(picked)]]
                picked = source if source in names else None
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
        with desktop.leaving_on_interrupt():
            pyglet.app.run(None)
    finally:
        pyglet.clock.unschedule(viewer.tick)
        sys.setswitchinterval(interval)
        viewer.close()
