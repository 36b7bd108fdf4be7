"""Which joint of one rig answers to which of another."""

from collections.abc import Callable, Mapping

from skinning.rig import Rig
from skinning.rig.body import Body
from skinning.rig.joint_names import tokens, without_namespace

Matches = dict[int, int]  # from a target's joint to a source's

_NOISE = {"b", "j", "c", "f", "bip", "def", "org", "mixamorig", "bone", "joint", "jnt", "bn", "cc", "base", "skeleton"}


def _plain(name: str) -> object:
    """A name without prefixes, case and separators, and with its side and its numbers wherever they stood."""
    parts = [{"left": "l", "right": "r"}.get(each, each) for each in tokens(name) if each not in _NOISE]
    letters = "".join(each for each in parts if not each.isdigit() and each not in ("l", "r"))
    return letters and (letters, "l" in parts, "r" in parts, *(int(each) for each in parts if each.isdigit()))


def same_names(source: Rig, target: Rig) -> Matches:
    matches: Matches = {}
    spellings: list[Callable[[str], object]] = [str, without_namespace, _plain]
    for spelling in spellings:
        known: dict[object, list[int]] = {}
        for joint, name in enumerate(source.names):
            known.setdefault(spelling(name), []).append(joint)
        for joint, name in enumerate(target.names):
            if spelling(name) and len(found := known.get(spelling(name), [])) == 1:
                matches.setdefault(joint, found[0])
    return dict(sorted(matches.items()))


def same_parts(theirs: Body, ours: Body) -> Matches:
    """The parts that both bodies have, the spine and the neck, and what hangs below those under the same name."""
    matches = {}
    for bottom, top in (("hips", "chest"), ("chest", "head")):
        given, needed = theirs.between(bottom, top), ours.between(bottom, top)
        # Spines differ in length: each joint takes the one that lies as far along.
        for rank, joint in enumerate(needed if given else ()):
            matches[joint] = given[-(-(rank + 1) * len(given) // len(needed)) - 1]
    pelvis = theirs.parts.get("pelvis", theirs.parts["hips"])
    matches |= {ours.parts["hips"]: pelvis, ours.parts.get("pelvis", ours.parts["hips"]): pelvis}
    matches |= {
        joint: theirs.parts[part]
        for part, joint in ours.parts.items()
        if part in theirs.parts and part not in ("hips", "pelvis")
    }

    taken = {*matches.values(), *theirs.parts.values()}
    for joint, other in same_names(theirs.skeleton.rig, ours.skeleton.rig).items():
        if other not in taken and matches.get(ours.skeleton.parents[joint]) == theirs.skeleton.parents[other]:
            matches.setdefault(joint, other)
    return matches


def with_map(matches: Matches, source: Rig, target: Rig, joint_map: Mapping[str, str | None]) -> Matches:
    mapped = {
        target.index(ours): None if theirs is None else source.index(theirs) for ours, theirs in joint_map.items()
    }
    return dict(sorted((joint, other) for joint, other in {**matches, **mapped}.items() if other is not None))
