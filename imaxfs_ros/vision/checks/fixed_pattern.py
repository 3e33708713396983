"""Whether the image holds a pattern that moves with the camera, such as a projector's dots.

When a scene moves, its fine texture changes sooner than its coarse shapes do. Only a pattern that is
fixed to the camera stays while they change. And only a projector's dots come and go all at once.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import cv2
import numpy as np

from ... import _native
from ...arrays import Bools, Floats, Pixels
from .findings import BLINKING_PROJECTOR, FIXED_PATTERN, Finding

TILE: int = _native.BAND_TILE  # pixels
GRID = 5, 4
ALIKE = 0.25  # the correlation of fine texture, where a scene that has moved gives none
MARGIN = 0.1  # over that of the coarse shapes
WIDESPREAD = 0.4  # of the tiles; a shadow that passes a still camera covers fewer
DOTTED = 1.0  # the skewness of fine texture: bright dots have more, and a scene is as often dark as bright
MORE_DOTTED = 0.15  # a rise of that skewness, which no change of exposure gives
ALL_AT_ONCE = 0.8  # of the tiles; as a scene moves, as many lose dots as gain them
MEMORY = 8  # frames, so that a slow scene has moved too
LONGEST_BLINK = 10  # frames; after these, the projector is on for good


@dataclass(frozen=True)
class Tiles:
    bands: (
        Floats  # (fine or coarse, tile, pixel), each tile of unit length, or zero where it is masked or blank
    )
    contrast: Floats  # of each one's fine texture
    skewness: Floats
    brightness: float

    def shares_pattern(self, other: Tiles) -> bool:
        fine, coarse = np.einsum("btp,btp->bt", self.bands, other.bands)
        return _share(fine > np.maximum(ALIKE, coarse + MARGIN)) > WIDESPREAD

    def gained_dots(self, other: Tiles) -> float:
        """The share of tiles that have more bright dots than the other's."""
        if self.brightness > 2 * other.brightness:  # the lights came on
            return 0.0
        return _share(
            (self.skewness > np.maximum(other.skewness, 0) + MORE_DOTTED) & (self.contrast > other.contrast)
        )


class PatternWatch:
    """Call `see` with each image of a camera, all of one size, and then ask."""

    def __init__(self) -> None:
        self._steady: deque[Tiles] = deque(maxlen=MEMORY)  # those in which nothing blinked
        self._lit = 0  # frames since the dots came on
        self._went_out = False  # so the image before had them, unnoticed

    def see(self, image: Pixels, mask: Pixels | None) -> None:
        now = tiles_of(image, mask)
        before = self._steady[-1] if self._steady else now
        is_lit = now.gained_dots(before) > (WIDESPREAD if self._lit else ALL_AT_ONCE)
        self._lit = self._lit + 1 if is_lit and self._lit < LONGEST_BLINK else 0
        self._went_out = before.gained_dots(now) > ALL_AT_ONCE
        if self._went_out:
            self._steady.clear()
        if not self._lit:
            self._steady.append(now)

    @property
    def is_blinking(self) -> bool:
        """This image has dots that a recent one lacked."""
        return self._lit > 0

    def has_dots(self) -> bool:
        return _share(self._steady[-1].skewness > DOTTED) > WIDESPREAD

    def is_fixed(self) -> bool:
        return any(self._steady[-1].shares_pattern(each) for each in list(self._steady)[:-1])

    def finding(self) -> Finding | None:
        """What spoils the matches between this image and earlier ones."""
        return BLINKING_PROJECTOR if self._went_out else FIXED_PATTERN if self.is_fixed() else None


def tiles_of(image: Pixels, mask: Pixels | None) -> Tiles:
    height, width = image.shape
    if min(height, width) < 2 * TILE:
        return Tiles(np.zeros((2, 0, 1)), np.zeros(0), np.zeros(0), 0.0)
    columns, rows = (
        [int((index + 0.5) / count * (side - TILE)) for index in range(count)]
        for count, side in zip(GRID, (width, height), strict=True)
    )
    places = [np.s_[y : y + TILE, x : x + TILE] for y in rows for x in columns]
    tiles = np.array([image[at] if mask is None or mask[at].all() else 0 * image[at] for at in places])
    bands, contrast, skewness = _native.texture_bands(tiles)
    return Tiles(bands, contrast, skewness, float(cv2.mean(tiles.reshape(-1, TILE))[0]))


def _share(tiles: Bools) -> float:
    return np.count_nonzero(tiles) / tiles.size if tiles.size else 0.0
