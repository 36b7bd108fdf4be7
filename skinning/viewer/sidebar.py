"""The panel on the left: panes, display, joints and morphs."""

from collections.abc import Callable

from imgui_bundle import imgui

from skinning.render.display import HEAT_MAPS, STYLES
from skinning.rig import Rig
from skinning.rig.baking import reach_of
from skinning.rig.hierarchy import outline
from skinning.viewer.commands import set_method, set_pane_count
from skinning.viewer.posing import JointEdit
from skinning.viewer.session import Session
from skinning.viewer.widgets import choice, label

_OPEN = imgui.TreeNodeFlags_.default_open
_SWITCHES = ("wireframe", "skeleton", "grid", "overlay", "figures", "follow")
_NO_HEAT = "no heat map"


class Sidebar:
    def __init__(self, copy_keys: Callable[[], None]) -> None:
        self._copy_keys = copy_keys
        self._search = ""
        self._listed: tuple[Rig, str] | None = None
        self._rows: list[tuple[str, int]] = []  # name and depth
        self._followed: str | None = None

    def draw(self, session: Session) -> None:
        width = imgui.get_content_region_avail().x
        gap = imgui.get_style().item_spacing.x
        if imgui.collapsing_header("Panes", _OPEN):
            _panes(session, (width - gap) / 2)
        if imgui.collapsing_header("Display", _OPEN):
            _display(session, width, gap)
        if session.subject.character.rig.morph_names and imgui.collapsing_header("Morphs", _OPEN):
            _morphs(session)
        if imgui.collapsing_header("Joints", _OPEN):
            self._joints(session)
            _sliders(session)
            if imgui.button("Copy as keys", ((width - gap) / 2, 0)):
                self._copy_keys()
            imgui.same_line()
            if imgui.button("Reset pose", (-1, 0)):
                session.edits.clear()

    def _joints(self, session: Session) -> None:
        imgui.set_next_item_width(-1)
        _, self._search = imgui.input_text_with_hint("##search", "search", self._search)
        rig, selected = session.subject.character.rig, session.display.joint
        if self._listed != (rig, self._search):
            self._listed, self._rows = (rig, self._search), _tree(rig, self._search)

        line, indent = imgui.get_text_line_height_with_spacing(), imgui.get_style().indent_spacing
        height = max(imgui.get_content_region_avail().y - 5.1 * imgui.get_frame_height_with_spacing(), 5 * line)
        imgui.begin_child("tree", (0, height), window_flags=imgui.WindowFlags_.horizontal_scrollbar)
        if selected != self._followed:  # It was picked in the picture.
            row = next((at for at, (name, _) in enumerate(self._rows) if name == selected), None)
            if row is not None:
                imgui.set_scroll_y(row * line - height / 2)
        clipper = imgui.ListClipper()
        clipper.begin(len(self._rows), line)
        while clipper.step():
            for row in range(clipper.display_start, clipper.display_end):
                name, depth = self._rows[row]
                imgui.set_cursor_pos_x(indent * (0.5 + min(depth, 14)))
                if imgui.selectable(f"{label(name)}{' *' * (name in session.edits.joints)}##{row}", name == selected)[
                    0
                ]:
                    session.change(joint=name)
        imgui.end_child()
        self._followed = session.display.joint


def _tree(rig: Rig, search: str) -> list[tuple[str, int]]:
    if search:
        return [(name, 0) for name in rig.names if search.casefold() in name.casefold()]
    return [(rig.names[joint], depth) for joint, depth in outline(rig)]


def _panes(session: Session, half: float) -> None:
    for count in range(1, 5):
        if imgui.radio_button(f"{count}##panes", len(session.display.methods) == count):
            set_pane_count(session, count)
        if count < 4:
            imgui.same_line()
    for pane, method in enumerate(session.display.methods):
        if pane % 2:
            imgui.same_line()
        if chosen := choice(f"method {pane}", method, session.methods, half):
            set_method(session, pane, chosen)


def _display(session: Session, width: float, gap: float) -> None:
    if chosen := choice("style", session.display.style, STYLES, (width - gap) / 2):
        session.change(style=chosen, show=None)
    imgui.same_line()
    if chosen := choice("heat map", session.display.show or _NO_HEAT, (_NO_HEAT, *HEAT_MAPS)):
        session.change(show=None if chosen == _NO_HEAT else chosen)
    for index, option in enumerate(_SWITCHES):
        if index % 3:
            imgui.same_line(gap + (0, 0.38, 0.71)[index % 3] * width)
        changed, on = imgui.checkbox(option, getattr(session.display, option))
        if changed:
            session.change(**{option: on})


def _morphs(session: Session) -> None:
    pose = session.pose
    imgui.begin_child("morphs", (0, min(len(pose.morph_weights), 4) * imgui.get_frame_height_with_spacing()))
    clipper = imgui.ListClipper()
    clipper.begin(len(pose.morph_weights))
    while clipper.step():
        for index in range(clipper.display_start, clipper.display_end):
            name = pose.rig.morph_names[index]
            imgui.set_next_item_width(0.45 * imgui.get_content_region_avail().x)
            changed, weight = imgui.slider_float(f"{label(name)}##{index}", pose.morph_weights[index], 0, 1, "%.2f")
            if changed:
                session.edits.morphs[name] = min(max(weight, -1e3), 1e3)
    imgui.end_child()


def _sliders(session: Session) -> None:
    joint = session.display.joint
    imgui.align_text_to_frame_padding()
    imgui.text_unformatted("Click a joint to pose it." if joint is None else label(joint))
    edit = session.edits.joints.get(joint or "", JointEdit())
    rest = session.subject.character.rest_pose
    reach = 1.0 if joint is None else 0.25 * reach_of(rest)[rest.rig.index(joint)]
    imgui.begin_disabled(joint is None)
    for name, low, high, form in (
        ("rotate", -180, 180, "%.0f"),
        ("translate", -reach, reach, "%.3g"),
        ("scale", 0, 3, "%.2f"),
    ):
        imgui.set_next_item_width(-4.4 * imgui.get_font_size())
        changed, values = imgui.slider_float3(name, getattr(edit, name), low, high, form)
        if changed and joint is not None:
            setattr(edit, name, [min(max(value, -1e9), 1e9) for value in values])
            session.edits.joints[joint] = edit
    imgui.end_disabled()
