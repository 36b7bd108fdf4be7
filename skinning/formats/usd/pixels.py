"""A preview texture's scale and bias, applied to its pixels where a factor cannot stand for them."""

import io
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from skinning.errors import warn
from skinning.mesh import Texture
from skinning.support.images import decode_image


def rescaled(
    texture: Texture, channels: str, scale: ArrayLike, bias: ArrayLike, *, is_color: bool = False
) -> Texture | None:
    """An RGB texture of three of its `channels`, each times `scale` plus `bias`. A colour is worked on as linear."""
    from PIL import Image

    if (image := decode_image(texture.data)) is None:
        warn("a texture is damaged or of an unknown format, and was left out")
        return None
    levels = np.linspace(0, 1, 256)
    linear = np.where(levels < 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4) if is_color else levels
    wanted = np.broadcast_to(linear[:, None] * np.asarray(scale) + np.asarray(bias), (256, 3))
    table = np.round(np.interp(wanted.T, linear, np.arange(256))).astype(int)
    picked = Image.merge("RGB", [image.getchannel(each.upper()) for each in channels])
    picked.point(table.ravel().tolist()).save(encoded := io.BytesIO(), "PNG", compress_level=3)
    return replace(texture, data=encoded.getvalue())
