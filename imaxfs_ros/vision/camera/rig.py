"""Two calibrated cameras side by side: rectification, and from disparities to metres."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from .model import CalibrationError, Camera
from .rectifier import Rectifier, rectifier_of, rectifier_to

MAX_BASELINE_SKEW = 0.05  # the part of the baseline that may lie off the rectified x axis


@dataclass(frozen=True, eq=False)
class Rig:
    """Rig pixels are the left camera's ideal pixels; the right camera's differ from them in cx alone."""

    left: Camera
    right: Camera
    baseline: float  # metres
    at_infinity: float  # the disparity of the horizon
    to_right_ideal: Floats  # the identity, unless the cameras are cropped or binned differently
    rectifiers: tuple[Rectifier, Rectifier]

    @property
    def focal_baseline(self) -> float:
        return float(self.left.pinhole[0, 0]) * self.baseline

    def triangulate(self, points: Floats, disparities: Floats) -> Floats:
        """Points in the left optical frame; NaN at or beyond infinity."""
        parallax = disparities - self.at_infinity
        depths = self.focal_baseline / np.where(parallax > 1e-3, parallax, np.nan)
        return self.left.rays(points) * depths[:, None]

    def right_image_points(self, points: Floats) -> Floats:
        return self.right.distort(points @ self.to_right_ideal[:2, :2].T + self.to_right_ideal[:2, 2])


def checked_baseline(left: Camera, right: Camera) -> float:
    along, *off_axis = right.position - left.position
    if np.hypot(*off_axis) > max(MAX_BASELINE_SKEW * abs(along), 1e-6):
        raise CalibrationError("the cameras are not side by side (P of the CameraInfo has a Ty or Tz)")
    if abs(along) < 1e-6:
        raise CalibrationError(
            "the baseline is zero (P[0,3] of the right CameraInfo must be -fx * baseline, "
            "or TF must connect the frames of the two images)"
        )
    if along < 0:
        raise CalibrationError(f"the baseline is negative ({along:.3g} m): left and right are swapped")
    return float(along)


@functools.lru_cache(maxsize=4)
def rig_of(left: Camera, right: Camera) -> Rig:
    baseline = checked_baseline(left, right)
    pinhole = left.pinhole.copy()
    pinhole[0, 2] = right.pinhole[0, 2] * left.pinhole[0, 0] / right.pinhole[0, 0]
    at_infinity = float(left.pinhole[0, 2] - pinhole[0, 2])
    rectifiers = rectifier_of(left), rectifier_to(right, pinhole, left.size)
    return Rig(left, right, baseline, at_infinity, right.pinhole @ np.linalg.inv(pinhole), rectifiers)
