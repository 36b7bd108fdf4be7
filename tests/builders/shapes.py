import numpy as np


def tube(rings=9, sides=8, length=4.0, radius=0.5):
    """A closed tube along x, ring by ring."""
    x, angle = np.meshgrid(np.linspace(0, length, rings), np.arange(sides) * 2 * np.pi / sides, indexing="ij")
    vertices = np.stack([x, radius * np.cos(angle), radius * np.sin(angle)], axis=-1).reshape(-1, 3)
    faces = []
    for first in range(0, (rings - 1) * sides, sides):
        for side in range(sides):
            a, b = first + side, first + (side + 1) % sides
            faces += [(a, b, b + sides), (a, b + sides, a + sides)]
    last = (rings - 1) * sides
    for side in range(1, sides - 1):
        faces += [(0, side + 1, side), (last, last + side, last + side + 1)]
    return vertices, np.array(faces)


def elbow_weights(vertices, width=1.0):
    """Joint 0 gives way to joint 1 around x = 2."""
    share = np.clip((vertices[:, 0] - 2) / (2 * width) + 0.5, 0, 1)
    return np.tile([0, 1], (len(vertices), 1)), np.column_stack([1 - share, share])


def obj_text(vertices, faces):
    return "".join(f"v {x} {y} {z}\n" for x, y, z in vertices) + "".join(f"f {a} {b} {c}\n" for a, b, c in faces + 1)
