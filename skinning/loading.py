"""The front door: any supported file to a character."""

from pathlib import Path

from skinning import formats
from skinning.character import Character
from skinning.errors import gathering_warnings
from skinning.files import FilePath

SCENE_SUFFIXES = (".yaml", ".yml", ".json")


def load(path: FilePath) -> Character:
    """The character in a model, motion, mesh or scene file. Repairs are reported as `SkinningWarning`s."""
    path = Path(path)
    with gathering_warnings():
        if path.suffix.lower() in SCENE_SUFFIXES:
            from skinning.scene import read_scene

            return read_scene(path)
        return formats.read(path)
