"""The front door: any supported file to a character."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from skinning import formats
from skinning.character import Character, CharacterSource, as_character, with_only_meshes
from skinning.errors import SkinningError, gathering_warnings, listing, located, warn
from skinning.rig import Clips
from skinning.support.arguments import file_path, items
from skinning.support.files import FilePath


def load(
    path: FilePath, *, motion: CharacterSource | None = None, meshes: str | Sequence[str] | None = None
) -> Character:
    """The character in a model, motion, mesh or scene file. Repairs are reported as `SkinningWarning`s.

    With `motion`, the clips of that file are retargeted to the character and take the place of its own.
    `meshes` names the only meshes to keep, with `*` for any text.
    """
    with gathering_warnings():
        character = adapted(_open(file_path(path)), motion, meshes)
        if hidden := listing(dict.fromkeys(mesh.name for mesh in character.hidden)):
            with located(path):
                warn(f"hidden meshes and lower levels of detail were left out: {hidden}; --mesh asks for them")
        return character


def adapted(character: Character, motion: CharacterSource | None, meshes: str | Sequence[str] | None) -> Character:
    """The character under the options of `load`."""
    if motion is not None:
        character = _with_motion(character, as_character(motion, "motion"))
    if meshes is not None:
        patterns = [meshes] if isinstance(meshes, str) else items(meshes, "meshes", "names", str)
        with located(character.source or character.name):
            character = with_only_meshes(character, patterns)
        flags = (word for pattern in patterns for word in ("--mesh", pattern))
        if character.loaded_with is not None:
            character = replace(character, loaded_with=(*character.loaded_with, *flags))
    return character


def _with_motion(character: Character, source: Character) -> Character:
    """The character with the clips of another file in place of its own."""
    from skinning.motion import retarget

    with located(source.source or source.name):
        if not source.clips:
            raise SkinningError("it has no clips to take the motion from")
        clips = Clips(retarget(source, character, clip=clip) for clip in source.clips)
    flags = ("--motion", str(source.source))
    return replace(
        character,
        clips=clips,
        loaded_with=flags if character.arguments and source.arguments else None,
        view=character.view._replace(clip=None),
    )


def _open(path: Path) -> Character:
    if path.suffix.lower() in formats.SCENE_SUFFIXES:
        from skinning.scene import SceneReader  # Other files need none of its imports.

        return SceneReader().open(path)
    return formats.read(path)
