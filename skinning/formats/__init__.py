"""Files that other programs write, read into a `Character`."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from skinning.character import Character
from skinning.errors import SkinningError, located, warn
from skinning.repair.corrective_morphs import with_correctives_marked
from skinning.support.files import Stamp, read_bytes, recording_reads

# Each module has `read(path)`, and is imported only when a file needs it.
_READERS = {
    "gltf": (".glb", ".gltf", ".vrm", ".vrma"),
    "fbx": (".fbx",),
    "usd": (".usd", ".usda", ".usdc", ".usdz"),
    "bvh": (".bvh",),
    "static_meshes": (".obj", ".ply", ".stl", ".off"),
}
SUFFIXES = {suffix: module for module, suffixes in _READERS.items() for suffix in suffixes}
SCENE_SUFFIXES = (".yaml", ".yml", ".json")


def read(path: Path) -> Character:
    """The character in a file of any format but the scene format."""
    with located(path):
        if path.suffix.lower() not in SUFFIXES:
            read_bytes(path)  # That it is missing or unreadable says more.
            raise SkinningError(f"unknown kind of file; these open: {' '.join((*SUFFIXES, *SCENE_SUFFIXES))}")
        reader: Callable[[Path], Character] = import_module(f"{__name__}.{SUFFIXES[path.suffix.lower()]}").read
        with recording_reads(stamps := dict[Path, Stamp]()):
            character = with_correctives_marked(_with_hidden_set_aside(reader(path)))
        homes = path.parent.resolve(), path.resolve().parent
        used = dict.fromkeys(file.resolve() for file, stamp in stamps.items() if stamp)
        outside = tuple(file for file in used if not any(map(file.is_relative_to, homes)))
        return replace(character, outside_files=outside) if outside else character


def _with_hidden_set_aside(character: Character) -> Character:
    hidden = tuple(mesh for mesh in character.meshes if mesh.hidden)
    if not hidden:
        return character
    if len(hidden) == len(character.meshes):
        warn("the file hides all its meshes; they are shown all the same")
        return replace(character, meshes=tuple(replace(mesh, hidden=False) for mesh in hidden))
    return replace(character, meshes=tuple(mesh for mesh in character.meshes if not mesh.hidden), hidden=hidden)
