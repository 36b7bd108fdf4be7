"""Panes, pictures and films. No GL library is opened until something is drawn."""

from skinning.render.context import NoGraphicsError, has_display
from skinning.render.display import Display
from skinning.render.pictures import render_frames, render_to, show

__all__ = ["Display", "NoGraphicsError", "has_display", "render_frames", "render_to", "show"]
