"""What the keys and the menus do. The help overlay is made from these tables."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

from skinning.render.display import HEAT_MAPS, STYLES
from skinning.viewer.files import FileDialogs
from skinning.viewer.picking import Probe
from skinning.viewer.posing import HANDLES
from skinning.viewer.session import Session

Choice = TypeVar("Choice")


class Window(Protocol):
    """What a key can act on."""

    session: Session
    files: FileDialogs
    probe: Probe | None
    panels_shown: bool
    help_shown: bool

    def pane_under_mouse(self) -> int | None: ...
    def copy_keys(self) -> None: ...
    def screenshot(self) -> None: ...
    def quit(self) -> None: ...


class Command(NamedTuple):
    keys: str  # as the help shows them
    meaning: str
    actions: dict[str, Callable[[Window], object]]  # by pyglet's name for the key, after any CTRL+ and SHIFT+


def _after(choices: Sequence[Choice], current: Choice, step: int = 1) -> Choice:
    return choices[(choices.index(current) + step) % len(choices)]


def set_pane_count(session: Session, count: int) -> None:
    methods = session.display.methods
    session.change(methods=(*methods, *(method for method in session.methods if method not in methods))[:count])


def set_method(session: Session, pane: int, method: str) -> None:
    methods = session.display.methods
    session.change(methods=(*methods[:pane], method, *methods[pane + 1 :]))


def _next_method(viewer: Window) -> None:
    session, pane = viewer.session, viewer.pane_under_mouse()
    pane = len(session.display.methods) - 1 if pane is None or session.display.overlay else pane
    pane %= len(session.display.methods)  # The panes of a second file repeat the methods.
    set_method(session, pane, _after(session.methods, session.display.methods[pane]))


def _toggle(option: str) -> Callable[[Window], None]:
    return lambda viewer: viewer.session.change(**{option: not getattr(viewer.session.display, option)})


def _cycle(option: str, choices: Sequence[object]) -> Callable[[Window], None]:
    return lambda viewer: viewer.session.change(**{option: _after(choices, getattr(viewer.session.display, option))})


def _step_clip(step: int) -> Callable[[Window], None]:
    return lambda viewer: viewer.session.choose_clip(_after(viewer.session.clip_names, viewer.session.clip.name, step))


def _panes(count: int) -> Callable[[Window], None]:
    return lambda viewer: set_pane_count(viewer.session, count)


def _isolate(viewer: Window) -> None:
    if viewer.probe and not viewer.session.hidden:
        viewer.session.isolate(viewer.probe.mesh)
    else:
        viewer.session.hidden = frozenset()


def _escape(viewer: Window) -> None:
    if viewer.help_shown:
        viewer.help_shown = False
    else:
        viewer.session.change(joint=None)


COMMANDS = (
    Command("Space", "play or pause", {"SPACE": lambda v: v.session.playback.toggle()}),
    Command(
        "Left, Right",
        "step a frame",
        {"LEFT": lambda v: v.session.playback.step(-1), "RIGHT": lambda v: v.session.playback.step(1)},
    ),
    Command(
        "Home, End",
        "go to the start or the end",
        {
            "HOME": lambda v: v.session.playback.seek(v.session.clip.start),
            "END": lambda v: v.session.playback.seek(v.session.clip.end),
        },
    ),
    Command("Up, Down", "change the clip", {"UP": _step_clip(-1), "DOWN": _step_clip(1)}),
    Command("L", "loop", {"L": lambda v: setattr(v.session.playback, "looping", not v.session.playback.looping)}),
    Command(
        "Comma, Period",
        "slower, faster",
        {
            "COMMA": lambda v: v.session.playback.change_speed(0.5),
            "PERIOD": lambda v: v.session.playback.change_speed(2),
        },
    ),
    Command("J", "look at the worst finding, and then at the next", {"J": lambda v: v.session.jump_to_worst()}),
    Command("1 to 4", "number of panes", {f"_{count}": _panes(count) for count in range(1, 5)}),
    Command("M", "next method in the pane under the mouse", {"M": _next_method}),
    Command("O", "overlay", {"O": _toggle("overlay")}),
    Command("T", "textured, shaded or checker", {"T": _cycle("style", STYLES)}),
    Command("H", "next heat map", {"H": _cycle("show", (None, *HEAT_MAPS))}),
    Command(
        "W, S, G",
        "wireframe, skeleton, grid",
        {"W": _toggle("wireframe"), "S": _toggle("skeleton"), "G": _toggle("grid")},
    ),
    Command(
        "F, A",
        "frame the selected joint, or all",
        {"F": lambda v: v.session.frame(v.session.display.joint), "A": lambda v: v.session.frame(None)},
    ),
    Command("X", "x-ray", {"X": _toggle("xray")}),
    Command("I", "isolate the mesh under the mouse, or show all", {"I": _isolate}),
    Command(
        "7, 8, 9",
        "front, side or top view; again, the opposite",
        {
            "_7": lambda v: v.session.look_from(0, 0),
            "_8": lambda v: v.session.look_from(90, 0),
            "_9": lambda v: v.session.look_from(0, 90),
        },
    ),
    Command("0", "orthographic or perspective", {"_0": _toggle("orthographic")}),
    Command(
        "E",
        "gizmo: rotate, translate or none",
        {"E": lambda v: setattr(v.session, "handles", _after(HANDLES, v.session.handles))},
    ),
    Command(
        "Ctrl+Z, Ctrl+Y",
        "undo or redo a change to the pose",
        {
            "CTRL+Z": lambda v: v.session.history.go(-1),
            "CTRL+Y": lambda v: v.session.history.go(1),
            "CTRL+SHIFT+Z": lambda v: v.session.history.go(1),
        },
    ),
    Command(
        "Ctrl+O, Ctrl+E",
        "open or export a file",
        {"CTRL+O": lambda v: v.files.open(v.session), "CTRL+E": lambda v: v.files.export(v.session)},
    ),
    Command("C", "copy the pose as keys", {"C": lambda v: v.copy_keys()}),
    Command("R", "reset the pose", {"R": lambda v: v.session.edits.clear()}),
    Command("P", "save a screenshot", {"P": lambda v: v.screenshot()}),
    Command("Tab", "hide the panels", {"TAB": lambda v: setattr(v, "panels_shown", not v.panels_shown)}),
    Command("F1", "this help", {"F1": lambda v: setattr(v, "help_shown", not v.help_shown)}),
    Command("Esc", "close the help, or deselect", {"ESCAPE": _escape}),
    Command("Q", "quit", {"Q": lambda v: v.quit()}),
)

ACTIONS = {name: action for command in COMMANDS for name, action in command.actions.items()}

# Each item stands for a key.
MENUS = {
    "File": {"Open...": "Ctrl+O", "Export...": "Ctrl+E", "Save a screenshot": "P", "Quit": "Q"},
    "Edit": {"Undo": "Ctrl+Z", "Redo": "Ctrl+Y", "Copy the pose as keys": "C", "Reset the pose": "R"},
    "View": {
        "Front": "7",
        "Side": "8",
        "Top": "9",
        "Orthographic or perspective": "0",
        "Frame the joint": "F",
        "Frame all": "A",
    },
    "Help": {"Keys and mouse": "F1"},
}


def action_of(keys: str) -> Callable[[Window], object]:
    """That of a key as a menu shows it."""
    return ACTIONS["_" * keys.isdigit() + keys.upper()]


MOUSE = (
    ("Point at the skin", "read a vertex's weights"),
    ("Click", "select a joint"),
    ("Drag the gizmo", "turn or move the joint"),
    ("Drag the selected joint's limb", "swing it; with Shift, twist it"),
    ("Left or middle drag", "orbit"),
    ("Right drag, Shift or Alt + middle", "pan"),
    ("Wheel, Alt + right drag", "zoom"),
    ("Drop a file", "open it, or play its motion"),
    ("Ctrl + click a slider", "type a value"),
)
