"""Planes held against the pixels: which cells lie on each, and where exactly it lies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from ... import _native
from ...arrays import Floats, Ints, Pixels
from ..depth.cells import CellMatches
from ..depth.texture import TEXTURE_NOISE
from ..depth.two_views import TwoViews
from .grid import Grid, tolerances

REACH = 35  # cells beyond its matches over which a plane is tried
SENSED_REACH = 16  # the same without images, where no plane goes beyond the depth that shows it
RIM = 5  # cells beyond its sure ones that it may keep, unless they are blank
SURE_LIKENESS = 0.2  # under the plane
SUREST = 0.7  # pixels; a cell with a larger sigma vouches for no plane
ALIGNMENTS = 4
CLAIM = 0.12  # of a blank area, what a plane must have to get the rest
UNRIVALLED = 0.8  # and of what any plane has of it
LEAST_CLAIM, LEAST_BLANK = 10, 30  # cells
DARKEST, BRIGHTEST = 6, 252  # beyond these grey levels, a blank may be an unlit doorway or a window
_SQUARE = np.ones((3, 3), np.uint8)


class Evidence(NamedTuple):
    """What each cell well inside a region says of its plane."""

    offset: Floats  # parallax that it would add
    weight: Floats
    likeness: Floats


@dataclass(frozen=True)
class Regions:
    slants: Floats
    labels: Ints  # of each cell: 0, or k for slants[k - 1]
    sure: Ints  # the labels of the cells whose own match lies on their plane
    evidence: Evidence
    matched: Floats | None = None  # the parallax that images gave the smooth cells, and NaN elsewhere

    @property
    def sensed(self) -> bool:
        """The evidence is depth alone, and not the images."""
        return self.matched is None


def regions_of(
    grid: Grid, matches: Ints, slants: Floats, views: TwoViews, images: CellMatches | None
) -> Regions:
    """From each plane's rough slant, and the labels of the cells that are its matches."""
    reach = REACH if images else SENSED_REACH
    boxes = np.array(_native.label_boxes(matches, len(slants))) + np.array([-reach, -reach, reach, reach])
    if images:
        return _on_images(grid, images, views, slants, boxes.astype(np.int32))
    return _on_depth(grid, views, slants, boxes.astype(np.int32))


def _on_depth(grid: Grid, views: TwoViews, slants: Floats, boxes: Ints) -> Regions:
    allowed = tolerances(slants, views)
    labels = _native.label_sensed_cells(grid, slants, allowed, boxes)
    slants, evidence = _native.align_to_depth(grid, labels, slants, allowed, ALIGNMENTS - 1)
    return Regions(slants, labels, labels * grid.smooth, Evidence(*evidence))


def _on_images(grid: Grid, cells: CellMatches, views: TwoViews, slants: Floats, boxes: Ints) -> Regions:
    allowed, known, sigmas = tolerances(slants, views), grid.parallax, grid.sigma
    labels = _native.label_cells(
        cells.textures,
        cells.layers,
        cells.brightness,
        slants,
        allowed,
        boxes,
        views.at_infinity - 1,
        TEXTURE_NOISE,
    )
    slants, evidence = _native.align_planes(
        cells.textures, labels, slants, allowed, TEXTURE_NOISE, ALIGNMENTS
    )
    misfits = np.square(known - _native.parallax_of_labels(labels, slants))
    limits = 4 * (np.square(sigmas) + np.append(0, allowed**2).astype(np.float32)[labels])
    sure = _native.labels_in_squares(
        labels * ((misfits < limits) & (sigmas < SUREST) & (Evidence(*evidence).likeness > SURE_LIKENESS)), 2
    )
    # Where there is little to see, any plane fits: so none goes far beyond what vouches for it.
    tight, loose = (_native.labels_near_hulls(labels, sure, len(slants), rim) for rim in (0, RIM))
    labels = np.where(cells.blank, tight, loose)
    labels = _native.fill_blanks(labels, cells.blank, known, slants, allowed)
    labels = _spread(labels, cells.blank, len(slants))
    clipped = (cells.brightness < DARKEST) | (cells.brightness > BRIGHTEST)
    labels[clipped & (cells.blank > 0)] = 0
    return Regions(slants, labels, sure, Evidence(*evidence), np.where(grid.smooth, known, np.nan))


def _spread(labels: Ints, blank: Pixels, count: int) -> Ints:
    """An area with no edge in it is one surface. Its rim, perhaps an occluder's edge, has no vote."""
    number, areas = cv2.connectedComponents(blank, connectivity=4)
    deep = cv2.erode(blank, _SQUARE) > 0
    votes = np.bincount(areas[deep] * (count + 1) + labels[deep], minlength=number * (count + 1))
    votes = votes.reshape(number, count + 1)
    won, taken = votes[:, 1:].max(axis=1), votes[:, 1:].sum(axis=1)
    claimed = (won > CLAIM * (taken + votes[:, 0])) & (won > UNRIVALLED * taken) & (won > LEAST_CLAIM)
    owners = (claimed * (votes[:, 1:].argmax(axis=1) + 1)).astype(np.int32)
    # Beside an edge, the windows on a blank see that edge and take its depth.
    sizes = votes.sum(axis=1, keepdims=True)
    foreign = (votes < CLAIM * sizes) & (sizes > LEAST_BLANK)
    beside = cv2.dilate(areas.astype(np.uint16), _SQUARE)
    labels = np.where(foreign[np.where(areas > 0, areas, beside), labels], 0, labels)
    return np.where(labels > 0, labels, owners[areas])
