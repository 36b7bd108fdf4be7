"""YAML or JSON text as plain values that remember their lines."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from skinning.errors import SkinningError, at_line
from skinning.support.files import decode_text, read_bytes
from skinning.support.limits import ALIASED_VALUES, NESTING, SCENE_BYTES

# YAML 1.2's core schema: `1e-3` is a number and `no` is a name.
_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NUMBER = re.compile(r"[-+]?(?:([0-9]{1,18})|(?:\.[0-9]+|[0-9]++\.?[0-9]*+)(?:[eE][-+]?[0-9]+)?)")
_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'|\#.*)|//.*|/\*(?s:.*?)(?:\*/|\Z)""")
# libyaml reads YAML 1.1, and is used only for text that has none of the things on which it and 1.2's parser differ.
_UNUSUAL = re.compile(
    r"""
    [\t\x85\u2028\u2029\ufeff]
    | [?!|>%] (?<![^\s\[{,:].)  # an explicit key, a tag, a block of text or a directive
    | : (?: (?<![^\s\[{,].)\S | [,?\[\]{}](?<!"..) )  # a colon that may be part of a word
    | [&*] (?<![^\s\[{,:].) [\w-]++ [^\s,\]}]  # an anchor with punctuation in its name
    """,
    re.VERBOSE,
)
_COMMENT = re.compile(r"""#(?<!\S.)[ !$-&(-~]*+(?=\r?$)""", re.MULTILINE)  # Without quotes, so that it ends no string.
_TIGHT_COLON = re.compile(r""":(?<=["'].)\S""")  # The parsers agree on `{"a":1}`, but not on `["a":1]`.
_NODES = {"AliasEvent", "ScalarEvent", "SequenceStartEvent", "MappingStartEvent"}
_ENDS = {"SequenceEndEvent", "MappingEndEvent"}


class Table(dict[str, Any]):
    """A mapping, with the line of each key."""

    __slots__ = ("line", "lines", "path")

    def __init__(self, path: Path, line: int) -> None:
        self.path, self.line = path, line
        self.lines: dict[str, int] = {}


class Items(list[Any]):
    """A list, with the line of each item."""

    __slots__ = ("lines",)

    def __init__(self) -> None:
        self.lines: dict[int, int] = {}


def line_of(table: Table, *steps: str | int) -> int:
    """The line of `table[step][step]...`, passing over steps that lead nowhere."""
    line, value = table.line, table
    for step in steps:
        lines: dict[Any, int] = getattr(value, "lines", {})
        if step in lines:
            line, value = lines[step], value[step]  # type: ignore[index]
    return line


def read_document(path: Path) -> Any:
    text = decode_text(read_bytes(path, SCENE_BYTES))
    if path.suffix.lower() == ".json":  # JSON is YAML but for tabs, which cannot stand inside its strings.
        text = _STRING_OR_COMMENT.sub(_without_comment, text.replace("\t", " "))
    text = text.replace("\xa0", " ")  # As pasted from a web page.
    if yaml.__with_libyaml__ and _is_ordinary(text):
        with suppress(yaml.YAMLError, SkinningError, ValueError):  # The other parser may accept it, or words the error.
            return _Builder(path, iter(yaml.CBaseLoader(text).get_event, None)).document()
    return _parsed_in_python(path, text)


def _is_ordinary(text: str) -> bool:
    bare = _COMMENT.sub("", text)
    if _UNUSUAL.search(bare):
        return False
    if _TIGHT_COLON.search(bare):
        try:
            json.loads(text)
        except (ValueError, RecursionError):
            return False
    return True


def _parsed_in_python(path: Path, text: str) -> Any:
    try:
        return _Builder(path, iter(YAML(typ="safe", pure=True).parse(text))).document()
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
        cause = str(getattr(error, "problem", None) or getattr(error, "reason", "unreadable"))
        if r"'\t'" in cause:
            cause = "it is indented with a tab; use spaces"
        elif "escape" in cause:
            cause = "a backslash in double quotes starts an escape; put a Windows path in single quotes"
        elif (opened := getattr(error, "context_mark", None)) and opened.line + 1 != line:
            cause += f" ({getattr(error, 'context', '')} from line {opened.line + 1})"
        with at_line(path, line):
            raise SkinningError(f"not valid YAML: {cause}") from None
    except (AssertionError, ValueError, OverflowError) as error:  # a version directive, or an escape out of range
        raise SkinningError(f"not valid YAML: {error}") from None


def _without_comment(found: re.Match[str]) -> str:
    """Editors allow `//` and `/* */` in JSON. The lines keep their numbers."""
    return found[1] or " " + "\n" * found[0].count("\n")


class _Builder:
    """Builds values from parser events, so that depth and aliases are bounded before they cost anything.

    The two parsers have their own classes of events, with the same names and fields.
    """

    def __init__(self, path: Path, stream: Iterator[Any]) -> None:
        self._path, self._stream = path, stream
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, number of values in it, depth
        self._count = self._aliased = self._deepest = 0

    def document(self) -> Any:
        values = [self._value(event, 0) for event in self._stream if type(event).__name__ in _NODES]
        values = [value for value in values if value is not None]
        if len(values) != 1:
            raise SkinningError("it holds several YAML documents" if values else "the file holds only comments")
        return values[0]

    def _value(self, event: Any, depth: int) -> Any:
        kind = type(event).__name__
        if kind == "ScalarEvent" and depth <= self._deepest and not (event.style or event.tag or event.anchor):
            self._count += 1  # Most values are such, and can break no limit.
            return _plain(event.value)
        line, before, outer_deepest = event.start_mark.line + 1, self._count, self._deepest
        value: Any
        if kind == "AliasEvent":
            with at_line(self._path, line):
                if event.anchor not in self._anchors:
                    raise SkinningError(f'the alias "*{event.anchor}" has no finished anchor before it')
                value, size, height = self._anchors[event.anchor]
                self._count, self._aliased = self._count + size, self._aliased + size
                self._deepest = max(self._deepest, depth + height)
                ALIASED_VALUES.check(self._aliased)
                NESTING.check(self._deepest)
            return value
        self._count, self._deepest = self._count + 1, depth
        if depth > NESTING.most or (event.tag and not str(event.tag).endswith(":str")):
            with at_line(self._path, line):
                NESTING.check(depth)
                raise SkinningError(f'the YAML tag "{event.tag}" has no meaning here')
        if kind == "ScalarEvent":
            value = _text(event.value) if event.style or event.tag else _plain(event.value)
        elif kind == "SequenceStartEvent":
            value = Items()
            while type(item := next(self._stream)).__name__ not in _ENDS:
                value.lines[len(value)] = item.start_mark.line + 1
                value.append(self._value(item, depth + 1))
        else:
            value = self._table(line, depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before, self._deepest - depth
        self._deepest = max(self._deepest, outer_deepest)
        return value

    def _table(self, line: int, depth: int) -> Table:
        table = Table(self._path, line)
        while (kind := type(key := next(self._stream)).__name__) not in _ENDS:
            line = key.start_mark.line + 1
            name = _text(key.value) if kind == "ScalarEvent" else None
            if name is None or name in table:
                with at_line(self._path, line):
                    if name is None:
                        raise SkinningError("a field's name must be plain text")
                    raise SkinningError(f'"{name}" is repeated; it first stands on line {table.lines[name]}')
            table[name], table.lines[name] = self._value(next(self._stream), depth + 1), line
        if isinstance(merged := table.get("<<"), Table):
            del table["<<"]
            for name in merged.keys() - table.keys():
                table[name], table.lines[name] = merged[name], merged.lines[name]
        return table


def _text(text: str) -> str:
    """JSON spells a character beyond the basic plane as two escapes, which YAML leaves apart."""
    return text if text.isascii() else text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _plain(text: str) -> Any:
    if number := _NUMBER.fullmatch(text):
        return int(text) if number[1] else float(text)
    return _CONSTANTS.get(text.lower(), text)
