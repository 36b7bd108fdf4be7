import signal

import pytest

from skinning.render import context
from skinning.render.fonts import font_for
from skinning.render.text import BRIGHT, lettered
from tests.needs import unavailable


def differ(letters):
    """A letter that no font has is drawn as the same box as any other such."""
    return len({lettered(letter, 14, BRIGHT).tobytes() for letter in letters}) == len(letters)


def test_european_letters_need_no_system_font():
    assert differ("ÉőЖщΩλ")


@pytest.mark.parametrize("letters", ["腕ひじ", "肩们", "손팔"])
def test_east_asian_letters_come_from_the_system(letters):
    if not all(map(font_for, letters)):
        unavailable("no font has these letters (Debian's package fonts-noto-cjk)")
    assert differ(letters)


def test_opening_a_window_leaves_ctrl_c_to_the_caller(monkeypatch, graphics):
    """pyglet takes it on macOS."""
    before, windows = signal.getsignal(signal.SIGINT), context.start_pyglet()
    monkeypatch.setattr(windows, "Window", lambda **_: signal.signal(signal.SIGINT, print))
    context.open_window()
    assert signal.getsignal(signal.SIGINT) is before
