"""A finished layer and its pictures, as loose files or as one package."""

import struct
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from skinning.errors import SkinningError, located
from skinning.support.files import replacing

_ALIGNMENT = 64  # bytes; usdz asks it of every file's data
_HEADER = 30  # bytes before a file's name
_PADDING_FIELD = 0x1986


def write_files(layer: Any, pictures: Mapping[str, bytes], path: Path) -> list[Path]:
    """Returns the pictures that lie outside `path`."""
    if path.suffix.lower() == ".usdz":
        with tempfile.TemporaryDirectory() as folder:
            _export(layer, inner := Path(folder, "character.usdc"))
            _write_package({inner.name: inner.read_bytes(), **pictures}, path)
        return []
    _export(layer, path)
    for name, data in pictures.items():
        target = path.parent / name
        if not (target.is_file() and target.stat().st_size == len(data) and target.read_bytes() == data):
            if target.exists():
                with located(target):
                    raise SkinningError("it has been changed since it was exported; move it, or export elsewhere")
            with replacing(target) as draft:
                draft.write_bytes(data)
    return [path.parent / name for name in pictures]


def _export(layer: Any, path: Path) -> None:
    if not layer.Export(str(path)):
        raise OSError("USD could not write it")


def _write_package(files: Mapping[str, bytes], path: Path) -> None:
    """A zip file without compression, whose first file is the root layer."""
    with path.open("wb") as file, zipfile.ZipFile(file, "w", allowZip64=False) as package:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            padding = -(file.tell() + _HEADER + len(name) + 4) % _ALIGNMENT
            entry.extra = struct.pack("<HH", _PADDING_FIELD, padding) + bytes(padding)
            package.writestr(entry, data)
