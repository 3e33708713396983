"""Where blank background shows between moving tracks, as the road does between two cars.

A window on such ground follows whatever pokes into it, so the tracks alone would join the cars.
"""

from __future__ import annotations

import cv2
import numpy as np

from ...arrays import Bools, Floats, Ints, Pixels

MARGIN = 5.0  # spacings round the moving tracks, within which static ones vote
BLANK = 8  # grey levels within three pixels
FEWEST_VOTES = 4
_SQUARE = np.ones((3, 3), np.uint8)
_ALONG = np.linspace(0, 1, 7)[:, None, None]


class Gaps:
    """An area with no edge in it is one surface, and it is background if static tracks lie on it."""

    def __init__(self, image: Pixels, points: Floats, moving: Bools, spacing: float) -> None:
        self._corner = np.maximum(points[moving].min(axis=0) - MARGIN * spacing, 0).astype(int)
        (left, top), (right, bottom) = (
            self._corner,
            (points[moving].max(axis=0) + MARGIN * spacing).astype(int),
        )
        ranges = cv2.morphologyEx(
            cv2.blur(image[top:bottom, left:right], (3, 3)), cv2.MORPH_GRADIENT, _SQUARE
        )
        # A faint edge has holes, through which the background would leak into an object.
        blank = cv2.erode((ranges <= BLANK).view(np.uint8), _SQUARE)
        count, areas = cv2.connectedComponents(blank, connectivity=4)
        within = ((points >= self._corner) & (points < (right, bottom))).all(axis=1)
        under = self._at(np.asarray(areas), points[within])
        static, moved = (np.bincount(under[each[within]], minlength=count) for each in (~moving, moving))
        is_open = (static >= FEWEST_VOTES) & (2 * static > moved)
        is_open[0] = False
        # The filters have taken three pixels from each side of a gap.
        self._open = cv2.dilate(is_open.view(np.uint8).take(areas), _SQUARE, iterations=3)

    def crossed(self, starts: Floats, ends: Floats) -> Bools:
        """For each line between two moving tracks."""
        return self._at(self._open, starts + _ALONG * (ends - starts)).max(axis=0) > 0

    def _at(self, raster: np.ndarray, points: Floats) -> Ints:
        pixels = np.minimum(points - self._corner + 0.5, np.array(raster.shape[::-1]) - 1).astype(int)
        return raster[pixels[..., 1], pixels[..., 0]]
