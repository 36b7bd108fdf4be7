"""Weight tables: a row for each vertex and a column for each joint, as CSV or .npy."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from skinning.errors import SkinningError, at_line, located, unknown_name
from skinning.support.arrays import Floats, finite
from skinning.support.files import decode_text, read_bytes
from skinning.support.limits import DECODED_BYTES

_INDEX_HEADINGS = ("", "#", "vertex", "vertices", "index", "id", "vtx")
_REMARK_HEADINGS = ("remark", "comment", "note", "description", "label")
_VERTEX, _REMARK = -1, -2  # in place of a column's joint


def read_weights(path: Path, joints: Sequence[str], vertex_count: int) -> Floats:
    """`(V, J)` weights. Columns without a heading are taken in the order of `joints`."""
    with located(path):
        data = read_bytes(path)
        if data.startswith(b"PK\3\4"):
            raise SkinningError("this is a workbook or an archive; save the table as CSV")
        DECODED_BYTES.check(8 * vertex_count * len(joints))
        table = _from_npy(data) if path.suffix.lower() == ".npy" else _from_csv(path, decode_text(data), joints)
        if len(table) != vertex_count:
            raise SkinningError(f"the table has {len(table)} rows of weights, but the mesh has {vertex_count} vertices")
        if table.shape[1] != len(joints):
            raise SkinningError(f"the table has {table.shape[1]} columns, but there are {len(joints)} joints")
        return table


def _from_npy(data: bytes) -> Floats:
    stream = io.BytesIO(data)
    try:
        version = np.lib.format.read_magic(stream)
        header = np.lib.format.read_array_header_1_0 if version[0] == 1 else np.lib.format.read_array_header_2_0
        shape, by_columns, dtype = header(stream)
    except Exception:  # numpy lets its tokenizer's errors through.
        raise SkinningError("not a .npy file") from None
    if dtype.kind not in "biuf":
        raise SkinningError("it must hold plain numbers; pickled objects are never loaded")
    try:
        values = np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape, order="F" if by_columns else "C")
    except (ValueError, OverflowError):
        raise SkinningError(f"the file is truncated or damaged: its data does not fill the shape {shape}") from None
    return finite(values, "the table", ("V", "J"))


def _from_csv(path: Path, text: str, joints: Sequence[str]) -> Floats:
    rows = _rows(text)
    by_folded = {name.strip().casefold(): index for index, name in enumerate(joints)}
    start = next((at for at, (_, cells) in enumerate(rows) if all(map(_is_number, cells))), len(rows))
    named = [
        at for at, (_, cells) in enumerate(rows[: start + 1]) if any(cell.casefold() in by_folded for cell in cells)
    ]
    if named:  # Anything above the header is a title.
        header = max(named, key=lambda at: sum(cell.casefold() in by_folded for cell in rows[at][1]))
    else:
        header = start - 1 if start and len(rows[start - 1][1]) > 1 else -1
    body = rows[header + 1 :] if header >= 0 else rows[start:]

    columns = list(range(len(joints)))
    if header >= 0:
        with at_line(path, rows[header][0]):
            columns = _columns(rows[header][1], [cells for _, cells in body], joints, by_folded)
    table, vertices = np.zeros((len(body), len(joints))), np.arange(len(body), dtype=float)
    for row, (number, cells) in enumerate(body):
        try:
            # A last remark may hold the separator, but numbers there are weights that a decimal comma has pushed along.
            is_remark = columns[-1] == _REMARK and not all(map(_is_number, cells[len(columns) - 1 : len(columns)]))
            if (len(cells) > len(columns) and not is_remark) or (header < 0 and len(cells) < len(columns)):
                hint = "; with decimal commas, separate cells by semicolons" if len(cells) > len(columns) else ""
                raise SkinningError(f"this row has {len(cells)} cells, but there are {len(columns)} columns{hint}")
            for column, cell in zip(columns, cells, strict=False):
                if column >= 0:
                    table[row, column] = _number(cell)
                elif column == _VERTEX:
                    vertices[row] = _number(cell)
                    if vertices[0] not in (0, 1) or vertices[row] - row != vertices[0]:
                        raise SkinningError(f"vertex {cell} is out of order; sort the rows by vertex")
        except SkinningError:
            with at_line(path, number):
                raise
    return table


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """Each line's number and cells, without empty lines, comments and empty cells at the end."""
    declared = re.match(r"sep=(.)\n", text, re.IGNORECASE)
    # A comma may be a decimal mark, so it separates only where nothing else does. A remark may hold any of them.
    lines = [line for line in re.sub(r'"[^"\n]*"', "", text).split("\n")[-200:] if line.strip()][-20:]
    found = next((mark for mark in "\t;|, " if 2 * sum(mark in line.strip(" ") for line in lines) > len(lines)), ",")
    reader = csv.reader(text.split("\n"), delimiter=declared[1] if declared else found, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            cells = [cell.strip().strip("\u200b\ufeff") for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (declared and reader.line_num == 1):
                rows.append((reader.line_num, cells))
    except (csv.Error, ValueError) as error:
        raise SkinningError(f"line {reader.line_num} is not CSV: {error}") from None
    if rows and rows[0][1][0].startswith("#"):  # numpy's savetxt writes the header as a comment.
        heading = rows[0][1][0][1:].strip()
        rows[0][1][:1] = [heading] if heading else [] if len(rows[0][1]) > len(rows[-1][1]) else ["#"]
    return [row for at, row in enumerate(rows) if not (at and re.match(r"#(\s|$)", row[1][0]))]


def _columns(headings: list[str], body: list[list[str]], joints: Sequence[str], by_folded: dict[str, int]) -> list[int]:
    """The joint of each column, unless it numbers the vertices or holds remarks."""
    columns: list[int] = []
    for at, heading in enumerate(headings):
        folded = heading.casefold()
        column = joints.index(heading) if heading in joints else by_folded.get(folded)
        if column is None:
            cells = [row[at] for row in body if at < len(row) and row[at]]
            is_text = bool(cells) and not any(map(_is_number, cells))
            if is_text or folded.removesuffix("s") in _REMARK_HEADINGS or not (cells or heading):
                column = _REMARK
            elif folded in _INDEX_HEADINGS:
                column = _VERTEX
            else:
                raise unknown_name("joint", heading, joints)
        if column in columns and column != _REMARK:
            raise SkinningError(f'two columns are headed "{heading}"')
        columns.append(column)
    if max(columns) < 0:
        raise unknown_name("joint", headings[0], joints)
    return columns


def _is_number(cell: str) -> bool:
    return re.fullmatch(r"([-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*%?)?", cell) is not None


def _number(cell: str) -> float:
    """An empty cell is no weight."""
    if not _is_number(cell):
        raise SkinningError(f'"{cell[:40]}" is not a number')
    value = float(cell.replace(",", ".").replace("\u2212", "-").rstrip("%") or 0)
    return value / 100 if cell.endswith("%") else value
