"""An FBX file as a tree of records, from either of its two encodings."""

import base64
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skinning.errors import SkinningError
from skinning.support.files import decode_text
from skinning.support.limits import DECODED_BYTES, NESTING

_MAGIC = b"Kaydara FBX Binary  \0"
_SCALARS = {
    ord(code): struct.Struct(form)
    for code, form in zip("BCZYILFD", ("<?", "<B", "<b", "<h", "<i", "<q", "<f", "<d"), strict=True)
}
_ARRAYS = {
    ord(code): np.dtype(form) for code, form in zip("bcilfd", ("u1", "u1", "<i4", "<i8", "<f4", "<f8"), strict=True)
}
_LENGTH, _ARRAY_HEADER = struct.Struct("<I"), struct.Struct("<III")


@dataclass(slots=True)
class _Packed:
    """An array that is inflated only if it is wanted."""

    data: memoryview
    dtype: np.dtype[Any]
    count: int
    deflated: bool

    def unpack(self) -> NDArray[Any]:
        size = self.count * self.dtype.itemsize
        try:
            data = zlib.decompressobj().decompress(self.data, size + 1) if self.deflated else self.data
        except zlib.error:
            raise SkinningError("a compressed array is damaged") from None
        if len(data) != size:
            raise SkinningError(f"an array of {self.count:,} values has {len(data):,} bytes")
        return np.frombuffer(data, self.dtype)


@dataclass(slots=True)
class _Written:
    """The same in a text file."""

    text: str

    def unpack(self) -> NDArray[Any]:
        words = re.sub(";.*", "", self.text).replace(",", " ").split()
        for dtype in (np.int64, np.float64):
            with suppress(ValueError, OverflowError):
                return np.array(words, dtype)
        return np.full(len(words), np.nan)  # Windows spells NaN in ways of its own.


@dataclass(slots=True)
class Record:
    name: str
    values: list[Any] = field(default_factory=list)
    children: list["Record"] = field(default_factory=list)

    def all(self, name: str) -> Iterator["Record"]:
        return (child for child in self.children if child.name == name)

    def find(self, name: str) -> "Record":
        """The first child of that name, or an empty record."""
        for child in self.children:
            if child.name == name:
                return child
        return Record(name)

    def text(self, name: str) -> str:
        return next((value for value in self.find(name).values if isinstance(value, str)), "")

    def array(self, name: str, width: int = 1) -> NDArray[Any]:
        """A child's finite numbers, flat or in rows of `width`. Empty if there is no such child."""
        values = self.find(name).values
        if len(values) == 1 and isinstance(values[0], _Packed | _Written):
            array = values[0].unpack()
        else:
            array = np.array([value for value in values if isinstance(value, int | float)] or np.empty(0, int))
            array = array.astype(float) if array.dtype.kind in "uO" else array
        if len(array) % width:
            raise SkinningError(f"{name} has {len(array)} numbers, which is no multiple of {width}")
        # Keys keep packed bits among their floats.
        if array.dtype.kind == "f" and name != "KeyAttrDataFloat" and len(array) and not np.abs(array).max() < 1e30:
            raise SkinningError(f"{name} holds NaN, infinity or something that is no number")
        return array.reshape(-1, width) if width > 1 else array

    def content(self) -> bytes:
        """An embedded file."""
        values = self.find("Content").values
        try:
            return b"".join(
                base64.b64decode(each) if isinstance(each, str) else each
                for each in values
                if isinstance(each, str | memoryview)
            )
        except ValueError:
            return b""


def parse(data: bytes) -> Record:
    if data.startswith(_MAGIC[: len(data)] if len(data) < len(_MAGIC) else _MAGIC):
        try:
            return _Binary(data).root()
        except (struct.error, IndexError):
            raise SkinningError("the file is truncated") from None
    text = decode_text(data)
    version = re.search(r"FBXVersion:\s*(\d{1,9})", text[:10_000])
    if not version:
        raise SkinningError("not an FBX file: it has no FBXVersion")
    _require_version(int(version[1]))
    return _from_text(text)


def _require_version(version: int) -> None:
    if not 7000 <= version < 8000:
        raise SkinningError(
            f"this is FBX version {version}, and only 7.x is read; "
            "convert it with Autodesk's free FBX Converter, or export it again as FBX 2013 or later"
        )


class _Binary:
    def __init__(self, data: bytes) -> None:
        self._data, self._view, self._decoded = data, memoryview(data), 0
        self._known: dict[bytes, Record] = {}  # A file repeats most of its small records many times.
        (version,) = struct.unpack_from("<I", data, 23)
        if data[22]:
            raise SkinningError("this FBX file is big-endian; export it again")
        _require_version(version)
        self._header = struct.Struct("<QQQB" if version >= 7500 else "<IIIB")

    def root(self) -> Record:
        return Record("", children=self._records(27, None, 0))

    def _records(self, at: int, stop: int | None, depth: int) -> list[Record]:
        """At the top there is no `stop`, and an empty record ends the list."""
        NESTING.check(depth)
        records, data, header, known = [], self._data, self._header, self._known
        while stop is None or at < stop:
            end, count, size, name_size = header.unpack_from(data, at)
            if not end:
                break
            named = at + header.size
            first = named + name_size
            if end > len(data):
                raise SkinningError(f"the file is truncated: the record at byte {at:,} runs past its end")
            if not (count <= size and first + size <= end <= (stop or end)):
                raise SkinningError(f"the record at byte {at:,} is damaged")
            key = data[named:end] if size < 100 and first + size == end else b""
            if (record := known.get(key)) is None:
                before = self._decoded
                record = Record(data[named:first].decode("ascii", "replace"), self._values(first, first + size, count))
                if first + size < end:
                    record.children = self._records(first + size, end, depth + 1)
                elif key and self._decoded - before < 100:  # Anything larger must count against the limit each time.
                    known[key] = record
            records.append(record)
            at = end
        return records

    def _values(self, at: int, stop: int, count: int) -> list[Any]:
        values: list[Any] = []
        data = self._data
        for _ in range(count):
            code, at = data[at], at + 1
            if scalar := _SCALARS.get(code):
                values.append(scalar.unpack_from(data, at)[0])
                at += scalar.size
            elif code in b"SR":
                start, at = at + 4, at + 4 + _LENGTH.unpack_from(data, at)[0]
                values.append(
                    _name(data[start:at].decode("utf-8", "replace")) if code in b"S" else self._view[start:at]
                )
            elif (dtype := _ARRAYS.get(code)) is not None:
                length, encoding, size = _ARRAY_HEADER.unpack_from(data, at)
                self._decoded += length * dtype.itemsize
                DECODED_BYTES.check(self._decoded)
                values.append(_Packed(self._view[at + 12 : at + 12 + size], dtype, length, bool(encoding)))
                at += 12 + size
            else:
                stop = 0
            if at > stop:
                raise SkinningError(f"the value before byte {at:,} is damaged")
        return values


def _name(text: str) -> str:
    """Binary files store `Model::Hips` the other way round."""
    name, mark, kind = text.partition("\0\1")
    return f"{kind}::{name}" if mark else text


_TOKEN = re.compile(
    r"""[\s,]*+(?:;[^\n]*+|(?P<key>[A-Za-z_][\w|-]*+):|"(?P<text>[^"]*+)"|\*\d++\s*+\{\s*+(?:a:)?(?P<array>[^{}]*+)\}"""
    r"""|(?P<brace>[{}])|(?P<word>[^\s,{}";]++)|(?P<end>\Z)|(?P<stray>.))"""
)


def _from_text(text: str) -> Record:
    inside = [Record("")]
    record = inside[0]
    for token in _TOKEN.finditer(text):
        kind = token.lastgroup
        value = token[kind] if kind else ""
        try:
            if kind == "key":
                inside[-1].children.append(record := Record(value))
            elif kind == "text":
                record.values.append(value.replace("&quot;", '"'))
            elif kind == "word":
                record.values.append(int(value) if re.fullmatch(r"-?\d{1,20}", value) else _real(value))
            elif kind == "array":
                record.values.append(_Written(value))
            elif value == "{":
                inside.append(record)
                NESTING.check(len(inside))
            elif value == "}" and len(inside) > 1:
                inside.pop()
            elif value:
                raise ValueError
        except ValueError:
            line = text.count("\n", 0, token.start(kind or 0)) + 1
            raise SkinningError(f"line {line} is damaged or truncated") from None
    if len(inside) > 1:
        raise SkinningError(f'the file is truncated inside "{inside[-1].name}"')
    return inside[0]


def _real(word: str) -> float | str:
    try:
        return float(word)
    except ValueError:
        return word
