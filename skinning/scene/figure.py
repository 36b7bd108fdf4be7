"""The built-in figure: a person 1.8 m tall in a T-pose, facing +z, in one closed skin.

The body is a smooth union of ellipsoids and tapered capsules. Only its left half, at +x, is written out.
"""

from functools import cache, reduce

import numpy as np

from skinning.formats.static_meshes import rigid_mesh
from skinning.mesh import Mesh
from skinning.scene.isosurface import isosurface
from skinning.scene.schema import Joint
from skinning.support.arrays import Floats, dot

Point = tuple[float, float, float]

# Elbows and knees are slightly bent, which tells `reach` which way they fold.
_SHOULDER, _ELBOW, _WRIST = (0.185, 1.44, -0.01), (0.47, 1.44, -0.025), (0.73, 1.44, -0.01)
_HIP, _KNEE, _ANKLE = (0.09, 0.93, 0.0), (0.105, 0.51, 0.015), (0.11, 0.085, -0.02)

_SKELETON: list[tuple[str, str | None, Point, Point | None]] = [
    ("hips", None, (0, 0.98, 0), None),
    ("spine", "hips", (0, 1.09, 0), None),
    ("chest", "spine", (0, 1.25, -0.005), None),
    ("neck", "chest", (0, 1.5, -0.02), None),
    ("head", "neck", (0, 1.6, -0.005), (0, 1.74, 0.015)),
    ("shoulder.L", "chest", (0.04, 1.45, -0.01), None),
    ("upper_arm.L", "shoulder.L", _SHOULDER, None),
    ("forearm.L", "upper_arm.L", _ELBOW, None),
    ("hand.L", "forearm.L", _WRIST, (0.87, 1.44, -0.005)),
    ("thigh.L", "hips", _HIP, None),
    ("shin.L", "thigh.L", _KNEE, None),
    ("foot.L", "shin.L", _ANKLE, None),
    ("toes.L", "foot.L", (0.118, 0.028, 0.1), (0.12, 0.022, 0.16)),
]


def joints() -> list[Joint]:
    left = [
        Joint(name=name, parent=parent, position=list(at), tip=tip and list(tip)) for name, parent, at, tip in _SKELETON
    ]
    right = [
        Joint(
            name=joint.name.replace(".L", ".R"),
            parent=joint.parent and joint.parent.replace(".L", ".R"),
            position=[-joint.position[0], *joint.position[1:]],
            tip=joint.tip and [-joint.tip[0], *joint.tip[1:]],
        )
        for joint in left
        if joint.name.endswith(".L")
    ]
    return left + right


@cache
def mesh() -> Mesh:
    return rigid_mesh(
        "figure", *isosurface(_distance, np.array([-0.96, -0.04, -0.18]), np.array([0.96, 1.84, 0.22]), 0.012)
    )


def _union(rounding: float, *distances: Floats) -> Floats:
    def pair(a: Floats, b: Floats) -> Floats:
        return np.minimum(a, b) - np.maximum(1 - np.abs(a - b) / rounding, 0) ** 3 * rounding / 6

    return reduce(pair, distances)


def _distance(points: Floats) -> Floats:
    half = np.concatenate([np.abs(points[..., :1]), points[..., 1:]], axis=-1)

    def blob(centre: Point, radii: Point) -> Floats:
        scaled = (half - centre) / radii
        outer, inner = np.sqrt(dot(scaled, scaled)), np.sqrt(dot(scaled / radii, scaled / radii))
        return ((outer - 1) * (outer + 1e-9) / (inner + 1e-9))[..., 0]

    def rod(start: Point, end: Point, start_radius: float, end_radius: float) -> Floats:
        along, offset = np.subtract(end, start), half - start
        share = np.clip(offset @ along / (along @ along), 0, 1)
        return (
            np.linalg.norm(offset - share[..., None] * along, axis=-1)
            - start_radius
            - share * (end_radius - start_radius)
        )

    trunk = _union(
        0.09,
        blob((0, 1.325, 0.0), (0.15, 0.175, 0.108)),  # ribs
        blob((0, 1.12, 0.005), (0.122, 0.15, 0.09)),  # waist
        blob((0, 0.97, -0.005), (0.145, 0.11, 0.098)),  # pelvis
    )
    trunk = _union(
        0.05,
        trunk,
        blob((0.062, 1.38, 0.045), (0.09, 0.065, 0.052)),  # chest
        blob((0.075, 1.38, -0.05), (0.085, 0.1, 0.055)),  # shoulder blade
        blob((0.068, 0.93, -0.045), (0.08, 0.09, 0.075)),  # buttock
        rod((0.0, 1.49, -0.03), (0.16, 1.455, -0.015), 0.045, 0.038),  # slope of the shoulder
        rod((0, 1.48, -0.02), (0, 1.62, -0.002), 0.052, 0.047),  # neck
    )
    head = _union(0.05, blob((0, 1.708, 0.0), (0.076, 0.09, 0.096)), blob((0, 1.648, 0.03), (0.06, 0.082, 0.068)))
    head = _union(0.025, head, rod((0, 1.69, 0.09), (0, 1.66, 0.103), 0.006, 0.011))  # nose
    arm = _union(
        0.035,
        blob((0.2, 1.445, -0.01), (0.08, 0.056, 0.058)),  # deltoid
        rod(_SHOULDER, _ELBOW, 0.046, 0.033),
        blob((0.335, 1.438, -0.013), (0.11, 0.045, 0.05)),  # biceps and triceps
        rod((0.5, 1.44, -0.023), _WRIST, 0.032, 0.023),
        blob((0.545, 1.44, -0.02), (0.1, 0.038, 0.043)),  # forearm
        blob((0.795, 1.44, -0.006), (0.062, 0.019, 0.043)),  # palm
        blob((0.86, 1.436, -0.006), (0.058, 0.015, 0.039)),  # fingers
    )
    arm = _union(0.02, arm, rod((0.765, 1.435, 0.018), (0.822, 1.428, 0.068), 0.017, 0.012))  # thumb
    leg = _union(
        0.04,
        rod((0.094, 0.9, 0.0), _KNEE, 0.076, 0.045),
        blob((0.102, 0.73, 0.012), (0.07, 0.18, 0.08)),  # thigh
        rod((0.105, 0.47, 0.01), _ANKLE, 0.044, 0.03),
        blob((0.107, 0.36, -0.015), (0.052, 0.125, 0.058)),  # calf
        rod((0.11, 0.036, -0.04), (0.118, 0.028, 0.09), 0.034, 0.027),  # sole
        rod(_ANKLE, (0.118, 0.03, 0.09), 0.032, 0.024),  # instep
        blob((0.12, 0.022, 0.115), (0.046, 0.021, 0.07)),  # toes
    )
    return _union(0.04, trunk, head, arm, leg)
