"""The words on a picture: each pane's method and figures, the caption and the legend."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np
from pyglet import gl

from skinning.analysis import MEASURES
from skinning.blend.custom import method_title
from skinning.render import gpu
from skinning.render.display import Display
from skinning.render.panes import Rect, Shot
from skinning.render.text import BRIGHT, DIM, GHOST, legend, lettered, ring
from skinning.render.textures import Pixels


def heat_scale(display: Display) -> float:
    return display.scale or (MEASURES[display.show].scale if display.show in MEASURES else 1.0)


class Labels:
    def __init__(self, resources: gpu.Resources) -> None:
        self._resources = resources
        self._program = resources.program(["sprite.vert"], ["sprite.frag"])
        self._sprites: dict[Hashable, tuple[int, Hashable, int, int]] = {}  # texture, content, width, height
        self._size = 1, 1

    def draw(self, shot: Shot, panes: Sequence[Rect], size: tuple[int, int], letter: int) -> None:
        self._size, display, margin = size, shot.display, letter
        gl.glViewport(0, 0, *size)
        if shot.marked is not None:
            self._mark(shot, panes)
        for index, (pane, (own, method)) in enumerate(zip(panes, shot.panes, strict=True)):
            x, top, room = pane.x + margin, pane.y + pane.height - margin // 2, pane.width - 2 * margin
            for layer in range(1 + display.overlay):
                method, color = (display.methods[1], GHOST) if layer else (method, BRIGHT)
                big, name, title = round(1.45 * letter), method.upper(), method_title(method)
                if shot.against:
                    name, title = ("Before" if own is shot else "After"), f"{own.subject.character.name}, {name}"
                width, height = self._text((index, layer, "name"), name, big, color, room, x, top)
                if room - width > 6 * letter:
                    title += ", as a ghost" * layer
                    self._text(
                        (index, layer, "title"),
                        title,
                        letter,
                        DIM,
                        room - width - margin // 2,
                        x + width + margin // 3,
                        top - big + letter,
                    )
                top -= height
                for row, line in enumerate(_figures(own, method)):
                    top -= self._text((index, layer, row), line, letter, DIM, room, x, top)[1]

        last = panes[-1]
        self._text(
            "caption",
            shot.caption,
            letter,
            DIM,
            last.width - 2 * margin if not display.show or len(panes) > 1 else last.width // 3,
            margin,
            round(1.9 * letter),
        )
        if display.show:
            content = (*_legend_words(display), letter, last.width - 2 * margin if len(panes) > 1 else last.width // 2)
            texture, width, height = self._sprite("legend", content, partial(legend, *content))
            self._place(texture, last.x + last.width - margin - width, height + margin // 2, width, height)

    def _mark(self, shot: Shot, panes: Sequence[Rect]) -> None:
        """A ring at one place in all panes, and in it a dot where each pane's method puts the vertex."""
        character, vertex = shot.subject.character, shot.marked or 0
        middle, side = shot.subject.place_of(vertex, shot.pose, shot.display.methods), max(panes[0].height // 3, 16)
        gl.glEnable(gl.GL_SCISSOR_TEST)
        for pane, (file, method) in zip(panes, shot.panes, strict=True):
            gl.glScissor(*pane)
            marks = [(middle, side)]
            if file is shot:  # A second file may number its vertices differently.
                marks.append((character.deform(shot.pose, method=method)[vertex], max(side // 14, 7)))
            for place, across in marks:
                texture, *_ = self._sprite(("ring", place is middle), across, partial(ring, across))
                x, y, _ = np.clip(shot.on_screen(pane, place[None])[0], -1e6, 1e6)
                self._place(texture, round(x - across / 2), round(y + across / 2), across, across)
        gl.glDisable(gl.GL_SCISSOR_TEST)

    def _text(
        self, slot: Hashable, text: str, size: int, color: tuple[int, int, int], room: int, x: int, top: int
    ) -> tuple[int, int]:
        content = text, size, color, max(room, 2 * size)
        texture, width, height = self._sprite(slot, content, partial(lettered, *content))
        self._place(texture, x, top, width, height)
        return width, height

    def _sprite(self, slot: Hashable, content: Hashable, make: Callable[[], Pixels]) -> tuple[int, int, int]:
        """Each slot keeps one texture, which is painted again only when its content changes."""
        if slot not in self._sprites:
            self._sprites[slot] = self._resources.texture(np.zeros((1, 1, 4), np.uint8)), None, 0, 0
        texture, painted, width, height = self._sprites[slot]
        if painted != content:
            pixels = make()
            gpu.paint(texture, pixels)
            height, width = pixels.shape[:2]
            self._sprites[slot] = texture, content, width, height
        return texture, width, height

    def _place(self, texture: int, x: int, top: int, width: int, height: int) -> None:
        across, up = 2 / self._size[0], 2 / self._size[1]
        gpu.bind(texture)
        self._program.use(corners=(x * across - 1, top * up - 1, (x + width) * across - 1, (top - height) * up - 1))
        gl.glDrawArrays(gl.GL_TRIANGLE_STRIP, 0, 4)


def _figures(shot: Shot, method: str) -> list[str]:
    display, figures = shot.display, shot.figures
    if figures is None or method not in figures.findings:
        return []
    lines = figures.findings[method].rsplit("\n", 1) if display.figures else []
    if display.show in MEASURES and method in figures.measured:
        lines.append(f"{display.show} {MEASURES[display.show].text(figures.measured[method])}")
    return lines


def _legend_words(display: Display) -> tuple[str, str, str, str]:
    top = heat_scale(display)
    if display.show not in MEASURES:
        title = "select a joint to see its weights" if display.joint is None else f"weight of {display.joint}"
        return title, "0", f"{top / 2:g}", f"{top:g}"
    measure = MEASURES[display.show]
    title = f"{measure.name}: {measure.meaning}"
    if measure.name == "flipped":
        return title, "no", "", "yes"
    if measure.name == "half-turn":
        return title, "0°", f"{top / 2:g}°", f"{top:g}°"
    return title, "0%", f"{50 * top:g}%", f"{100 * top:g}% or more"
