"""Findings put into words, and the verdict that follows from them."""

import os
import shlex
import subprocess
from collections.abc import Sequence
from typing import Any, NamedTuple

from skinning.analysis.findings import LEAST_DISTANCE, Finding
from skinning.blend import METHODS

ALIKE = 0.002  # of the size. Methods that never part by this much look the same.
PLAIN = 0.005  # A smaller gap cannot be seen in a picture of the whole body.
_ABOUT_EQUAL = 0.9  # Unless a method cuts the fault to this share, LBS is kept, since every engine has it.
_ASTRAY = 0.02  # of the size
_NOTABLE = 0.004  # of the size, for a bulge or a dent


class Line(NamedTuple):
    """A finding, or the two of a body's sides if they agree."""

    finding: Finding  # the worse
    joints: str
    text: str


def label(method: str) -> str:
    return method.upper() if method in ("lbs", "dqs") else method


def millimetres(metres: float) -> str:
    return f"{1000 * metres:,.0f} mm" if metres >= 0.0095 else f"{1000 * metres:.2g} mm"


def length(share: float, comparison: dict[str, Any]) -> str:
    """A share of the size, as people are told it."""
    return millimetres(share * comparison["size"] * comparison["unit"])


def turn(bend: float, twist: float) -> str:
    """`bent 111°`, `twisted 170°` or both. The lesser is left out if it adds little."""
    parts = [f"bent {bend:.0f}°"] * (bend >= 0.4 * twist) + [f"twisted {twist:.0f}°"] * (twist > 0.4 * bend)
    return " and ".join(parts)


def lines(comparison: dict[str, Any]) -> list[Line]:
    """A sentence for each finding, the most visible first."""
    left, result = {finding["joint"]: finding for finding in comparison["findings"]}, []
    for finding in comparison["findings"]:
        if left.pop(finding["joint"], None):
            other = left.get(finding["opposite"])
            both = bool(other and _agree(finding, other) and left.pop(other["joint"]))
            joints = f"{finding['joint']} and {finding['opposite']}" if both else finding["joint"]
            result.append(Line(finding, joints, _sentence(finding, joints, comparison)))
    return result


def _agree(worse: Finding, other: Finding) -> bool:
    volumes = zip(worse["volume"].values(), other["volume"].values(), strict=True)
    alike = all(a == b if None in (a, b) else abs(a - b) < 0.12 for a, b in volumes)
    return alike and other["distance"] > 0.7 * worse["distance"] and other["flips"] == worse["flips"]


def _joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def _sentence(finding: Finding, joints: str, comparison: dict[str, Any]) -> str:
    distance, volumes = finding["distance"], finding["volume"]
    subject = "the skin is" if len(volumes) == 2 else f"{_joined([*map(label, finding['between'])])} are"
    apart = f"{subject} {length(distance, comparison)} apart"
    if None in volumes.values():
        text = apart
    else:
        first, *others = volumes
        kept = [f"{label(first)} keeps {volumes[first]:.0%} of the volume"]
        text = f"{_joined(kept + [f'{label(method)} {volumes[method]:.0%}' for method in others])}; {apart}"
    sentences = [f"At {joints}, {turn(finding['bend'], finding['twist'])}, {text}."]

    for measure, verb in (("collapse", "sinks in"), ("bulge", "bulges")):
        # What every method does alike is the pose's doing.
        depths = finding[measure]
        method = max(depths, key=depths.get)
        depth = min(depths[method] - min(depths.values()) * (len(depths) > 1), distance)
        is_news = measure == "bulge" or None in volumes.values()
        if is_news and depth > max(min(_NOTABLE, distance / 2), distance / 4, depths[method] / 3):
            sentences.append(f"{label(method)} {verb} by {length(depth, comparison)}.")
    for method in (method for method, gone in finding["astray"].items() if gone > _ASTRAY):
        sentences.append(
            f"{label(method)} leaves the skin {length(finding['astray'][method], comparison)} off its joints."
        )
    if flipping := [*map(label, finding["flips"])]:
        sentences.append(f"Under {_joined(flipping)} the skin flips to the other side as the turn passes 180°.")
    if prone := [*map(label, finding["would_flip"])]:
        sentences.append(f"Under {_joined(prone)} the skin would flip at 180°.")
    if distance < PLAIN:
        sentences.append("There is next to nothing to see." if distance < ALIKE else "It shows only from nearby.")
    return " ".join(sentences)


def _fault(finding: Finding, method: str) -> float:
    """How badly a method does there: by the volume, the bulge and a flip, weighed by how much there is to see."""
    volume, distance = finding["volume"][method], finding["distance"]
    lost = finding["collapse"][method] if volume is None else 2 * abs(1 - volume) * distance
    return (
        lost
        + 3 * finding["astray"][method]
        + finding["bulge"][method] / 4
        + 3 * distance * (method in finding["flips"])
    )


def verdict(comparison: dict[str, Any], source: Sequence[str]) -> dict[str, str]:
    """`best`, the method that does least harm where it can be seen, and `verdict`, which says so and what to do next.

    `source` is what a command takes to open the character. Without it, or a command's names for the clips and the
    methods, the next step is given in Python.
    """
    methods, told = list(comparison["methods"]), lines(comparison)
    usual, seen = (
        "lbs" if "lbs" in methods else methods[0],
        [line for line in told if line.finding["distance"] >= ALIKE],
    )
    if not seen:
        widest = length(told[0].finding["distance"] if told else LEAST_DISTANCE, comparison)
        subject = "The methods" if len(methods) > 1 else "LBS and DQS"
        text = f"{subject} look alike here: on skin that can be seen they are never more than {widest} apart"
        text += f", so {label(usual)} will do." if len(methods) > 1 else "."
        if any(clip["name"] == "rom" for clip in comparison["clips"]):
            return {"best": usual, "verdict": f"{text} To watch it: {_command('view', source, methods, clip='rom')}"}
        return {
            "best": usual,
            "verdict": f"{text} To bend every joint: {_command('compare', source, methods, clip='rom')}",
        }

    findings = [finding for finding in comparison["findings"] if finding["distance"] >= ALIKE]
    faults = {method: sum(_fault(finding, method) for finding in findings) for method in methods}
    best = min(methods, key=lambda method: faults[method])
    best = best if faults[best] < _ABOUT_EQUAL * faults[usual] else usual
    rivals = [method for method in methods if method != best]
    # The reason given is the most visible place at which the choice does better than some rival.
    reasons = [line for line in seen if any(_fault(line.finding, best) < _fault(line.finding, each) for each in rivals)]
    reason = seen[0]
    if not rivals:
        text = reason.text
    elif reasons and faults[best] < _ABOUT_EQUAL * max(faults.values()):
        reason = reasons[0]
        text = f"{label(best)} suits this character. {reason.text}"
        text += f" Elsewhere it does worse. {seen[0].text}" * (reason is not seen[0])
    else:
        text = f"The methods differ, but none does clearly better than {label(best)}. {reason.text}"
    if flips := [line.joints for line in seen if best in line.finding["flips"] and line not in (reason, seen[0])]:
        text += f" Mind that {label(best)} flips at {flips[0]}."

    place = {"clip": reason.finding["clip"], "time": f"{reason.finding['time']:.3f}", "focus": reason.finding["joint"]}
    shown = methods if rivals else list(dict.fromkeys(["lbs", "dqs", *methods]))
    return {"best": best, "verdict": f"{text} To see it: {_command('view', source, shown, **place)}"}


def _command(name: str, source: Sequence[str], methods: list[str], **options: str) -> str:
    """As it is typed into this system's shell, or into Python."""
    is_usual = methods == ["lbs", "dqs"]
    if source and set(methods) <= METHODS.keys():
        words = [word for option, value in options.items() for word in (f"--{option}", value)]
        words += [] if is_usual else ["--methods", ",".join(methods)]
        return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["skinning", name, *source, *words])
    given = {option: value if option == "time" else repr(value) for option, value in options.items()}
    given |= {"clip": "poses"} if options["clip"] in ("pose", "poses") else {}
    given |= (
        {} if is_usual else {"methods": f"[{', '.join(repr(each) if each in METHODS else each for each in methods)}]"}
    )
    return f"skinning.{name}(character, {', '.join(f'{option}={value}' for option, value in given.items())})"
