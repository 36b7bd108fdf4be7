"""Handles on the selected joint that turn and move it."""

import numpy as np
from imgui_bundle import imgui, imguizmo

from skinning.algebra import affine, quaternion, rotation
from skinning.render.panes import Rect, Shot
from skinning.rig.spaces import turning_frames
from skinning.support.arrays import Floats
from skinning.viewer.session import Session

_guizmo = imguizmo.im_guizmo
_OPERATIONS = {"rotate": _guizmo.OPERATION.rotate, "translate": _guizmo.OPERATION.translate}
_RADIUS = 60  # pixels, at a scale of 1


def _matrix(matrix: Floats) -> imguizmo.im_guizmo.Matrix16:
    return _guizmo.Matrix16(matrix.T.ravel().tolist())


class Gizmo:
    """It lives in the view's space, where the numbers suit single precision whatever the file's unit."""

    def __init__(self) -> None:
        self._view_from_handle: Floats = np.eye(4)
        self.is_held = self.is_pointed_at = False

    def draw(self, session: Session, shot: Shot, pane: Rect, box: tuple[float, ...], scale: float) -> None:
        """`box` is the pane in imgui's terms: left, top, width and height."""
        joint, was_held = session.posed_joint, self.is_held
        self.is_held = self.is_pointed_at = False
        _guizmo.begin_frame()
        if joint is None or session.handles not in _OPERATIONS:
            _guizmo.enable(False)  # This ends a drag.
            return
        pose, view_from_world = shot.pose, shot.view_from_stage() @ shot.subject.stage_from_world
        if not was_held:
            index, linear = pose.rig.index(joint), view_from_world[:3, :3]
            place = affine.transform(view_from_world, pose.rig.joint_positions(pose)[index])
            self._view_from_handle = affine.compose(place, turning_frames(pose)[index])
            self._view_from_handle[:3, :3] = linear / np.linalg.norm(linear[0]) @ self._view_from_handle[:3, :3]

        _guizmo.enable(True)
        style = _guizmo.get_style()
        style.rotation_line_thickness = style.translation_line_thickness = 3.5 * scale
        style.rotation_outer_line_thickness, style.translation_line_arrow_size = 2 * scale, 7 * scale
        _guizmo.set_drawlist(imgui.get_background_draw_list())
        _guizmo.set_rect(*box)
        _guizmo.set_orthographic(bool(shot.display.orthographic))
        _guizmo.set_gizmo_size_clip_space(2 * min(_RADIUS * scale, min(box[2:]) / 4) / max(box[2:]))
        handle, operation = _matrix(self._view_from_handle), _OPERATIONS[session.handles]
        is_moved = _guizmo.manipulate(
            _matrix(np.eye(4)), _matrix(shot.clip_from_view(pane)), operation, _guizmo.MODE.local, handle
        )
        self.is_held, self.is_pointed_at = _guizmo.is_using(), _guizmo.is_over(operation)
        moved = np.array(handle.values, float).reshape(4, 4).T
        if self.is_held:
            session.playback.playing = False
        if not (is_moved and np.isfinite(moved).all()):
            return
        before, self._view_from_handle = self._view_from_handle, moved
        if session.handles == "translate":
            session.edits.shift(pose, joint, np.linalg.solve(view_from_world[:3, :3], (moved - before)[:3, 3]))
        else:  # The handle has the joint's axes, so its own turn is the joint's.
            turns = rotation.nearest(np.array([before[:3, :3], moved[:3, :3]]))
            session.edits.turn_locally(joint, quaternion.multiply(quaternion.conjugate(turns[0]), turns[1]))
