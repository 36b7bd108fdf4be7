"""`view`: the front door of the viewer."""

import os
from typing import Any

from skinning.character import Character
from skinning.errors import SkinningError
from skinning.render.context import has_display, start_pyglet
from skinning.rig import Clip
from skinning.support.files import FilePath


def view(
    source: Character | FilePath | None = None,
    *,
    clip: Clip | str | int | None = None,
    time: float | None = None,
    motion: FilePath | None = None,
    fps: float = 30,
    size: tuple[int, int] | None = None,
    **options: Any,
) -> None:
    """Open the viewer on a character or a file, by default the bundled figure, and return when it closes.

    A file is watched and reloaded. With `time` it starts paused there. The display options are `methods`,
    `style`, `show`, `scale`, `joint`, `wireframe`, `skeleton`, `grid`, `overlay`, `figures`, `follow`, `gpu`,
    `yaw`, `pitch`, `zoom` and `focus`, as the command line's flags.
    """
    from skinning.viewer.opening import Request
    from skinning.viewer.session import Session

    if not isinstance(source, Character | str | os.PathLike | None):
        raise SkinningError(f"view takes a character or a path, not {type(source).__name__}")
    given = {name: value for name, value in options.items() if value is not None}
    session = Session(Request(source, motion, clip, time, {"figures": True, **given}), fps)
    if not has_display():
        session.jobs.cancel()
        raise SkinningError('there is no display to open a window on; "skinning render FILE -o picture.png" needs none')
    start_pyglet()
    from skinning.viewer.window import run

    run(session, size)
