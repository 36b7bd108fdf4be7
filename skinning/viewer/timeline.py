"""The panel along the bottom: the clip, the transport, and a measure plotted over time."""

import numpy as np
from imgui_bundle import imgui, implot

from skinning.render.textures import METHOD_COLORS
from skinning.support.arrays import Floats
from skinning.support.names import printable
from skinning.viewer.session import Session
from skinning.viewer.widgets import choice

_ONE_ROW = 44  # letters of width, below which the transport takes two rows
_CURVE_COLORS = [imgui.ImVec4(*(part / 255 for part in bytes.fromhex(code[1:] + "ff"))) for code in METHOD_COLORS]
_PLAIN = implot.Flags_.canvas_only | implot.Flags_.no_inputs | implot.Flags_.no_frame
_X, _Y = implot.ImAxis_.x1, implot.ImAxis_.y1


def timeline_height(width: float) -> int:
    """For a panel of that width, both at a scale of 1."""
    return 140 if width >= 15 * _ONE_ROW else 160


def draw_timeline(session: Session) -> None:
    _transport(session)
    title, peaks = "measuring" if len(session.subject.character.faces) else "", list[str]()
    if session.plot:
        title, peaks = session.plot.heading()
    imgui.text_disabled(title)
    for peak, color in zip(peaks, _CURVE_COLORS, strict=False):
        imgui.same_line()
        imgui.text_colored(color, printable(peak))
    _chart(session)


def _chart(session: Session) -> None:
    playback, plot, letter = session.playback, session.plot, imgui.get_font_size()
    implot.push_style_var(implot.StyleVar_.plot_padding, imgui.ImVec2(2, 2))
    implot.push_style_var(implot.StyleVar_.plot_min_size, imgui.ImVec2(1, 1))
    if implot.begin_plot("##chart", (-1, -1), _PLAIN):
        span, top = playback.end - playback.start or 1, plot.top if plot else 1.0
        implot.setup_axis_limits(_X, playback.start, playback.start + span, implot.Cond_.always)
        implot.setup_axis_format(_X, "%g s")
        implot.setup_axis_limits(_Y, -0.05 * top, 1.25 * top, implot.Cond_.always)
        implot.setup_axis_ticks(_Y, [0, top], ["0", plot.text(top) if plot else ""], False)
        _curves(session, letter / 10)
        corner, size = implot.get_plot_pos(), implot.get_plot_size()
        implot.end_plot()
        imgui.set_cursor_screen_pos(corner)
        imgui.invisible_button("scrub", (max(size.x, 1), max(size.y, 1) + letter))
        if imgui.is_item_active():
            playback.seek(playback.start + (imgui.get_mouse_pos().x - corner.x) / max(size.x, 1) * span)
    implot.pop_style_var(2)


def _curves(session: Session, thickness: float) -> None:
    if plot := session.plot:
        for index, (values, color) in enumerate(zip(plot.values.values(), _CURVE_COLORS, strict=False)):
            _line(f"##{index}", plot.times, values, color, thickness)
    head, top = np.full(2, session.playback.time, float), 2 * session.plot.top if session.plot else 2.0
    _line("##head", head, np.array([-top, top]), imgui.ImVec4(1, 1, 1, 1), thickness)


def _line(name: str, x: Floats, y: Floats, color: imgui.ImVec4, thickness: float) -> None:
    if hasattr(implot, "Spec"):
        implot.plot_line(name, x, y, implot.Spec(line_color=color, line_weight=thickness))
    else:  # Before ImPlot 1.0.
        implot.set_next_line_style(color, thickness)  # type: ignore[attr-defined]
        implot.plot_line(name, x, y)


def _transport(session: Session) -> None:
    playback, letter = session.playback, imgui.get_font_size()
    width = imgui.get_window_width() / letter
    is_wide = width >= _ONE_ROW
    clip_width = min(14, width - (33 if is_wide else 13.5)) * letter
    if chosen := choice("clip", session.clip.name, session.clip_names, clip_width):
        session.choose_clip(chosen)
    imgui.same_line()
    if imgui.button("Pause###play" if playback.playing else "Play###play", (3.4 * letter, 0)):
        playback.toggle()
    for direction, frames in ((imgui.Dir.left, -1), (imgui.Dir.right, 1)):
        imgui.same_line()
        if imgui.arrow_button(f"step {frames}", direction):
            playback.step(frames)
    imgui.same_line()
    _, playback.looping = imgui.checkbox("loop", playback.looping)
    if is_wide:
        imgui.same_line()
    imgui.set_next_item_width(5.4 * letter)
    flags = imgui.SliderFlags_.logarithmic | imgui.SliderFlags_.always_clamp
    _, playback.speed = imgui.slider_float("##speed", playback.speed, 1 / 16, 8, "speed %.2f", flags)
    imgui.same_line()
    if imgui.button("Worst frame"):
        session.jump_to_worst()
    imgui.same_line()
    imgui.text_disabled(f"{playback.time:.2f} s, frame {round(playback.time * playback.fps)}")
    if width > 56:
        imgui.same_line((width - 4.2) * letter)
        imgui.text_disabled("F1: help")
