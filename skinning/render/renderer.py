"""Draws a shot. The window and the offscreen renderer both draw through this."""

import numpy as np
from pyglet import gl

from skinning.analysis import MEASURES, Reading
from skinning.render import gpu
from skinning.render.floor import Floor
from skinning.render.gpu_materials import HEAT_UNIT, Coat, Surfaces
from skinning.render.gpu_mesh import GpuMesh
from skinning.render.labels import Labels, heat_scale
from skinning.render.panes import Rect, Shot, pane_rects
from skinning.render.subject import Subject
from skinning.render.text import BACKGROUND
from skinning.render.textures import heat_colors
from skinning.support.arrays import Floats

_BACKGROUND, _BORDER = (*(part / 255 for part in BACKGROUND), 1.0), (0.08, 0.085, 0.1, 1.0)


class Renderer:
    def __init__(self) -> None:
        self._resources = resources = gpu.Resources()
        self._surfaces, self._floor = Surfaces(resources), Floor(resources)
        self._bone = resources.program(["bone.vert"], ["bone.frag"])
        self._heat_colors = resources.texture(heat_colors(256), smooth=True, srgb=True)
        self._labels = Labels(resources)
        self._no_vertices, self._bone_array = resources.make("VertexArrays"), resources.make("VertexArrays")
        gl.glBindVertexArray(self._bone_array)
        self._bone_buffers = [resources.attribute(at, width, per_instance=True) for at, width in enumerate((3, 3, 1))]
        self._models: dict[Subject, GpuMesh] = {}
        self._canvas: gpu.Canvas | None = None

    def draw(self, shot: Shot, size: tuple[int, int], letter: int) -> gpu.Canvas:
        """Draw at `size` pixels, with small text `letter` pixels high."""
        canvas, panes = self._canvas_of(size), pane_rects(len(shot.panes), *size)
        files, each = (shot, shot.against) if shot.against else (shot,), len(shot.display.panes)
        self._keep_models([file.subject for file in files])
        canvas.begin()
        gl.glClearColor(*_BORDER)
        gl.glClear(gl.GL_COLOR_BUFFER_BIT)
        gl.glBlendFunc(gl.GL_SRC_ALPHA, gl.GL_ONE_MINUS_SRC_ALPHA)
        gl.glDepthFunc(gl.GL_LEQUAL)
        gl.glClearColor(*_BACKGROUND)
        gl.glEnable(gl.GL_SCISSOR_TEST)
        for index, file in enumerate(files):
            self._draw_file(file, panes[index * each :][:each], letter)
        gl.glDisable(gl.GL_SCISSOR_TEST)
        _set_state(depth_test=False, solid=False)
        gl.glBindVertexArray(self._no_vertices)
        if shot.display.captions:
            self._labels.draw(shot, panes, size, letter)
        return canvas

    def _draw_file(self, shot: Shot, panes: list[Rect], letter: int) -> None:
        subject, display, model = shot.subject, shot.display, self._models.get(shot.subject)
        readings = subject.gauge.read(shot.pose, display.methods) if model and display.show in MEASURES else []
        bones = self._set_bones(shot) if display.skeleton else 0
        view_from_stage, projection = shot.view_from_stage(), shot.clip_from_view(panes[0])
        view_from_world = view_from_stage @ subject.stage_from_world
        self._surfaces.shared.update(
            view_from_world=view_from_world, clip_from_view=projection, orthographic=bool(display.orthographic)
        )
        # The methods differ too little to matter to a soft shadow, or to the order of the triangles.
        needs_points = model and (display.grid or model.has_veils)
        points = subject.character.deform(shot.pose, method="lbs") if needs_points else subject.rest_points
        if display.grid:
            self._floor.lay(shot, points, projection @ view_from_stage)
        if model:
            model.set_pose(shot.pose, shot.hidden)
        if model and model.has_veils:
            model.sort_veils(points @ view_from_world[2, :3])
        for index, pane in enumerate(panes):
            gl.glViewport(*pane)
            gl.glScissor(*pane)
            _set_state(depth_test=True, solid=True)
            gl.glClear(gl.GL_COLOR_BUFFER_BIT | gl.GL_DEPTH_BUFFER_BIT)
            if model:
                self._draw_solid(shot, model, display.panes[index], readings[index] if readings else None)
            _set_state(depth_test=True, solid=False)
            if display.grid:
                gl.glBindVertexArray(self._no_vertices)
                self._floor.draw()
            if model:
                self._draw_see_through(shot, model)
            if bones:
                self._draw_bones(bones, projection @ view_from_world, pane, letter)

    def _canvas_of(self, size: tuple[int, int]) -> gpu.Canvas:
        if self._canvas is None or self._canvas.size != size:
            if self._canvas:
                self._canvas.free()
            self._canvas = None
            self._canvas = gpu.Canvas(*size)
        return self._canvas

    def _keep_models(self, subjects: list[Subject]) -> None:
        for gone in self._models.keys() - set(subjects):
            self._models.pop(gone).free()
        for subject in subjects:
            if subject not in self._models and len(subject.character.faces):
                self._models[subject] = GpuMesh(subject)

    def _draw_solid(self, shot: Shot, model: GpuMesh, method: str, reading: Reading | None) -> None:
        display = shot.display
        self._surfaces.shared["method"] = model.prepare(method, display.gpu and not display.show)
        if display.show:
            values = reading.at_vertices(display.show) if reading and display.show in MEASURES else _weights(shot)
            model.set_heat(values / heat_scale(display))
            gpu.bind(self._heat_colors, HEAT_UNIT)
        if not display.xray:
            # Pushed back a little, so that wires and a ghost on the same surface win.
            gpu.switch(gl.GL_POLYGON_OFFSET_FILL, display.wireframe or display.overlay)
            gl.glPolygonOffset(1, 2)
            model.draw(self._surfaces, Coat("heat" if display.show else display.style))
            gl.glDisable(gl.GL_POLYGON_OFFSET_FILL)

    def _draw_see_through(self, shot: Shot, model: GpuMesh) -> None:
        display, surfaces = shot.display, self._surfaces
        style = "heat" if display.show else display.style
        model.draw(surfaces, Coat(style, "whole", xray=True) if display.xray else Coat(style, "veil"))
        if display.wireframe:
            gl.glPolygonMode(gl.GL_FRONT_AND_BACK, gl.GL_LINE)
            model.draw(surfaces, Coat("wire", "whole", 0.45))
            gl.glPolygonMode(gl.GL_FRONT_AND_BACK, gl.GL_FILL)
        if display.overlay:
            surfaces.shared["method"] = model.prepare(display.methods[1], display.gpu)
            model.draw(surfaces, Coat("ghost", "whole", 0.75))
            gl.glDepthFunc(gl.GL_GREATER)  # Fainter where it lies inside the solid one.
            model.draw(surfaces, Coat("ghost", "whole", 0.2))
            gl.glDepthFunc(gl.GL_LEQUAL)

    def _set_bones(self, shot: Shot) -> int:
        rig, bones = shot.subject.character.rig, shot.subject.bones
        worlds = rig.world_matrices(shot.pose)
        heads, tails = bones.segments(worlds)
        selected = np.zeros(len(heads))
        if shot.display.joint is not None:  # Drawn again on top, as a dot if it has no bone.
            joint = rig.index(shot.display.joint)
            own = np.vstack([tails[bones.joints == joint], worlds[joint, :3, 3]])
            heads, tails = np.vstack([heads, np.broadcast_to(own[-1], own.shape)]), np.vstack([tails, own])
            selected = np.append(selected, np.ones(len(own)))
        for buffer, values in zip(self._bone_buffers, (heads, tails, selected), strict=True):
            gpu.fill(buffer, values)
        return len(heads)

    def _draw_bones(self, count: int, clip_from_world: Floats, pane: Rect, letter: int) -> None:
        _set_state(depth_test=False, solid=False)
        self._bone.use(clip_from_world=clip_from_world, viewport=(pane.width, pane.height), radius=0.27 * letter)
        gl.glBindVertexArray(self._bone_array)
        gl.glDrawArraysInstanced(gl.GL_TRIANGLE_STRIP, 0, 4, count)

    def free(self) -> None:
        gl.glUseProgram(0)  # A program in use is not deleted.
        for owner in (*self._models.values(), self._canvas, self._resources):
            if owner:
                owner.free()
        self._models, self._canvas = {}, None


def _set_state(*, depth_test: bool, solid: bool) -> None:
    gpu.switch(gl.GL_DEPTH_TEST, depth_test)
    gpu.switch(gl.GL_BLEND, not solid)
    gl.glDepthMask(solid)


def _weights(shot: Shot) -> Floats:
    character = shot.subject.character
    joint = -1 if shot.display.joint is None else character.rig.index(shot.display.joint)
    return np.sum(character.skin.weights * (character.binding.joints == joint)[character.skin.joints], axis=1)
