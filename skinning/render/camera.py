"""An orbiting camera in the stage's space, where y is up and the character faces z."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from skinning.support.arrays import Floats

_TANGENT = np.tan(np.radians(14))  # of half the vertical field of view


@dataclass(frozen=True, eq=False)
class Camera:
    target: Floats
    distance: float
    yaw: float  # degrees
    pitch: float

    @property
    def axes(self) -> Floats:
        """Rows: to the right, up, and towards the eye."""
        yaw, pitch = np.radians([self.yaw, self.pitch])
        (cy, cp), (sy, sp) = np.cos([yaw, pitch]), np.sin([yaw, pitch])
        return np.array([[cy, 0, -sy], [-sy * sp, cp, -cy * sp], [sy * cp, sp, cy * cp]])

    def view_from_stage(self) -> Floats:
        """The view's unit is the distance to the target, so that shaders see the same numbers at any size."""
        matrix = np.eye(4)
        matrix[:3, :3] = self.axes / self.distance
        matrix[:3, 3] = -matrix[:3, :3] @ self.target - (0, 0, 1)
        return matrix

    def orbited(self, right: float, up: float) -> "Camera":
        return replace(self, yaw=self.yaw + right, pitch=float(np.clip(self.pitch + up, -90, 90)))

    def panned(self, right: float, up: float) -> "Camera":
        """Moved by shares of the pane's height."""
        return replace(self, target=self.target + self.height * np.array([right, up]) @ self.axes[:2])

    def zoomed(self, factor: float) -> "Camera":
        return replace(self, distance=float(np.clip(self.distance / factor, 1e-4, 1e4)))

    @property
    def height(self) -> float:
        """What the pane's height spans at the target."""
        return 2 * _TANGENT * self.distance


class Room(NamedTuple):
    """The part of a pane that labels leave free."""

    aspect: float = 1.0  # of the whole pane
    height: float = 0.8  # as a share of the pane's


def clip_from_view(aspect: float, orthographic: bool) -> Floats:
    """Both projections show what lies at the target at the same size."""
    if orthographic:
        return np.diag([1 / (_TANGENT * aspect), 1 / _TANGENT, -1 / 50, 1])
    near, far = 0.05, 200.0
    matrix = np.diag([1 / (_TANGENT * aspect), 1 / _TANGENT, (far + near) / (near - far), 0])
    matrix[2, 3], matrix[3, 2] = 2 * far * near / (near - far), -1
    return matrix


def looking(target: Floats, offset: Floats) -> Camera:
    """The camera whose eye lies at `target + offset`."""
    x, y, z = offset
    yaw, pitch = np.degrees(np.arctan2([x, y], [z, np.hypot(x, z)]))
    return Camera(target, float(np.linalg.norm(offset)), float(yaw), float(pitch))


def framing(points: Floats, yaw: float, pitch: float, room: Room, orthographic: bool) -> Camera:
    """The nearest camera that has all `(N, 3)` points within the room."""
    camera = Camera(np.zeros(3), 1.0, yaw, pitch)
    seen = points @ camera.axes.T
    slopes = _TANGENT * np.array([0.9 * room.aspect, room.height])
    if orthographic:
        low, high = seen.min(axis=0), seen.max(axis=0)
        distance = max(((high - low)[:2] / (2 * slopes)).max(), (high - low)[2] / 50, 1e-4)
        return replace(camera, target=(low + high) / 2 @ camera.axes, distance=float(distance))
    # Each side of the view is a plane, pushed inwards until it touches a point.
    high, low = ((seen[:, :2] + slopes * seen[:, 2:]).max(axis=0), (seen[:, :2] - slopes * seen[:, 2:]).min(axis=0))
    middle, eye = (seen[:, 2].min() + seen[:, 2].max()) / 2, ((high - low) / (2 * slopes)).max()
    distance = max(eye - middle, 1.2 * (seen[:, 2].max() - middle), 1e-4)
    return replace(camera, target=np.append((high + low) / 2, middle) @ camera.axes, distance=float(distance))
