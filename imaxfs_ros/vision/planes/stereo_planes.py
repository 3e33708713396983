"""From the matches of a rectified pair to structures, and from those to metric planes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats
from ...config import FitConfig
from ...fitting.fitter import fit_matches
from ...fitting.models import StereoPlane
from ...fitting.result import FitResult
from ..camera.rig import Rig
from ..matching.disparity import FILTER_REACH, WINDOW, GridMatches
from .disparity_fit import fit_disparities
from .plane import Plane, plane_from_inverse, supported_plane
from .support import Coverage

# Real floors and real calibrations are less even than the matches are precise. One plane may be uneven by
# a share of its depth, up to a limit in pixels, so that it does not break up into facets.
DEPTH_SHARE = 0.012
UNEVENNESS = 0.22
LEAST_SCALE = 0.05

LEAST_PARALLAX = 1.0  # pixels; below this a match is as good as infinitely far
SLOPE_TOLERANCE = 0.2  # between a window's own slant and its plane's, in pixels of disparity per pixel
FEWEST_MATCHES = 6
FEWEST_INNER_MATCHES = 12
MAX_BEND = np.radians(6.0)  # root mean square, between the surface's local normals and the plane's


def fit_flat_matches(matches: GridMatches, rig: Rig, config: FitConfig) -> FitResult:
    """Matches in foliage and across depth edges are outliers from the start, which saves time."""
    flat, right_points = matches.flat, matches.right_points
    usual_parallax = float(np.median(matches.disparities[flat])) - rig.at_infinity if flat.any() else 0.0
    unevenness = min(DEPTH_SHARE * abs(usual_parallax), UNEVENNESS)
    noise = matches.noise / np.sqrt(2)  # a residual is shared by two images
    model = StereoPlane(float(max(unevenness, noise, LEAST_SCALE)))
    fit = fit_matches(matches.points[flat], right_points[flat], -matches.roughness[flat], config, model)
    labels, residuals = np.zeros(len(flat), np.int32), np.zeros(len(flat))
    if fit.structures:
        a, b, c = np.array([found.matrix[0] for found in fit.structures]).T[:, :, None]
        x, y = matches.points.T
        residuals = (np.abs(a * x + b * y + c - right_points[:, 0]) / np.hypot(a, 1)).min(axis=0)
    labels[flat], residuals[flat] = fit.labels, fit.residuals
    return replace(fit, labels=labels, residuals=residuals)


def stereo_planes(fit: FitResult, matches: GridMatches, rig: Rig) -> list[Plane | None]:
    """One for each structure; None for one that lies at infinity."""
    if not fit.structures:
        return []
    coverage = Coverage(matches.points, matches.spacing)
    in_front = matches.disparities - rig.at_infinity > LEAST_PARALLAX
    return [
        _plane(structure.matrix, in_front & (fit.labels == label), matches, coverage, rig)
        for label, structure in enumerate(fit.structures, 1)
    ]


def _plane(
    matrix: Floats, members: Bools, matches: GridMatches, coverage: Coverage, rig: Rig
) -> Plane | None:
    if members.sum() < FEWEST_MATCHES:
        return None
    parallax = np.array([1.0, 0.0, -rig.at_infinity]) - matrix[0]
    # Where a plane only cuts through a surface, the disparity fits but the slant does not.
    lying_flat = np.abs(matches.slopes - parallax[:2]).max(axis=1) < SLOPE_TOLERANCE
    support = coverage.support(members & lying_flat, parallax)
    # Windows at the rim also see the next surface, which would bend the plane towards it.
    used = support.inside & (support.inset > (WINDOW + matches.spacing) / 2 + FILTER_REACH - 1)
    inner = used.sum() >= FEWEST_INNER_MATCHES
    if not inner:
        used = support.inside if support.inside.sum() >= FEWEST_MATCHES else members
    overlap = max(1.0, WINDOW / matches.spacing) ** 2
    fit = fit_disparities(matches.points[used], matches.disparities[used] - rig.at_infinity, overlap)
    to_inverse = rig.left.matrix.T / rig.focal_baseline
    normal, distance, covariance = plane_from_inverse(
        to_inverse @ fit.coefficients, to_inverse @ fit.covariance @ to_inverse.T
    )
    to_tilt = distance * (np.eye(3) - np.outer(normal, normal)) @ to_inverse
    flat = np.trace(to_tilt @ fit.bend @ to_tilt.T) <= MAX_BEND**2
    support = replace(support, solid=bool(support.solid and inner and flat))
    return supported_plane(normal, distance, covariance, True, rig.left, matches.points, support)
