"""What a joint's name hints at. Names are evidence, and a body is found without them too."""

import re

_TOKEN = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d{1,9}|[^\W\dA-Za-z_]+")

# A word may hint at two parts, since schemes differ: one's "leg" is the thigh and another's the shin.
_HINTS = {
    "thigh": "upleg|upperleg|legupper|thigh|femur|hip$|(?<!lower)(?<!low)(?<!lo)leg$|足d?$",
    "shin": "loleg|lowleg|lowerleg|leglower|calf|shin|knee|tibia|(?<!up)(?<!upper)leg$|ひざ",
    "foot": "foot|ankle|足首",
    "upper arm": "uparm|upperarm|armupper|humerus|shldr|shoulder$|(?<!fore)(?<!lower)(?<!low)(?<!lo)arm$|腕$",
    "forearm": "forearm|loarm|lowarm|lowerarm|armlower|elbow|radius|ひじ",
    "hand": "hand$|wrist|手首",
    "hips": "hips?$|pelvis",
    "head": "head$|頭$",
    "neck": "neck|首$",
    "thumb": "thumb|親指",
    "index": "index|人指|人差",
    "middle": "mid|中指",
    "ring": "ring|薬指",
    "little": "little|pinky|小指",
    "helper": "twist|roll|捩|share|support",
    "trim": "hair|skirt|wing|tail|cape|coat|sleeve|髪|スカート",
}
_PATTERNS = {part: re.compile(pattern) for part, pattern in _HINTS.items()}


def without_namespace(name: str) -> str:
    return re.split(r"[:|]", name)[-1]


def tokens(name: str) -> list[str]:
    """The words and numbers of a name, in lower case."""
    return [token.lower() for token in _TOKEN.findall(without_namespace(name))]


def word(name: str) -> str:
    """The name's letters, without its side."""
    return "".join(each for each in tokens(name) if not each.isdigit() and each not in ("l", "r", "left", "right"))


def hints(name: str) -> frozenset[str]:
    letters = word(name)
    found = frozenset(part for part, pattern in _PATTERNS.items() if pattern.search(letters))
    return found & {"helper", "trim"} or found
