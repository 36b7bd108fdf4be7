"""`render_to` and `view`."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from PIL import Image

from skinning.character import Character
from skinning.errors import SkinningError
from skinning.render.display import display_for
from skinning.render.encoders import FILMS, writer_for
from skinning.render.offscreen import default_size, frames
from skinning.render.subject import Subject, default_clip, most_telling_time
from skinning.rig import Clip
from skinning.support.files import FilePath, replacing
from skinning.support.limits import FILM_PIXELS

_FASTEST_GIF = 50  # Browsers slow down frames shorter than two hundredths of a second.


def render_to(
    character: Character,
    path: FilePath,
    *,
    clip: Clip | str | int | None = None,
    time: float | None = None,
    fps: float = 30,
    size: tuple[int, int] | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> None:
    """Write the panes as a picture (.png, .jpg) or a film (.gif, .webp, .mp4). No display is needed.

    A picture shows `time`, by default the moment at which the methods differ most; a film given a `time`
    is that one frame. The other options are those of `view`.
    """
    path = Path(path)
    write, display, motion = (writer_for(path), display_for(character, **options), default_clip(character, clip))
    suffix = path.suffix.lower()
    fps = min(fps, _FASTEST_GIF) if suffix == ".gif" else fps
    if not 1e-3 <= fps <= 1000:
        raise SkinningError(f"fps must lie between 0.001 and 1000, not {fps}")
    if time is not None:
        times = [motion.within(time)]
    elif suffix in FILMS:
        times = motion.frame_times(fps).tolist()
    else:
        times = [most_telling_time(character, motion, display.methods)]
    size = size or default_size(display, 480 if len(times) > 1 else 640)
    if suffix != ".mp4":  # The other encoders hold every frame in memory.
        FILM_PIXELS.check(len(times) * math.prod(size))

    def counted() -> Iterator[Image.Image]:
        for done, frame in enumerate(frames(Subject(character), display, motion, times, size), 1):
            if progress:
                progress(done, len(times))
            yield frame

    with replacing(path) as draft:
        write(draft, counted(), fps)
