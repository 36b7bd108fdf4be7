"""A comparison's figures, put into a sentence."""

import math
from typing import Any

_ALIKE = 0.002  # Methods that never differ by this share of the size look the same.
_WORTH_IT = 0.9  # A method must cut the error to this share to be preferred to one listed before it.


def verdict(comparison: dict[str, Any]) -> dict[str, str]:
    """`best`, the method whose skin keeps nearest to its distance from the bones on average, and `verdict`."""
    methods = comparison["methods"]
    errors = {name: math.hypot(each["collapse"]["rms"], each["bulge"]["rms"]) for name, each in methods.items()}
    first, *others = methods
    apart = max(each["distance"]["value"] for each in methods.values())
    if not others:
        return {"best": first, "verdict": f"Under {first} the skin {_faults(methods[first])}."}
    if apart < _ALIKE:
        best = "lbs" if "lbs" in methods else first
        return {
            "best": best,
            "verdict": f"The methods differ by at most {apart:.2%} of the character's size, so {best} will do.",
        }

    best = min(errors, key=lambda name: errors[name])
    if errors[best] >= _WORTH_IT * errors[first]:
        rival = min(others, key=lambda name: errors[name])
        text = f"{first} suits this character: {rival} has {_against(errors[rival], errors[first])} overall."
        best = first
    else:
        text = f"{best} suits this character: it has {_against(errors[best], errors[first])} than {first} overall."
    text += f" At its worst it {_faults(methods[best])}."
    if comparison["half_turns"] and best not in ("lbs", "mush"):
        pair = comparison["half_turns"][0]
        text += f" Watch {' and '.join(pair['joints'])}: they turn {pair['angle']:.0f}° apart, and it flips at 180°."
    return {"best": best, "verdict": text}


def _against(error: float, other: float) -> str:
    if not other:
        return "no less collapse and bulge"
    return f"{abs(error / other - 1):.0%} {'less' if error < other else 'more'} collapse and bulge"


def _faults(figures: dict[str, Any]) -> str:
    faults = [
        f"{verb} by {figures[name]['value']:.0%} at {figures[name]['joint']}"
        for name, verb in (("collapse", "collapses"), ("bulge", "bulges"))
        if figures[name]["value"] >= 0.01
    ]
    return " and ".join(faults) or "neither collapses nor bulges"
