"""The measures by name, and how each is put into words."""

from typing import NamedTuple


class Measure(NamedTuple):
    name: str
    meaning: str
    scale: float  # the top of a heat map's scale
    form: str = "{:.1%}"

    def text(self, value: float | None) -> str:
        return "none" if value is None else self.form.format(value)


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("collapse", "distance to the bone lost", 0.5),
        Measure("bulge", "distance to the bone gained", 0.5),
        Measure("volume", "volume lost or gained", 0.5),
        Measure("stretch", "edge length gained", 1.0),
        Measure("flipped", "faces turned over", 1.0, "{:,.0f}"),
        Measure("distance", "from the first method, as a share of the size", 0.05, "{:.2%}"),
        Measure("half-turn", "angle between a vertex's joints", 180.0, "{:.0f}°"),
    )
}
ON_OPEN_SKIN = ("collapse", "bulge", "stretch")  # Every method crushes the inside of a crease, where nobody sees it.
