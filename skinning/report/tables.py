"""A comparison's figures as rows of text, for the terminal and the page alike."""

from collections.abc import Sequence
from typing import Any

from skinning.analysis import MEASURES, Comparison
from skinning.analysis.comparison import PEAKS
from skinning.analysis.verdict import length

Rows = list[list[str]]  # the first is the heading


def when(peak: dict[str, Any], comparison: Comparison) -> str:
    return f"{peak['time']:.2f} s" + (f" in {peak['clip']}" if len(comparison["clips"]) > 1 else "")


def _volume(figures: dict[str, Any]) -> str:
    least, most = figures["volume"]["min"], figures["volume"]["max"]
    return "none" if least is None else f"{least:.1%} to {most:.1%}"


def summary(comparison: Comparison) -> Rows:
    rows = [["method", *PEAKS, "volume", "overall"]]
    for method, figures in comparison["methods"].items():
        rows.append(
            [
                method,
                *(MEASURES[name].text(figures[name]["value"]) for name in PEAKS),
                _volume(figures),
                f"{figures['overall']:.1%}",
            ]
        )
    return rows


def worst_joints(comparison: Comparison, measure: str, most: int) -> Rows:
    """The joints at which any method is worst, with every method's figure there."""
    by_method = [
        {peak["joint"]: peak for peak in figures[measure]["joints"]} for figures in comparison["methods"].values()
    ]
    ranked = sorted((peak for peaks in by_method for peak in peaks.values()), key=lambda peak: -peak["value"])
    rows = [[f"worst {measure}", *comparison["methods"]]]
    for joint in list(dict.fromkeys(peak["joint"] for peak in ranked if peak["value"] >= 0.005))[:most]:
        peaks = (each.get(joint) for each in by_method)
        rows.append(
            [
                joint,
                *(
                    f"{MEASURES[measure].text(peak['value'])} at {when(peak, comparison)}" if peak else "0.0%"
                    for peak in peaks
                ),
            ]
        )
    return rows


def half_turns(comparison: Comparison, most: int) -> Rows:
    rows = [["near the half turn", "angle"]]
    return rows + [
        [" and ".join(pair["joints"]), f"{pair['angle']:.0f}° at {when(pair, comparison)}"]
        for pair in comparison["half_turns"][:most]
    ]


def details(comparison: Comparison, most: int) -> list[Rows]:
    """Those tables of joints that have something in them."""
    tables = [
        worst_joints(comparison, "collapse", most),
        worst_joints(comparison, "bulge", most),
        half_turns(comparison, most),
    ]
    return [rows for rows in tables if len(rows) > 1]


def batch(results: Sequence[Comparison], methods: Sequence[str]) -> Rows:
    """A row for each file, with its most visible finding. That of a file without figures has two cells."""
    rows = [["file", "worst joint", "apart", *(f"{method} keeps" for method in methods), "suits"]]
    for result in results:
        if "methods" not in result:
            cause = result.get("error", "").removeprefix(result["file"]).removeprefix(":").strip()
            rows.append([result["file"], f"error: {cause}" if cause else f"skipped: {result['skipped']}"])
        elif not result["findings"]:
            rows.append([result["file"], "none", *[""] * (1 + len(methods)), result["best"]])
        else:
            worst = result["findings"][0]
            volumes = (MEASURES["volume"].text(volume) for volume in worst["volume"].values())
            rows.append([result["file"], worst["joint"], length(worst["distance"], result), *volumes, result["best"]])
    return rows
