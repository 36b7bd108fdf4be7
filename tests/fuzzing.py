"""Mutated inputs for every reader. The only outcomes allowed are a usable character and a `SkinningError`.

python -m tests.fuzzing SECONDS [FIRST_SEED]
"""

import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from itertools import count
from pathlib import Path

import numpy as np

import skinning
from tests.builders import fbx, gltf
from tests.builders.samples import ARM, BVH, TABLE, write_samples
from tests.formats import test_fbx_motion, test_fbx_surfaces, test_gltf_keeping, test_static_meshes
from tests.formats.test_fbx import textured_quads

SCENES = Path(__file__).parent / "compatibility" / "version_1"
WORDS = b'0 1 -1 2 7 0.5 99999 4294967296 1e-40 1e38 1e999 nan null true "" "x" [] {} [0,0,0] [[1]] {"a":1}'.split()


def _cubic_fbx():
    document = fbx.arm("Blend", rings=3, sides=3)
    document.curve(document.layer, document.shoulder, "Lcl Scaling", "Y", [0, 0.5, 1], [1, 2, 1], 0x6108)
    document.curve(
        document.layer, document.smile, "DeformPercent", "DeformPercent", [0, 1], [0, 100], fbx.CUBIC_BY_USER
    )
    document.model("tip", document.elbow, InheritType=2, RotationActive=1, PreRotation=(0, 0, 90))
    return document


def _layered_fbx():
    document = test_fbx_motion.shape_of_2011()
    node, base = 1, 3
    for settings in ({"Weight": 50.0}, {"BlendMode": 2, "RotationAccumulationMode": 1}):
        layer = document.upper_layer(base, **settings)
        ends = fbx.beyond("Pre", "M", 2), fbx.beyond("Post", "A")
        document.curve(layer, node, "Lcl Rotation", "Y", [0.3, 0.6], [0, 1], [0x108, fbx.STEP], extras=ends)
        document.curve(layer, node, "Lcl Scaling", "X", [0, 0.5], [1, 1.1], extras=[fbx.beyond("Post", "K")])
    document.curve(layer, layer, "Weight", "Weight", [0, 1], [0, 100])
    return document


def _painted_fbx():
    inputs = "DiffuseColor", "Bump", "ShininessExponent", "Maya|TEX_metallic_map", "EmissiveColor", "TransparentColor"
    return test_fbx_surfaces.painted(dict.fromkeys(inputs, "#8080ff"), Opacity=0.5, EmissiveColor=(1.0, 0, 0))


def _extended_gltf():
    document = test_gltf_keeping.rich(unknown=False)
    nodes, places = document["nodes"], {"TRANSLATION": document.array(np.eye(3))}
    rules = {"aim": {"source": 3, "aimAxis": "PositiveY", "weight": 0.5}}, {"roll": {"source": 2, "rollAxis": "X"}}
    nodes[0]["extensions"] = {"MSFT_lod": {"ids": [7]}}
    nodes[5]["extensions"] = {
        "VRMC_node_constraint": {"constraint": rules[0]},
        "KHR_node_visibility": {"visible": False},
    }
    nodes[6]["extensions"] = {
        "VRMC_node_constraint": {"constraint": rules[1]},
        "EXT_mesh_gpu_instancing": {"attributes": places},
    }
    nodes.append({"name": "far", "mesh": 1})
    pointer = {"KHR_animation_pointer": {"pointer": "/nodes/1/translation"}}
    document["animations"][1]["channels"][0]["target"] = {"path": "pointer", "extensions": pointer}
    rows = {"bufferView": document.view(bytes([1, 5])), "componentType": 5121}
    sparse = {"count": 2, "indices": rows, "values": {"bufferView": document.view(np.ones(6, np.float32).tobytes())}}
    document["accessors"].append({"componentType": 5126, "type": "VEC3", "count": 72, "sparse": sparse})
    document.primitive["targets"] = [{"POSITION": len(document["accessors"]) - 1}]
    return document


_CONCAVE = test_static_meshes.PAINTED + "v 0.5 0.2 0\nf 1 2 3 5 4\nf 1 2 3 5\n"

# The file that is mutated, its sound contents, and the file that is then opened.
SEEDS = {
    "gltf": ("case.gltf", gltf.arm(9, 3).text().encode(), None),
    "gltf extensions": ("case.gltf", _extended_gltf().text().encode(), None),
    "glb": ("case.glb", gltf.arm(9, 3).binary(), None),
    "fbx": ("case.fbx", _cubic_fbx().binary(), None),
    "fbx text": ("case.fbx", _cubic_fbx().text().encode(), None),
    "fbx materials": ("case.fbx", textured_quads().text().encode(), None),
    "fbx layers": ("case.fbx", _layered_fbx().text().encode(), None),
    "fbx maps": ("case.fbx", _painted_fbx().text().encode(), None),
    "fbx hidden": ("case.fbx", test_fbx_surfaces.crowd().text().encode(), None),
    "fbx corners": ("case.fbx", test_fbx_surfaces.roof().text().encode(), None),
    "obj": ("case.obj", _CONCAVE.encode(), None),
    "mtl": ("my paints.mtl", test_static_meshes.MTL.encode(), "painted.obj"),
    "ply": ("case.ply", test_static_meshes.ply("binary_little_endian"), None),
    "ply text": ("case.ply", test_static_meshes.ply("ascii"), None),
    "off": ("case.off", test_static_meshes.OFF.encode(), None),
    "bvh": ("case.bvh", BVH.encode(), None),
    "scene keys": ("case.yaml", (SCENES / "keys.yaml").read_bytes(), None),
    "scene motion": ("case.yaml", (SCENES / "motion.yaml").read_bytes(), None),
    "scene json": ("case.json", (SCENES / "shapes.json").read_bytes(), None),
    "table": ("case.csv", TABLE.encode(), "table.yaml"),
    "table remarks": (
        "case.csv",
        TABLE.replace("elbow", "elbow,Notes").replace("5\n", "5,soft\n").encode(),
        "table.yaml",
    ),
}


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        at, lines = rng.randrange(len(data) + 1), data.split(b"\n")
        tokens = list(re.finditer(rb'-?\d[\d.e-]*|"[^"\n]*"|[A-Za-z_]+|\[[^][]*\]', data))
        line, is_text = rng.randrange(len(lines)), b"\0" not in data
        match rng.randrange(10):
            case 0:
                data = data[:at] + data[at + rng.choice([1, 8, len(data)]) :]
            case 1:
                data = b"\n".join(lines[:line] + lines[line : line + 1] * rng.choice([0, 2]) + lines[line + 1 :])
            case kind if kind > 2 and is_text and tokens:
                token, word = rng.choice(tokens), rng.choice(WORDS) if kind > 4 else rng.choice(tokens)[0]
                data = data[: token.start()] + word + data[token.end() :]
            case _:
                patch = rng.choice([rng.randbytes(1), b"\0", b"9", b"\xff\xff\xff\x7f", b"\0\0\x80\x7f", b"\0\0\0\x7e"])
                data = data[:at] + patch + data[at + len(patch) :]
    return data


def prepare(folder):
    write_samples(folder)
    test_static_meshes.write_paints(folder)
    (folder / "painted.obj").write_text(test_static_meshes.PAINTED)
    (folder / "table.yaml").write_text(ARM.replace("arm.csv", "case.csv"))


def try_case(folder, reader, seed):
    """Returns whether the mutant loaded. Any other outcome than the two allowed is raised."""
    name, data, opened = SEEDS[reader]
    (folder / name).write_bytes(mutated(data, random.Random(f"{reader} {seed}")))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", skinning.SkinningWarning)
        try:
            character = skinning.load(folder / (opened or name))
            poses = [
                character.rest_pose,
                *(clip.sample(np.linspace(clip.start, clip.end, 3)) for clip in character.clips),
            ]
            shapes = [character.deform(pose, method=method) for pose in poses for method in ("lbs", "dqs")]
            if character.origin:  # An export reads all of the file, also what loading passes over.
                skinning.save(character, folder / "out.glb", clip=character.clips[-1:])
        except skinning.SkinningError:
            return False
    assert all(np.isfinite(shape).all() for shape in shapes), "the character deforms to NaN or infinity"
    return True


def main(seconds, first=1000):
    end, tried, faults = time.monotonic() + seconds, 0, set()
    with tempfile.TemporaryDirectory() as folder:
        prepare(Path(folder))
        for seed, reader in ((seed, reader) for seed in count(first) for reader in SEEDS):
            if (start := time.monotonic()) > end:
                break
            tried += 1
            try:
                try_case(Path(folder), reader, seed)
                assert time.monotonic() - start < 10 or seed == first, "it took more than ten seconds"
            except Exception as error:
                ours = [
                    each for each in traceback.extract_tb(error.__traceback__) if "site-packages" not in each.filename
                ]
                if (fault := (reader, Path(ours[-1].filename).name, ours[-1].lineno)) not in faults:
                    faults.add(fault)
                    print(f"seed {seed}: {fault}: {error!r:.200}", flush=True)
    print(f"{tried} inputs, {len(faults)} kinds of fault")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
