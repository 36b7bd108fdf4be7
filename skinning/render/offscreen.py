"""Frames drawn with no window."""

from collections.abc import Iterable, Iterator

from PIL import Image

from skinning.errors import SkinningError
from skinning.render.context import hidden_window
from skinning.render.display import Display
from skinning.render.panes import Shot, caption, pane_grid, pane_rects
from skinning.render.subject import Subject, telling_poses
from skinning.rig import Clip
from skinning.support.limits import PICTURE_SIDE


def default_size(display: Display, pane: int) -> tuple[int, int]:
    columns, rows = pane_grid(len(display.panes))
    return (pane * columns, pane * rows) if columns > 1 else (pane * 4 // 3, pane)


def frames(
    subject: Subject,
    display: Display,
    clip: Clip,
    times: Iterable[float],
    size: tuple[int, int],
    *,
    whole_clip: bool = True,
) -> Iterator[Image.Image]:
    """A picture for each time, under one camera that holds the whole clip, or else just those times."""
    PICTURE_SIDE.check(max(size))
    if min(size) < 16:
        raise SkinningError(f"a picture needs at least 16 pixels along each side, not {size[0]}x{size[1]}")
    hidden_window().switch_to()
    from skinning.render.renderer import Renderer

    times = list(times)
    pane = pane_rects(len(display.panes), *size)[0]
    extent = subject.extent(
        telling_poses(clip) if whole_clip else [clip.sample(time) for time in times], display.follow
    )
    letter = round(min(max(min(pane.height, 1.2 * pane.width) / 40, 11), 96))
    renderer = Renderer()
    try:
        camera = subject.camera(extent, display, pane.room(letter), clip.sample(times[0]))
        for time in times:
            pose = clip.sample(time)
            if display.focus:
                camera = subject.tracking(camera, display, pose)
            shot = Shot(subject, display, pose, camera, extent[:, 1].min(), caption(subject, clip, time))
            yield Image.fromarray(renderer.draw(shot, size, letter).read())
    finally:
        renderer.free()
