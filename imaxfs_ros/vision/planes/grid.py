"""A depth map as parallax, in which a plane is linear and every length is about a pixel."""

from __future__ import annotations

from typing import Any, NamedTuple

import cv2
import numpy as np

from ... import _native
from ...arrays import Bools, Floats
from ..depth.depth_map import DepthMap
from ..depth.two_views import TwoViews


class Grid(NamedTuple):
    """Each is (rows, columns) of cells."""

    parallax: Floats  # NaN where unknown
    across: Floats  # its change for each pixel
    down: Floats
    sigma: Floats  # infinite where unknown
    smooth: Bools  # known, and on one surface


def grid_of(depth: DepthMap, views: TwoViews, sensed: bool = False) -> Grid:
    parallax = parallax_of(depth.inverse, views)
    sigma = np.where(np.isfinite(parallax), depth.sigma * views.per_nearness, np.inf).astype(np.float32)
    smooth = sigma < np.inf if depth.smooth is None else depth.smooth & (sigma < np.inf)
    across, down = _native.slopes_of(parallax)
    if sensed:  # each cell has noise of its own, where those of matched images share theirs
        across, down = cv2.medianBlur(across, 3), cv2.medianBlur(down, 3)
    return Grid(parallax, across, down, sigma, smooth)


def parallax_of(inverse: Floats, views: TwoViews) -> Floats:
    return (inverse * views.per_nearness + views.at_infinity).astype(np.float32)


def tolerances(slants: Floats, views: TwoViews) -> Floats:
    """The parallax by which each plane may be uneven. It is the same all over the plane."""
    return np.hypot(np.minimum(views.unevenness * views.strengths(slants), views.most_uneven), views.slack)


def evenness_of(views: TwoViews) -> Any:
    """The same, for the kernels."""
    return _native.Evenness(
        views.unevenness * views.camera.pinhole.T, views.at_infinity, views.slack, views.most_uneven
    )
