"""Sub-pixel matches of a rectified pair, one for each cell of a grid."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from ... import _native
from ...arrays import Bools, Floats, Pixels

CELLS = 1400
LEAST_SPACING = 8  # pixels; closer windows would mostly repeat each other
WIDEST_DISPARITY = 0.25  # of the image's width; surfaces that come nearer still are followed there
ALWAYS_FLAT = 0.5  # pixels of roughness
MOST_NOISE = 0.6  # pixels; matches that are rougher still are foliage, or chance
FILTER_REACH = 4  # pixels from which `_evened` draws
WINDOW = _native.STEREO_WINDOW  # pixels a side


class Texture(NamedTuple):
    """What the matcher sees of one rectified image."""

    pixels: Pixels
    usable: Pixels  # not 0 where a window's centre may lie
    wide_pixels: Pixels  # the same at half the width, for surfaces with no fine texture
    wide_usable: Pixels


@dataclass(frozen=True)
class GridMatches:
    points: Floats  # (N, 2) in the left image
    disparities: Floats  # left x minus right x
    slopes: Floats  # (N, 2): of the disparity across and down, within the match's window
    scores: Floats  # correlations, halved for wide windows
    roughness: Floats  # pixels from a plane, of the flattest 3 x 3 cells that hold the match
    spacing: int  # pixels between cells

    @property
    def right_points(self) -> Floats:
        return np.column_stack([self.points[:, 0] - self.disparities, self.points[:, 1]])

    @property
    def noise(self) -> float:
        """The roughness of the flattest tenth of the matches, which is the images' and not the scene's."""
        if len(self.roughness) == 0:
            return 0.0
        return float(min(np.sort(self.roughness)[len(self.roughness) // 10], MOST_NOISE))

    @property
    def flat(self) -> Bools:
        """The matches whose surroundings are a plane, within the noise."""
        return self.roughness < max(ALWAYS_FLAT, 2 * self.noise)


def texture_of(image: Pixels, mask: Pixels | None) -> Texture:
    even, odd = np.s_[:, : image.shape[1] - 1 : 2], np.s_[:, 1::2]
    half = cv2.resize(image[:, : image.shape[1] // 2 * 2], None, fx=0.5, fy=1, interpolation=cv2.INTER_LINEAR)
    half_mask = None if mask is None else mask[even] & mask[odd]
    return Texture(_evened(image), _usable(image, mask), _evened(half), _usable(half, half_mask))


def _evened(image: Pixels) -> Pixels:
    """Evens out contrast, so that bare asphalt counts as much as the paint or shadow edge beside it."""
    # Only change along a row says anything about disparity.
    across = np.array([-1, -3, -3, 3, 8, 3, -3, -3, -1], np.float32)
    detail = cv2.sepFilter2D(image, cv2.CV_16S, across, np.array([1, 2, 1], np.float32))
    contrast = cv2.blur(cv2.absdiff(detail, (0.0,)), (7, 5))
    contrast += 12  # keeps rounding steps in a blank area from becoming texture
    pixels = cv2.divide(detail, contrast, scale=40, dtype=cv2.CV_8S).view(np.uint8)
    pixels ^= 128
    return pixels


def _usable(image: Pixels, mask: Pixels | None) -> Pixels:
    if mask is None:
        return np.ones_like(image)

    footprint = np.ones((WINDOW + 3, WINDOW + 2 * FILTER_REACH + 1), np.uint8)
    return np.asarray(cv2.erode(mask, footprint))


def match_rows(left: Texture, right: Texture, at_infinity: float, cells: int = CELLS) -> GridMatches:
    """`at_infinity` is the disparity of the horizon, which is not 0 when the cameras' cx differ."""
    spacing = max(LEAST_SPACING, round(math.sqrt(left.pixels.size / cells)))
    least = math.floor(at_infinity) - 1
    most = least + math.ceil(WIDEST_DISPARITY * left.pixels.shape[1])
    table = _native.match_grid(left, right, spacing, least, most)
    return GridMatches(table[:, :2].copy(), table[:, 2], table[:, 3:5], table[:, 5], table[:, 6], spacing)
