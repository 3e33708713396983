"""Matches the rectified images of a stereo rig, after checking them against its calibration."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..camera.model import CalibrationError
from ..camera.rig import Rig
from ..tracking.parallax import LEAST_PARALLAX
from .cells import CellMatches, ImagePair, match_cells, search_range, survey
from .grazing import match_grazing_surfaces
from .rows import Misalignment, misalignment
from .sites import repeats_along_rows
from .two_views import TwoViews

WIDEST_DISPARITY = 0.4  # of the image's width
WELL_MATCHED = 0.5  # of the surveyed cells; with fewer, the search is also made behind the cameras
KNOCKED = 0.7  # pixels between rows; a sound rig stays well below
# Pixels: no calibration is better than the first. Beyond the second, the rows no longer tell of the columns.
BEST_RIG, USUAL_MISALIGNMENT = 0.05, 0.3
RIPPLE = 0.05  # pixels; what a lens model leaves
EVIDENCE = 30  # matches that it takes to reject a calibration


@dataclass(frozen=True)
class RigPair:
    cells: CellMatches
    views: TwoViews
    misalignment: Misalignment | None

    def calibration_errors(self, points: Floats, parallax: Floats) -> Floats:
        """(3, points): the disparity that one sigma of each likely error of the rig adds.

        What has put the rows out of line has moved the columns half as far or so, where no match can show it.
        """
        size = np.array(self.views.camera.size)
        x, y = (points / size * 2 - 1).T
        rows = self.misalignment.size if self.misalignment else USUAL_MISALIGNMENT
        rows = np.hypot(min(rows, USUAL_MISALIGNMENT) / 2, BEST_RIG)
        return rows * np.array([np.ones_like(x), x, y / 2])


def rig_pair(images: ImagePair, rig: Rig) -> RigPair:
    views = TwoViews(
        rig.left,
        np.array([-1.0, 0, 0]),
        rig.to_right_ideal,
        rig.at_infinity,
        rig.focal_baseline,
        ripple=RIPPLE,
    )
    rough = _surveyed(images, views)
    rows = misalignment(images, rough, rig.left)
    if rows is not None and rows.size > KNOCKED and repeats_along_rows(images.images[0]):
        rows = None  # its corners may be a period apart
    if rows is not None and not np.array_equal(rows.warp, np.eye(3)):
        images, views = images.warped(rows.warp), views.corrected(rows.warp)
    known = rough[np.isfinite(rough)]
    if len(known) < EVIDENCE:
        known = max(rig.at_infinity, 0) + np.array([0, WIDEST_DISPARITY / 2 * rig.left.size[0]])
    cells = match_cells(images, views, *search_range(known, views))
    match_grazing_surfaces(cells, images, views)
    return RigPair(cells, views, rows)


def _surveyed(images: ImagePair, views: TwoViews) -> Floats:
    # Where the two cx differ, even near things may have a disparity about zero, or below.
    widest, horizon = WIDEST_DISPARITY * views.camera.size[0], views.at_infinity
    rough = survey(images, views, max(horizon, -widest) - 4, max(horizon, 0) + widest)
    in_front = int(np.sum(rough > horizon + LEAST_PARALLAX))
    if in_front < WELL_MATCHED * rough.size:
        behind = int(np.sum(survey(images, views, horizon - widest, horizon + 4) < horizon - 4))
        if behind > max(2 * in_front, EVIDENCE) and not repeats_along_rows(images.images[0]):
            raise CalibrationError(
                "the left and right images are swapped (the scene lies behind the cameras)"
            )
    return rough
