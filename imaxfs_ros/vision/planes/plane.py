"""A 3-D plane with its uncertainty and extent, and whether a mapper may rely on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..camera.model import Camera
from .support import Support

MAX_TILT_SIGMA = np.radians(2.0)
MAX_DISTANCE_SIGMA = 0.05  # as a share of the distance


@dataclass(frozen=True)
class Plane:
    """normal . X = distance > 0, in the optical frame of the result's `plane_header`."""

    normal: Floats
    distance: float  # metres if `metric`, else in lengths of the camera's translation
    metric: bool
    reliable: bool
    covariance: Floats  # 4x4 over (normal, distance), of rank 3
    centroid: Floats
    boundary: Floats  # (corners, 3), a simple polygon on the plane
    support: int  # matches inside the boundary


def plane_from_inverse(inverse: Floats, covariance: Floats) -> tuple[Floats, float, Floats]:
    """Normal, distance and their 4x4 covariance, from normal / distance and its 3x3 covariance."""
    distance = 1.0 / float(np.linalg.norm(inverse))
    normal = inverse * distance
    jacobian = np.vstack([distance * (np.eye(3) - np.outer(normal, normal)), -(distance**2) * normal])
    return normal, distance, jacobian @ covariance @ jacobian.T


def supported_plane(
    normal: Floats,
    distance: float,
    covariance: Floats,
    metric: bool,
    camera: Camera,
    points: Floats,
    support: Support,
) -> Plane:
    conditioned = (
        np.trace(covariance[:3, :3]) <= MAX_TILT_SIGMA**2
        and covariance[3, 3] <= (MAX_DISTANCE_SIGMA * distance) ** 2
    )

    def on_plane(pixels: Floats) -> Floats:
        rays = camera.rays(pixels)
        return rays * (distance / (rays @ normal))[:, None]

    count = int(support.inside.sum())
    centroid = on_plane(points[support.inside]).mean(axis=0) if count else normal * distance
    reliable = bool(support.solid and conditioned)
    return Plane(normal, distance, metric, reliable, covariance, centroid, on_plane(support.outline), count)


def image_outline(plane: Plane, camera: Camera) -> Floats:
    """The boundary in the camera's image, with points along its sides where a lens bends them."""
    corners = plane.boundary @ camera.matrix.T
    corners = corners[:, :2] / corners[:, 2:]
    if camera.lens is None:
        return corners
    sides = np.roll(corners, -1, axis=0) - corners
    return camera.distort((corners[:, None] + sides[:, None] * np.arange(4)[:, None] / 4).reshape(-1, 2))
