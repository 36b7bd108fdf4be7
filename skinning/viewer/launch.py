"""`view`: the front door of the viewer."""

from collections.abc import Sequence
from typing import Any

from skinning.character import CharacterSource
from skinning.errors import SkinningError
from skinning.render.context import has_display, start_pyglet
from skinning.render.offscreen import checked_size
from skinning.rig.clip import ClipChoice
from skinning.support.arguments import number


def view(
    source: CharacterSource | None = None,
    *,
    against: CharacterSource | None = None,
    clip: ClipChoice | None = None,
    time: float | None = None,
    motion: CharacterSource | None = None,
    meshes: str | Sequence[str] | None = None,
    fps: float = 30,
    size: tuple[int, int] | None = None,
    **options: Any,
) -> None:
    """Open the viewer on a character or a file, by default the bundled figure, and return when it closes.

    A file is watched and reloaded. With `time` it starts paused there. `against` is a second character to show beside
    it. The display options are `methods`, `style`, `show`, `scale`, `joint`, `wireframe`, `skeleton`, `grid`, `xray`,
    `overlay`, `figures`, `captions`, `follow`, `gpu`, `orthographic`, `yaw`, `pitch`, `zoom` and `focus`, as the
    command line's flags.
    """
    from skinning.viewer.opening import Request
    from skinning.viewer.session import Session

    size = None if size is None else checked_size(size)
    given = {name: value for name, value in options.items() if value is not None}
    session = Session(
        Request(source, motion, clip, time, {"figures": True, **given}, meshes, number(fps, "fps", 1e-3, 1000), against)
    )
    if not has_display():
        session.jobs.cancel()
        raise SkinningError('there is no display to open a window on; "skinning render FILE -o picture.png" needs none')
    start_pyglet()
    from skinning.viewer.window import run

    run(session, size)
