"""The interactive window. `session`, `playback`, `posing` and `jobs` hold its state and use no GL."""

from skinning.viewer.launch import view

__all__ = ["view"]
