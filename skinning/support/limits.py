"""How much a file or a command may ask for. Each limit is far above real use and checked before the work."""

from typing import NamedTuple

from skinning.errors import SkinningError


class Limit(NamedTuple):
    what: str
    most: int

    def check(self, count: float) -> None:
        if not count <= self.most:
            raise SkinningError(f"too many {self.what}: {count:,.0f}, and the limit is {self.most:,}")


FILE_BYTES = Limit("bytes in one file", 2**30)
DECODED_BYTES = Limit("bytes of decoded data", 2**30)
VERTICES = Limit("vertices", 20_000_000)
JOINTS = Limit("joints", 65_536)
MORPHS = Limit("morph targets", 65_536)
KEYS = Limit("keys in a clip", 20_000_000)
PROBED_KEYS = Limit("keys added to follow one stretch of curved motion", 3_000_000)
FRAMES = Limit("frames", 100_000)
PICTURE_SIDE = Limit("pixels along a side of a picture", 16_384)
FILM_PIXELS = Limit("pixels in all the frames of a GIF or WebP (MP4 has no such limit)", 400_000_000)
NESTING = Limit("levels of nesting", 64)
SCENE_BYTES = Limit("bytes in a scene file", 2**24)
ALIASED_VALUES = Limit("values repeated through YAML aliases", 200_000)
