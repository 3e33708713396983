"""The camera model: what a CameraInfo says about the pixels of one image.

Image pixels are those of the image as it arrived. Ideal pixels are those of the rectified pinhole
image that P describes. For a rectified image the two are the same.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ...arrays import Floats
from ..frame import CameraInfo

Size = tuple[int, int]  # width, height

_COEFFICIENT_COUNTS = {"plumb_bob": 5, "rational_polynomial": 8, "equidistant": 4}
_MODEL_ALIASES = {"": "plumb_bob", "radtan": "plumb_bob", "fisheye": "equidistant"}
_RECTIFIED_TOPIC = re.compile(r"(?<![a-z])(rect|rectified|undistorted)(?![a-z])")


class CalibrationError(ValueError):
    """The calibration is absent or cannot be right for these images."""


@dataclass(frozen=True, eq=False)
class Lens:
    """K and D, for an image that is still distorted."""

    model: str
    intrinsics: Floats
    coefficients: Floats


@dataclass(frozen=True, eq=False)
class Camera:
    size: Size
    pinhole: Floats  # the left 3x3 of P
    rotation: Floats  # R, from the optical frame to the rectified one
    position: Floats  # in the rectified frame of a stereo rig, metres
    lens: Lens | None  # None for a rectified image
    description: str  # how the CameraInfo was read

    # Equal by value, so that rectification maps stay cached for a camera sent to another process.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Camera) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        lens = self.lens and (
            self.lens.model,
            self.lens.intrinsics.tobytes(),
            self.lens.coefficients.tobytes(),
        )
        geometry = self.pinhole.tobytes(), self.rotation.tobytes(), self.position.tobytes()
        return self.size, self.description, geometry, lens

    @property
    def matrix(self) -> Floats:
        """Takes a direction in the optical frame to an ideal pixel."""
        return self.pinhole @ self.rotation

    def rays(self, ideal: Floats) -> Floats:
        """Directions in the optical frame, of unit depth in the rectified one."""
        inverse = np.linalg.inv(self.matrix)
        return ideal[:, :1] * inverse[:, 0] + ideal[:, 1:] * inverse[:, 1] + inverse[:, 2]

    def distort(self, ideal: Floats) -> Floats:
        """Ideal pixels to image pixels."""
        if self.lens is None:
            return ideal
        rays = self.rays(ideal)
        x, y = rays[:, 0] / rays[:, 2], rays[:, 1] / rays[:, 2]
        if self.lens.model == "equidistant":
            radius = np.maximum(np.hypot(x, y), 1e-12)
            angle = np.arctan(radius)
            gain = angle * np.polyval([*self.lens.coefficients[::-1], 1.0], angle**2) / radius
            x, y = gain * x, gain * y
        else:
            k1, k2, p1, p2, k3, k4, k5, k6 = self.lens.coefficients
            r2 = x * x + y * y
            gain = np.polyval([k3, k2, k1, 1.0], r2) / np.polyval([k6, k5, k4, 1.0], r2)
            x, y = (
                gain * x + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
                gain * y + 2 * p2 * x * y + p1 * (r2 + 2 * y * y),
            )
        (fx, skew, cx), (_, fy, cy), _ = self.lens.intrinsics
        return np.column_stack([fx * x + skew * y + cx, fy * y + cy])

    def undistort(self, points: Floats) -> Floats:
        """Image pixels to ideal pixels."""
        if self.lens is None or len(points) == 0:
            return points
        module = cv2.fisheye if self.lens.model == "equidistant" else cv2
        ideal = module.undistortPoints(
            np.array(points, np.float64).reshape(-1, 1, 2),
            self.lens.intrinsics,
            self.lens.coefficients,
            R=self.rotation,
            P=self.pinhole,
        ).reshape(-1, 2)
        # OpenCV's few fixed-point steps leave errors of a pixel in the corners of a wide lens.
        for _ in range(3):
            seen = self.distort(ideal)
            (a, c), (b, d) = (((self.distort(ideal + 1e-3 * axis) - seen) / 1e-3).T for axis in np.eye(2))
            dx, dy = (points - seen).T
            determinant = a * d - b * c
            determinant[determinant < 1e-3] = np.inf  # the model folds over here
            ideal = ideal + np.column_stack([d * dx - b * dy, a * dy - c * dx]) / determinant[:, None]
        return ideal

    def resampled(self, transform: Floats, size: Size) -> Camera:
        """The camera of this one's image after a crop or a resize."""
        lens = self.lens and replace(self.lens, intrinsics=transform @ self.lens.intrinsics)
        return replace(self, size=size, pinhole=transform @ self.pinhole, lens=lens)


def scaling(x: float, y: float) -> Floats:
    """What a resize by these factors does to coordinates, which count from the first pixel's centre."""
    return np.array([[x, 0.0, (x - 1) / 2], [0.0, y, (y - 1) / 2], [0.0, 0.0, 1.0]])


def read_camera(info: CameraInfo | None, size: Size, geometry: str = "auto", topic: str = "") -> Camera:
    """The camera of an image of `size`. With `geometry` auto, the image is raw unless `topic` says not."""
    if info is None:
        raise CalibrationError("there is no CameraInfo")
    intrinsics, rotation, projection = _matrices(info)
    if geometry == "auto":
        geometry = "rectified" if _RECTIFIED_TOPIC.search(topic.lower()) else "raw"
        reason = "going by the topic name"
    else:
        reason = "as image_geometry says"
    pinhole = projection[:, :3]
    if (
        not any(info.d)
        and info.distortion_model != "equidistant"
        and np.allclose(intrinsics, pinhole @ rotation)
    ):
        lens, description = None, "rectified images (CameraInfo has no distortion or rotation)"
    elif geometry == "rectified":
        lens, description = None, f"rectified images ({reason}), using P"
    else:
        lens = _lens(info, intrinsics)
        description = f"raw images ({reason}), using K, D ({lens.model}), R and P"
    position = -np.linalg.solve(pinhole, projection[:, 3])
    camera = Camera((info.width, info.height), pinhole, rotation, position, lens, description)
    return _binned_and_cropped(camera, info, size)


def _matrices(info: CameraInfo) -> tuple[Floats, Floats, Floats]:
    if (len(info.k), len(info.r), len(info.p)) != (9, 9, 12):
        raise CalibrationError("CameraInfo must have 9 numbers in K, 9 in R and 12 in P")
    if not np.isfinite([*info.k, *info.r, *info.p, *info.d]).all():
        raise CalibrationError("CameraInfo holds NaN or infinite values")
    if info.k[0] == 0:
        raise CalibrationError("the camera is uncalibrated (K[0] of its CameraInfo is 0)")
    intrinsics = np.array([*info.k[:3], 0, *info.k[4:6], 0, 0, 1], float).reshape(3, 3)
    # Drivers of single cameras often leave R and P at zero.
    rotation = np.array(info.r, float).reshape(3, 3) if any(info.r) else np.eye(3)
    projection = np.column_stack([intrinsics, np.zeros(3)])
    if info.p[0] != 0:
        projection = np.array([*info.p[:4], 0, *info.p[5:8], 0, 0, 1, info.p[11]], float).reshape(3, 4)
    if min(intrinsics[0, 0], intrinsics[1, 1], projection[0, 0], projection[1, 1]) <= 0:
        raise CalibrationError("CameraInfo has a focal length that is not positive")
    if not np.allclose(rotation @ rotation.T, np.eye(3), atol=1e-2) or np.linalg.det(rotation) < 0:
        raise CalibrationError("R of the CameraInfo is not a rotation")
    left, _, right = np.linalg.svd(rotation)  # calibration files round their digits
    return intrinsics, left @ right, projection


def _lens(info: CameraInfo, intrinsics: Floats) -> Lens:
    model = _MODEL_ALIASES.get(info.distortion_model, info.distortion_model)
    if model not in _COEFFICIENT_COUNTS:
        if any(info.d):
            known = ", ".join(_COEFFICIENT_COUNTS)
            raise CalibrationError(f"the distortion model {model!r} is not one of {known}")
        model = "plumb_bob"
    coefficients = np.zeros(4 if model == "equidistant" else 8)
    if any(info.d[len(coefficients) :]):
        raise CalibrationError(f"{model} has {_COEFFICIENT_COUNTS[model]} coefficients, not {len(info.d)}")
    coefficients[: len(info.d)] = info.d[: len(coefficients)]
    return Lens(model, intrinsics, coefficients)


def _binned_and_cropped(camera: Camera, info: CameraInfo, size: Size) -> Camera:
    x, y, width, height = info.roi
    width, height = width or info.width, height or info.height
    bin_x, bin_y = max(info.binning[0], 1), max(info.binning[1], 1)
    if abs(width / bin_x - size[0]) >= 1 or abs(height / bin_y - size[1]) >= 1:
        raise CalibrationError(
            f"CameraInfo is for {width // bin_x}x{height // bin_y} images, "
            f"but the image is {size[0]}x{size[1]}"
        )
    description = camera.description
    if (width, height) != camera.size:
        description += f", region of interest {width}x{height}"
    if (bin_x, bin_y) != (1, 1):
        description += f", binning {bin_x}x{bin_y}"
    crop = np.array([[1.0, 0.0, -x], [0.0, 1.0, -y], [0.0, 0.0, 1.0]])
    return replace(camera.resampled(scaling(1 / bin_x, 1 / bin_y) @ crop, size), description=description)
