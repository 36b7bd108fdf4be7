"""Frames drawn with no window."""

from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skinning.analysis import MEASURES
from skinning.errors import SkinningError, counted
from skinning.render.context import hidden_window
from skinning.render.counterpart import Counterpart, extent_of_both
from skinning.render.display import Display
from skinning.render.figures import read_figures
from skinning.render.panes import Shot, caption, pane_grid, pane_rects
from skinning.render.subject import CloseUp, Subject, telling_times
from skinning.rig import Clip
from skinning.support.arguments import items
from skinning.support.limits import PICTURE_SIDE

Frame = NDArray[np.uint8]  # (height, width, 3), top row first


def default_size(display: Display, pane: int, files: int = 1) -> tuple[int, int]:
    columns, rows = pane_grid(files * len(display.panes))
    return (pane * columns, pane * rows) if columns > 1 else (pane * 4 // 3, pane)


def checked_size(size: Any) -> tuple[int, int]:
    sides = items(size, "size", "whole numbers of pixels, as in (640, 480)", Integral)
    if len(sides) != 2:
        raise SkinningError(f"size must be a width and a height, not {counted(len(sides), 'number')}")
    PICTURE_SIDE.check(max(sides))
    if min(sides) < 16:
        raise SkinningError(f"a picture needs at least 16 pixels along each side, not {sides[0]}x{sides[1]}")
    return int(sides[0]), int(sides[1])


def frames(
    subject: Subject,
    display: Display,
    clip: Clip,
    times: Iterable[float],
    size: tuple[int, int],
    *,
    close_up: CloseUp | None = None,
    against: Counterpart | None = None,
) -> Iterator[Frame]:
    """A picture for each time, under one camera that holds them all, or else that follows a close-up."""
    hidden_window().switch_to()
    from skinning.render.renderer import Renderer

    times = list(times)
    pane = pane_rects(len(display.panes) * (2 if against else 1), *size)[0]
    is_still = len(times) == 1
    extent = extent_of_both(subject, against, clip, times if is_still else telling_times(clip), display.follow)
    floor = subject.floor(clip) if is_still and display.grid else np.inf
    if is_still and display.focus and display.yaw is None and not close_up:
        close_up = subject.close_up(clip.sample(times[0]), display.methods, display.focus)
    is_measured = display.captions and (display.figures or display.show in MEASURES)
    letter = round(min(max(min(pane.height, 1.2 * pane.width) / 40, 11), 96))
    renderer = Renderer()
    try:
        camera = subject.camera(extent, display, pane.room(letter * display.captions), clip.sample(times[0]))
        for time in times:
            pose = clip.sample(time)
            if close_up:
                camera = subject.aimed(close_up, display, pose)
            elif display.focus:
                camera = subject.tracking(camera, display, pose)
            figures = read_figures(subject, pose, display.methods, display.show) if is_measured else None
            text, marked = caption(subject, clip, time), close_up.vertex if close_up else None
            shot = Shot(subject, display, pose, camera, min(floor, extent[:, 1].min()), text, figures, marked)
            if against:
                other = against.pose(clip, time)
                figures = read_figures(against.subject, other, display.methods, display.show) if is_measured else None
                shot = shot.beside(against.subject, other, figures)
            hidden_window().switch_to()  # Between frames, the caller may have drawn elsewhere.
            yield renderer.draw(shot, size, letter).read()
    finally:
        hidden_window().switch_to()
        renderer.free()
