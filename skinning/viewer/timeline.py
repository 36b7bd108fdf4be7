"""The panel along the bottom: the clip, the transport, and a measure plotted over time."""

from typing import Any

import numpy as np
from imgui_bundle import imgui

from skinning.render.textures import METHOD_COLORS
from skinning.support.names import printable
from skinning.viewer.curves import Plot
from skinning.viewer.session import Session
from skinning.viewer.widgets import choice


def _color(code: str) -> int:
    red, green, blue = bytes.fromhex(code[1:])
    return imgui.IM_COL32(red, green, blue, 255)


_GROUND, _HEAD, _TEXT = _color("#16171b"), _color("#ffffff"), _color("#acb2be")


class Timeline:
    def __init__(self) -> None:
        self._drawn: tuple[object, ...] = ()
        self._lines: list[list[Any]] = []

    def draw(self, session: Session) -> None:
        _transport(session)
        playback, letter = session.playback, imgui.get_font_size()
        (left, top), (width, height) = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail()
        width, height = max(width, 1), max(height, 1)
        imgui.invisible_button("scrub", (width, height))
        if imgui.is_item_active():
            playback.seek(playback.start + (imgui.get_mouse_pos().x - left) / width * session.clip.duration)

        canvas = imgui.get_window_draw_list()
        canvas.add_rect_filled((left, top), (left + width, top + height), _GROUND)
        x, plot = left + letter / 3, session.plot
        words = [("measuring" if len(session.subject.character.faces) else "", _TEXT)]
        if plot:
            title, peaks = plot.heading()
            words = [(title, _TEXT)]
            lines = self._lines_of(plot, (left, top + 1.3 * letter, width, height - 1.3 * letter - 2))
            for peak, line, code in zip(peaks, lines, METHOD_COLORS, strict=False):
                canvas.add_polyline(line, _color(code), thickness=letter / 10, flags=0)
                words.append((printable(peak), _color(code)))
        for text, color in words:
            canvas.add_text((x, top + letter / 6), color, text)
            x += imgui.calc_text_size(text).x + letter
        head = left + (width - 1) * (playback.time - playback.start) / (session.clip.duration or 1)
        canvas.add_line((head, top + 1.3 * letter), (head, top + height), _HEAD, letter / 10)

    def _lines_of(self, plot: Plot, box: tuple[float, float, float, float]) -> list[list[Any]]:
        if not self._drawn or self._drawn[0] is not plot or self._drawn[1] != box:
            left, top, width, height = box
            highest = max(max(values.max() for values in plot.values.values()), plot.least_top)
            across = left + width * (plot.times - plot.times[0]) / (np.ptp(plot.times) or 1)
            self._lines = [
                list(map(imgui.ImVec2, across, top + height * (1 - values / highest)))
                for values in plot.values.values()
            ]
            self._drawn = plot, box
        return self._lines


def _transport(session: Session) -> None:
    playback, letter = session.playback, imgui.get_font_size()
    if chosen := choice(
        "clip", session.clip.name, session.clip_names, min(14 * letter, 0.24 * imgui.get_content_region_avail().x)
    ):
        session.choose_clip(chosen)
    imgui.same_line()
    if imgui.button("Pause###play" if playback.playing else "Play###play", (3.6 * letter, 0)):
        playback.toggle()
    for direction, frames in ((imgui.Dir.left, -1), (imgui.Dir.right, 1)):
        imgui.same_line()
        if imgui.arrow_button(f"step {frames}", direction):
            playback.step(frames)
    imgui.same_line()
    _, playback.looping = imgui.checkbox("loop", playback.looping)
    imgui.same_line()
    imgui.set_next_item_width(6.5 * letter)
    flags = imgui.SliderFlags_.logarithmic | imgui.SliderFlags_.always_clamp
    _, playback.speed = imgui.slider_float("##speed", playback.speed, 1 / 16, 8, "speed %.2f", flags)
    imgui.same_line()
    if imgui.button("Worst frame"):
        session.jump_to_worst()
    imgui.same_line()
    frame = round(playback.time * playback.fps)
    imgui.text_disabled(f"{playback.time:.2f} / {playback.end:.2f} s   frame {frame}")
    if imgui.get_window_width() > 52 * letter:
        imgui.same_line(imgui.get_window_width() - 4.2 * letter)
        imgui.text_disabled("F1: help")
