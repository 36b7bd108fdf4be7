"""`skinning info` and `skinning init`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from skinning.cli.console import opened, say, say_table
from skinning.cli.options import File, Json, Meshes, Motion
from skinning.errors import SkinningError, collecting_warnings, counted, listing

if TYPE_CHECKING:
    from skinning.character import Character


def info(file: File, as_json: Json = False, motion: Motion = None, meshes: Meshes = None) -> None:
    """List joints, meshes and clips, and what is wrong with them."""

    with collecting_warnings() as warnings:
        character = opened(file, motion=motion, meshes=meshes)
    facts = _facts(character, warnings)
    if as_json:
        print(json.dumps(facts, indent=2))
    else:
        _say_facts(character, facts)


def init(
    file: File,
    output: Annotated[Path | None, Option("--output", "-o", metavar="OUT", help="Write it to this new file.")] = None,
    meshes: Meshes = None,
) -> None:
    """Print a starter scene for a character, mesh or motion."""
    from skinning.scene.writing import starter_scene
    from skinning.support.files import replacing

    # A scene file is UTF-8, whatever the terminal's code page.
    text = starter_scene(opened(file, meshes=meshes), output and output.parent, meshes or ()).encode(
        errors="backslashreplace"
    )
    if output is None:
        sys.stdout.buffer.write(text)
    elif output.exists():
        raise SkinningError(f"{output}: it exists already")
    else:
        with replacing(output) as draft:
            draft.write_bytes(text)


def _facts(character: "Character", warnings: list[str]) -> dict[str, Any]:
    import numpy as np

    from skinning.mesh import weighted_joints

    rig, weighted = character.rig, set(weighted_joints(character.meshes).tolist())
    meshes: list[dict[str, Any]] = [
        {
            "name": mesh.name,
            "vertices": len(mesh.vertices),
            "faces": len(mesh.faces),
            "influences": int(np.count_nonzero(mesh.weights, axis=1).max(initial=0)),
            "parent": None if mesh.skinned else rig.names[mesh.binding.joints[0]],
            "textured": any(material.texture for material in mesh.materials),
        }
        for mesh in character.meshes
    ]
    problems = [warning.removeprefix(f"{character.source}: ") for warning in warnings]
    if crowded := [mesh["name"] for mesh in meshes if mesh["influences"] > 4]:
        problems.append(f"some vertices of {listing(crowded)} have more than 4 influences, which many engines cut to 4")
    if askew := dict.fromkeys(mesh.name for mesh in character.meshes if mesh.normal_correction() is not None):
        problems.append(f"the normals of {listing(askew)} are stored in other axes than the vertices")
    if not weighted:
        problems.append("no mesh is skinned, so every method gives the same result" if meshes else "it has no mesh")
    if not any(clip.moves for clip in character.clips):
        problems.append("it has no motion; --clip rom bends every joint, and --motion FILE borrows some")
    return {
        "file": str(character.source),
        "vertices": len(character.vertices),
        "faces": len(character.faces),
        "up": character.up,
        "body": character.body and {part: rig.names[joint] for part, joint in character.body.parts.items()},
        "facing": dict(zip(("up", "front"), character.facing, strict=True)),
        "unit": character.unit,
        "method": character.method,
        "joints": [
            {"name": name, "parent": rig.names[parent] if parent >= 0 else None, "weighted": joint in weighted}
            for joint, (name, parent) in enumerate(zip(rig.names, rig.parents, strict=True))
        ],
        "meshes": meshes,
        "morphs": list(rig.morph_names),
        "clips": [
            {"name": clip.name, "start": clip.start, "end": clip.end, "tracks": len(clip.tracks)}
            for clip in character.clips
        ],
        "omitted": list(character.omitted),
        "hidden": list(dict.fromkeys(mesh.name for mesh in character.hidden)),
        "outside_files": [str(file) for file in character.outside_files],
        "problems": problems,
    }


def _say_body(facts: dict[str, Any]) -> None:
    from skinning.rig.limbs import ARM, LEG

    if not (body := facts["body"]):
        say("No human body was found, so motion from other rigs is matched by joint names.")
        return
    say("A human body, with {up} up and its front towards {front}:".format(**facts["facing"]))
    say("  " + ", ".join(f"{part} {body[part]}" for part in ("hips", "chest", "head") if part in body))
    rows = [
        [f"  {part}", *(body.get(f"{side} {part}", "") for side in ("left", "right"))]
        for part in ("collar", *ARM, *LEG, "toes")
    ]
    fingers = [str(sum(part.startswith(side) and part.endswith("1") for part in body)) for side in ("left", "right")]
    say_table([["", "left", "right"], *(row for row in rows if any(row[1:])), ["  fingers", *fingers]])


def _say_facts(character: "Character", facts: dict[str, Any]) -> None:
    from skinning.rig.hierarchy import outline

    rig = character.rig
    say(f"{character.name}: {counted(facts['vertices'], 'vertex', 'vertices')}, {counted(facts['faces'], 'face')}")
    say(f"{character.up} is up, a unit is {character.unit:g} m, and it asks for {character.method}")
    say()
    say(f"{counted(len(rig.names), 'joint')} (* carries weight)")
    for joint, depth in outline(rig):
        say(f"{'  ' * min(depth + 1, 30)}{rig.names[joint]}{' *' * facts['joints'][joint]['weighted']}")
    say()
    _say_body(facts)

    meshes = [
        [
            each["name"],
            f"{each['vertices']:,}",
            f"{each['faces']:,}",
            f"rigid on {each['parent']}" if each["parent"] else str(each["influences"]),
        ]
        for each in facts["meshes"]
    ]
    clips = [
        [each["name"], f"{each['start']:.2f} s", f"{each['end']:.2f} s", str(each["tracks"])] for each in facts["clips"]
    ]
    for heading, rows in (
        (["mesh", "vertices", "faces", "influences"], meshes),
        (["clip", "start", "end", "tracks"], clips),
    ):
        if rows:
            say()
            say_table([heading, *rows])
    say()
    for title, names in (
        ("Morphs", rig.morph_names),
        ("Not read", character.omitted),
        ("From outside its folder", facts["outside_files"]),
    ):
        if names:
            say(f"{title}: {', '.join(names)}")
    for problem in facts["problems"]:
        say(f"Problem: {problem}")
    if not facts["problems"]:
        say("No problems found.")
