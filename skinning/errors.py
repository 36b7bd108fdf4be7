"""What the user is told when input is wrong or has been repaired."""

import contextlib
import difflib
import os
import re
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_PACKAGE = os.path.dirname(__file__) + os.sep
_places: ContextVar[tuple[str, ...]] = ContextVar("places", default=())
_gathered: ContextVar[dict[str, list[str]] | None] = ContextVar("gathered", default=None)


class SkinningError(Exception):
    """Input that cannot be used. The message names the file, the place and the cause."""


class SkinningWarning(UserWarning):
    """Input that was repaired, or a part of it that was left out."""


class UnknownNameError(SkinningError, LookupError):
    """A joint, clip, morph or method that does not exist."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of every error and warning that arises inside. Of `file` and `file:12`, the inner stays."""
    token = _places.set((*_places.get(), str(place)))
    try:
        yield
    except SkinningError as error:
        error.args = (_placed(str(place), str(error)),)
        raise
    finally:
        _places.reset(token)


def _placed(place: str, message: str) -> str:
    whole = re.sub(r":\d+$", "", place)
    return message if re.match(rf"{re.escape(whole)}(:\d+)?: ", message) else f"{place}: {message}"


def at_line(path: object, line: int) -> AbstractContextManager[None]:
    """`located` at `walk.yaml:12`."""
    return located(f"{path}:{line}")


def warn(message: str) -> None:
    """Issue a `SkinningWarning`, or add it to those being gathered."""
    text, gathered = message, _gathered.get()
    for place in reversed(_places.get()):
        text = _placed(place, text)
    if gathered is not None:
        # Messages that differ only in their counts tell of one kind of repair.
        gathered.setdefault(re.sub(r"\d[\d,]* \w+", "", message), []).append(text)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith((_PACKAGE, contextlib.__file__)):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, SkinningWarning, stacklevel=level)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Keep this thread's warnings, one for each kind of repair, in a list that is filled at the end."""
    gathered: dict[str, list[str]] = {}
    token, messages = _gathered.set(gathered), list[str]()
    try:
        yield messages
    finally:
        _gathered.reset(token)
    for first, *others in gathered.values():
        messages.append(first + (f" (and likewise in {counted(len(others), 'more place')})" if others else ""))


@contextmanager
def gathering_warnings() -> Iterator[None]:
    """Hold warnings back until the work has succeeded, then issue one for each kind of repair."""
    with collecting_warnings() as messages:
        yield
    for message in messages:
        warn(message)


def known_name(kind: str, name: object, known: Collection[str]) -> str:
    """`name`, if it is among `known`."""
    if not isinstance(name, str) or name not in known:
        raise unknown_name(kind, name, known)
    return name


def unknown_name(kind: str, name: object, known: Iterable[str]) -> UnknownNameError:
    """An error for a name that is not among `known`, offering the nearest one."""
    names = list(known)
    if not isinstance(name, str):
        return UnknownNameError(
            f"expected the name of a {kind}, such as {listing(names, most=3)}, not {type(name).__name__}"
        )
    by_folded = {each.casefold(): each for each in reversed(names)}
    wanted = str(name).casefold()
    nearest = difflib.get_close_matches(wanted, by_folded, n=1)
    nearest = nearest or sorted((each for each in by_folded if wanted and wanted in each), key=len)
    if nearest:
        hint = f'did you mean "{by_folded[nearest[0]]}"?'
    elif names:
        hint = f"choose from {listing(names, most=12)}"
    else:
        hint = "there are none"
    return UnknownNameError(f'no {kind} named "{name}"; {hint}')


def listing(names: Iterable[str], *, most: int = 6) -> str:
    """`a, b, c and 4 more`."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, one: str, many: str = "") -> str:
    """`1 vertex`, `2 vertices`."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"
