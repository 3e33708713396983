"""Points all over the image, each followed into the next frame, also on objects that are small or fast."""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np

from ... import _native
from ...arrays import Bools, Floats, Ints, Pixels
from .tracks import Steps

SLACK = 1.2  # points pack closer than on a grid, and should seldom reach their limit
LEAST_SPACING = 4.0  # pixels; closer windows would see the same
NARROWEST_RADIUS = _MARGIN = _native.FOLLOWED_WINDOW // 2
EXPOSURE_STEP = 1.08  # a ratio of contrasts, from which two frames are levelled
BLACK = 3  # grey levels; compression lifts a border by so much
_TENTHS = np.linspace(0.1, 0.9, 9)


class Exposure(NamedTuple):
    image: Pixels
    pyramid: _native.Pyramid
    deciles: Ints  # of its grey levels

    @staticmethod
    def of(image: Pixels) -> Exposure:
        counts = np.bincount(image[::4, ::4].ravel(), minlength=256).cumsum()
        return Exposure(image, _native.Pyramid(image), counts.searchsorted(_TENTHS * counts[-1]))


def without_border(
    image: Pixels, mask: Pixels | None, brightest: Pixels | None
) -> tuple[Pixels | None, Pixels | None]:
    """Where a window may lie: within `mask`, and off a border that has always been black.

    Rectification leaves one, and its edge stays put while the scene moves. `brightest` is each pixel's
    highest level before this image, and is returned with it counted in.
    """
    brightest = image if brightest is None or brightest.shape != image.shape else np.maximum(brightest, image)
    if min(brightest[[0, -1]].min(), brightest[:, [0, -1]].min()) <= BLACK:
        framed = cv2.copyMakeBorder((brightest > BLACK).view(np.uint8), 1, 1, 1, 1, cv2.BORDER_CONSTANT)
        cv2.floodFill(framed, None, (0, 0), (2,))
        inside = cv2.erode(
            (framed[1:-1, 1:-1] != 2).view(np.uint8), np.ones((2 * _MARGIN + 1,) * 2, np.uint8)
        )
        mask = inside if mask is None else mask * inside
    return None if mask is None else cv2.erode(mask, np.ones((2 * _MARGIN + 1,) * 2, np.uint8)), brightest


def starts_in(image: Exposure, mask: Pixels | None, points: Floats, most: int) -> tuple[Ints, Floats, float]:
    """Which of `points` to keep where they crowd, new ones for the gaps, and the spacing for `most`."""
    spacing = max(SLACK * math.sqrt(image.image.size / most), LEAST_SPACING)
    kept, added = _native.spread_points(image.pyramid, mask, points, spacing)
    # One pass leaves gaps, which would give the first pair under half the points of the later ones.
    for _ in range(0 if len(kept) else 2):
        added = np.vstack([added, _native.spread_points(image.pyramid, mask, added, spacing)[1]])
    return kept, added, spacing


def followed(
    before: Exposure,
    after: Exposure,
    mask: Pixels | None,
    ids: Ints,
    starts: Floats,
    guesses: Floats,
    spacing: float,
    expected: Floats | None = None,
) -> Steps:
    """`guesses` are each point's last step, or NaN. With depth, `expected` is its step if it is static."""
    levelled = _exposed_like(before, after)
    first = before.pyramid if levelled is None else _native.Pyramid(levelled)
    table = _native.follow_points(
        first, after.pyramid, starts, guesses, guesses * np.nan if expected is None else expected
    )
    found = np.flatnonzero(np.isfinite(table[:, 2]) & _in_view(table[:, :2], after.image.shape, mask))
    starts, table = starts.take(found, axis=0), table.take(found, axis=0)
    sigmas, radii, offsets, mismatches = table[:, 2:].T.copy()
    return Steps(ids[found], starts, table[:, :2].copy(), sigmas, radii, offsets, 1 - mismatches, spacing)


def _exposed_like(before: Exposure, after: Exposure) -> Pixels | None:
    """None if it nearly is. Windows forgive a change of brightness, but not one of contrast."""
    levels, targets = before.deciles, after.deciles
    # A clipped level says nothing about the gain.
    usable = (np.minimum(levels, targets) > 0) & (np.maximum(levels, targets) < 255)
    levels, targets = levels[usable], targets[usable]
    if len(levels) < 3 or min(levels[-1] - levels[0], targets[-1] - targets[0]) < 8:
        return None
    gain = targets.std() / levels.std()
    if 1 / EXPOSURE_STEP < gain < EXPOSURE_STEP:
        return None
    table = np.clip(np.rint((np.arange(256) - levels.mean()) * gain + targets.mean()), 0, 255)
    return np.asarray(cv2.LUT(before.image, table.astype(np.uint8)))


def _in_view(points: Floats, shape: tuple[int, ...], mask: Pixels | None) -> Bools:
    x, y = points.T
    inside = (x >= _MARGIN) & (y >= _MARGIN) & (x <= shape[1] - 1 - _MARGIN) & (y <= shape[0] - 1 - _MARGIN)
    if mask is not None:
        columns, rows = np.rint(points[inside]).astype(int).T
        inside[inside] = mask[rows, columns] > 0
    return inside
