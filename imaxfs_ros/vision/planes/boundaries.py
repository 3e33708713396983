"""The boundary of each plane's region."""

from __future__ import annotations

from functools import partial

import cv2
import numpy as np

from ... import _native
from ...arrays import Bools, Floats, Ints, Pixels
from ..depth.cells import CELL, centres
from ..depth.two_views import TwoViews
from ..tracking.parallax import LEAST_PARALLAX
from .grid import tolerances
from .outline import outline_of
from .regions import Regions

THINNEST = 3  # cells; a thinner strip fits any plane that crosses a surface there
LEAST_PATCH, LEAST_HOLE = 0.001, 0.0005  # shares of the image
_BESIDE = np.ones((5, 5), np.uint8)  # an occluder also hides cells from the second view


def boundaries_of(regions: Regions, parallax: Floats, views: TwoViews) -> tuple[Ints, list[Floats]]:
    """The labels of the cells within the boundaries, and each one's corners in ideal pixels.

    Patches are joined only past what lies on their plane or hides it. `parallax` is NaN where unknown.
    """
    slants, count = regions.slants, len(regions.slants)
    # Towards the horizon one pixel is many metres.
    farthest = views.at_infinity + LEAST_PARALLAX + CELL * np.append(0, np.abs(slants[:, :2]).sum(axis=1))
    near = _native.parallax_of_labels(regions.labels, slants) > farthest.astype(np.float32)[regions.labels]
    labels = _native.labels_in_squares(regions.labels * near, THINNEST)
    inside = np.zeros_like(labels)
    outlines: list[Floats] = []
    x, y = (centres(np.arange(side, dtype=np.float32)) for side in labels.shape[::-1])
    allowed = tolerances(slants, views)

    def passable(label: int, box: tuple[slice, slice], own: Bools) -> Pixels:
        across, down, offset = slants[label - 1].tolist()
        level = across * x[box[1]] + (down * y[box[0], None] + float(offset - 2 * allowed[label - 1]))
        # Where a sensor has no depth, the surface may well go on.
        hiding = ~(parallax[box] <= level) if regions.sensed else parallax[box] > level
        return np.asarray(cv2.dilate((own | hiding).view(np.uint8), _BESIDE))

    for label, (left, top, right, bottom) in enumerate(_native.label_boxes(labels, count), 1):
        if right <= left:
            outlines.append(np.empty((0, 2)))
            continue
        box = np.s_[top:bottom, left:right]
        own = labels[box] == label
        held, corners = outline_of(
            own.view(np.uint8),
            partial(passable, label, box, own),
            LEAST_PATCH * labels.size,
            LEAST_HOLE * labels.size,
        )
        np.copyto(inside[box], label, where=held.view(bool))
        outlines.append(centres(corners + np.array([left, top])))
    return inside, outlines
