"""`skinning view` and `skinning render`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from skinning.cli import options
from skinning.cli.console import opened, progress_bar, say
from skinning.cli.options import ClipName, File, Fps, Meshes, Methods, Motion, Size, Time, with_display_options

Against = Annotated[
    Path | None, Option("--against", metavar="OTHER", help="A second file to show beside it, as before and after.")
]


@with_display_options
def view(
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="Left out: the bundled figure.")] = None,
    clip: ClipName = None,
    time: Time = None,
    fps: Fps = 30,
    methods: Methods = None,
    motion: Motion = None,
    meshes: Meshes = None,
    size: Size = None,
    against: Against = None,
    **display: Any,
) -> None:
    """Open a window with a pane for each method."""
    from skinning import viewer

    names, sides = options.method_names(methods), options.pixels(size)
    viewer.view(
        file,
        against=against,
        clip=clip,
        time=time,
        motion=motion,
        meshes=meshes,
        fps=fps,
        size=sides,
        methods=names,
        **display,
    )


@with_display_options
def render(
    file: File,
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help="A .png, .jpg, .gif, .webp or .mp4.")],
    clip: ClipName = None,
    time: Time = None,
    fps: Fps = 30,
    methods: Methods = None,
    motion: Motion = None,
    meshes: Meshes = None,
    size: Size = None,
    against: Against = None,
    **display: Any,
) -> None:
    """Write the panes as a picture or a film, with no display.

    A picture shows the moment at which the methods differ most, unless --time names another.
    """
    from skinning.render import render_to

    names, sides = options.method_names(methods), options.pixels(size)
    character = opened(file, motion=motion, meshes=meshes)
    other = None if against is None else opened(against, meshes=meshes)
    with progress_bar("Rendering") as progress:
        render_to(
            character,
            output,
            against=other,
            clip=clip,
            time=time,
            fps=fps,
            size=sides,
            progress=progress,
            methods=names,
            **display,
        )
    say(f"Wrote {output.absolute()}")
