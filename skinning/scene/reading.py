"""Opening a scene together with the files that it names."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

from skinning import formats
from skinning.blend import find_method
from skinning.character import Character, ViewHints
from skinning.errors import SkinningError, located
from skinning.rig import Clips
from skinning.scene.character import build_character, limited
from skinning.scene.clips import ClipBuilder
from skinning.scene.schema import Scene, read_schema
from skinning.support.files import beside
from skinning.support.limits import NESTING


class SceneReader:
    """Opens each file once, however many scenes name it, and refuses scenes that include each other."""

    def __init__(self) -> None:
        self._opened: dict[str, Character] = {}
        self._opening: dict[str, str] = {}

    def open(self, path: Path) -> Character:
        key = str(path) if "\0" in str(path) else os.path.realpath(path)
        if key in self._opening:
            raise SkinningError(f"scenes include each other: {' -> '.join((*self._opening.values(), path.name))}")
        if key not in self._opened:
            NESTING.check(len(self._opening))
            self._opening[key] = path.name
            is_scene = path.suffix.lower() in formats.SCENE_SUFFIXES
            self._opened[key] = self._scene(path) if is_scene else formats.read(path)
            del self._opening[key]
        return self._opened[key]

    def _named(self, owner: Path, reference: str) -> Character:
        return self.open(beside(owner, reference))

    def _scene(self, path: Path) -> Character:
        with located(path):
            scene, open_file = read_schema(path), partial(self._named, path)
            body = build_character(scene, path, open_file)
            character = replace(body, clips=Clips(ClipBuilder(scene, body, open_file).all()), source=path)
            outside = tuple(dict.fromkeys(file for each in self._opened.values() for file in each.outside_files))
            return replace(
                limited(scene, character), view=_view(scene, character), loaded_with=(), outside_files=outside
            )


def _view(scene: Scene, character: Character) -> ViewHints:
    view = scene.view
    for index, method in enumerate(view.methods):
        with scene.at("view", "methods", index):
            find_method(method)
    with scene.at("view", "clip"):
        clip = next(iter(scene.clips), None) if view.clip is None else character.clips[view.clip].name
    return ViewHints(tuple(view.methods), clip, view.yaw, view.pitch, view.zoom, view.style)
