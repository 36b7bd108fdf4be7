"""Small files that ask for too much are refused before any of it is allocated."""

import struct
import subprocess
import sys

import numpy as np
import pytest

from tests.builders import fbx, gltf
from tests.builders.samples import ARM, write_samples

resource = pytest.importorskip("resource")


def _huge_accessor():
    document = gltf.triangle()
    document["accessors"][0] = {"componentType": 5126, "type": "VEC3", "count": 2_000_000_000}
    return document.text()


def _many_instances():
    document = gltf.triangle()
    document["accessors"][0] = {"componentType": 5126, "type": "VEC3", "count": 3_000_000}
    document["nodes"] *= 1000
    return document.text()


def _many_morphs():
    document = gltf.triangle()
    document["accessors"][0] = {"componentType": 5126, "type": "VEC3", "count": 3_000_000}
    document.primitive["targets"] = [{"POSITION": document.array(np.zeros((3_000_000, 3)), "int8")}] * 5000
    return document.text()


def _deflate_bomb():
    return fbx.arm().binary().replace(b"d" + struct.pack("<I", 216), b"d" + struct.pack("<I", 2**31), 1)


def _laughs():
    levels = "".join(f"a{level}: &a{level} [{', '.join([f'*a{level - 1}'] * 9)}]\n" for level in range(1, 12))
    return "a0: &a0 [1]\n" + levels


CASES = {
    "accessor.gltf": (_huge_accessor(), "bytes of decoded data"),
    "instances.gltf": (_many_instances(), "too many vertices"),
    "morphs.gltf": (_many_morphs(), "bytes of decoded data"),
    "deep.gltf": ("[" * 100_000, "nesting"),
    "bomb.fbx": (_deflate_bomb(), "bytes of decoded data"),
    "deep.fbx": ("FBXVersion: 7500\n" + "A: {\n" * 100_000, "nesting"),
    "joints.bvh": ("HIERARCHY\nROOT a\n{\n" + "JOINT a\n{\n}\n" * 70_000, "too many joints"),
    "laughs.yaml": (_laughs(), "YAML aliases"),
    "deep.yaml": ("a: " + "[" * 100_000, "nesting"),
    "tube.yaml": ("mesh: {shape: tube, rings: 1000000, sides: 1000000}", "or equal to 4096"),
    "turns.yaml": (ARM + "clips: {a: {keys: {elbow: [{time: 0}, {time: 1, rotate: [1e12, 0, 0]}]}}}", "too many keys"),
    "loops.yaml": (
        "character: hero.glb\nclips: {a: {clip: Run, loop: 10000}, b: {clip: a, loop: 10000}}",
        "too many keys",
    ),
    "large.glb": (None, "bytes in one file"),
}

SCRIPT = """
import resource, sys, skinning
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
hero = skinning.load("hero.glb")
attempts = [lambda name=name: skinning.load(name) for name in sys.argv[1:]]
attempts += [lambda: skinning.compare(hero, fps=1e9), lambda: skinning.render_to(hero, "a.png", size=(10**6, 10**6))]
for attempt in attempts:
    try:
        print(attempt())
    except (skinning.SkinningError, MemoryError) as error:
        print(repr(error))
"""


def test_refusals_fit_in_two_gigabytes(tmp_path):
    write_samples(tmp_path)
    for name, (content, _) in CASES.items():
        with (tmp_path / name).open("wb") as file:
            if content is None:
                file.truncate(2**30 + 1)
            else:
                file.write(content.encode() if isinstance(content, str) else content)
    messages = subprocess.check_output([sys.executable, "-c", SCRIPT, *CASES], cwd=tmp_path, text=True, timeout=120)
    expected = [words for _, words in CASES.values()] + ["too many frames", "too many pixels"]
    assert [line for line, words in zip(messages.splitlines(), expected, strict=True) if words not in line] == []
