"""Image files as pixels."""

import io
import warnings
from typing import TYPE_CHECKING

from skinning.support.limits import PICTURE_SIDE

if TYPE_CHECKING:
    from PIL import Image


def decode_image(data: bytes) -> "Image.Image | None":
    """RGBA pixels, or None if the file is damaged, too large or of an unknown format."""
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(io.BytesIO(data), formats=("PNG", "JPEG", "WEBP", "BMP", "TIFF", "GIF", "DDS", "TGA"))
            PICTURE_SIDE.check(max(image.size))
            return image.convert("RGBA")
    except Exception:  # Pillow's decoders fail in many ways.
        return None
