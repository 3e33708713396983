"""A depth camera's image as a depth map. Its noise is measured on the image itself."""

from __future__ import annotations

import cv2
import numpy as np

from ... import _native
from ...arrays import Floats, Pixels
from ..camera.model import Camera
from ..camera.rectifier import rectifier_of
from .cells import CELL
from .depth_map import DepthMap
from .two_views import TwoViews

VIRTUAL_BASELINE = 0.1  # metres, from the camera to the second one that its matches are stated for
UNEVENNESS = 0.0025  # of the depth: that of a real plane, and what a sensor bends it by
RANGES = 6  # noise is measured apart in so many ranges of depth
LAG = 3  # cells; a sensor's errors are alike over its matching window, and differ at this distance
EDGE = 2.5  # times the scatter round it; a cell with more holds an edge, or flying pixels
COARSEST_STEP = 0.05  # of inverse depth, 1 / m: a whole pixel of the smallest stereo cameras


def virtual_views(camera: Camera) -> TwoViews:
    """With a second camera like the rectified first, and `VIRTUAL_BASELINE` to its right."""
    focal_baseline = float(camera.pinhole[0, 0]) * VIRTUAL_BASELINE
    return TwoViews(
        camera,
        np.array([-1.0, 0, 0]),
        np.eye(3),
        0.0,
        focal_baseline,
        slack=0.0,
        unevenness=UNEVENNESS,
        most_uneven=np.inf,
    )


def sensed_depth(depth: Floats, mask: Pixels | None, camera: Camera) -> DepthMap:
    """`depth` is in metres along z, in the camera's image pixels."""
    inverse, scatter, single = _native.sensed_cells(_rectified(depth, mask, camera))
    known = np.isfinite(inverse)
    floor = _noise_by_range(inverse, depth)
    usual = cv2.medianBlur(np.where(known, scatter, floor), 5)
    pixel_sigma = np.hypot(usual, floor)
    smooth = scatter < EDGE * pixel_sigma
    sigma = np.where(smooth, np.maximum(usual / CELL, floor), np.where(known, scatter, np.inf))
    return DepthMap(camera, CELL, inverse, sigma, smooth, (single, pixel_sigma))


def _rectified(depth: Floats, mask: Pixels | None, camera: Camera) -> Floats:
    if mask is not None:
        depth = np.where(mask > 0, depth, np.float32(np.nan))
    maps = rectifier_of(camera).maps
    if maps is None:
        return depth
    # An average would make up points between two surfaces.
    depth = cv2.remap(depth.astype(np.float32, copy=False), *maps, cv2.INTER_NEAREST)
    x, y, z = np.linalg.inv(camera.matrix)[2]
    rows, columns = (np.arange(side, dtype=np.float32) for side in depth.shape)
    return depth / (np.float32(x) * columns + np.float32(y) * rows[:, None] + np.float32(z))


def _noise_by_range(inverse: Floats, depth: Floats) -> Floats:
    """The noise of each cell, from the second differences of those at its range. A plane has none."""
    middle = inverse[LAG:-LAG:2, LAG:-LAG:2]
    across = inverse[LAG:-LAG:2, : -2 * LAG : 2] + inverse[LAG:-LAG:2, 2 * LAG :: 2] - 2 * middle
    down = inverse[: -2 * LAG : 2, LAG:-LAG:2] + inverse[2 * LAG :: 2, LAG:-LAG:2] - 2 * middle
    bends = across * across + down * down
    usable = np.isfinite(bends)
    count = np.count_nonzero(usable) // RANGES
    least = np.float32(1e-4) * inverse
    if count == 0:
        return least
    order = middle[usable].argsort(kind="stable")[: count * RANGES].reshape(RANGES, count)
    ranges = middle[usable][order[:, count // 2]]
    # The lower quartile, since edges and curved things bend too. For unit noise it is 3.1.
    noise = np.sqrt(np.partition(bends[usable][order], count // 4, axis=1)[:, count // 4] / 3.1)
    noise = np.maximum(noise, _steps(depth, ranges) / 2)
    return np.maximum(np.interp(inverse, ranges, noise).astype(np.float32), least)


def _steps(depth: Floats, ranges: Floats) -> Floats:
    """The gap between the values that the sensor can give, at each range. Their terraces are no planes."""
    levels = np.unique(depth[::8, ::8])
    levels = 1 / levels[np.isfinite(levels) & (levels > 0)][::-1]
    gaps = np.diff(levels)
    if len(gaps) < 2:
        return np.zeros(len(ranges))
    near = np.clip(levels.searchsorted(ranges)[:, None] + np.arange(-2, 2), 0, len(gaps) - 1)
    steps = np.sort(gaps[near], axis=1)[:, 1]
    return steps * (steps < COARSEST_STEP)
