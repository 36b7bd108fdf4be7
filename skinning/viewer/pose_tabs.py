"""The sidebar's tabs that change the pose: joints and morphs."""

from collections import defaultdict
from collections.abc import Callable

from imgui_bundle import imgui

from skinning.render.subject import Subject
from skinning.rig import Rig
from skinning.rig.baking import reach_of
from skinning.rig.hierarchy import outline
from skinning.support.arrays import Floats
from skinning.viewer.posing import HANDLES, JointEdit
from skinning.viewer.session import Session
from skinning.viewer.widgets import label, list_height, search_box, visible_rows


class JointsTab:
    def __init__(self, copy_keys: Callable[[], None]) -> None:
        self._copy_keys = copy_keys
        self._search = ""
        self._listed: tuple[Subject, str] | None = None
        self._rows: list[tuple[str, int]] = []  # name and depth
        self._reaches: Floats
        self._followed: str | None = None

    def draw(self, session: Session) -> None:
        self._search, subject = search_box("search", self._search), session.subject
        if self._listed != (subject, self._search):
            self._listed, self._rows = (subject, self._search), _tree(subject.character.rig, self._search)
            self._reaches = reach_of(subject.character.rest_pose)
        self._list(session)
        self._sliders(session)
        if imgui.button("Copy as keys", (imgui.get_content_region_avail().x / 2, 0)):
            self._copy_keys()
        imgui.same_line()
        if imgui.button("Reset pose", (-1, 0)):
            session.edits.clear()

    def _list(self, session: Session) -> None:
        selected, height = session.display.joint, list_height(rows_below=6)
        line, indent = imgui.get_text_line_height_with_spacing(), imgui.get_style().indent_spacing
        imgui.begin_child("tree", (0, height), window_flags=imgui.WindowFlags_.horizontal_scrollbar)
        if selected != self._followed:  # It was picked in the picture.
            row = next((at for at, (name, _) in enumerate(self._rows) if name == selected), None)
            if row is not None:
                imgui.set_scroll_y(row * line - height / 2)
        for row in visible_rows(len(self._rows), line):
            name, depth = self._rows[row]
            imgui.set_cursor_pos_x(indent * (0.5 + min(depth, 14)))
            text = label(session.short_name(name)) + " *" * (name in session.edits.joints)
            if imgui.selectable(f"{text}##{row}", name == selected)[0]:
                session.change(joint=name)
        imgui.end_child()
        self._followed = session.display.joint

    def _sliders(self, session: Session) -> None:
        selected, joint = session.display.joint, session.posed_joint
        imgui.align_text_to_frame_padding()
        if selected is None:
            imgui.text_unformatted("Click a joint to pose it.")
        else:
            imgui.text_unformatted(label(session.short_name(selected)) + " follows other joints." * (joint is None))
        edit = session.edits.joints.get(joint or "", JointEdit())
        reach = 1.0 if joint is None else 0.25 * self._reaches[session.clip.rig.index(joint)]
        imgui.begin_disabled(joint is None)
        for index, handles in enumerate(HANDLES):
            if index:
                imgui.same_line()
            if imgui.radio_button(f"{handles}##handles", session.handles == handles):
                session.handles = handles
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


def _tree(rig: Rig, search: str) -> list[tuple[str, int]]:
    if search:
        return [(name, 0) for name in rig.names if search.casefold() in name.casefold()]
    return [(rig.names[joint], depth) for joint, depth in outline(rig)]


def morph_sliders(rig: Rig, search: str) -> list[tuple[str, list[int]]]:
    """Each slider's name and its morphs. Meshes that share a name have it as `mesh/name`, and get one slider."""
    groups = defaultdict(list)
    for index, name in enumerate(rig.morph_names):
        groups[name.rpartition("/")[2]].append(index)
    named = ((name if len(group) > 1 else rig.morph_names[group[0]], group) for name, group in groups.items())
    return [(name, group) for name, group in named if search.casefold() in name.casefold()]


class MorphsTab:
    def __init__(self) -> None:
        self._search = ""
        self._listed: tuple[Rig, str] | None = None
        self._rows: list[tuple[str, list[int]]] = []

    def draw(self, session: Session) -> None:
        self._search, pose = search_box("search morphs", self._search), session.pose
        if self._listed != (pose.rig, self._search):
            self._listed, self._rows = (pose.rig, self._search), morph_sliders(pose.rig, self._search)
        imgui.begin_child("morphs", (0, list_height()))
        for row in visible_rows(len(self._rows), imgui.get_frame_height_with_spacing()):
            name, group = self._rows[row]
            imgui.set_next_item_width(0.4 * imgui.get_content_region_avail().x)
            shown = max(pose.morph_weights[group], key=abs)
            changed, weight = imgui.slider_float(f"{label(name)}##{group[0]}", shown, 0, 1, "%.2f")
            for index in group if changed else ():
                session.edits.morphs[pose.rig.morph_names[index]] = min(max(weight, -1e3), 1e3)
        imgui.end_child()
