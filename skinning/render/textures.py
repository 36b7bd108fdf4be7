"""Image files as pixels, and the colours of heat maps."""

import numpy as np
from numpy.typing import NDArray

from skinning.character import Character
from skinning.errors import warn
from skinning.support.images import decode_image

Pixels = NDArray[np.uint8]  # (height, width, 4), top row first

_LARGEST_TEXTURE, _LARGEST_MAP = 4096, 2048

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
    materials = [material for mesh in character.meshes if mesh.uv is not None for material in mesh.materials]
    distinct = {id(texture.data): texture.data for material in materials for texture in material.textures}
    colors = {id(material.texture.data) for material in materials if material.texture}
    for key, data in distinct.items():
        if image := decode_image(data):
            side = _LARGEST_TEXTURE if key in colors else _LARGEST_MAP
            if key not in colors:  # Its alpha means nothing, and would be multiplied into the rest.
                image.putalpha(255)
            image.thumbnail((side, side))
            images[key] = np.asarray(image)
    if len(images) < len(distinct):
        warn(f"{character.name}: a texture is damaged, too large or of an unknown format, and is not shown")
    return images
