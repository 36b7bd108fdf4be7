"""The front door: any supported file to a character."""

from dataclasses import replace
from pathlib import Path

from skinning import formats
from skinning.character import Character
from skinning.errors import SkinningError, gathering_warnings, located
from skinning.rig import Clips
from skinning.support.files import FilePath


def load(path: FilePath, *, motion: FilePath | None = None) -> Character:
    """The character in a model, motion, mesh or scene file. Repairs are reported as `SkinningWarning`s.

    With `motion`, the clips of that file are retargeted to the character and take the place of its own.
    """
    with gathering_warnings():
        character = _open(Path(path))
        return character if motion is None else with_motion(character, Path(motion))


def with_motion(character: Character, path: Path) -> Character:
    """The character with the clips of another file in place of its own."""
    from skinning.motion import retarget

    source = _open(path)
    with located(path):
        if not source.clips:
            raise SkinningError("it has no clips to take the motion from")
        clips = Clips(retarget(source, character, clip=clip) for clip in source.clips)
    return replace(character, clips=clips, view=character.view._replace(clip=None))


def _open(path: Path) -> Character:
    if path.suffix.lower() in formats.SCENE_SUFFIXES:
        from skinning.scene import SceneReader  # Other files need none of its imports.

        return SceneReader().open(path)
    return formats.read(path)
