"""File > Open and Export."""

import os
import shutil
import sys
from pathlib import Path
from typing import Any

from imgui_bundle import imgui
from imgui_bundle import portable_file_dialogs as dialogs

from skinning.support.names import printable
from skinning.viewer.session import Session
from skinning.viewer.widgets import choice, wrapped

_READ = "*.glb *.gltf *.vrm *.fbx *.usd *.usda *.usdc *.usdz *.bvh *.yaml *.yml *.obj *.ply *.stl"
_WRITTEN = "*.glb *.usdc *.usda *.obj *.ply *.npz"
_PARTS = ("all clips", "this clip", "this pose")


def _has_system_dialog() -> bool:
    return sys.platform != "linux" or any(map(shutil.which, ("zenity", "kdialog", "matedialog", "qarma")))


class FileDialogs:
    """The system's chooser where there is one. A path can always be typed."""

    def __init__(self) -> None:
        self.shown: str | None = None  # the title of our own dialog
        self._chooser: Any = None
        self._path, self._part, self._method = "", _PARTS[0], "lbs"

    @property
    def is_waiting(self) -> bool:
        return self._chooser is not None

    def open(self, session: Session) -> None:
        self.close()
        self._path = os.path.join(_source(session).parent, "")
        if _has_system_dialog():
            self._chooser = dialogs.open_file("Open", self._path, ["Characters and motion", _READ, "All files", "*"])
        else:
            self.shown = "Open"

    def export(self, session: Session) -> None:
        self.close()
        self.shown, self._method = "Export", session.subject.character.method
        self._path = str(Path(f"{_source(session).stem}-export.glb").absolute())

    def close(self) -> None:
        if self._chooser is not None:
            self._chooser.kill()
        self.shown = self._chooser = None

    def draw(self, session: Session, centre: tuple[float, float]) -> None:
        if self._chooser is not None and self._chooser.ready(0):
            chosen, self._chooser = self._chooser.result(), None
            if chosen and self.shown:
                self._path = chosen
            elif chosen:
                session.open(Path(chosen[0]))
        if self.shown and not imgui.is_popup_open("###file"):
            imgui.open_popup("###file")
        imgui.set_next_window_pos(centre, pivot=(0.5, 0.5))
        imgui.set_next_window_size((36 * imgui.get_font_size(), 0))
        flags = imgui.WindowFlags_.no_resize | imgui.WindowFlags_.no_move
        if imgui.begin_popup_modal(f"{self.shown}###file", flags=flags)[0]:
            if self.shown:
                self._form(session)
            if not self.shown:
                imgui.close_current_popup()
            imgui.end_popup()

    def _form(self, session: Session) -> None:
        is_export, letter = self.shown == "Export", imgui.get_font_size()
        if imgui.is_window_appearing():
            imgui.set_keyboard_focus_here()
        imgui.set_next_item_width(-1)
        _, self._path = imgui.input_text_with_hint("##path", "the file's path", printable(self._path))
        is_entered = imgui.is_item_deactivated() and imgui.is_key_pressed(imgui.Key.enter)
        path = Path(os.path.expanduser(self._path))
        replaces = is_export and (
            os.path.isfile(path) or os.path.isfile(f"{os.path.splitext(path)[0]}_0001{path.suffix}")
        )
        if is_export:
            self._part = choice("part", self._part, _PARTS, 9 * letter) or self._part
            imgui.same_line()
            self._method = choice("method", self._method, session.methods, 9 * letter) or self._method
            wrapped("Rigged: .glb, .vrm, .usdc, .usda, .usdz. Deformed frames: .obj, .ply, .npz.", dim=True)
        # A file is replaced only by a click on the button that says so.
        if imgui.button("Replace" if replaces else self.shown or "") or (is_entered and not replaces):
            self.close()
            if is_export:
                session.export(path, (None, session.clip, session.pose)[_PARTS.index(self._part)], self._method)
            else:
                session.open(path)
        imgui.same_line()
        if imgui.button("Cancel"):
            self.close()
        if is_export and _has_system_dialog():
            imgui.same_line()
            if imgui.button("Browse") and not self.is_waiting:
                self._chooser = dialogs.save_file(
                    "Export", self._path, ["Models", _WRITTEN], dialogs.opt.force_overwrite
                )


def _source(session: Session) -> Path:
    return (session.subject.character.source or Path("character")).absolute()
