"""Frames written as a picture or a film."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from PIL import Image

from skinning.errors import SkinningError, located
from skinning.support.extras import require

Frames = Iterator[Image.Image]

_WEBP_SIDE = 16_383
_MP4_AREA = 2**28  # FFmpeg's limit, which counts a margin of 128 pixels


def _still(path: Path, frames: Frames, fps: float) -> None:
    next(frames).save(path, quality=92)


def _durations(fps: float, tick: int, frames: int) -> list[int]:
    """Milliseconds in whole ticks, rounded so that the error does not add up."""
    return [tick * (round((at + 1) * 1000 / tick / fps) - round(at * 1000 / tick / fps)) for at in range(frames)]


def _gif(path: Path, frames: Frames, fps: float) -> None:
    # One palette for all frames: a palette each would make still areas flicker.
    first = next(frames)
    palette = first.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2)
    head, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in chain([first], frames))
    durations = _durations(fps, 10, len(rest) + 1)
    head.save(path, save_all=True, append_images=rest, duration=durations if rest else durations[0], loop=0)


def webp(path: Path | BinaryIO, frames: Frames, fps: float) -> None:
    head, *rest = frames
    head.save(
        path,
        "WEBP",
        save_all=bool(rest),
        append_images=rest,
        duration=_durations(fps, 1, len(rest) + 1),
        loop=0,
        quality=88,
    )


def _mp4(path: Path, frames: Frames, fps: float) -> None:
    av, first = require("av", "video", "MP4 output"), next(frames)
    try:
        with av.open(f"file:{path}", "w", format="mp4", options={"movflags": "faststart"}) as film:
            stream = film.add_stream("libx264", rate=Fraction(fps).limit_denominator(1001), options={"crf": "18"})
            codec = stream.codec_context
            # H.264 stores colour at half the resolution, so each side must be even.
            codec.width, codec.height = (side + side % 2 for side in first.size)
            codec.pix_fmt = "yuv420p"
            for index, image in enumerate(chain([first], frames)):
                frame = av.VideoFrame.from_image(image)
                frame.pts = index
                film.mux(stream.encode(frame))
            film.mux(stream.encode())
    except av.FFmpegError as error:
        raise OSError(error.strerror) from None


_WRITERS: dict[str, Callable[[Path, Frames, float], None]] = {
    ".png": _still,
    ".jpg": _still,
    ".jpeg": _still,
    ".gif": _gif,
    ".webp": webp,
    ".mp4": _mp4,
}
FILMS = (".gif", ".webp", ".mp4")


def check_fit(suffix: str, size: tuple[int, int]) -> None:
    """Refuse a size that is within our own limit, but that the encoder would fail on. JPEG and GIF hold any such."""
    width, height = size
    if suffix == ".webp" and max(size) > _WEBP_SIDE:
        raise SkinningError(
            f"WebP holds at most {_WEBP_SIDE:,} pixels along a side, not {width}x{height}; PNG holds more"
        )
    if suffix == ".mp4" and (width + width % 2 + 128) * (height + height % 2 + 128) >= _MP4_AREA:
        raise SkinningError(f"MP4 holds frames of at most as many pixels as 16254x16254, not {width}x{height}")


def writer_for(path: Path) -> Callable[[Path, Frames, float], None]:
    with located(path):
        if path.suffix.lower() not in _WRITERS:
            raise SkinningError(f"unknown kind of picture; end the name in one of {' '.join(_WRITERS)}")
    return _WRITERS[path.suffix.lower()]
