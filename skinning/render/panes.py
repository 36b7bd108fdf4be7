"""Where the panes lie in a picture, and how a point of the world lands in one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skinning.render.camera import Camera, Room, clip_from_view
from skinning.render.display import Display
from skinning.render.figures import Figures
from skinning.render.subject import Subject
from skinning.rig import Clip, Pose
from skinning.support.arrays import Bools, Floats

_GAP = 2


class Rect(NamedTuple):
    """Pixels, from the lower left."""

    x: int
    y: int
    width: int
    height: int

    @property
    def aspect(self) -> float:
        return self.width / self.height

    def room(self, letter: int) -> Room:
        """Three lines of label stand above the character, and a legend below it."""
        return Room(self.aspect, min(max(1 - 9 * letter / self.height, 0.5), 0.84 if letter else 0.94))

    def holds(self, x: float, y: float) -> bool:
        return 0 <= x - self.x < self.width and 0 <= y - self.y < self.height


def pane_grid(count: int) -> tuple[int, int]:
    """Columns and rows."""
    return (count, 1) if count <= 3 else ((count + 1) // 2, 2)


def pane_rects(count: int, width: int, height: int) -> list[Rect]:
    """In reading order, and all of one size, so that the same pose fills the same pixels in each."""
    columns, rows = pane_grid(count)
    wide, high = (max((width - _GAP * (columns - 1)) // columns, 1), max((height - _GAP * (rows - 1)) // rows, 1))
    return [
        Rect(at % columns * (wide + _GAP), (rows - 1 - at // columns) * (high + _GAP), wide, high)
        for at in range(count)
    ]


def caption(subject: Subject, clip: Clip, time: float) -> str:
    return f"{subject.character.name}   {clip.name}   {time:.2f} s"


class Shot(NamedTuple):
    """Everything that decides one picture."""

    subject: Subject
    display: Display
    pose: Pose
    camera: Camera
    floor: float  # the ground's height on the stage
    caption: str
    figures: Figures | None = None
    marked: int | None = None  # a vertex to draw a ring around
    hidden: frozenset[str] = frozenset()  # names of meshes
    against: "Shot | None" = None  # the same of a second file

    @property
    def panes(self) -> list[tuple["Shot", str]]:
        """The file and the method of each pane."""
        files = (self, self.against) if self.against else (self,)
        return [(shot, method) for shot in files for method in self.display.panes]

    def beside(self, subject: Subject, pose: Pose, figures: Figures | None) -> "Shot":
        """This shot with a second file's next to it."""
        joint = self.display.joint if self.display.joint in pose.rig.names else None
        other = self._replace(
            subject=subject, display=replace(self.display, joint=joint), pose=pose, figures=figures, marked=None
        )
        return self._replace(against=other)

    @property
    def travelling_camera(self) -> Camera:
        travel = self.subject.travel(self.pose) if self.display.follow else 0
        return replace(self.camera, target=self.camera.target + travel)

    def view_from_stage(self) -> Floats:
        return self.travelling_camera.view_from_stage()

    def clip_from_view(self, pane: Rect) -> Floats:
        return clip_from_view(pane.aspect, self.display.orthographic)

    def on_screen(self, pane: Rect, points: Floats) -> Floats:
        """`(N, 3)`: x and y in pixels, and a depth from -1 to 1. A point behind the camera lands far away."""
        matrix = self.clip_from_view(pane) @ self.view_from_stage() @ self.subject.stage_from_world
        x, y, z, w = matrix[:, :3] @ points.T + matrix[:, 3:]
        w = np.maximum(w, 1e-9)
        return np.column_stack(
            [(x / w + 1) * (pane.width / 2) + pane.x, (y / w + 1) * (pane.height / 2) + pane.y, z / w]
        )

    def shown_vertices(self) -> Bools:
        character = self.subject.character
        return np.repeat([mesh.name not in self.hidden for mesh in character.meshes], np.diff(character.mesh_starts))
