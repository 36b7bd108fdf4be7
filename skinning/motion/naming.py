"""Which joint of one rig answers to which of another, from the names that people give them."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from skinning.rig import Rig
from skinning.rig.hierarchy import lineage

SIDES = ("left", "right")

# Each part takes the first of its words that a free joint has. The order settles the words that schemes
# use differently: "shoulder" is the upper arm only where nothing is called "arm", and so on.
_LIMB_WORDS = {
    "thigh": ("upleg", "upperleg", "legupper", "thigh", "femur", "leg", "hip"),
    "shin": ("lowerleg", "leglower", "lowleg", "calf", "shin", "knee", "tibia", "leg"),
    "foot": ("foot", "ankle"),
    "toes": ("toebase", "toes", "toe", "ball", "forefoot"),
    "upper arm": ("upperarm", "armupper", "uparm", "humerus", "arm", "shldr", "shoulder"),
    "forearm": ("forearm", "lowerarm", "armlower", "lowarm", "elbow", "radius", "arm"),
    "hand": ("hand", "wrist"),
    "collar": ("clavicle", "collar", "collarbone", "shoulder"),
}
_ABOVE = {"shin": "thigh", "foot": "shin", "toes": "foot", "forearm": "upper arm", "hand": "forearm"}
FINGERS = {"thumb": "thumb", "index": "index", "middle": "mid", "ring": "ring", "little": "little|pinky"}
_NOISE = {"b", "j", "c", "f", "bip", "def", "org", "mixamorig", "bone", "joint", "jnt", "bn", "cc", "base", "skeleton"}


class _Name(NamedTuple):
    side: str  # left, right or empty
    word: str  # what is left without the side, numbers and prefixes
    numbers: tuple[int, ...]


def _without_namespace(name: str) -> str:
    return re.split(r"[:|]", name)[-1]


def _parse(name: str) -> _Name:
    bare = _without_namespace(name)
    tokens = [token.lower() for token in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d{1,9}|[^\W\dA-Za-z_]+", bare)]
    side, words = "", []
    for token in tokens:
        if found := re.fullmatch(
            r"(l|r)|(left|right)(.*)|(l|r)(femur|tibia|humerus|radius|clavicle|foot|toes|wrist|hand)", token
        ):
            side = "left" if token[0] == "l" else "right"
            words.append(found[3] or found[5] or "")
        elif not token.isdigit() and (token not in _NOISE or words[-1:] in (["toe"], ["hip"])):
            words.append(token)
    return _Name(side, "".join(words), tuple(int(token) for token in tokens if token.isdigit()))


def body_parts(rig: Rig) -> dict[str, int]:
    """The joints that play the parts of a human body: `hips`, `head`, `left forearm`, `right index 2` and so on."""
    names = [_parse(rig.aliases.get(name, name)) for name in rig.names]
    parts: dict[str, int] = {}

    def take(part: str, side: str, words: tuple[str, ...], below: int | None = None) -> None:
        for word in words:
            for joint, name in enumerate(names):
                free = name[:2] == (side, word) and joint not in parts.values()
                if free and (below is None or below in lineage(rig, joint)):
                    parts[f"{side} {part}".strip()] = joint
                    return

    take("head", "", ("head",))
    for side in SIDES:
        for part, words in _LIMB_WORDS.items():
            if part not in _ABOVE or f"{side} {_ABOVE[part]}" in parts:
                take(part, side, words, parts.get(f"{side} {_ABOVE.get(part)}"))
        hand = parts.get(f"{side} hand")
        for finger, pattern in FINGERS.items():
            chain = [
                joint
                for joint, name in enumerate(names)
                if re.fullmatch(
                    rf"(hand|finger)?({pattern})(dle)?(finger)?(metacarpal|proximal|intermediate|distal)?", name.word
                )
                and hand in lineage(rig, joint)
                and (finger == "thumb" or "metacarpal" not in name.word)
            ]
            if len(chain) > 3 and not names[chain[0]].numbers and names[chain[0]].word == names[chain[1]].word:
                del chain[0]  # "Index" before "Index1" lies in the palm.
            if len(chain) > 1:  # A lone joint stands for a whole hand's curl, not for one finger.
                parts.update({f"{side} {finger} {rank}": joint for rank, joint in enumerate(chain[:3], 1)})

    # The limbs may branch off further along, as 3ds Max's do: the arms from the neck and the legs from the spine.
    arms, legs = ([parts.get(f"{side} {limb}") for side in SIDES] for limb in ("upper arm", "thigh"))
    if trunk := _shared_lineage(rig, arms):
        parts["chest"] = next((joint for joint in reversed(trunk) if names[joint].word != "neck"), trunk[-1])
        legs.append(parts["chest"])
    if trunk := _shared_lineage(rig, legs):
        parts["hips"] = next((joint for joint in trunk if names[joint].word in ("hips", "hip", "pelvis")), trunk[-1])
    return parts


def _shared_lineage(rig: Rig, joints: list[int | None]) -> list[int]:
    return sorted(set.intersection(*(set() if joint is None else set(lineage(rig, joint)) for joint in joints)))


def same_names(source: Rig, target: Rig) -> dict[int, int]:
    """From target joints to source joints of the same name, prefixes, case and separators aside."""
    matches: dict[int, int] = {}
    spellings: list[Callable[[str], object]] = [
        str,
        _without_namespace,
        lambda name: _parse(name).word and _parse(name),
    ]
    for spelling in spellings:
        known: dict[object, list[int]] = {}
        for joint, name in enumerate(source.names):
            known.setdefault(spelling(name), []).append(joint)
        for joint, name in enumerate(target.names):
            if spelling(name) and len(found := known.get(spelling(name), [])) == 1:
                matches.setdefault(joint, found[0])
    return dict(sorted(matches.items()))


def match_joints(source: Rig, target: Rig, joint_map: Mapping[str, str | None]) -> dict[int, int]:
    """From each target joint that has one to its source joint. `joint_map` overrules the names."""
    theirs, ours = body_parts(source), body_parts(target)
    matches = {}
    for top, bottom in (("head", "chest"), ("chest", "hips")):
        if all(part in parts for part in (top, bottom) for parts in (theirs, ours)):
            given, needed = (
                [joint for joint in lineage(rig, parts[top]) if joint > parts[bottom]]
                for rig, parts in ((source, theirs), (target, ours))
            )
            # Spines differ in length: each joint takes the one that lies as far along.
            for rank, joint in enumerate(needed if given else ()):
                matches[joint] = given[-(-(rank + 1) * len(given) // len(needed)) - 1]
    matches.update({joint: theirs[part] for part, joint in ours.items() if part in theirs})
    placed = set(matches.values()) | set(theirs.values())
    for joint, other in same_names(source, target).items():
        if other not in placed:
            matches.setdefault(joint, other)
    for name, other_name in joint_map.items():
        matches.pop(target.index(name), None)
        if other_name is not None:
            matches[target.index(name)] = source.index(other_name)
    return dict(sorted(matches.items()))
