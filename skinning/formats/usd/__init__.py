"""UsdSkel, through the `usd` extra."""

from pathlib import Path

from skinning.character import Character
from skinning.errors import SkinningError
from skinning.support.extras import require
from skinning.support.files import read_bytes


def read(path: Path) -> Character:
    read_bytes(path)  # For its errors, and so that the viewer watches the file.
    tf = require("pxr.Tf", "usd", "USD")
    from skinning.formats.usd.stage import read_stage

    try:
        return read_stage(path)
    except tf.ErrorException as error:
        raise SkinningError(f"not USD, or damaged: {error.args[0].commentary.strip()}") from None


def write(character: Character, path: Path) -> None:
    tf = require("pxr.Tf", "usd", "USD")
    from skinning.formats.usd.writer import write_stage

    try:
        write_stage(character, path)
    except tf.ErrorException as error:
        raise OSError(error.args[0].commentary.strip()) from None
