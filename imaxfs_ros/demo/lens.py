"""The simulated camera: its CameraInfo, and the ray behind each pixel."""

from __future__ import annotations

import functools

import numpy as np

from ..arrays import Floats
from ..vision.frame import CameraInfo

FOCAL_PER_WIDTH = 0.7  # 71 degrees across
DISTORTIONS = {
    "": (0.0, 0.0, 0.0, 0.0, 0.0),
    "plumb_bob": (-0.22, 0.07, 0.001, -0.0015, 0.0),
    "rational_polynomial": (0.35, 0.05, -0.001, 0.0008, 0.002, 0.55, 0.09, 0.004),
    "equidistant": (0.08, -0.02, 0.01, -0.002),
}


def camera_info(size: tuple[int, int], distortion: str, rectification: Floats, offset: float) -> CameraInfo:
    """For a camera that sits `offset` metres to the right of the left one."""
    width, height = size
    focal = FOCAL_PER_WIDTH * width
    cx, cy = (width - 1) / 2, (height - 1) / 2
    shift = 0.006 * width if distortion else 0.0  # a real lens is never centred
    return CameraInfo(
        width=width,
        height=height,
        distortion_model=distortion or "plumb_bob",
        d=DISTORTIONS[distortion],
        k=(focal, 0.0, cx + shift, 0.0, focal, cy - shift, 0.0, 0.0, 1.0),
        r=tuple(rectification.ravel().tolist()),
        p=(focal, 0.0, cx, 0.0 - focal * offset, 0.0, focal, cy, 0.0, 0.0, 0.0, 1.0, 0.0),
    )


def pixels_of(info: CameraInfo, rays: Floats) -> Floats:
    """Projects (..., 2) rays, given as x/z and y/z."""
    return _distort(info, rays) * (info.k[0], info.k[4]) + (info.k[2], info.k[5])


def rays_of(info: CameraInfo, pixels: Floats) -> Floats:
    """The inverse of `pixels_of`, to a thousandth of a pixel."""
    target = (np.asarray(pixels, float) - (info.k[2], info.k[5])) / (info.k[0], info.k[4])
    rays = target
    for _ in range(100):
        error = target - _distort(info, rays)
        rays = rays + error
        if np.abs(error).max(initial=0.0) * info.k[0] < 1e-4:
            break
    return rays


@functools.lru_cache(maxsize=4)
def image_rays(info: CameraInfo) -> Floats:
    """(height, width, 2): the ray of every pixel."""
    return rays_of(info, np.dstack(np.meshgrid(np.arange(info.width), np.arange(info.height))))


def _distort(info: CameraInfo, rays: Floats) -> Floats:
    # Written from the models' definitions, so that the truth does not rest on the code it checks.
    x, y = rays[..., 0], rays[..., 1]
    r2 = x * x + y * y
    if info.distortion_model == "equidistant":
        k1, k2, k3, k4 = info.d
        radius = np.sqrt(r2 + 1e-24)
        angle = np.arctan(radius)
        a2 = angle * angle
        return rays * (angle * (1 + a2 * (k1 + a2 * (k2 + a2 * (k3 + a2 * k4)))) / radius)[..., None]
    k1, k2, p1, p2, k3, k4, k5, k6 = (*info.d, 0.0, 0.0, 0.0)[:8]
    radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
    return np.stack(
        [
            x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
            y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y),
        ],
        axis=-1,
    )
