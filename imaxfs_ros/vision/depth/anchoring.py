"""Ties one pair's depths to those that its tracks have in the bundle.

An error of the pair's motion scales all inverse depths, and adds those of a plane to them. Neither shows in
the two images, so both can be undone without touching a match.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..camera.model import Camera
from ..odometry.bundle import LEAST_NOISE, TrackDepths
from ..odometry.epipolar import Rays
from ..odometry.motion_fit import FittedMotion
from ..tracking.tracker import FEWEST_TRACKS
from .two_views import TwoViews

REFITS = 4
INDEPENDENT = 20  # tracks; neighbours share their errors
POSE_SIGMAS = 3.0  # a pair has two poses, and their errors have heavy tails
MEDIAN_SQUARE = 0.455  # of chi-squared with one degree of freedom
LARGEST_ERROR = 0.6  # of the travel; beyond it the poses have jumped


class Anchor(NamedTuple):
    """The pair's inverse depth is the true one, plus `errors` . (the true one, a ray of unit depth)."""

    errors: Floats
    covariance: Floats
    scale_sigma: float  # of the depths as a whole once they are tied, as a share of them

    @staticmethod
    def none(motion: FittedMotion) -> Anchor:
        return Anchor(np.zeros(4), np.zeros((4, 4)), motion.travel_error)

    def views(
        self, cameras: tuple[Camera, Camera], motion: FittedMotion, way: float, nearness: float
    ) -> TwoViews:
        """`cameras` are the earlier and the newer one, and `way` is the length of the poses' travel."""
        travel = way * motion.heading
        rotation = motion.rotation + np.outer(travel, self.errors[1:])
        return TwoViews.of_motion(cameras[1], cameras[0], rotation, (1 + self.errors[0]) * travel, nearness)

    def true_nearness(self, nearness: Floats, rays: Floats) -> Floats:
        return (nearness - np.einsum("i,in->n", self.errors[1:], rays)) / (1 + self.errors[0])


def anchor_of(
    depths: TrackDepths | None, cameras: tuple[Camera, Camera], motion: FittedMotion, way: float
) -> Anchor | None:
    if depths is None or len(depths.inverse) < FEWEST_TRACKS:
        return None
    rays = Rays.of(depths.earlier, depths.points, cameras)
    geometry = motion.geometry(rays)
    misfits, levers = geometry.nearness[0] / way - depths.inverse, geometry.levers[0] * way + 1e-9
    design = np.vstack([depths.inverse, rays.newer])
    variances = depths.variances + (geometry.errors[0] ** 2 + LEAST_NOISE**2) / levers**2
    turn, shift = POSE_SIGMAS * depths.pose_sigmas
    turn = np.sqrt(turn**2 + motion.covariance[:3, :3].trace())
    prior = np.diag(np.array([np.hypot(shift / way, motion.travel_error), *[turn / way] * 3]) ** -2)
    errors = np.zeros(4)
    for _ in range(REFITS):
        squares = (misfits - np.einsum("i,in->n", errors, design)) ** 2 / variances
        scale = np.median(squares) / MEDIAN_SQUARE + 0.01
        weighted = design / (variances * (scale + squares / 4)) * (INDEPENDENT / len(squares))
        normal = np.einsum("in,jn->ij", weighted, design)
        covariance = np.linalg.inv(normal + prior)
        errors = covariance @ np.einsum("in,n->i", weighted, misfits)
    taken = depths.scale_sigma * covariance @ normal[0]  # of the bundle's own error
    covariance = covariance + np.outer(taken, taken)
    middle = design.mean(axis=1)
    scale_sigma = float(np.sqrt(middle @ covariance @ middle) / max(middle[0], 1e-9))
    return Anchor(errors, covariance, scale_sigma) if abs(errors[0]) < LARGEST_ERROR else None
