"""One frame as a coarse image of what it saw: which plane claims each pixel, and the depth measured there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ..arrays import Floats, Pixels
from ..vision.depth.depth_map import DepthMap
from ..vision.planes.plane import Plane

SIZE = (120, 160)  # of a view that comes without depth
OFF_PLANE = 0.02  # of its depth; a point that is further from a plane, beyond its noise, is not on it
SURE_SIGMAS = 10.0  # inverse depth under this many of the view's usual sigma is too far to map
MAX_RANGE = 40.0  # metres
_SHIFT = 4  # bits of a polygon's corners that lie within a pixel


@dataclass(frozen=True)
class Evidence:
    matrix: Floats  # takes a point in the optical frame to a pixel times its depth
    labels: Pixels  # 0, or k for plane k - 1
    inverse: Floats
    sigma: Floats
    planes: Floats  # as native/mapping/extent.hpp has them
    areas: Floats  # of the planes, in pixels
    depths: Floats  # of their centroids
    depth_vote: float
    least_inverse: float


def evidence_of(
    planes: Sequence[Plane], votes: Floats, depth: DepthMap | None, depth_vote: float
) -> Evidence:
    """`votes` has two for each plane: for its own surface, and against others in its way."""
    if depth is None:
        matrix, least = _framing(planes), 1 / MAX_RANGE
        inverse = sigma = np.full(SIZE, np.nan, np.float32)
    else:
        matrix = depth.to_cells
        inverse, sigma = depth.inverse.astype(np.float32), np.ascontiguousarray(depth.sigma, np.float32)
        if depth.smooth is not None:
            inverse[~depth.smooth] = np.nan
        known = np.sort(sigma[::8, ::8][np.isfinite(inverse[::8, ::8])])
        least = max(SURE_SIGMAS * float(known[len(known) // 2]) if len(known) else 0, 1 / MAX_RANGE)
    labels, table = np.zeros(inverse.shape, np.uint8), np.zeros((len(planes), 6))
    for index, plane in enumerate(planes):
        corners = plane.boundary @ matrix.T
        polygon = (corners[:, :2] / corners[:, 2:] * 2**_SHIFT).astype(np.int32)
        cv2.fillPoly(labels, [polygon], (index + 1,), shift=_SHIFT)
        table[index, :3], table[index, 3] = plane.normal / plane.distance, OFF_PLANE / plane.distance
    table[:, :3], table[:, 4:] = table[:, :3] @ np.linalg.inv(matrix), votes
    # A boundary can be off its surface's edge by a pixel, which at a flat angle is a long way.
    labels *= cv2.morphologyEx(labels, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)) == 0
    areas = np.bincount(labels.ravel(), minlength=len(planes) + 1)[1:]
    return Evidence(
        matrix,
        labels,
        inverse,
        sigma,
        table,
        np.maximum(areas, 1.0),
        np.array([plane.centroid[2] for plane in planes]),
        depth_vote,
        least,
    )


def _framing(planes: Sequence[Plane]) -> Floats:
    """A camera that just holds the boundaries."""
    if not planes:
        return np.eye(3)
    corners = np.vstack([plane.boundary for plane in planes])
    rays = corners[:, :2] / corners[:, 2:]
    focal = (np.array(SIZE[::-1]) - 1) / np.maximum(np.ptp(rays, axis=0), 1e-3)
    return np.vstack([np.column_stack([np.diag(focal), -focal * rays.min(axis=0)]), [0, 0, 1]])
