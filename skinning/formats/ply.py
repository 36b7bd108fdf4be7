"""Stanford PLY, binary and text, and Geomview's OFF. A file's faces may have any mix of sizes."""

import re
import struct
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skinning.errors import SkinningError, warn
from skinning.formats.polygons import PolygonMesh
from skinning.support.arrays import Ints
from skinning.support.files import decode_text

_TYPES = {
    name: code
    for names in (
        "char uchar short ushort int uint float double",
        "int8 uint8 int16 uint16 int32 uint32 float32 float64",
    )
    for name, code in zip(names.split(), "bBhHiIfd", strict=True)
} | {"int64": "q", "uint64": "Q", "float16": "e"}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


class _Property(NamedTuple):
    name: str
    code: str  # as `struct` spells its type
    count_code: str = ""  # for a list, the type of its length


class _Element(NamedTuple):
    name: str
    size: int
    properties: list[_Property]


_Columns: TypeAlias = dict[str, tuple[NDArray[Any], Ints | None]]  # each property's values, and a list's lengths


def read_ply(data: bytes) -> PolygonMesh:
    end = re.search(rb"end_header[ \t]*(\r\n|\n|\r)", data)
    if not end or not data.lstrip(b"\xef\xbb\xbf \r\n").lower().startswith(b"ply"):
        raise SkinningError('not a PLY file, or truncated: it must begin with "ply" and have an "end_header"')
    order, elements = _header(data[: end.start()].decode("latin-1"))
    body = data[end.end() :]
    columns = _elements(body, order, elements)[0] if order else _text_elements(body.decode("latin-1"), elements)
    vertex, face = columns.get("vertex", {}), columns.get("face", {})
    plain = {name: values for name, (values, counts) in vertex.items() if counts is None}
    corners, counts = face.get("vertex_indices") or face.get("vertex_index") or (np.empty(0, int), None)
    if counts is None or not set("xyz") <= plain.keys():
        raise SkinningError("it has no faces" if counts is None else "its vertices lack x, y or z")
    mesh = PolygonMesh(np.column_stack([plain[axis] for axis in "xyz"]), corners, counts)
    kinds = {each.name: each.code for element in elements if element.name == "vertex" for each in element.properties}
    for prefix in ("", "diffuse_"):
        if len(names := [prefix + name for name in ("red", "green", "blue", "alpha") if prefix + name in plain]) >= 3:
            colors = np.column_stack([plain[name] for name in names])
            full = (
                65535 if kinds[names[0]] == "H" else 1 if kinds[names[0]] in "efd" and not (colors > 2).any() else 255
            )
            mesh = mesh._replace(colors=colors / full)
    return mesh


def _header(text: str) -> tuple[str, list[_Element]]:
    order, elements = None, list[_Element]()
    for number, line in enumerate(re.split(r"\r\n|\n|\r", text), 1):
        match line.split():
            case ["format", name, *_] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, size] if re.fullmatch("[0-9]{1,18}", size):
                elements.append(_Element(name, int(size), []))
            case ["property", "list", count, kind, name] if elements and count in _TYPES and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind], _TYPES[count]))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind]))
            case ["format" | "element" | "property", *_]:
                raise SkinningError(f'line {number} of its header is damaged: "{line.strip()[:60]}"')
    if order is None:
        raise SkinningError('its header has no "format"')
    return order, elements


def _elements(data: bytes, order: str, elements: list[_Element]) -> tuple[dict[str, _Columns], int]:
    """The columns of each, and where the last one ends."""
    columns, at = {}, 0
    for element in elements:
        try:
            columns[element.name], at = _columns(data, at, order, element)
        except (struct.error, ValueError, OverflowError):
            raise SkinningError(
                f'the file is truncated or damaged in its {element.size:,} of "{element.name}"'
            ) from None
    return columns, at


def _text_elements(text: str, elements: list[_Element]) -> dict[str, _Columns]:
    """Text is read as the binary file in which every number is a double."""
    elements = [
        each._replace(properties=[_Property(name, "d", count and "d") for name, _, count in each.properties])
        for each in elements
    ]
    data = _numbers(text).astype("<f8").tobytes()
    with suppress(SkinningError):
        columns, end = _elements(data, "<", elements)
        if end == len(data):
            return columns
    lines = iter(filter(str.strip, text.splitlines()))
    kept = [
        _described(line.split(), each) for each in elements for _, line in zip(range(each.size), lines, strict=False)
    ]
    columns, _ = _elements(_numbers(" ".join(kept)).astype("<f8").tobytes(), "<", elements)
    warn("it has more numbers than its header describes, and those were left out")
    return columns


def _described(fields: list[str], element: _Element) -> str:
    """As much of a line as the header describes."""
    at = 0
    for each in element.properties:
        at += 1 + (
            int(fields[at]) if each.count_code and at < len(fields) and re.fullmatch("[0-9]{1,9}", fields[at]) else 0
        )
    if at > len(fields):
        raise SkinningError(f'the file is truncated or damaged at the {element.name} "{" ".join(fields)[:60]}"')
    return " ".join(fields[:at])


def _columns(data: bytes, at: int, order: str, element: _Element) -> tuple[_Columns, int]:
    if not element.properties:
        return {}, at
    lengths = _lengths(data, at, order, element)
    heads = np.array([struct.calcsize(order + each.count_code) for each in element.properties])
    sizes = heads + lengths * [struct.calcsize(order + each.code) for each in element.properties]
    if (end := at + int(sizes.sum())) > len(data):
        raise ValueError
    starts, found = at + np.cumsum(sizes).reshape(sizes.shape) - sizes + heads, {}
    for each, firsts, counts in zip(element.properties, starts.T, lengths.T, strict=True):
        dtype = np.dtype(order + each.code)
        at_any_byte = np.ndarray((max(len(data) - dtype.itemsize + 1, 0),), dtype, data, strides=(1,))
        steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        found[each.name] = (
            at_any_byte[np.repeat(firsts, counts) + dtype.itemsize * steps],
            counts if each.count_code else None,
        )
    return found, end


def _lengths(data: bytes, at: int, order: str, element: _Element) -> Ints:
    """`(size, properties)`: how many values each property of each item has."""
    forms = [
        (struct.Struct(order + each.count_code), struct.calcsize(order + each.code)) for each in element.properties
    ]
    if at + element.size * sum(head.size or width for head, width in forms) > len(data):
        raise ValueError
    lengths: list[int] = []
    start, shape = at, (element.size, len(forms))
    for item in range(element.size):
        places = []
        for head, width in forms:
            length = head.unpack_from(data, at)[0] if head.size else 1
            if not 0 <= length == int(length) <= len(data):
                raise ValueError
            lengths.append(int(length))
            places.append(at)
            at += head.size + int(length) * width
        if not item and start + element.size * (at - start) <= len(data):  # In most files all are like the first.
            heads = (
                np.ndarray((element.size,), head.format, data, place, (at - start,)) == length
                for (head, _), place, length in zip(forms, places, lengths, strict=True)
                if head.size
            )
            if all(each.all() for each in heads):
                return np.broadcast_to(lengths, shape)
    return np.array(lengths, np.int64).reshape(shape)


def _numbers(text: str) -> NDArray[np.float64]:
    try:
        return np.array(text.replace(",", ".").rstrip("\x1a\0").split(), float)
    except ValueError as error:
        raise SkinningError(f"{str(error).partition(': ')[2][:40]} is not a number") from None


def read_off(data: bytes) -> PolygonMesh:
    lines = [
        (number, line)
        for number, line in enumerate(re.sub("#.*", "", decode_text(data)).split("\n"), 1)
        if line.strip()
    ]
    header = re.match(r"\s*(?:ST)?(C?)(N?)OFF\s*(\d{1,18})\s+(\d{1,18})\b", "\n".join(line for _, line in lines[:2]))
    if not header:
        raise SkinningError('not an OFF file: it must begin with "OFF" and the numbers of vertices and faces')
    first, vertex_count, face_count = 1 + header[0].count("\n"), int(header[3]), int(header[4])
    if len(lines) < first + vertex_count + face_count:
        raise SkinningError(
            f"the file is truncated: it lacks lines for {vertex_count:,} vertices and {face_count:,} faces"
        )
    points, colors, corners, counts, tint = [], [], [], [], 6 if header[2] else 3
    for at, (number, line) in enumerate(lines[first : first + vertex_count + face_count]):
        fields = line.replace(",", ".").split()
        try:
            if at < vertex_count:
                x, y, z = map(float, fields[:3])
                points.append((x, y, z))
                if header[1]:
                    red, green, blue, alpha, *_ = *map(float, fields[tint : tint + 4]), np.nan
                    colors.append((red, green, blue, alpha))
            else:
                counts.append(int(fields[0]))
                corners += [float(int(field)) for field in fields[1 : 1 + counts[-1]]]  # A colour may follow.
                if not 0 <= counts[-1] < len(fields):
                    raise ValueError
        except (ValueError, OverflowError):
            kind = "vertex" if at < vertex_count else "face"
            raise SkinningError(f'line {number}: "{line.strip()[:60]}" is not a {kind}') from None
    shades = np.nan_to_num(np.array(colors) / (255 if (np.array(colors) > 2).any() else 1), nan=1) if colors else None
    return PolygonMesh(np.array(points).reshape(-1, 3), np.array(corners), np.array(counts), shades)
