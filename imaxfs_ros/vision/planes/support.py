"""The part of the image that a plane's matches cover.

Each match stands for the pixels nearest to it, out to about one spacing of the matches. A plane's support
is the largest connected piece of its matches' pixels, without thin bridges.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ...arrays import Bools, Floats, Ints, Pixels
from .outline import outline_of

# Lengths are in pixels of a coarse raster, on which neighbouring matches are this far apart.
SPACING = 3
REACH = 3.7  # bridges one missing match, not two
OVERHANG = 2  # taken back from the reach at the rim, so that the support ends where the matches do
THINNEST = np.ones((5, 5), np.uint8)  # one row of matches fits any plane that crosses a surface there
MARGIN = 6
LARGEST_HOLE = 5 * SPACING**2  # a larger one is left out of the outline

FEWEST_MATCHES = 20
LEAST_HALF_WIDTH = 1.6 * SPACING
LEAST_PURITY = 0.8  # of the matches within the outline, the share that lies on the plane


@dataclass(frozen=True)
class Support:
    inside: Bools  # the members within the outline
    inset: Floats  # each match's distance in pixels from the rim, 0 outside
    outline: Floats  # (corners, 2) pixels, a simple polygon; empty if the members cover no area
    solid: bool  # connected and two-dimensional


class Coverage:
    """Which match each part of the image belongs to. `spacing` is the matches' usual distance in pixels."""

    def __init__(self, points: Floats, spacing: float | None = None) -> None:
        extent = np.ptp(points, axis=0) + 1
        if spacing is None:
            spacing = max(float(np.sqrt(extent.prod() / len(points))), float(extent.max()) / 200)
        self._points = points
        self._step = spacing / SPACING
        self._origin = points.min(axis=0) - MARGIN * self._step
        self._x, self._y = np.rint((points - self._origin) / self._step).astype(np.intp).T
        empty = np.ones((self._y.max() + MARGIN + 1, self._x.max() + MARGIN + 1), np.uint8)
        empty[self._y, self._x] = 0
        distances, nearest = cv2.distanceTransformWithLabels(
            empty, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
        )
        rim = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * OVERHANG + 1,) * 2)
        self._sites: Ints = nearest[self._y, self._x]
        self._owners: Ints = nearest * cv2.erode((distances <= REACH).view(np.uint8), rim)

    def support(self, members: Bools, nearness: Floats) -> Support:
        """`nearness` . (x, y, 1) is proportional to the plane's inverse depth at a pixel."""
        of_points = self._points @ nearness[:2] + nearness[2]
        members = members & (of_points > 0)
        nothing = Support(np.zeros_like(members), np.zeros(len(members)), np.empty((0, 2)), False)
        if members.sum() < 3:
            return nothing
        owned = np.zeros(self._sites.max() + 1, np.uint8)
        owned[self._sites[members]] = 1
        region = owned[self._owners]
        # Towards the horizon one pixel is many metres, so the rim stops close behind the farthest match.
        x, y = (self._origin[axis] + self._step * np.arange(region.shape[1 - axis]) for axis in (0, 1))
        rim = self._step * np.abs(nearness[:2]).sum()
        region &= (
            np.add.outer(nearness[1] * y, nearness[0] * x)
            > 0.7 * of_points[members].min() + rim - nearness[2]
        )
        region = _largest_piece(np.asarray(cv2.morphologyEx(region, cv2.MORPH_OPEN, THINNEST)))
        if not region.any():
            return nothing
        region, outline = outline_of(region, LARGEST_HOLE)
        insets = cv2.distanceTransform(region, cv2.DIST_L2, 3)
        inset = insets[self._y, self._x]
        inside = members & (inset > 0)
        pure = inside.sum() >= max(FEWEST_MATCHES, LEAST_PURITY * np.count_nonzero(inset))
        solid = bool(pure and insets.max() >= LEAST_HALF_WIDTH)
        return Support(inside, self._step * inset, self._origin + self._step * outline, solid)


def _largest_piece(region: Pixels) -> Pixels:
    count, pieces = cv2.connectedComponents(region, connectivity=4)
    if count <= 2:
        return region
    return (pieces == 1 + np.bincount(pieces.ravel())[1:].argmax()).view(np.uint8)
