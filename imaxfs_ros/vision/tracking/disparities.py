"""The disparity of single points of one frame, from a rig or from a depth image."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ... import _native
from ...arrays import Floats
from ..camera.model import CalibrationError
from ..camera.rig import Rig, rig_of
from ..camera.view import View

WIDEST_DISPARITY = 0.3  # of the image's width
SENSOR_BASELINE = 0.075  # metres; a depth image is taken for the disparity of such a rig
SENSOR_SIGMA = 0.15  # pixels of that
_CORNERS = 2 * np.array([[0, -1, 1, -1, 1], [0, -1, -1, 1, 1]])[..., None]  # x and y


class RigDisparities:
    def __init__(self, rig: Rig, views: Sequence[View], left: _native.Pyramid) -> None:
        """`left` is of the left image as it came."""
        self.baseline, self._rig = rig.baseline, rig
        first, second = (
            rectifier.apply(view.image, None)[0]
            for rectifier, view in zip(rig.rectifiers, views, strict=True)
        )
        self._pyramids = left if first is views[0].image else _native.Pyramid(first), _native.Pyramid(second)

    def at(self, points: Floats, ideal: Floats, expected: Floats | None = None) -> Floats:
        """Rows of the disparity above the horizon's, or NaN, and its sigma."""
        horizon, widest = self._rig.at_infinity, WIDEST_DISPARITY * self._rig.left.size[0]
        guesses = np.full(len(ideal), np.nan) if expected is None else expected + horizon
        found = _native.point_disparities(
            *self._pyramids, ideal, guesses, horizon - 2, max(horizon, 0) + widest
        )
        found[:, 0] -= horizon
        return found


class SensorDisparities:
    baseline = SENSOR_BASELINE

    def __init__(self, depth: Floats, focal: float) -> None:
        self._depth, self._focal_baseline = np.ascontiguousarray(depth), focal * SENSOR_BASELINE

    def at(self, points: Floats, ideal: Floats, expected: Floats | None = None) -> Floats:
        """A point on an edge of the depth may belong to either side, and gets none."""
        height, width = self._depth.shape
        x, y = np.rint(points.T).astype(int, order="C")[:, None] + _CORNERS
        places = y.clip(0, height - 1) * width + x.clip(0, width - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            round_it = self._focal_baseline / self._depth.take(places).astype(float)
            middle, spread = round_it.mean(axis=0), np.ptp(round_it, axis=0)
            even = (round_it > 0).all(axis=0) & (spread < 4 * SENSOR_SIGMA + 0.05 * middle)
        return np.column_stack([np.where(even, middle, np.nan), np.hypot(SENSOR_SIGMA, spread / 4)])


Disparities = RigDisparities | SensorDisparities


def disparities_of(views: Sequence[View], left: _native.Pyramid) -> Disparities | None:
    """None for one camera, and without a usable calibration."""
    first, last = views[0], views[-1]
    if first.camera is None or last.camera is None:
        return None
    if first.depth is not None:
        return SensorDisparities(first.depth, float(first.camera.pinhole[0, 0]))
    try:
        return RigDisparities(rig_of(first.camera, last.camera), views, left) if len(views) == 2 else None
    except CalibrationError:
        return None
