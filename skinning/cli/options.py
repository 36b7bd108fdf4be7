"""Options that several commands share."""

import functools
import inspect
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("it must be a number")
    return value


def number(help: str, metavar: str, *names: str, **limits: float) -> Any:
    return Option(*names, help=help, metavar=metavar, callback=_finite, **limits)  # type: ignore[arg-type]


File = Annotated[Path, Argument(metavar="FILE", help="A model, motion, mesh or scene file.")]
ClipName = Annotated[
    str | None, Option("--clip", metavar="NAME", help="A clip, by name or position. rom is the range of motion.")
]
Time = Annotated[float | None, number("One moment, in seconds.", "S", "--time")]
Fps = Annotated[float, number("Frames a second.", "N", "--fps", min=0.001, max=1000)]
Methods = Annotated[
    str | None, Option("--methods", metavar="A,B", help="Skinning methods, such as lbs,dqs,cor, or all.")
]
Motion = Annotated[Path | None, Option("--motion", metavar="FILE", help="Play the clips of this file, retargeted.")]
Meshes = Annotated[
    list[str] | None, Option("--mesh", metavar="NAME", help="Only this mesh. It can be repeated, and * is any text.")
]
Size = Annotated[str | None, Option("--size", metavar="WxH", help="Width and height in pixels.")]
Files = Annotated[list[Path], Argument(metavar="FILE...", help="Files, or folders of them.")]
Jobs = Annotated[int, Option("--jobs", "-j", metavar="N", min=1, help="Files to work on at a time.")]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster.")]
Timeout = Annotated[float, number("Seconds that a file may take on the cluster.", "S", "--timeout", min=0.1)]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


def _switch(name: str, help: str) -> Any:
    return Annotated[bool | None, Option(f"--{name}/--no-{name}", help=help)]


_DISPLAY = {
    "style": Annotated[str | None, Option(metavar="NAME", help="textured, shaded or checker.")],
    "show": Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="A heat map: collapse, bulge, volume, stretch, flipped, distance, half-turn or weights.",
        ),
    ],
    "scale": Annotated[float | None, number("The value at the top of the heat map; 0.2 is 20%.", "X")],
    "joint": Annotated[str | None, Option(metavar="NAME", help="The selected joint, whose weights are shown.")],
    "wireframe": _switch("wireframe", "Draw the edges."),
    "skeleton": _switch("skeleton", "Draw the skeleton through the skin."),
    "grid": _switch("grid", "Draw the ground, and the shadow on it."),
    "xray": _switch("xray", "Make the skin see-through."),
    "orthographic": _switch("orthographic", "A camera without perspective."),
    "overlay": _switch("overlay", "Draw the second method as a ghost over the first."),
    "figures": _switch("figures", "Show the joint at which the methods part most, and the volume that each keeps."),
    "captions": _switch("captions", "Write the methods' names, the caption and the legend."),
    "follow": _switch("follow", "Travel with the character."),
    "gpu": _switch("gpu", "Skin lbs and dqs in the vertex shader."),
    "yaw": Annotated[float | None, number("The camera's angle round from the front.", "DEGREES")],
    "pitch": Annotated[float | None, number("The camera's angle above the ground.", "DEGREES")],
    "zoom": Annotated[float | None, number("2 is twice as near.", "X")],
    "focus": Annotated[str | None, Option(metavar="JOINT", help="Frame this joint.")],
}


def with_display_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that takes `**display` a flag for each display option."""
    signature = inspect.signature(command)
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _DISPLAY.items()
    ]
    extended: Any = functools.wraps(command)(lambda **arguments: command(**arguments))
    extended.__signature__ = signature.replace(parameters=[*list(signature.parameters.values())[:-1], *flags])
    extended.__annotations__ = {name: each.annotation for name, each in extended.__signature__.parameters.items()}
    return extended


def method_names(text: str | None) -> tuple[str, ...] | None:
    from skinning.blend import METHODS, find_method

    if text is None:
        return None
    return (
        tuple(METHODS) if text == "all" else tuple(find_method(name.strip().lower()).name for name in text.split(","))
    )


def pixels(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"([0-9]{1,9})[xX,]([0-9]{1,9})", text)):
        raise typer.BadParameter("write it as 1280x720", param_hint="--size")
    return int(found[1]), int(found[2])
