import io
import zipfile

import pytest

from tests import fuzzing
from tests.formats.test_usd import SPLINE, ranged, with_mesh
from tests.formats.test_usd_layers import LINKS, MOVED, PART, TEMPLATE, linking
from tests.formats.test_usd_materials import MAPPED, picture


def package():
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in (("a.usda", MAPPED), ("a.png", picture(1, 2, 3, 4)), ("b.png", picture(4, 3, 2, 1))):
            archive.writestr(zipfile.ZipInfo(name), content)
    return data.getvalue()


BLINKING = 'token visibility.timeSamples = {0: "inherited", 5: "invisible"}'
ARCS = [LINKS[kind].replace('"A"', f'"{kind}"') for kind in ("reference", "payload", "variant", "clip")]
ARCS.append(with_mesh("Taken", MOVED).replace('"Taken"', f'"Taken" {TEMPLATE}'))
SEEDS = {
    "usd rig": ("case.usda", (ranged(2, 8) + with_mesh("Blink", BLINKING)).encode(), None),
    "usd spline": ("case.usda", (ranged(2, 8) + with_mesh("Prop", SPLINE)).encode(), None),
    "usd materials": ("case.usda", MAPPED.encode(), None),
    "usd arcs": (
        "case.usda",
        "\n".join([linking("expression", "PATH"), *ARCS]).replace("PATH", "p.usda").encode(),
        None,
    ),
    "usd package": ("case.usdz", package(), None),
}


def prepare(folder):
    for name in ("p.usda", "take.12.usda"):
        (folder / name).write_text(PART)
    for name in ("a.png", "b.png"):
        (folder / name).write_bytes(picture(1, 2, 3, 4))


@pytest.mark.parametrize("reader", SEEDS)
def test_mutants_load_or_are_refused(tmp_path, monkeypatch, reader):
    monkeypatch.setattr(fuzzing, "SEEDS", SEEDS)
    prepare(tmp_path)
    outcomes = {fuzzing.try_case(tmp_path, reader, seed) for seed in range(80)}
    assert outcomes == {True, False} or (reader == "usd spline" and outcomes == {False})  # Older USD has no splines.
