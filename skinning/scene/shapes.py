"""The built-in tube."""

import numpy as np

from skinning.algebra import quaternion, rotation
from skinning.formats.static_meshes import rigid_mesh
from skinning.mesh import Mesh
from skinning.scene.schema import Shape


def tube(shape: Shape) -> Mesh:
    """Ring by ring from start to end, then each cap: a copy of its rim, for a sharp edge, and its centre."""
    along, sides = np.subtract(shape.end, shape.start), shape.sides
    turn = rotation.between((1.0, 0.0, 0.0), along)
    angles = 2 * np.pi * np.arange(sides) / sides
    outward = quaternion.rotate(turn, np.column_stack([np.zeros(sides), np.cos(angles), np.sin(angles)]))
    centres = np.linspace(shape.start, shape.end, shape.rings)
    rings = centres[:, None] + shape.radius * outward
    vertices = np.concatenate([*rings, rings[0], centres[:1], rings[-1], centres[-1:]])

    here, beside = np.arange(sides), np.roll(np.arange(sides), -1)
    quad = np.column_stack([here, beside, beside + sides, here, beside + sides, here + sides]).reshape(-1, 3)
    wall = (sides * np.arange(shape.rings - 1)[:, None, None] + quad).reshape(-1, 3)
    cap = np.column_stack([here, beside, np.full(sides, sides)]) + shape.rings * sides
    return rigid_mesh("tube", vertices, np.concatenate([wall, cap[:, ::-1], cap + sides + 1]))
