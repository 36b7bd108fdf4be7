"""Labels and legends as pixels, in the font that Pillow carries, or for other letters in one that has them."""

import unicodedata
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from skinning.render.fonts import font_for, has_letter
from skinning.render.textures import Pixels, heat_colors
from skinning.support.names import printable

BRIGHT, DIM, GHOST = (240, 241, 245), (172, 178, 225), (90, 215, 255)
BACKGROUND = 43, 47, 55
_GROUND = (*BACKGROUND, 225)  # Unseen on the background, it keeps text readable over the character.
_FINE = 4  # Letters are placed to this share of a pixel.


@lru_cache(maxsize=16)
def _font(size: int, path: Path | None) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.truetype(path, size * _FINE) if path else ImageFont.load_default(size * _FINE)


@lru_cache(maxsize=2048)
def _glyph(letter: str, size: int) -> NDArray[np.uint8]:
    """`(columns, rows)`, `_FINE` times too wide. Live figures change every frame, and joining these is fast."""
    font = _font(size, None if letter.isascii() or has_letter(_font(size, None), letter) else font_for(letter))
    width, height = max(round(font.getlength(letter)), 1), round(1.3 * size)
    image = Image.new("L", (width, height * _FINE))
    ImageDraw.Draw(image).text((0, size * _FINE), letter, fill=255, font=font, anchor="ls")
    return np.ascontiguousarray(np.asarray(image.reduce((1, _FINE))).T)


def lettered(text: str, size: int, color: tuple[int, int, int], widest: int = 10_000) -> Pixels:
    """One line of text, cut short if it is wider than `widest` pixels."""
    glyphs = [_glyph(letter, size) for letter in printable(unicodedata.normalize("NFC", text[:400])) or " "]
    ends = np.cumsum([len(glyph) for glyph in glyphs])
    if ends[-1] > widest * _FINE:
        glyphs[max(int(np.searchsorted(ends, (widest - size) * _FINE)), 1) :] = [_glyph(".", size)] * 3
    columns = np.concatenate([*glyphs, _glyph(" ", size)])
    coverage = (
        columns[: len(columns) // _FINE * _FINE].reshape(-1, _FINE, columns.shape[1]).sum(axis=1, dtype=np.uint16)
    )
    return _shades(color).take(coverage.T // _FINE, axis=0)


@lru_cache(maxsize=8)
def _shades(color: tuple[int, int, int]) -> Pixels:
    return np.linspace(_GROUND, (*color, 255), 256).round().astype(np.uint8)


def legend(title: str, low: str, middle: str, high: str, size: int, widest: int) -> Pixels:
    """A titled bar of the heat colours with its values below."""
    heading = Image.fromarray(lettered(title, size, BRIGHT, widest))
    width, line = min(max(18 * size, heading.width), widest), heading.height
    image = Image.new("RGBA", (width, 2 * line + size + 4), _GROUND)
    image.paste(heading, (0, 0))
    image.paste(Image.fromarray(heat_colors(width).repeat(size * 3 // 4, axis=0)), (0, line + 2))
    for share, text in ((0, low), (0.5, middle), (1, high)):
        label = Image.fromarray(lettered(text, size, DIM))
        image.paste(label, (max(round(share * (width - label.width)), 0), line + size + 2))
    return np.asarray(image)


def ring(side: int) -> Pixels:
    """A thin yellow circle with a dark edge, which shows on any colour. A small one is a dot."""
    across = np.arange(side) - (side - 1) / 2
    width = max(side / 200, 0.8) if side > 40 else side / 4
    off = np.abs(np.hypot(across, across[:, None]) - max(side / 2 - 3 * width - 1, 0))
    fill, alpha = np.clip(width + 0.5 - off, 0, 1), np.clip(width + 1.5 - off, 0, 1)
    return np.dstack([fill[..., None] * (255, 214, 64), 230 * alpha]).astype(np.uint8)
