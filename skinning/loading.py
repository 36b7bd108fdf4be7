"""The front door: any supported file to a character."""

from pathlib import Path

from skinning import formats
from skinning.character import Character
from skinning.errors import gathering_warnings
from skinning.files import FilePath


def load(path: FilePath) -> Character:
    """The character in a model, motion, mesh or scene file. Repairs are reported as `SkinningWarning`s."""
    path = Path(path)
    with gathering_warnings():
        if path.suffix.lower() in formats.SCENE_SUFFIXES:
            from skinning.scene import Library  # Other files need none of its imports.

            return Library().open(path)
        return formats.read(path)
