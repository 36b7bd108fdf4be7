"""Pieces that the panels share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from imgui_bundle import imgui

from skinning.support.names import printable

BEHIND = imgui.WindowFlags_.no_bring_to_front_on_focus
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


def search_box(name: str, text: str) -> str:
    imgui.set_next_item_width(-1)
    return imgui.input_text_with_hint(f"##{name}", name, text)[1]


def list_height(rows_below: int = 0) -> float:
    """All that is left of the panel. If that is too little, the panel scrolls."""
    left = imgui.get_content_region_avail().y - rows_below * imgui.get_frame_height_with_spacing()
    return max(left, 5 * imgui.get_text_line_height_with_spacing())


def visible_rows(count: int, height: float) -> Iterator[int]:
    """Those rows of a long list that have to be laid out."""
    clipper = imgui.ListClipper()
    clipper.begin(count, height)
    while clipper.step():
        yield from range(clipper.display_start, clipper.display_end)


def wrapped(text: str, *, dim: bool = False) -> None:
    imgui.push_style_color(imgui.Col_.text, imgui.get_color_u32(imgui.Col_.text_disabled if dim else imgui.Col_.text))
    imgui.push_text_wrap_pos(0)
    imgui.text_unformatted(printable(text))
    imgui.pop_text_wrap_pos()
    imgui.pop_style_color()


def entry(name: str, title: str, details: str, is_current: bool) -> bool:
    """An item of a list, of as many lines as it needs. Returns whether it has been clicked."""
    width, start = imgui.get_content_region_avail().x, imgui.get_cursor_pos()
    heights = (imgui.calc_text_size(printable(text), wrap_width=width).y for text in (title, details))
    size = 0, sum(heights) + imgui.get_style().item_spacing.y
    is_clicked = imgui.selectable(f"##{name}", is_current, size=size)[0]
    imgui.set_cursor_pos(start)
    wrapped(title)
    wrapped(details, dim=True)
    imgui.separator()
    return is_clicked


def splitter(place: tuple[float, float], size: tuple[float, float]) -> float | None:
    """An edge to drag sideways. Returns where the mouse holds it."""
    imgui.push_style_var(imgui.StyleVar_.window_min_size, imgui.ImVec2(1, 1))
    imgui.push_style_var(imgui.StyleVar_.window_padding, imgui.ImVec2(0, 0))
    with panel("splitter", place, size, flags=BEHIND | imgui.WindowFlags_.no_scrollbar):
        imgui.invisible_button("splitter", size)
        is_held = imgui.is_item_active()
        if is_held or imgui.is_item_hovered():
            imgui.set_mouse_cursor(imgui.MouseCursor_.resize_ew)
    imgui.pop_style_var(2)
    return imgui.get_mouse_pos().x if is_held else None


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
        (imgui.Col_.header_hovered, (0.21, 0.29, 0.42, 1)),
        (imgui.Col_.popup_bg, (0.085, 0.09, 0.105, 1)),
        (imgui.Col_.tab, (0.16, 0.175, 0.21, 1)),
        (imgui.Col_.menu_bar_bg, (0.085, 0.09, 0.105, 1)),
        (imgui.Col_.modal_window_dim_bg, (0, 0, 0, 0.4)),
        (imgui.Col_.slider_grab, (0.25, 0.4, 0.62, 1)),
        (imgui.Col_.text_disabled, (0.62, 0.65, 0.7, 1)),
    ):
        style.set_color_(part, color)
