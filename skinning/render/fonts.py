"""Finding a font for a letter that Pillow's own lacks: imgui-bundle's Roboto, or else one of the system's."""

import os
import sys
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from PIL import ImageFont

# How the files of fonts with many scripts begin, on Linux, Windows and macOS. They are tried first.
_BROAD = (
    *("notosanscjk", "sourcehansans", "notosansjp", "notosanssc", "notosanskr", "wqy", "droidsansfallback", "ipa"),
    *("nanumgothic", "yugothm", "meiryo", "msyh", "malgun", "msgothic", "pingfang", "hiragino", "applesdgothic"),
    *("arial unicode", "dejavusans.", "segoeui.", "notosans"),
)
_MOST_TRIED = 300
_NO_LETTER = "\U0010ffff"


def bundled_font() -> Path | None:
    """The panels' font, found without importing imgui."""
    spec = find_spec("imgui_bundle")
    path = Path(spec.origin).parent / "assets/fonts/Roboto/Roboto-Regular.ttf" if spec and spec.origin else None
    return path if path and path.exists() else None


def _folders() -> list[str]:
    if sys.platform == "win32":
        return [r"%WINDIR%\Fonts", r"%LOCALAPPDATA%\Microsoft\Windows\Fonts"]
    if sys.platform == "darwin":
        return ["/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts"]
    return ["/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts"]


def _rank(path: Path) -> tuple[bool, int, str]:
    name = path.name.lower()
    is_styled = any(word in name for word in ("bold", "bd.", "italic", "oblique", "light", "thin", "black", "emoji"))
    return is_styled, next((at for at, start in enumerate(_BROAD) if name.startswith(start)), len(_BROAD)), name


@cache
def _candidates() -> list[Path]:
    walks = (os.walk(os.path.expanduser(os.path.expandvars(folder))) for folder in _folders())
    files = (Path(folder, name) for walk in walks for folder, _, names in walk for name in names)
    fonts = sorted((file for file in files if file.suffix.lower() in (".ttf", ".otf", ".ttc")), key=_rank)
    return [*filter(None, [bundled_font()]), *fonts[:_MOST_TRIED]]


@cache
def _probe(path: Path) -> ImageFont.FreeTypeFont | None:
    try:
        return ImageFont.truetype(path, 12, layout_engine=ImageFont.Layout.BASIC)
    except (OSError, ValueError):  # It is damaged, or holds only pictures of another size.
        return None


def has_letter(font: ImageFont.FreeTypeFont | ImageFont.ImageFont, letter: str) -> bool:
    """Whether it draws anything but its sign for a missing letter."""
    try:
        drawn, missing = font.getmask(letter), font.getmask(_NO_LETTER)
    except (OSError, ValueError):
        return False
    return (drawn.size, bytes(drawn)) != (missing.size, bytes(missing))


@lru_cache(maxsize=4096)
def font_for(letter: str) -> Path | None:
    return next((path for path in _candidates() if (font := _probe(path)) and has_letter(font, letter)), None)
