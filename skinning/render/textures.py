"""Image files as pixels, and the colours of heat maps."""

import io
import warnings

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from skinning.character import Character
from skinning.errors import gathering_warnings, warn
from skinning.limits import PICTURE_SIDE

Pixels = NDArray[np.uint8]  # (height, width, 4), top row first

_LARGEST_TEXTURE = 4096

# Lightness falls all the way, so that the order survives every kind of colour blindness and a grey print.
HEAT_STOPS = ("#eeeeea", "#fcd55c", "#f58c34", "#cc3f52", "#7a1c74", "#2c1160")
# One for each method in a plot, from Okabe and Ito's set for colour-blind readers.
METHOD_COLORS = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#d55e00", "#0072b2")


def heat_colors(count: int) -> Pixels:
    """One row of `count` colours, from none to the top of the scale."""
    stops = np.array([list(bytes.fromhex(stop[1:] + "ff")) for stop in HEAT_STOPS])
    places = np.linspace(0, len(stops) - 1, count)
    return (
        np.column_stack([np.interp(places, range(len(stops)), channel) for channel in stops.T])
        .round()
        .astype(np.uint8)[None]
    )


def decode_textures(character: Character) -> dict[int, Pixels]:
    """The pixels of each texture, by the `id` of its data. One that cannot be decoded is left out."""
    images: dict[int, Pixels] = {}
    with gathering_warnings():
        for mesh in character.meshes:
            texture = mesh.material.texture
            if texture is None or mesh.uv is None or id(texture.data) in images:
                continue
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", Image.DecompressionBombWarning)
                    image = Image.open(
                        io.BytesIO(texture.data), formats=("PNG", "JPEG", "WEBP", "BMP", "TIFF", "GIF", "DDS", "TGA")
                    )
                    PICTURE_SIDE.check(max(image.size))
                    image.thumbnail((_LARGEST_TEXTURE, _LARGEST_TEXTURE))
                    images[id(texture.data)] = np.asarray(image.convert("RGBA"))
            except Exception:  # Pillow's decoders fail in many ways.
                warn(f"{character.name}: a texture is damaged, too large or of an unknown format, and is not shown")
    return images
