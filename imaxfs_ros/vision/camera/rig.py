"""Two calibrated cameras side by side: rectification, and from disparities to metres."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ...arrays import Floats, Pixels
from .model import CalibrationError, Camera

MAX_BASELINE_SKEW = 0.05  # the part of the baseline that may lie off the rectified x axis


@dataclass(frozen=True, eq=False)
class Rectifier:
    """Resamples a camera's images so that their rows are those of the rig."""

    maps: tuple[Floats, Floats] | None  # None if they are already
    seen: Pixels | None  # 0 where the camera's image does not reach

    def apply(self, image: Pixels, mask: Pixels | None) -> tuple[Pixels, Pixels | None]:
        if self.maps is None:
            return image, mask
        image = np.asarray(cv2.remap(image, *self.maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE))
        if mask is None:
            return image, self.seen
        kept = cv2.remap(mask, *self.maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE) == 255
        return image, kept * (np.uint8(255) if self.seen is None else self.seen)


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


@functools.lru_cache(maxsize=4)
def rig_of(left: Camera, right: Camera) -> Rig:
    along, *off_axis = right.position - left.position
    if np.hypot(*off_axis) > max(MAX_BASELINE_SKEW * abs(along), 1e-6):
        raise CalibrationError("the cameras are not side by side (P of the CameraInfo has a Ty or Tz)")
    if abs(along) < 1e-6:
        raise CalibrationError("the baseline is zero (P[0,3] of the right CameraInfo must be -fx * baseline)")
    if along < 0:
        raise CalibrationError(
            f"the baseline is negative ({along:.3g} m): left and right are swapped, "
            "or P[0,3] of the right CameraInfo has the wrong sign"
        )
    pinhole = left.pinhole.copy()
    pinhole[0, 2] = right.pinhole[0, 2] * left.pinhole[0, 0] / right.pinhole[0, 0]
    at_infinity = float(left.pinhole[0, 2] - pinhole[0, 2])
    rectifiers = _rectifier(left, left), _rectifier(right, replace(right, pinhole=pinhole, size=left.size))
    return Rig(left, right, float(along), at_infinity, right.pinhole @ np.linalg.inv(pinhole), rectifiers)


def _rectifier(camera: Camera, target: Camera) -> Rectifier:
    if camera.lens is None and camera.size == target.size and np.allclose(camera.pinhole, target.pinhole):
        return Rectifier(None, None)
    width, height = target.size
    pixels = np.dstack(np.meshgrid(np.arange(width), np.arange(height))).reshape(-1, 2).astype(float)
    to_ideal = camera.pinhole @ np.linalg.inv(target.pinhole)
    sources = camera.distort(pixels @ to_ideal[:2, :2].T + to_ideal[:2, 2]).reshape(height, width, 2)
    seen = np.asarray(((sources >= -0.5) & (sources <= np.subtract(camera.size, 0.5))).all(axis=2))
    # Far from the centre a polynomial model folds back into the image.
    seen[:, 1:] &= np.diff(sources[..., 0], axis=1) > 0
    seen[1:] &= np.diff(sources[..., 1], axis=0) > 0
    x, y = np.nan_to_num(sources).clip(-1, max(camera.size)).astype(np.float32).transpose(2, 0, 1)
    return Rectifier((x.copy(), y.copy()), None if seen.all() else seen * np.uint8(255))
