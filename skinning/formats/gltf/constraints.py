"""A rig's constraints, from and to the extension `VRMC_node_constraint`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from skinning.errors import SkinningError, warn
from skinning.formats.gltf.builder import Builder, extensions_of
from skinning.formats.gltf.schema import Document
from skinning.rig import Pose, Rig
from skinning.rig.constraints import KINDS, Constraint

_EXTENSION = "VRMC_node_constraint"


def with_constraints(rest: Pose, document: Document, joints: Mapping[int, int]) -> Pose:
    """`joints` leads from a node to its position in the rig."""
    constraints = []
    for node, joint in joints.items():
        given = document.nodes[node].constraint
        rules: list[tuple[str, Any]] = [(kind, getattr(given and given.constraint, kind, None)) for kind in KINDS]
        for kind, rule in [each for each in rules if each[1]][:1]:
            if rule.source not in joints:
                warn(f'the constraint on "{rest.rig.names[joint]}" is not followed: its source is outside the rig')
                continue
            name, source = rule.aim_axis if kind == "aim" else rule.roll_axis, joints[rule.source]
            axis = np.eye(3)["XYZ".index(name[-1])] * (-1 if name.startswith("Negative") else 1)
            own, theirs = map(tuple, rest.rotations[[joint, source]].tolist())
            constraints.append(
                Constraint(joint, source, kind, min(max(rule.weight, 0), 1), own, theirs, tuple(axis.tolist()))
            )
    try:
        return replace(rest, rig=replace(rest.rig, constraints=tuple(constraints))) if constraints else rest
    except SkinningError as error:
        warn(f"no constraint is followed, since {error}")
        return rest


def write_constraints(builder: Builder, rig: Rig, node_of: Sequence[int]) -> None:
    """Those that the source file had stay as it has them."""
    for each in rig.constraints:
        rule: dict[str, Any] = {"source": node_of[each.source], "weight": each.weight}
        letter = "XYZ"[np.abs(each.axis).argmax()]
        rule |= {"rollAxis": letter} if each.kind == "roll" else {}
        rule |= {"aimAxis": f"{'Negative' if min(each.axis) < 0 else 'Positive'}{letter}"} if each.kind == "aim" else {}
        node = builder.lists["nodes"][node_of[each.joint]]
        node["extensions"] = {
            _EXTENSION: {"specVersion": "1.0", "constraint": {each.kind: rule}},
            **extensions_of(node),
        }
        builder.use(_EXTENSION)
