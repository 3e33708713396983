"""A match for every cell of a grid, to a fraction of a pixel, with the slant of the surface there."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import cv2
import numpy as np

from ... import _native
from ...arrays import Floats, Pixels
from ..camera.model import size_of
from ..camera.rectifier import Rectifier
from ..camera.view import View
from .depth_map import DepthMap
from .patterns import without_column_noise
from .texture import TEXTURE_NOISE, Texture, texture_pair, textures_of
from .two_views import TwoViews

CELL: int = _native.CELL  # pixels a side
SURVEY_SHRINK = 4
SMALLEST_SIDE = 8 * SURVEY_SHRINK
_STEP_COST, _JUMP_COST = 10, 70
_SURE_MARGIN = 40
_STRAYS = 0.004  # the share of false matches at each end of a survey
_MARGIN = 8  # pixels of parallax
_LEAST_RANGE = 56  # the sweep takes a narrower one no faster
_REFINEMENTS = 2
_BLANK_RANGES = 6, 12  # grey levels within 8 pixels: the least and the most that noise explains
_MOST_LEVELS = 192
_SIGMA_FACTOR = 1.5  # neighbouring cells share pixels, and so their noise
_LEAST_LIKENESS = 0.25
_MATCH_SIGMA, _MATCH_LIKENESS = 0.4, 0.4  # the most and the least of a cell that may stand for its surface
_ROUGHEST = 0.5  # pixels; a rougher cell lies in foliage or across an edge
_WINDOW_CELLS = 25  # that a surface is fitted to
_LEAST_LEVER = 0.5  # pixels to a unit of parallax, so that not everything passes at the epipole


class ImagePair(NamedTuple):
    """The two views of a `TwoViews`, of one size."""

    images: tuple[Pixels, Pixels]
    masks: tuple[Pixels | None, Pixels | None]  # 0 where an image is to be ignored

    @classmethod
    def rectified(cls, rectifiers: tuple[Rectifier, Rectifier], views: tuple[View, View]) -> ImagePair:
        (first, first_mask), (second, second_mask) = (
            rectifier.apply(without_column_noise(view.image), view.mask)
            for rectifier, view in zip(rectifiers, views, strict=True)
        )
        return cls((first, second), (first_mask, second_mask))

    def within(self, lines: slice) -> ImagePair:
        first, second = (None if mask is None else mask[lines] for mask in self.masks)
        return ImagePair((self.images[0][lines], self.images[1][lines]), (first, second))

    def warped(self, warp: Floats) -> ImagePair:
        """With what lay at `warp` x in the second image brought to x."""
        size, backwards = size_of(self.images[0]), cv2.WARP_INVERSE_MAP
        image = cv2.warpPerspective(
            self.images[1], warp, size, flags=cv2.INTER_LINEAR | backwards, borderMode=cv2.BORDER_REPLICATE
        )
        mask = self.masks[1]
        if mask is None:
            mask = _native.warped_frame(warp, *size)
        else:
            mask = cv2.warpPerspective(mask, warp, size, flags=cv2.INTER_NEAREST | backwards)
        return ImagePair((self.images[0], np.asarray(image)), (self.masks[0], np.asarray(mask)))


class Surfaces(NamedTuple):
    """Each cell's own small surface, as (rows, columns) arrays."""

    parallax: Floats  # NaN without a match
    across: Floats  # its change for each pixel
    down: Floats
    sigma: Floats  # of the parallax, from the images' noise
    roughness: Floats  # how far the cells round it lie from its surface
    likeness: Floats  # correlation of the two images over those cells
    difference: Floats  # of the two images, over the cell itself
    texture: Floats
    single: Floats  # the parallax by the cell's own pixels alone; NaN if they are not alike
    single_sigma: Floats


@dataclass(frozen=True)
class CellMatches:
    textures: Any  # the kernels' pair, on which planes can be tried
    second: Texture  # whose arrays that pair reads
    survey: Any  # the same of the survey's small images
    layers: Floats  # those of `surfaces`, stacked
    brightness: Pixels  # of each cell
    blank: Pixels  # 1 where a cell holds no edge

    @property
    def surfaces(self) -> Surfaces:
        return Surfaces(*self.layers)

    @property
    def matched_share(self) -> float:
        return float(np.mean(self.surfaces.likeness > 0.5))


def centres(cells: np.ndarray) -> Floats:
    """Of cells, in pixels."""
    return CELL * cells + (CELL - 1) / 2


def depth_of(cells: CellMatches, views: TwoViews) -> DepthMap:
    surfaces = cells.surfaces
    matched = np.isfinite(surfaces.parallax) & (surfaces.likeness > _LEAST_LIKENESS)
    inverse = np.where(matched, (surfaces.parallax - views.at_infinity) / views.per_nearness, np.nan)
    sigma = np.where(matched, surfaces.sigma * (_SIGMA_FACTOR / views.per_nearness), np.inf)
    # Roughness is judged in pixels, and towards the epipole a unit of parallax is less than one.
    rows, columns = (centres(np.arange(count, dtype=np.float32)) for count in matched.shape)
    x, y, z = views.epipole.tolist()
    squared_levers = np.clip((x - z * columns) ** 2 + (y - z * rows[:, None]) ** 2, _LEAST_LEVER**2, 1)
    # On a faint surface, noise alone scatters the cells.
    smooth = (surfaces.roughness**2 - _WINDOW_CELLS * surfaces.sigma**2) * squared_levers < _ROUGHEST**2
    smooth &= (surfaces.sigma < _MATCH_SIGMA) & (surfaces.likeness > _MATCH_LIKENESS)
    singles = (
        (surfaces.single - views.at_infinity) / views.per_nearness,
        surfaces.single_sigma / views.per_nearness,
    )
    return DepthMap(views.camera, CELL, inverse, sigma, matched & smooth, singles)


def survey(pair: ImagePair, views: TwoViews, least: float, most: float) -> Floats:
    """Rough parallax on a coarse grid, NaN where it is not sure. It is cheap over a wide range."""
    small = _small(pair)
    epipole = views.shrunk_epipole(SURVEY_SHRINK)
    first, second = textures_of(*small, epipole)
    brightness = shrunk(small.images[0], CELL)
    parallax, margin = _swept(
        first.pixels, second.pixels, brightness, epipole, least / SURVEY_SHRINK, most / SURVEY_SHRINK
    )
    return np.where(margin >= _SURE_MARGIN, SURVEY_SHRINK * parallax, np.nan)


def _small(pair: ImagePair) -> ImagePair:
    return ImagePair(
        (shrunk(pair.images[0], SURVEY_SHRINK), shrunk(pair.images[1], SURVEY_SHRINK)),
        (_shrunk_mask(pair.masks[0]), _shrunk_mask(pair.masks[1])),
    )


def search_range(known: Floats, views: TwoViews) -> tuple[float, float]:
    """The least and the most parallax to look for, from that of a few points."""
    least, most = np.quantile(known, [_STRAYS, 1 - _STRAYS])
    least = max(least - _MARGIN, views.at_infinity - 2)
    return least, max(max(most, least) + _MARGIN, least + _LEAST_RANGE)


def match_cells(pair: ImagePair, views: TwoViews, least: float, most: float) -> CellMatches:
    first, second = textures_of(*pair, views.epipole)
    half = shrunk(pair.images[0], 2)
    brightness = shrunk(half, CELL // 2)
    rough, _ = _swept(first.pixels, second.pixels, brightness, views.epipole, least, most)
    textures = texture_pair((first, second), views.epipole)
    small_epipole = views.shrunk_epipole(SURVEY_SHRINK)
    return CellMatches(
        textures,
        second,
        texture_pair(textures_of(*_small(pair), small_epipole), small_epipole),
        textures.refine(rough, TEXTURE_NOISE, _REFINEMENTS),
        brightness,
        _blank(half, brightness.shape),
    )


def _blank(half: Pixels, shape: tuple[int, ...]) -> Pixels:
    ranges = cv2.morphologyEx(half, cv2.MORPH_GRADIENT, np.ones((4, 4), np.uint8))[1::2, 1::2][
        : shape[0], : shape[1]
    ]
    noise = np.partition(ranges.ravel(), ranges.size // 10)[ranges.size // 10]
    return (ranges <= np.clip(2 * int(noise), *_BLANK_RANGES)).view(np.uint8)


def _swept(
    first: Pixels, second: Pixels, brightness: Pixels, epipole: Floats, least: float, most: float
) -> tuple[Floats, Floats]:
    step, block = _native.SWEEP_STEP, _native.LEVEL_BLOCK
    start = step * (math.floor(least / step) - 1)  # the first and the last level can't win
    levels = min(block * math.ceil((most - start + 2 * step) / (step * block)), _MOST_LEVELS)
    return _native.sweep(first, second, brightness, epipole, start, levels, _STEP_COST, _JUMP_COST)


def shrunk(image: Pixels, factor: int) -> Pixels:
    height, width = (side // factor for side in image.shape)
    image = image[: height * factor, : width * factor]
    while image.shape[0] > height:  # OpenCV has vector code for halving alone
        image = np.asarray(cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
    return image


def _shrunk_mask(mask: Pixels | None) -> Pixels | None:
    return None if mask is None else (shrunk(mask, SURVEY_SHRINK) == 255) * np.uint8(255)
