"""Pieces that the panels share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from imgui_bundle import imgui

from skinning.support.names import printable

_FIXED = (
    imgui.WindowFlags_.no_title_bar
    | imgui.WindowFlags_.no_resize
    | imgui.WindowFlags_.no_move
    | imgui.WindowFlags_.no_saved_settings
    | imgui.WindowFlags_.no_focus_on_appearing
)


@contextmanager
def panel(
    name: str,
    place: tuple[float, float],
    size: tuple[float, float],
    *,
    pivot: tuple[float, float] = (0, 0),
    flags: int = 0,
) -> Iterator[None]:
    """A fixed window. A length of 0 fits its contents."""
    imgui.set_next_window_pos(place, pivot=pivot)
    imgui.set_next_window_size(size)
    imgui.begin(name, flags=_FIXED | flags)
    yield
    imgui.end()


def label(name: str) -> str:
    """A name from a file as a widget's label, in which `##` would hide the rest."""
    return printable(name).replace("##", "# #").replace("##", "# #")


def choice(name: str, current: str, options: Sequence[str], width: float = -1) -> str | None:
    """A drop-down list. Returns what has just been chosen."""
    chosen = None
    imgui.set_next_item_width(width)
    if imgui.begin_combo(f"##{name}", label(current), imgui.ComboFlags_.height_large):
        for index, option in enumerate(options):
            if imgui.selectable(f"{label(option)}##{index}", option == current)[0]:
                chosen = option
        imgui.end_combo()
    return chosen


def style_for(scale: float) -> None:
    """Set every size afresh, since scaling rounds them."""
    style, plain = imgui.get_style(), imgui.Style()
    style.font_size_base, style.font_scale_dpi = 15, scale
    for name in ("window_padding", "frame_padding", "item_spacing", "item_inner_spacing", "cell_padding"):
        size = getattr(plain, name)
        setattr(style, name, (round(size.x * scale), round(size.y * scale)))
    style.scrollbar_size, style.grab_min_size, style.indent_spacing = 12 * scale, 10 * scale, 9 * scale
    style.frame_rounding = style.grab_rounding = 3 * scale
    style.window_border_size = 0
    for part, color in (
        (imgui.Col_.window_bg, (0.11, 0.118, 0.137, 1)),
        (imgui.Col_.child_bg, (0.085, 0.09, 0.105, 1)),
        (imgui.Col_.frame_bg, (0.19, 0.205, 0.24, 1)),
        (imgui.Col_.button, (0.22, 0.27, 0.35, 1)),
        (imgui.Col_.header, (0.22, 0.27, 0.35, 1)),
        (imgui.Col_.slider_grab, (0.25, 0.4, 0.62, 1)),
        (imgui.Col_.text_disabled, (0.62, 0.65, 0.7, 1)),
    ):
        style.set_color_(part, color)
