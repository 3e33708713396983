"""From a connected patch of pixels to a simple polygon that leaves its large holes out."""

from __future__ import annotations

import cv2
import numpy as np

from ...arrays import Floats, Pixels

TOLERANCES = (3.0, 1.4, 0.0)  # in half pixels; the first that gives a simple polygon is used


def outline_of(patch: Pixels, largest_hole: float) -> tuple[Pixels, Floats]:
    """The patch, which must not touch the border, with its small holes filled; and its (x, y) corners."""
    patch = patch.copy()
    _, gaps, boxes, _ = cv2.connectedComponentsWithStats(1 - patch, connectivity=4)
    holes = np.flatnonzero(boxes[2:, cv2.CC_STAT_AREA]) + 2  # 0 is the patch and 1 lies around it
    large = holes[boxes[holes, cv2.CC_STAT_AREA] > largest_hole]
    if len(large) < len(holes):
        kept_open = np.zeros(len(boxes), bool)
        kept_open[[1, *large]] = True
        patch[~kept_open[gaps]] = 1
    filled = patch.copy()
    for hole in large:
        # A slit joins the hole to the gap above it, and so in the end to the outside.
        top = boxes[hole, cv2.CC_STAT_TOP]
        column = int(np.argmax(gaps[top] == hole))
        patch[np.flatnonzero(filled[:top, column] == 0)[-1] : top, column] = 0
    # At twice the size no part is one pixel thin, so the contour never meets itself.
    doubled = cv2.resize(patch, None, fx=2, fy=2, interpolation=cv2.INTER_NEAREST)
    contours, _ = cv2.findContours(doubled, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    contour = max(contours, key=cv2.contourArea)
    for tolerance in TOLERANCES:
        corners = (cv2.approxPolyDP(contour, tolerance, True) if tolerance else contour).reshape(-1, 2)
        if is_simple(corners.astype(float)):
            break
    return filled, (corners - 0.5) / 2


def is_simple(corners: Floats) -> bool:
    """Whether no side crosses or touches another that is not its neighbour."""
    count = len(corners)
    following = np.arange(1, count + 1) % count
    ends = corners[following]
    x, y = corners.T
    dx, dy = (ends - corners).T
    side = dx[:, None] * (y - y[:, None]) - dy[:, None] * (x - x[:, None])  # of corner j, from side i
    straddles = side * side[:, following] <= 0
    for low, high in zip(np.minimum(corners, ends).T, np.maximum(corners, ends).T, strict=True):
        straddles &= low[:, None] <= high
    # Every side meets itself and its two neighbours.
    return count >= 3 and np.count_nonzero(straddles & straddles.T) == 3 * count
