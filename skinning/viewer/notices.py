"""What floats over the panes: errors, progress, warnings and the help."""

from collections.abc import Sequence

from imgui_bundle import imgui

from skinning.viewer.commands import COMMANDS, MOUSE
from skinning.viewer.session import Session
from skinning.viewer.widgets import panel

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


def draw_help(centre: tuple[float, float]) -> None:
    rows = [*MOUSE, *((command.keys, command.meaning) for command in COMMANDS)]
    half = (len(rows) + 1) // 2
    with panel("help", centre, (0, 0), pivot=(0.5, 0.5)):
        if imgui.begin_table("keys", 4, imgui.TableFlags_.sizing_fixed_fit):
            for index in range(half):
                imgui.table_next_row()
                for keys, meaning in rows[index::half]:
                    imgui.table_next_column()
                    imgui.text_unformatted(keys)
                    imgui.table_next_column()
                    imgui.text_disabled(meaning + "    ")
            imgui.end_table()
