"""The panel on the left: the menus, the display options, and a tab for each kind of thing in the file."""

from collections.abc import Callable

from imgui_bundle import imgui

from skinning.render.display import HEAT_MAPS, STYLES
from skinning.viewer.commands import MENUS, Window, action_of, set_method, set_pane_count
from skinning.viewer.inspection_tabs import faults_tab, findings_tab, meshes_tab
from skinning.viewer.pose_tabs import JointsTab, MorphsTab
from skinning.viewer.session import Session
from skinning.viewer.widgets import choice

_SWITCHES = ("wireframe", "skeleton", "grid", "overlay", "figures", "follow", "xray", "orthographic")
_NO_HEAT = "no heat map"
_ROOMY = 36  # lines of text. In a lower window the display options start folded.


class Sidebar:
    def __init__(self, viewer: Window) -> None:
        self._viewer, self._joints, self._morphs = viewer, JointsTab(viewer.copy_keys), MorphsTab()

    def draw(self, session: Session) -> None:
        self._menus()
        is_roomy = imgui.get_window_height() > _ROOMY * imgui.get_font_size()
        if imgui.collapsing_header("Display", imgui.TreeNodeFlags_.default_open if is_roomy else 0):
            half = (imgui.get_content_region_avail().x - imgui.get_style().item_spacing.x) / 2
            _panes(session, half)
            _display(session, half)
        character = session.subject.character
        tabs: list[tuple[str, object, Callable[[Session], None]]] = [
            ("Joints", True, self._joints.draw),
            ("Morphs", character.rig.morph_names, self._morphs.draw),
            ("Meshes", len(character.faces), meshes_tab),
            ("Findings", len(character.faces), findings_tab),
            ("Faults", len(character.faces), faults_tab),
        ]
        if imgui.begin_tab_bar("tabs"):
            for name, applies, draw in tabs:
                if applies and imgui.begin_tab_item(name)[0]:
                    draw(session)
                    imgui.end_tab_item()
            imgui.end_tab_bar()

    def _menus(self) -> None:
        if imgui.begin_menu_bar():
            for title, items in MENUS.items():
                if imgui.begin_menu(title):
                    for text, keys in items.items():
                        if imgui.menu_item(text, keys, False)[0]:
                            action_of(keys)(self._viewer)
                    imgui.end_menu()
            imgui.end_menu_bar()


def _panes(session: Session, half: float) -> None:
    imgui.align_text_to_frame_padding()
    imgui.text_unformatted("panes")
    for count in range(1, 5):
        imgui.same_line()
        if imgui.radio_button(f"{count}##panes", len(session.display.methods) == count):
            set_pane_count(session, count)
    for pane, method in enumerate(session.display.methods):
        if pane % 2:
            imgui.same_line()
        if chosen := choice(f"method {pane}", method, session.methods, half):
            set_method(session, pane, chosen)


def _display(session: Session, half: float) -> None:
    if chosen := choice("style", session.display.style, STYLES, half):
        session.change(style=chosen, show=None)
    imgui.same_line()
    if chosen := choice("heat map", session.display.show or _NO_HEAT, (_NO_HEAT, *HEAT_MAPS)):
        session.change(show=None if chosen == _NO_HEAT else chosen)
    column = 6.1 * imgui.get_font_size()
    columns = max(int(2.1 * half / column), 1)
    for index, option in enumerate(_SWITCHES):
        if index % columns:
            imgui.same_line(imgui.get_style().window_padding.x + index % columns * column)
        changed, on = imgui.checkbox(option, getattr(session.display, option))
        if changed:
            session.change(**{option: on})
