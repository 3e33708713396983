"""What the dense matcher sees of an image: its change along the epipolar lines, at an even contrast."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from ...arrays import Floats, Pixels

_SMOOTH = np.array([1, 3, 5, 6, 5, 3, 1], np.float32) / 24
_CHANGE = np.array([-1, -3, -3, 0, 3, 3, 1], np.float32) / 24
_LOCAL = np.array([2, 3, 4, 3, 2], np.float32) / 14
_DIFFERENCE, _ONE = np.array([-0.5, 0, 0.5], np.float32), np.ones(1, np.float32)
_REACH = np.ones((9, 9), np.uint8)  # of the filters
_KNEE = 0.9  # times the usual change; texture stronger than this all counts alike
_ROUNDING = 0.5  # grey levels a pixel; less change than this is never texture


class Texture(NamedTuple):
    values: Floats  # about -1 to 1; NaN where masked
    slopes: Floats  # of those, along the epipolar lines
    pixels: Pixels  # the values as bytes: 128 is flat and 0 is masked


def textures_of(
    images: tuple[Pixels, Pixels], masks: tuple[Pixels | None, Pixels | None], epipole: Floats
) -> tuple[Texture, Texture]:
    directions = _directions(epipole, images[0].shape)
    first, second = (_texture(image, mask, directions) for image, mask in zip(images, masks, strict=True))
    return first, second


def _directions(epipole: Floats, shape: tuple[int, ...]) -> tuple[Floats, Floats] | float:
    """The x and y of the unit vector along each pixel's epipolar line, or just x if those are the rows."""
    if not epipole[1:].any():
        return float(np.sign(epipole[0]))
    x, y = ((epipole[axis] - epipole[2] * np.arange(shape[1 - axis])).astype(np.float32) for axis in (0, 1))
    inverse = 1 / np.sqrt(np.add.outer(y * y, x * x + np.float32(1e-12)))
    return x * inverse, y[:, None] * inverse


def _along(
    image: np.ndarray, change: Floats, smooth: Floats, directions: tuple[Floats, Floats] | float
) -> Floats:
    if isinstance(directions, float):
        return np.asarray(cv2.sepFilter2D(image, cv2.CV_32F, directions * change, smooth))
    across = cv2.sepFilter2D(image, cv2.CV_32F, change, smooth)
    across *= directions[0]
    return np.asarray(
        cv2.accumulateProduct(cv2.sepFilter2D(image, cv2.CV_32F, smooth, change), directions[1], across)
    )


def _texture(image: Pixels, mask: Pixels | None, directions: tuple[Floats, Floats] | float) -> Texture:
    values = _along(image, _CHANGE, _SMOOTH, directions)
    # Bare asphalt is to count as much as the paint beside it, but a blank wall's noise is not.
    sample = np.abs(values[::7, ::7] if mask is None else values[::7, ::7][mask[::7, ::7] > 0]).ravel()
    usual = np.partition(sample, len(sample) // 2)[len(sample) // 2] if len(sample) else 0.0
    knee = max(_KNEE * float(usual), _ROUNDING)
    contrast = cv2.sepFilter2D(values * values, cv2.CV_32F, _LOCAL, _LOCAL, delta=knee * knee)
    values /= np.sqrt(contrast, out=contrast)
    pixels = np.maximum(cv2.convertScaleAbs(values, alpha=64, beta=128), 1)
    if mask is not None:
        hidden = cv2.erode(mask, _REACH) == 0
        values[hidden], pixels[hidden] = np.nan, 0
    return Texture(values, _along(values, _DIFFERENCE, _ONE, directions), pixels)
