"""A second look at surfaces that a rig sees at a flat angle, such as the floor under a low robot.

Their disparity changes by about a pixel a row, so even the filters see different things in the two images.
Those rows are matched again with the right image sheared.
"""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from ...arrays import Bools, Floats
from .cells import CELL, CellMatches, ImagePair, Surfaces, centres, match_cells
from .two_views import TwoViews

GRAZING, STEEPEST = 0.4, 1.5  # pixels of disparity for each row
LEAST_SHARE = 0.15  # of a row's cells
MARGIN = 4  # rows of cells, to either side of a band
RANGE = 14  # pixels to either side of the sheared surface


def match_grazing_surfaces(cells: CellMatches, pair: ImagePair, views: TwoViews) -> None:
    """Changes `cells` where the sheared images match better: their surfaces, and the right texture there."""
    for rows, shear, level in list(_bands(cells.surfaces.parallax)):
        lines = slice(CELL * rows.start, CELL * rows.stop)
        level += shear * lines.start
        warp = np.array([[1, -shear, -level], [0, 1, 0], [0, 0, 1]])
        found = match_cells(pair.within(lines).warped(warp), views, -RANGE, RANGE)
        new, old = found.surfaces, Surfaces(*cells.layers[:, rows])
        gain = cv2.blur(np.nan_to_num(new.likeness) - np.nan_to_num(old.likeness), (5, 3))
        better = (gain > 0) & (np.abs(new.down) < abs(shear) / 2) & np.isfinite(new.parallax)
        better = cv2.morphologyEx(better.view(np.uint8), cv2.MORPH_OPEN, np.ones((2, 5), np.uint8)) > 0
        added = level + shear * centres(np.arange(len(better)))[:, None]
        new = new._replace(parallax=new.parallax + added, single=new.single + added, down=new.down + shear)
        cells.layers[:, rows][:, better] = np.array(new)[:, better]
        for own, sheared in zip(cells.second[:2], found.second[:2], strict=True):
            _paste(own[lines], sheared, better, warp)


def _bands(parallax: Floats) -> Iterator[tuple[slice, float, float]]:
    """Rows of cells with such a surface, and its disparity as shear * y + level."""
    padded = np.pad(parallax, ((2, 2), (0, 0)), "edge")
    above, below = (parallax - padded[:-4]) / (2 * CELL), (padded[4:] - parallax) / (2 * CELL)
    for sign in 1, -1:  # a floor, and a ceiling
        steep = (np.minimum(sign * above, sign * below) > GRAZING) & (np.abs(above + below) < 2 * STEEPEST)
        ends = np.flatnonzero(np.diff(steep.mean(axis=1) > LEAST_SHARE, prepend=False, append=False))
        for top, bottom in ends.reshape(-1, 2).tolist():
            if bottom - top > 1:
                own = steep[top:bottom]
                shear = float(np.median((above + below)[top:bottom][own])) / 2
                levels = parallax[top:bottom] - shear * centres(np.arange(top, bottom))[:, None]
                start = max(min(top - MARGIN, len(parallax) - 2 * MARGIN), 0)
                stop = min(max(bottom + MARGIN, 2 * MARGIN), len(parallax))
                yield slice(start, stop), shear, float(np.median(levels[own]))


def _paste(texture: Floats, sheared: Floats, cells: Bools, warp: Floats) -> None:
    """Where those cells and their neighbours lie in the right image."""
    shown = cv2.dilate(cells.view(np.uint8), np.ones((3, 3), np.uint8)).repeat(CELL, 0).repeat(CELL, 1)
    shown = cv2.warpAffine(shown, warp[:2], texture.shape[::-1], flags=cv2.INTER_NEAREST)
    back = cv2.warpAffine(sheared, warp[:2], texture.shape[::-1], borderValue=(np.nan,))
    np.copyto(texture, back, where=(shown > 0) & np.isfinite(back))
