"""The viewer's own work for a frame."""

import time
from argparse import Namespace
from contextlib import ExitStack
from unittest import mock

import numpy as np

from benchmarks.inputs import liveliest_clip
from benchmarks.measuring import Table, once
from skinning import Character
from skinning.render.context import start_pyglet

# On a graphics card these calls only queue work. A software renderer does it then and there.
_RASTERISING = ("glDrawElements", "glDrawArrays", "glDrawArraysInstanced", "glClear", "glBlitFramebuffer")


def _nothing(*_: object) -> None:
    pass


def frame(characters: list[Character], _: Namespace) -> Table:
    """A two-pane frame of the viewer with its panels and live figures, rasterising aside: the median over a clip"""
    start_pyglet()
    from pyglet import gl

    from skinning.viewer.opening import Request
    from skinning.viewer.session import Session
    from skinning.viewer.window import Viewer

    yield ["character", "playing", "paused, measuring the pose anew"]
    for character in characters:
        session = Session(Request(character, clip=liveliest_clip(character), options={"figures": True}))
        viewer, row = Viewer(session, None), []
        while session.plot is None:
            time.sleep(0.05)
            session.jobs.collect()
        with ExitStack() as patches:
            for name in _RASTERISING:
                patches.enter_context(mock.patch.object(gl, name, _nothing))
            patches.enter_context(mock.patch("OpenGL.GL.glDrawElements", _nothing))
            for playing in (True, False):
                session.playback.playing, seconds = playing, []
                for moment in np.linspace(session.clip.start, session.clip.end, 500):
                    session.playback.time = moment
                    seconds.append(once(viewer.draw))
                row.append(f"{1e3 * np.median(seconds):.2f} ms")
        viewer.close()
        yield [character.name, *row]
