"""The front doors that need no display: `render_to`, `render_frames` and `show`."""

import base64
import html
import io
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from PIL import Image

from skinning.character import CharacterSource, as_character, name_outside_files
from skinning.render.counterpart import Counterpart
from skinning.render.display import Display, display_for
from skinning.render.encoders import FILMS, check_fit, webp, writer_for
from skinning.render.offscreen import Frame, checked_size, default_size, frames
from skinning.render.subject import Subject, default_clip, most_telling_time
from skinning.rig import Clip
from skinning.rig.clip import ClipChoice
from skinning.support.arguments import Progress, file_path, number, reporter
from skinning.support.files import FilePath, replacing
from skinning.support.limits import FILM_PIXELS

_FASTEST_GIF = 50  # Browsers slow down frames shorter than two hundredths of a second.
_MOST_SHOWN = 450  # frames. A notebook keeps them all in its file.


class _Job(NamedTuple):
    """A caller's arguments, checked."""

    subject: Subject
    display: Display
    clip: Clip
    fps: float
    against: Counterpart | None

    @classmethod
    def of(
        cls,
        source: CharacterSource,
        against: CharacterSource | None,
        clip: ClipChoice | None,
        fps: float,
        options: dict[str, Any],
    ) -> "_Job":
        character, fps = as_character(source), number(fps, "fps", 1e-3, 1000)
        display, chosen = display_for(character, against is not None, **options), default_clip(character, clip, fps)
        name_outside_files(character)
        subject = Subject(character)
        other = None if against is None else Counterpart(subject, as_character(against, "against"))
        return cls(subject, display, chosen, fps, other)

    def telling_time(self) -> float:
        methods, focus = self.display.methods, self.display.focus
        unlike = self.against.most_unlike_time(self.clip, methods[0]) if self.against and not focus else None
        return most_telling_time(self.subject, self.clip, methods, focus) if unlike is None else unlike

    def times(self, time: float | None) -> list[float]:
        return self.clip.frame_times(self.fps).tolist() if time is None else [self.clip.within(time)]

    def size(self, size: tuple[int, int] | None, pane: int) -> tuple[int, int]:
        return default_size(self.display, pane, 2 if self.against else 1) if size is None else checked_size(size)

    def frames(self, times: list[float], size: tuple[int, int], progress: Progress) -> Iterator[Frame]:
        for done, frame in enumerate(
            frames(self.subject, self.display, self.clip, times, size, against=self.against), 1
        ):
            progress(done, len(times))
            yield frame


def render_to(
    character: CharacterSource,
    path: FilePath,
    *,
    against: CharacterSource | None = None,
    clip: ClipChoice | None = None,
    time: float | None = None,
    fps: float = 30,
    size: tuple[int, int] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> None:
    """Write the panes as a picture (.png, .jpg) or a film (.gif, .webp, .mp4). No display is needed.

    A picture shows `time`, by default the moment at which the methods differ most; a film given a `time`
    is that one frame. `against` is a second character to show beside the first. The other options are those of `view`.
    """
    path = file_path(path)
    write, suffix = writer_for(path), path.suffix.lower()
    if size is not None:
        check_fit(suffix, checked_size(size))
    job = _Job.of(character, against, clip, fps, options)
    if suffix == ".gif":
        job = job._replace(fps=min(job.fps, _FASTEST_GIF))
    if time is None and suffix not in FILMS:
        time = job.telling_time()
    times = job.times(time)
    size = job.size(size, 480 if len(times) > 1 else 640)
    if suffix != ".mp4":  # The other encoders hold every frame in memory.
        FILM_PIXELS.check(len(times) * math.prod(size))
    with replacing(path) as draft:
        write(draft, map(Image.fromarray, job.frames(times, size, reporter(progress))), job.fps)


def render_frames(
    character: CharacterSource,
    *,
    against: CharacterSource | None = None,
    clip: ClipChoice | None = None,
    time: float | None = None,
    fps: float = 30,
    size: tuple[int, int] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Iterator[Frame]:
    """Each frame of a clip, or the one at `time`, as a `(height, width, 3)` array of bytes. No display is needed.

    The options are those of `render_to`; `captions=False` leaves out all text.
    """
    job = _Job.of(character, against, clip, fps, options)
    return job.frames(job.times(time), job.size(size, 480), reporter(progress))


@dataclass(frozen=True)
class Film:
    """A looping WebP, which a notebook plays as the result of a cell."""

    title: str
    data: bytes = field(repr=False)

    def _repr_html_(self) -> str:
        source = f"data:image/webp;base64,{base64.b64encode(self.data).decode()}"
        return f'<img src="{source}" alt="{html.escape(self.title)}" style="max-width: 100%">'


def show(
    character: CharacterSource,
    *,
    against: CharacterSource | None = None,
    clip: ClipChoice | None = None,
    time: float | None = None,
    fps: float = 30,
    size: tuple[int, int] | None = None,
    **options: Any,
) -> Film:
    """The clip as a film that plays in a notebook, with no display. The options are those of `render_to`.

    A clip of more than 450 frames is shown at fewer frames a second.
    """
    job = _Job.of(character, against, clip, fps, options)
    job = job._replace(fps=min(job.fps, _MOST_SHOWN / (job.clip.duration or 1e-3)))
    times, size = job.times(time), job.size(size, 400)
    check_fit(".webp", size)
    FILM_PIXELS.check(len(times) * math.prod(size))
    webp(encoded := io.BytesIO(), map(Image.fromarray, job.frames(times, size, reporter(None))), job.fps)
    return Film(f"{job.subject.character.name}: {job.clip.name}", encoded.getvalue())
