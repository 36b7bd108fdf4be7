"""Scene-file text: a pose as keys, and a starter scene for a character."""

import json
import os
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.character import Character
from skinning.errors import listing
from skinning.mesh import weighted_joints
from skinning.rig import Pose
from skinning.rig.baking import reach_of
from skinning.rig.spaces import axis_vector
from skinning.support.arrays import Floats
from skinning.support.names import printable


def _quoted(name: str) -> str:
    if re.fullmatch(r"[A-Za-z_][\w.]*", name, re.ASCII) and name.lower() not in ("null", "true", "false"):
        return name
    if name.isprintable():
        return "'" + name.replace("'", "''") + "'"
    return (
        '"'
        + "".join(
            each if each.isprintable() and each not in '"\\' else json.dumps(each)[1:-1].replace("\x7f", r"\u007f")
            for each in name
        )
        + '"'
    )


def _row(values: Floats, unit: float = 1.0) -> str:
    """Rounded to a ten-millionth of `unit`."""
    decimals = 7 - int(np.floor(np.log10(unit)))
    return "[" + ", ".join(f"{round(value, decimals) + 0:.9g}" for value in values.tolist()) + "]"


def pose_as_keys(pose: Pose, rest: Pose) -> str:
    """An entry for a scene's `clips` that holds this pose."""
    turns = quaternion.multiply(quaternion.conjugate(rest.rotations), pose.rotations)
    angles, shifts = np.degrees(rotation.to_euler(turns)), pose.translations - rest.translations
    factors = np.divide(pose.scales, rest.scales, out=np.ones_like(rest.scales), where=rest.scales != 0)
    keys = []
    for joint, (name, size) in enumerate(zip(rest.rig.names, reach_of(rest), strict=True)):
        parts = [f"rotate: {_row(angles[joint], 1000)}"] * bool(np.abs(angles[joint]).max() > 1e-4)
        parts += [f"translate: {_row(shifts[joint], size)}"] * bool(np.abs(shifts[joint]).max() > 1e-7 * size)
        parts += [f"scale: {_row(factors[joint])}"] * bool(np.abs(factors[joint] - 1).max() > 1e-6)
        if parts:
            keys.append(f"      {_quoted(name)}: [{{time: 0, {', '.join(parts)}}}]")
    morphs = [
        f"      {_quoted(name)}: [{{time: 0, weight: {weight:.7g}}}]"
        for name, weight, before in zip(rest.rig.morph_names, pose.morph_weights, rest.morph_weights, strict=True)
        if weight != before
    ]
    lines = [
        "  posed:  # This goes under clips:",
        "    space: joint",
        "    keys:" if keys else "    keys: {}",
        *keys,
        *["    morphs:"] * bool(morphs),
        *morphs,
    ]
    return "\n".join(lines) + "\n"


def starter_scene(character: Character, folder: Path | None = None, meshes: Sequence[str] = ()) -> str:
    """A scene that runs as it is, in `folder` or, without one, wherever it is saved."""
    path = os.path.abspath(character.source or "")
    if folder is not None and Path(path).drive == folder.absolute().drive:
        path = os.path.relpath(os.path.realpath(path), os.path.realpath(folder))
    file = _quoted(path.replace(os.sep, "/"))
    lines = ["version: 1", "", "# A path is absolute, or relative to this file."]
    if not character.meshes:
        lines += ["mesh: {shape: figure}", "", "clips:", "  borrowed:", f"    source: {file}"]
        return "\n".join(lines) + "\n"
    if len(character.rig.names) == 1 and not character.clips and not meshes:
        joint, axis, body = "middle", *_chain_through(character)
        lines += [f"mesh: {file}", *body, "weights: auto"]
    else:
        joint, axis = _something_to_bend(character)
        lines += [f"character: {file}", *[f"only_meshes: [{', '.join(map(_quoted, meshes))}]"] * bool(meshes)]
        lines += ["", *_inventory(character)]
    lines += [
        "",
        "clips:",
        "  bend:",
        "    space: model  # Turn about the model's axes, whatever the joint's own are.",
        "    keys:",
        f"      {_quoted(joint)}:",
        "        - {time: 0, ease: in-out}",
        f"        - {{time: 1, rotate: {{axis: {axis}, angle: 90}}, ease: in-out}}",
        "        - {time: 2}",
        "  # walk:",
        "  #   source: walk.bvh",
    ]
    return "\n".join(lines) + "\n"


def _chain_through(character: Character) -> tuple[str, list[str]]:
    """The axis to bend about, and two joints along the mesh's longest side."""
    points = character.deform(character.rest_pose).astype(np.float64)
    sides = np.ptp(points, axis=0)
    along, unit = points[:, sides.argmax()], 1000 * (sides.max() or 1)

    def section_centre(share: float) -> Floats:
        gaps = np.abs(along - along.min() - share * sides.max())
        near = points[gaps <= gaps.min() + 0.04 * sides.max()]
        return np.where(
            np.arange(3) == sides.argmax(), along.min() + share * sides.max(), (near.min(axis=0) + near.max(axis=0)) / 2
        )

    start, middle, end = (_row(section_centre(share), unit) for share in (0.05, 0.5, 0.95))
    return "x" if sides.argmax() == 2 else "z", [
        "joints:  # A first guess: move them to where the mesh should bend.",
        f"  - {{name: root, position: {start}}}",
        f"  - {{name: middle, parent: root, position: {middle}, tip: {end}}}",
    ]


def _something_to_bend(character: Character) -> tuple[str, str]:
    """An elbow if there is one, and the model axis that lies most across the bone before it."""
    rig, joints = character.rig, weighted_joints(character.meshes)
    middle = joints[len(joints) // 2] if len(joints) else character.meshes[0].binding.joints[0]
    joint = character.body.parts.get("left forearm", middle) if character.body else middle
    positions = rig.joint_positions(character.rest_pose)
    along = np.abs(positions[joint] - positions[max(rig.parents[joint], 0)])
    ahead = np.abs(axis_vector(character.facing[1]))
    return rig.names[joint], "xyz"[np.argmin(along - 0.3 * along.max() * ahead)]


def _inventory(character: Character) -> list[str]:
    kinds = {"Joints": character.rig.names, "Morphs": character.rig.morph_names, "Its own clips": character.clips.names}
    texts = [f"{kind}: {printable(listing(names, most=200))}" for kind, names in kinds.items() if names]
    return [
        f"# {line}"
        for text in texts
        for line in textwrap.wrap(text, 100, subsequent_indent="  ", break_on_hyphens=False)
    ]
