"""The ground under the character: its grid, and the shadow on it."""

import math

import numpy as np
from pyglet import gl

from skinning.render import gpu
from skinning.render.panes import Shot
from skinning.support.arrays import Floats

_POOL = 0.13


class Floor:
    def __init__(self, resources: gpu.Resources) -> None:
        self._program = resources.program(["floor.vert"], ["floor.frag"])
        self._shadow = resources.texture(np.zeros((1, 1, 4), np.uint8), smooth=True)

    def lay(self, shot: Shot, points: Floats, clip_from_stage: Floats) -> None:
        """Get ready for `draw`, with the shadow of those vertices. Cells are a round number of the file's unit."""
        subject, span = shot.subject, max(shot.camera.height, 0.5)
        stage_unit = math.hypot(*subject.stage_from_world[:3, 0])
        decade = stage_unit * 10 ** math.floor(math.log10(span / 6 / stage_unit))
        cell = max(step * decade for step in (1, 2, 5) if step * decade <= span / 5.999)
        target, (right, up, back) = shot.travelling_camera.target, shot.camera.axes
        # A level orthographic view would see the floor edge on, so it gets a wall, with a line at the floor's height.
        is_wall = shot.display.orthographic and shot.camera.pitch == 0
        plane, origin = np.array([right, up]) if is_wall else np.eye(3)[::2], np.array([0.0, shot.floor, 0.0])
        if is_wall:
            origin += (target @ back - 40 * shot.camera.distance) * back
        middle = plane @ (target - origin)
        centre = np.round(middle / cell) * cell  # The lines stay put when the camera moves.
        stage_from_ground = np.eye(4)
        stage_from_ground[:3, [0, 2, 3]] = np.column_stack([*(cell * plane), origin + centre @ plane])

        # From below, the floor would hide the character.
        is_above = back[1] > 0 if shot.display.orthographic else target[1] + shot.camera.distance * back[1] > shot.floor
        pixels, square = np.zeros((1, 1, 4), np.uint8), (0.0, 0.0, 1.0)
        if is_above and len(subject.character.faces):
            slant = 0.3 * right[::2] + 0.2 * np.array([right[2], -right[0]])  # away from the key lamp
            shadow = subject.caster.cast(points, subject.stage_from_world, shot.shown_vertices(), shot.floor, slant)
            pixels, square = shadow.pixels, (*((shadow.corner - centre) / cell), shadow.side / cell)
        gpu.paint(self._shadow, pixels)
        self._program.use(
            clip_from_ground=clip_from_stage @ stage_from_ground,
            reach=float(span / cell),
            middle=tuple((middle - centre) / cell),
            pool=_POOL * bool(is_above),
            shadow_square=square,
        )

    def draw(self) -> None:
        gpu.bind(self._shadow)
        self._program.use()
        gl.glDrawArrays(gl.GL_TRIANGLE_STRIP, 0, 4)
