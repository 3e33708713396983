"""Whether the image holds a pattern that moves with the camera, such as a projector's dots.

When a scene moves, its fine texture changes sooner than its coarse shapes do. Only a pattern that is
fixed to the camera stays while they change.
"""

from __future__ import annotations

import cv2
import numpy as np

from ...arrays import Floats, Pixels
from .findings import FIXED_PATTERN, Finding

TILE = 48  # pixels
GRID = 5, 4
ALIKE = 0.25  # the correlation of fine texture, where a scene that has moved gives none
MARGIN = 0.1  # over that of the coarse shapes
WIDESPREAD = 0.4  # of the tiles; a shadow that passes a still camera covers fewer


def bands_of(image: Pixels, mask: Pixels | None) -> Floats:
    """(fine or coarse, tile, pixel), each tile of unit length, or zero where it is masked or blank."""
    height, width = image.shape
    if min(height, width) < 2 * TILE:
        return np.zeros((2, 0, TILE * TILE))
    xs, ys = (
        ((np.arange(count) + 0.5) / count * (side - TILE)).astype(int)
        for count, side in zip(GRID, (width, height), strict=True)
    )
    places = [np.s_[y : y + TILE, x : x + TILE] for y in ys for x in xs]
    tiles = np.vstack([image[at] * (mask is None or bool(mask[at].all())) for at in places]).astype(
        np.float32
    )
    smooth = cv2.blur(tiles, (5, 5))
    whole = np.array([tiles - smooth, cv2.blur(smooth, (9, 9))]).reshape(2, -1, TILE, TILE)
    bands = whole[:, :, 6:-6, 6:-6].reshape(2, len(places), -1)
    bands -= bands.mean(axis=2, keepdims=True)
    return bands / (np.sqrt(np.einsum("btp,btp->bt", bands, bands))[..., None] + 1.0)


def check_fixed_pattern(earlier: Floats, newer: Floats) -> Finding | None:
    """Takes the `bands_of` two frames."""
    if earlier.shape != newer.shape or not earlier.size:
        return None
    fine, coarse = np.einsum("btp,btp->bt", earlier, newer)
    return FIXED_PATTERN if np.mean(fine > np.maximum(ALIKE, coarse + MARGIN)) > WIDESPREAD else None
