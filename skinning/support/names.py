"""Names from files, made unique and safe to print."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from skinning.errors import unknown_name


def unique_names(names: Iterable[str]) -> list[str]:
    """The names in order, with `.001`, `.002` and so on after each repeat."""
    names = list(names)
    taken, repeats, result = set(names), dict.fromkeys(names, -1), []
    for name in names:
        repeats[name] += 1
        while repeats[name] and f"{name}.{repeats[name]:03}" in taken:
            repeats[name] += 1
        result.append(f"{name}.{repeats[name]:03}" if repeats[name] else name)
        taken.add(result[-1])
    return result


def matching(kind: str, pattern: str, names: Sequence[str]) -> list[str]:
    """The names that fit a pattern in which `*` is any text; failing that, those that fit in any letter case."""
    literal = pattern.replace("[", "[[]").replace("?", "[?]")
    found = [name for name in names if fnmatchcase(name, literal)]
    found = found or [name for name in names if fnmatchcase(name.casefold(), literal.casefold())]
    if not found:
        raise unknown_name(kind, pattern, dict.fromkeys(names))
    return found


def printable(text: str) -> str:
    """One line of plain text: control characters, which would steer a terminal, are spelt out."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)
