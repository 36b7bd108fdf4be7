"""Scene files: a character and its animation, written in YAML or JSON."""

from skinning.scene.reading import SceneReader

__all__ = ["SceneReader"]
