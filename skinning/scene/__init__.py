"""Scene files: a character and its animation, written in YAML or JSON."""

from skinning.scene.library import Library

__all__ = ["Library"]
