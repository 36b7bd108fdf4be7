"""The mouse in the panes: picking, posing and moving the camera."""

from dataclasses import dataclass

from pyglet.window import key, mouse

from skinning.render.panes import Rect
from skinning.viewer import posing
from skinning.viewer.session import Session

_CLICK = 4  # pixels that a click may slip


@dataclass
class Gesture:
    """From a button's press to its release. Places are pixels of the picture."""

    session: Session
    pane: Rect
    button: int
    modifiers: int
    place: tuple[float, float]
    picked: str | None
    dragging: bool = False

    def move_to(self, x: float, y: float) -> None:
        session, (right, up) = self.session, (x - self.place[0], y - self.place[1])
        self.dragging = self.dragging or abs(right) + abs(up) > _CLICK
        if not self.dragging or session.camera is None:
            return
        right, up = right / self.pane.height, up / self.pane.height
        alt, shift = self.modifiers & (key.MOD_ALT | key.MOD_OPTION), self.modifiers & key.MOD_SHIFT
        if self.button == mouse.LEFT and not alt and self.picked is not None and self.picked == session.posed_joint:
            shot = session.shot()
            if shift:
                axis, angle = posing.bone_axis(shot, self.picked), 8 * right
            else:
                axis, angle = posing.swing(shot, self.pane, self.picked, self.place, (x, y))
            session.edits.turn(shot.pose, self.picked, axis, angle)
        elif self.button == mouse.RIGHT and alt:
            session.camera = session.camera.zoomed(8 ** (right - up))
        elif self.button == mouse.RIGHT or shift or (self.button == mouse.MIDDLE and alt):
            session.camera = session.camera.panned(-right, -up)
        else:
            session.camera = session.camera.orbited(-240 * right, -240 * up)
        self.place = x, y

    def release(self) -> None:
        if self.button == mouse.LEFT and not self.dragging:
            self.session.change(joint=self.picked, skeleton=self.session.display.skeleton or self.picked is not None)
