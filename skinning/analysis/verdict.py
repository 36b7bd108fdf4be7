"""A comparison's figures, put into a sentence."""

from typing import Any

_ALIKE = 0.002  # Methods that never differ by this share of the size look the same.
_ABOUT_EQUAL = 0.9  # Unless a method cuts the error to this share, LBS is kept, since every engine has it.


def verdict(comparison: dict[str, Any]) -> dict[str, str]:
    """`best`, the method whose skin keeps nearest to its distance from the bones on average, and `verdict`."""
    methods = comparison["methods"]
    errors = {name: each["overall"] for name, each in methods.items()}
    first, *others = methods
    apart = max(each["distance"]["value"] for each in methods.values())
    if not others:
        return {"best": first, "verdict": f"Under {first} the skin {_faults(methods[first])}."}
    usual = "lbs" if "lbs" in methods else first
    if apart < _ALIKE:
        return {
            "best": usual,
            "verdict": f"The methods differ by at most {apart:.2%} of the character's size, so {usual} will do.",
        }

    best = min(errors, key=lambda name: errors[name])
    rival = min(methods.keys() - {best}, key=lambda name: (errors[name], name)) if best == usual else usual
    if errors[best] >= _ABOUT_EQUAL * errors[rival]:
        text, best = f"{best} and {rival} do about equally well overall, so {usual} suits this character.", usual
    else:
        saving = 1 - errors[best] / errors[rival]
        text = f"{best} suits this character: overall it has {saving:.0%} less collapse and bulge than {rival}."
    text += f" At its worst, {best} {_faults(methods[best])}."
    if comparison["half_turns"] and best not in ("lbs", "mush"):
        pair = comparison["half_turns"][0]
        text += (
            f" Watch {' and '.join(pair['joints'])}: they turn {pair['angle']:.0f}° apart, and {best} flips at 180°."
        )
    return {"best": best, "verdict": text}


def _faults(figures: dict[str, Any]) -> str:
    faults = [
        f"{verb} by {figures[name]['value']:.0%} at {figures[name]['joint']}"
        for name, verb in (("collapse", "collapses"), ("bulge", "bulges"))
        if figures[name]["value"] >= 0.01
    ]
    return " and ".join(faults) or "neither collapses nor bulges"
