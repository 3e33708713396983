"""The final fit of one plane to its disparities, with a covariance that the residuals bear out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints

BLOCKS = 4  # errors may be alike within each of 4 x 4 parts of a plane
CHANCE = 1.5  # blocks differ by up to this much more than their matches, by chance alone
STRIPS = 24
STRIP_MARGIN = 2.0  # the fit hides much of the error of the outermost strips, which matter most
BEND_SIGMAS = 3.0  # a bend counts once it is this much larger than noise would make it


@dataclass(frozen=True)
class DisparityFit:
    coefficients: Floats  # (a, b, c) of a x + b y + c
    covariance: Floats
    bend: Floats  # 3x3: mean outer product of how the surface's local coefficients depart from these


def fit_disparities(points: Floats, disparities: Floats, overlap: float = 1.0) -> DisparityFit:
    """`overlap` is the number of matches that share their pixels, and so their noise."""
    count = len(points)
    centre = points.mean(axis=0)
    design = np.column_stack([points - centre, np.ones(count)])
    weights, ridge = np.ones(count), 1e-6 * np.eye(3)
    for _ in range(3):
        weighted = design.T * weights
        coefficients = np.linalg.solve(weighted @ design + ridge, weighted @ disparities)
        residuals = disparities - design @ coefficients
        usual = np.sort(np.abs(residuals))[count // 2] + 1e-9
        weights = 1 / (1 + (residuals / (4.5 * usual)) ** 2)  # Cauchy, at three sigmas
    pulls = weights * residuals
    stiffness = max(float(weights @ (2 * weights - 1)) / count, 0.1)
    variance = float(pulls @ pulls) / (count - 3) / stiffness**2
    alike = max(overlap, _variance_of_blocks(points, pulls) / (CHANCE * stiffness**2 * variance + 1e-18))
    # The variance is itself an estimate, which widens the region as Student's t does.
    inverse = np.linalg.inv(design.T @ design + ridge)
    covariance = inverse * variance * alike * (1 + 8 * overlap / (count - 3))
    # A column shares the errors of an upright edge and of interpolation, which turn the plane sideways.
    strips = _cells(points[:, 0], STRIPS)
    turns = np.bincount(strips, design @ inverse[0] * pulls / stiffness)
    sideways = covariance[0] / (covariance[0, 0] + 1e-300)
    covariance += np.outer(sideways, sideways) * max(
        STRIP_MARGIN * float(turns @ turns) - covariance[0, 0], 0
    )
    uncentre = np.array([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [-centre[0], -centre[1], 1.0]])
    bend = _bend(design[:, :2], pulls / stiffness, variance * overlap)
    return DisparityFit(
        uncentre @ coefficients, uncentre @ covariance @ uncentre.T, uncentre @ bend @ uncentre.T
    )


def _cells(positions: Floats, count: int) -> Ints:
    return ((positions - positions.min(axis=0)) * (count / (np.ptp(positions, axis=0) + 1))).astype(np.intp)


def _variance_of_blocks(points: Floats, residuals: Floats) -> float:
    """The variance that independent errors would need to give the blocks their mean residuals."""
    cells = _cells(points, BLOCKS)
    blocks = cells[:, 0] * BLOCKS + cells[:, 1]
    sums, sizes = np.bincount(blocks, residuals), np.bincount(blocks)
    return float(sums @ (sums / np.maximum(sizes, 1)) / max(int(np.count_nonzero(sizes)) - 3, 1))


def _bend(offsets: Floats, residuals: Floats, variance: float) -> Floats:
    """From a quadratic through the residuals; zero unless it explains more than noise."""
    x, y = offsets.T
    design = np.column_stack([x * x, x * y, y * y, x, y, np.ones(len(x))])
    moments = design.T @ residuals
    normal = design.T @ design
    quadratic = np.linalg.solve(normal + np.diag(1e-9 * normal.diagonal() + 1e-9), moments)
    if quadratic @ moments <= (3 + BEND_SIGMAS * np.sqrt(6)) * variance:  # chi-squared, three degrees
        return np.zeros((3, 3))
    xx, xy, yy, *_ = quadratic
    across, down = 2 * xx * x + xy * y, xy * x + 2 * yy * y
    tangents = np.array([across, down, -(across * x + down * y) / 2])
    return tangents @ tangents.T / len(x)
