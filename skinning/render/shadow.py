"""The soft shadow on the floor.

Points scattered over the skin are dropped on the floor and blurred, the more the higher they were. A shadow map would
have a software renderer skin and draw every triangle once more.
"""

from typing import NamedTuple

import numpy as np

from skinning.geometry.triangles import area_vectors
from skinning.render.textures import Pixels
from skinning.support.arrays import Bools, Floats, Ints

_SPECKS, _TEXELS = 4000, 64
# For each layer, in shares of the character's size: its height, its blur, and the darkest that it gets.
_HEIGHTS, _BLURS, _DEPTHS = (0.02, 0.15, 0.6, 2.0), (0.012, 0.03, 0.065), (0.7, 0.42, 0.36)


class Shadow(NamedTuple):
    pixels: Pixels  # black, with rows along z and columns along x
    corner: Floats  # x and z on the stage
    side: float


class ShadowCaster:
    def __init__(self, points: Floats, faces: Ints, casting: Bools) -> None:
        """`points` are on the stage, and `casting` says which of them count."""
        areas = np.linalg.norm(area_vectors(points, faces), axis=1) * casting[faces[:, 0]]
        self._speck_area = areas.sum() / _SPECKS
        chosen = np.searchsorted(np.cumsum(areas), (np.arange(_SPECKS) + 0.5) * self._speck_area)
        self._corners = faces[np.minimum(chosen, len(faces) - 1)]
        self._shares = np.random.default_rng(0).dirichlet(np.ones(3), _SPECKS).astype(np.float32)

    def cast(self, points: Floats, stage_from_world: Floats, shown: Bools, floor: float, slant: Floats) -> Shadow:
        """Of `(V, 3)` points in the world. `slant` is how far along x and z the light goes for each unit down."""
        specks = np.einsum("sc,scx->sx", self._shares, points.take(self._corners, axis=0))
        x, y, z = np.nan_to_num(stage_from_world[:3, :3] @ specks.T + stage_from_world[:3, 3:])
        heights = np.clip(y - floor, 0, _HEIGHTS[-1])
        places = np.array([x, z]) + slant[:, None] * heights
        low, high = places.min(axis=1), places.max(axis=1)
        side = 1.1 * float((high - low).max()) + 6 * _BLURS[-1]
        corner, texel = (low + high - side) / 2, side / _TEXELS
        columns, rows = np.clip((places - corner[:, None]) / texel, 0, _TEXELS - 1).astype(int)
        # On average a closed shape has four times the area of its outline; overlaps within it call for more.
        cover = shown[self._corners[:, 0]] * (0.6 * self._speck_area / texel**2)

        steps, light = np.arange(_TEXELS, dtype=np.float32), np.ones((_TEXELS, _TEXELS), np.float32)
        for shares, blur, depth in zip(np.eye(len(_HEIGHTS)), _BLURS, _DEPTHS, strict=False):
            weights = cover * np.interp(heights, _HEIGHTS, shares)
            density = np.bincount(rows * _TEXELS + columns, weights, _TEXELS**2).reshape(_TEXELS, -1)
            spread = max(blur / texel, 0.8)
            # The exponent is bounded, since sums of denormal numbers are slow.
            kernel = np.exp(-np.minimum(0.5 * ((steps - steps[:, None]) / spread) ** 2, 20)) / (2.507 * spread)
            light *= 1 - depth * (1 - np.exp(-(kernel @ density.astype(np.float32) @ kernel)))
        pixels = np.zeros((_TEXELS, _TEXELS, 4), np.uint8)
        pixels[1:-1, 1:-1, 3] = 255 * (1 - light[1:-1, 1:-1])  # The border's value goes on for ever.
        return Shadow(pixels, corner, side)
