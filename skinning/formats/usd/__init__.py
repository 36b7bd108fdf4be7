"""UsdSkel, through the `usd` extra."""

from pathlib import Path

from skinning.character import Character
from skinning.errors import SkinningError
from skinning.support.extras import require
from skinning.support.files import read_bytes


def read(path: Path) -> Character:
    read_bytes(path)  # That it is missing says more than that the extra is.
    tf, utils = require("pxr.Tf", "usd", "USD"), require("pxr.UsdUtils", "usd", "USD")
    from skinning.formats.usd.layers import commentary
    from skinning.formats.usd.stage import read_stage

    # While this lives, USD prints nothing. Its messages would name our copies of the layers, and we give our own.
    silencer = utils.CoalescingDiagnosticDelegate()
    try:
        return read_stage(path)
    except tf.ErrorException as error:
        raise SkinningError(f"not USD, or damaged: {commentary(error)}") from None
    except UnicodeError:
        raise SkinningError("not USD, or damaged: it holds text that is not UTF-8") from None
    except RecursionError:
        raise SkinningError("its prims or references are nested too deeply") from None
    finally:
        del silencer


def write(character: Character, path: Path) -> list[Path]:
    """Returns the pictures that the file needs, which lie in `textures` beside it. A `.usdz` holds its own."""
    tf = require("pxr.Tf", "usd", "USD")
    from skinning.formats.usd.layers import commentary
    from skinning.formats.usd.writer import write_stage

    try:
        return write_stage(character, path)
    except tf.ErrorException as error:
        raise OSError(commentary(error)) from None
