"""What is shown: the options that `view` and `render` share."""

from dataclasses import dataclass, fields, replace
from typing import Any

from skinning.analysis.measures import MEASURES
from skinning.blend import method_names
from skinning.character import Character
from skinning.errors import SkinningError, known_name, unknown_name
from skinning.support.arguments import number, switch

STYLES = ("textured", "shaded", "checker")
HEAT_MAPS = (*MEASURES, "weights")
MOST_PANES = 6


@dataclass(frozen=True, kw_only=True)
class Display:
    methods: tuple[str, ...] = ("lbs", "dqs")  # one pane each
    style: str = "textured"
    show: str | None = None  # a heat map: a measure, or the weights of `joint`
    scale: float | None = None  # the value at the top of the heat map
    joint: str | None = None  # the selected joint
    wireframe: bool = False
    skeleton: bool = False
    grid: bool = True  # the floor, with the character's shadow
    xray: bool = False  # whether the skin is see-through
    orthographic: bool = False
    overlay: bool = False  # the second method as a ghost over the first, in one pane
    figures: bool = False  # the pose's most visible finding, in each pane
    captions: bool = True  # the methods' names, the caption and the legend
    follow: bool = False  # whether the camera travels with the character
    gpu: bool = True  # whether lbs and dqs are skinned in the vertex shader
    yaw: float | None = None  # degrees round from the front
    pitch: float = 12.0
    zoom: float = 1.0
    focus: str | None = None  # a joint to frame, in place of the whole character

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type is bool:
                switch(getattr(self, field.name), field.name)
        if not 1 <= len(self.methods) <= MOST_PANES:
            raise SkinningError(f"from 1 to {MOST_PANES} methods can be shown, not {len(self.methods)}")
        known_name("style", self.style, STYLES)
        if self.show is not None:
            known_name("heat map", self.show, HEAT_MAPS)
        if self.overlay and len(self.methods) < 2:
            raise SkinningError("an overlay needs two methods")
        number(self.zoom, "zoom", 1e-3, 1e3)
        number(self.pitch, "pitch", -90, 90)
        number(0 if self.yaw is None else self.yaw, "yaw")
        if self.scale is not None and not number(self.scale, "scale") > 0:
            raise SkinningError(f"scale must be above 0, not {self.scale}")

    @property
    def panes(self) -> tuple[str, ...]:
        return self.methods[:1] if self.overlay else self.methods


def display_for(character: Character, is_paired: bool = False, /, **options: Any) -> Display:
    """The options given, over those that a scene file asks for. None means not given.

    A file that is paired with another is shown by its own method alone, unless others are asked for.
    """
    known = [field.name for field in fields(Display)]
    for name in options:
        if name not in known:
            raise unknown_name("display option", name, known)
    own = character.method if character.method != "lbs" else "dqs"
    hints = {
        name: value for name, value in character.view._asdict().items() if name in known and value not in (None, ())
    }
    if is_paired and options.get("overlay") is not True:
        hints["methods"] = (character.method,)
    given = {"methods": ("lbs", own), **hints, **{name: value for name, value in options.items() if value is not None}}
    methods = given.pop("methods")
    display = Display(methods=method_names(methods), **given)
    named = {option: getattr(display, option) for option in ("joint", "focus") if getattr(display, option) is not None}
    in_full: dict[str, Any] = {option: character.rig.names[character.rig.index(name)] for option, name in named.items()}
    display = replace(display, **in_full)
    if display.show == "weights" and display.joint is None:
        raise SkinningError("showing weights needs a joint: give --joint NAME")
    return display if len(character.faces) else replace(display, skeleton=True, show=None, figures=False)
