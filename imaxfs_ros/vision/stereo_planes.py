"""From the structures of a rectified pair to metric planes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats
from ..fitting.result import FitResult
from .disparity import GridMatches
from .plane import Plane, plane_from_inverse, supported_plane
from .rig import Rig
from .support import Coverage

LEAST_PARALLAX = 1.0  # pixels; below this a match is as good as infinitely far
SLOPE_TOLERANCE = 0.2  # between a window's own slant and its plane's, in pixels of disparity per pixel
FEWEST_MATCHES = 6
BLOCKS = 4  # a side: errors may be alike within each of 4 x 4 parts of a plane
COMMON_ERROR = 0.005  # pixels of disparity that interpolation can add to all matches alike


def stereo_planes(fit: FitResult, matches: GridMatches, rig: Rig) -> list[Plane | None]:
    """One for each structure; None for one that lies at infinity."""
    if not fit.structures:
        return []
    coverage = Coverage(matches.points, matches.spacing)
    parallax = matches.disparities - rig.at_infinity
    planes: list[Plane | None] = []
    for label, structure in enumerate(fit.structures, 1):
        members = (fit.labels == label) & (parallax > LEAST_PARALLAX)
        if members.sum() < FEWEST_MATCHES:
            planes.append(None)
            continue
        coefficients = np.array([1.0, 0.0, -rig.at_infinity]) - structure.matrix[0]
        # Where a plane only cuts through a surface, the disparity fits but the slant does not.
        lying_flat = np.abs(matches.slopes - coefficients[:2]).max(axis=1) < SLOPE_TOLERANCE
        support = coverage.support(members & lying_flat, coefficients)
        used = support.inside if support.inside.sum() >= FEWEST_MATCHES else members
        coefficients, covariance = fit_parallax(matches.points[used], parallax[used])
        to_inverse = rig.left.matrix.T / rig.focal_baseline
        normal, distance, covariance = plane_from_inverse(
            to_inverse @ coefficients, to_inverse @ covariance @ to_inverse.T
        )
        planes.append(supported_plane(normal, distance, covariance, True, rig.left, matches.points, support))
    return planes


def fit_parallax(points: Floats, parallax: Floats) -> tuple[Floats, Floats]:
    """(a, b, c) of parallax = a x + b y + c, and their covariance."""
    centre = points.mean(axis=0)
    design = np.column_stack([points - centre, np.ones(len(points))])
    weights = np.ones(len(points))
    for _ in range(3):
        weighted = design * weights[:, None]
        inverse = np.linalg.inv(weighted.T @ design + 1e-6 * np.eye(3))
        coefficients = inverse @ (weighted.T @ parallax)
        residuals = parallax - design @ coefficients
        # Windows that hang over the plane's edge have errors many times the usual.
        bound = 4.5 * np.median(np.abs(residuals)) + 1e-9
        weights = 1 / (1 + (residuals / bound) ** 2)
    count = len(points)
    pulls = weights * residuals
    slope = np.mean(weights * (2 * weights - 1))
    covariance = (
        np.linalg.inv(design.T @ design + 1e-6 * np.eye(3)) * (pulls @ pulls) / (count - 3) / slope**2
    )
    cells = ((points - points.min(axis=0)) * (BLOCKS / (np.ptp(points, axis=0) + 1))).astype(np.intp)
    blocks = cells[:, 0] * BLOCKS + cells[:, 1]
    sums, sizes = np.bincount(blocks, pulls), np.bincount(blocks)
    filled = np.count_nonzero(sizes)
    between = np.sum(sums**2 / np.maximum(sizes, 1)) / max(filled - 3, 1)
    covariance *= max(1.0, between * (count - 3) / (pulls @ pulls + 1e-18))
    covariance[2, 2] += COMMON_ERROR**2
    uncentre = np.array([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [-centre[0], -centre[1], 1.0]])
    return uncentre @ coefficients, uncentre @ covariance @ uncentre.T
