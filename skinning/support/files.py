"""Reading and writing files, with errors that a user can act on. Callers name the file with `located`."""

import codecs
import os
import re
import stat
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

from skinning.errors import SkinningError, located, warn
from skinning.support.limits import FILE_BYTES, Limit

FilePath: TypeAlias = str | os.PathLike[str]
Stamp: TypeAlias = tuple[int, int, int] | None

_records: ContextVar[tuple[dict[Path, Stamp], ...]] = ContextVar("records", default=())

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows takes either slash, and `\??\` leads to all that `\\?\` does.
_REMOTE = re.compile(r"^\s*[/\\]([/\\]|\?\?[/\\])|://|^(https?|ftps?|smb|file):", re.IGNORECASE)
# It finds a device in any folder, and under any extension.
_DEVICE = re.compile(
    r"(^|^[a-z]:|[/\\])(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *([.:][^/\\]*)?$", re.IGNORECASE
)


def bundled(folder: str, name: str) -> Path:
    """A file from `shaders` or `scenes`, which lie inside the installed package and beside a checkout's."""
    package = Path(__file__).parents[1]
    return (package if (package / folder).is_dir() else package.parent) / folder / name


def stamp(path: Path) -> Stamp:
    """What changes when a file is saved, replaced, made or deleted."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


@contextmanager
def recording_reads(stamps: dict[Path, Stamp]) -> Iterator[None]:
    """Note each file that is read or looked for inside, as it was just before. Inside, none is written over."""
    token = _records.set((*_records.get(), stamps))
    try:
        yield
    finally:
        _records.reset(token)


def note_read(path: Path) -> None:
    """For a file that a library is about to open."""
    for stamps in _records.get():
        stamps[path] = stamp(path)


def require_unread(path: Path) -> None:
    """Refuse as an output any file that is on record as read, under whichever name."""
    target = Path(os.path.realpath(path))
    if (own := stamp(target)) is None:
        return
    for read in (read for stamps in _records.get() for read in stamps):
        if stamp(read) == own and os.path.samefile(read, target):
            with located(path):
                raise SkinningError("this is an input, and is never written over; choose another name")


def read_bytes(path: Path, limit: Limit = FILE_BYTES) -> bytes:
    """The contents of a regular, non-empty file."""
    note_read(path)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):  # A pipe or a device might never end.
            raise SkinningError("this is a folder, not a file" if path.is_dir() else "not a regular file")
        limit.check(status.st_size)
        data = path.read_bytes()
    except FileNotFoundError:
        raise SkinningError("no such file") from None
    except (OSError, ValueError) as error:
        raise SkinningError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if not data:
        raise SkinningError("the file is empty")
    if data.startswith(b"version https://git-lfs"):
        raise SkinningError('this is a Git LFS pointer, not the file itself; run "git lfs pull"')
    return data


def decode_text(data: bytes) -> str:
    """Text in any encoding that editors save in, with `\\n` for every line ending."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or b"\0" in data:
            raise SkinningError(f"not a text file: byte {error.start} is not valid {encoding}") from None
        line = data.count(b"\n", 0, error.start) + 1
        warn(f"line {line} is not UTF-8, so the file was read as Windows-1252; if names look wrong, save it as UTF-8")
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def beside(owner: Path, reference: str) -> Path:
    """The file that `owner` names, found as Windows and macOS would: by either slash, in any letter case."""
    if _REMOTE.search(reference):
        raise SkinningError(f'"{reference}" is on a network; only local files are opened')
    # Elsewhere "aux.png" is an ordinary name, and a file that has it is no device.
    if _DEVICE.search(reference) and (os.name == "nt" or not os.path.isfile(owner.parent / reference)):
        raise SkinningError(f'"{reference}" names a device on Windows; only regular files are opened')
    if not reference.replace("\xa0", " ").isprintable():
        raise SkinningError(f'"{reference}" holds a control character; put a path with backslashes in single quotes')
    exact = owner.parent / reference
    if os.path.exists(exact):
        return exact
    path = owner.parent
    for part in Path(reference.replace("\\", "/")).parts:
        if not os.path.exists(path / part) and os.path.isdir(path) and os.access(path, os.R_OK):
            alike = [name for name in os.listdir(path) if _folded(name) == _folded(part)]
            part = alike[0] if len(alike) == 1 else part
        path /= part
    return path


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` only once it is whole."""
    require_unread(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists() and not target.is_file():
            raise OSError("it is not a regular file")
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except OSError as error:
        with located(path):
            raise SkinningError(f"cannot be written: {error.strerror or error}") from None
    finally:
        if os.path.exists(draft):
            draft.unlink()
