"""What the readers and writers share about colours and images."""

import io
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

import numpy as np

from skinning.errors import SkinningError, warn
from skinning.support.arrays import Floats
from skinning.support.files import beside, read_bytes
from skinning.support.images import decode_image


def from_srgb(rgba: Floats) -> Floats:
    rgb = rgba[..., :3]
    return np.concatenate(
        [np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4), rgba[..., 3:]], axis=-1
    )


def linked_image(owner: Path, names: Sequence[str]) -> bytes | None:
    """The image that a model names. Paths are often those of its author's machine, so its own folder is tried too."""
    names = [name for name in names if name]
    bare = [PureWindowsPath(name).name for name in names]
    for name in [*names, *(f"{folder}/{each}" for folder in (".", "textures", f"{owner.stem}.fbm") for each in bare)]:
        try:
            return read_bytes(beside(owner, name))
        except SkinningError:
            continue
    if bare:
        warn(f"a texture was left out: {bare[0]}: no such file")
    return None


def as_png_or_jpeg(data: bytes) -> tuple[bytes, str] | None:
    """An image in a format that every consumer reads, and that format's name."""
    for mark, name in ((b"\x89PNG", "png"), (b"\xff\xd8\xff", "jpeg")):
        if data.startswith(mark):
            return data, name
    if (image := decode_image(data)) is None:
        warn("a texture is damaged or of an unknown format, and was left out")
        return None
    image.save(encoded := io.BytesIO(), "PNG")
    return encoded.getvalue(), "png"
