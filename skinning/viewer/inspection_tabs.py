"""The sidebar's tabs that lead to something to look at: meshes, findings and weight faults."""

from imgui_bundle import imgui

from skinning.analysis.verdict import millimetres, turn
from skinning.viewer.session import Session
from skinning.viewer.widgets import entry, label, list_height, visible_rows, wrapped


def meshes_tab(session: Session) -> None:
    names = session.mesh_names
    imgui.begin_disabled(not session.hidden)
    if imgui.button("Show all", (-1, 0)):
        session.hidden = frozenset()
    imgui.end_disabled()
    imgui.begin_child("meshes", (0, list_height()), window_flags=imgui.WindowFlags_.horizontal_scrollbar)
    for row in visible_rows(len(names), imgui.get_frame_height_with_spacing()):
        if imgui.button(f"only##{row}"):
            session.isolate(names[row])
        imgui.same_line()
        if imgui.checkbox(f"{label(names[row])}##mesh {row}", names[row] not in session.hidden)[0]:
            session.hidden ^= {names[row]}
    imgui.end_child()


def findings_tab(session: Session) -> None:
    findings = session.findings()
    imgui.begin_child("findings", (0, list_height()))
    if findings is None:
        wrapped("Measuring every clip. So far, from this one:", dim=True)
        findings = session.plot.findings if session.plot else []
    elif not findings:
        wrapped("The methods never part by enough to be seen.", dim=True)
    for row, finding in enumerate(findings):
        metres = finding["distance"] * session.subject.gauge.anatomy.size * session.subject.character.unit
        title = f"{session.short_name(finding['joint'])}: {millimetres(metres)} apart"
        details = f"{finding['clip']}, {finding['time']:.2f} s: {turn(finding['bend'], finding['twist'])}"
        if entry(f"finding {row}", title, details, session.marked == finding["vertex"]):
            session.edits.clear()  # They would hide what there is to see.
            session.show_finding(finding)
    imgui.end_child()


def faults_tab(session: Session) -> None:
    imgui.begin_child("faults", (0, list_height()))
    faults, notes = session.faults or ([], ["Checking the weights..."])
    for row, fault in enumerate(faults):
        title = f"{session.short_name(fault['joint'])}: {fault['kind']}"
        if entry(f"fault {row}", title, fault["text"], session.marked == fault["vertex"]):
            session.edits.clear()
            session.show_fault(fault)
    for note in notes if faults or notes else ["The weights have no faults."]:
        wrapped(note, dim=True)
    imgui.end_child()
