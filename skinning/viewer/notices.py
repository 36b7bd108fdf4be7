"""What floats over the panes: errors, progress, warnings, the vertex under the mouse, and the help."""

from collections.abc import Sequence

from imgui_bundle import imgui

from skinning.viewer.commands import COMMANDS, MOUSE
from skinning.viewer.picking import Probe
from skinning.viewer.session import Session
from skinning.viewer.widgets import label, panel

_MOST_WEIGHTS = 12
_ERROR, _NEWS = (0.45, 0.1, 0.1, 0.96), (0.12, 0.22, 0.34, 0.96)


def draw_notices(session: Session, news: Sequence[str], centre: float, bottom: float, width: float) -> None:
    """A stack that grows upwards from `bottom`."""
    notices = [(f"{label}...", _NEWS) for label in session.jobs.labels] + [(text, _NEWS) for text in news]
    if session.error:
        notices.append((f"{session.error}\nThe last good scene is still shown.", _ERROR))
    for index, (text, color) in enumerate(notices):
        imgui.push_style_color(imgui.Col_.window_bg, color)
        with panel(f"notice {index}", (centre, bottom), (0, 0), pivot=(0.5, 1), flags=imgui.WindowFlags_.no_inputs):
            imgui.push_text_wrap_pos(width)
            imgui.text_unformatted(text[:1000].encode(errors="replace").decode())
            imgui.pop_text_wrap_pos()
            bottom -= imgui.get_window_height() + 4
        imgui.pop_style_color()


def draw_probe(session: Session, probe: Probe, place: tuple[float, float]) -> None:
    """A dot at `place`, and a note beside the mouse."""
    canvas, letter = imgui.get_background_draw_list(), imgui.get_font_size()
    canvas.add_circle_filled(place, 0.3 * letter, imgui.IM_COL32(0, 0, 0, 255))
    canvas.add_circle_filled(place, 0.2 * letter, imgui.IM_COL32(255, 214, 64, 255))
    if imgui.begin_tooltip():
        among_all = f" ({probe.vertex} of the character)" * (probe.vertex != probe.in_mesh)
        imgui.text_unformatted(f"{label(probe.mesh)}, vertex {probe.in_mesh}{among_all}")
        for joint, weight in list(probe.weights.items())[:_MOST_WEIGHTS]:
            imgui.text_unformatted(f"{weight:.3f}  {label(session.short_name(joint))}")
        if len(probe.weights) > _MOST_WEIGHTS:
            imgui.text_unformatted(f"and {len(probe.weights) - _MOST_WEIGHTS} more")
        for methods, distance in probe.distances.items():
            imgui.text_disabled(f"{label(methods)}: {distance}")
        imgui.end_tooltip()


def draw_help(width: float, height: float) -> None:
    """In two columns if the window has room, or else in one that scrolls."""
    rows = [*MOUSE, *((command.keys, command.meaning) for command in COMMANDS)]
    columns = 2 if width > 68 * imgui.get_font_size() else 1
    length = -(-len(rows) // columns)
    imgui.set_next_window_size_constraints((0, 0), (width - 16, height - 16))
    with panel("help", (width / 2, height / 2), (0, 0), pivot=(0.5, 0.5)):
        if imgui.begin_table("keys", 2 * columns, imgui.TableFlags_.sizing_fixed_fit):
            for index in range(length):
                imgui.table_next_row()
                for keys, meaning in rows[index::length]:
                    imgui.table_next_column()
                    imgui.text_unformatted(keys)
                    imgui.table_next_column()
                    imgui.text_disabled(meaning + "    ")
            imgui.end_table()
