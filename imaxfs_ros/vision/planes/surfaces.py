"""What the camera's motion says about a structure: a plane, something that moves, or neither."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from .camera_motion import SharedMotion
from .epipolar import cauchy_weights, gram, information, inverse

FEWEST_MATCHES = 8
REFITS = 3
MOVING = 2.0  # tolerances; between 1 and this, a structure is neither a plane nor moving
MAX_THICKNESS = 0.04  # scatter off the plane, over the support's width


@dataclass(frozen=True)
class Surface:
    """In units of the camera's travel."""

    inverse: Floats  # normal over distance
    covariance: Floats
    flat: bool  # clutter can share a homography, but not this


class Surfaces:
    def __init__(self, motion: SharedMotion) -> None:
        self._motion, geometry = motion, motion.geometry
        nearness, levers = geometry.depths()
        self._nearness, self._levers, self._slopes = (
            nearness[0],
            levers[0],
            geometry.depth_slopes(nearness)[0],
        )

    def moves(self, members: Bools, inlier_scale: float) -> bool:
        limit = MOVING * max(self._motion.tolerance, inlier_scale)
        return bool(np.median(self._motion.deviations[members]) > limit)

    def surface(self, members: Bools) -> Surface | None:
        """The plane through the matches' depths; None if they do not stand still, or may be at infinity."""
        motion = self._motion
        if members.sum() < FEWEST_MATCHES or np.median(motion.deviations[members]) > motion.tolerance:
            return None
        rays, levers = motion.geometry.rays.newer[:, members], self._levers[members]
        slopes, parallax = rays * levers, self._nearness[members] * levers
        weights: Floats = np.ones(len(levers))
        for _ in range(REFITS):
            solver = np.einsum("ij,jn->in", inverse(gram(slopes * weights, slopes)), slopes * weights)
            plane = (solver * parallax).sum(axis=1)
            errors = parallax - np.einsum("i,in->n", plane, slopes)
            weights = cauchy_weights(errors)
        coupling = gram(solver, self._slopes[:, members] * levers)
        covariance = inverse(information(slopes, errors, weights)) + coupling @ motion.covariance @ coupling.T
        nearness = np.einsum("i,in->n", plane, rays)
        if not (plane @ plane > np.trace(covariance) and np.mean(nearness > 0) > 0.75):
            return None
        ahead = nearness > 0
        thickness = _thickness(rays[:, ahead], nearness[ahead], errors[ahead] / levers[ahead], plane)
        # Matching noise shows across the epipolar lines too; only the rest of the scatter is relief.
        across, along = (np.median(values**2) for values in (motion.geometry.errors[0, members], errors))
        relief = np.sqrt(max(1 - across / max(along, 1e-12), 0))
        return Surface(plane, covariance, bool(relief * thickness <= MAX_THICKNESS))


def _thickness(rays: Floats, nearness: Floats, misfits: Floats, plane: Floats) -> float:
    """The points' median distance from the plane, over the lesser width of their nearer half."""
    offsets = np.abs(misfits) / nearness / np.linalg.norm(plane)
    points = (rays / nearness)[:, nearness >= np.median(nearness)]
    points = points - points.mean(axis=1, keepdims=True)
    width = np.sqrt(12 * max(np.linalg.eigvalsh(gram(points, points))[1], 1e-12) / points.shape[1])
    return float(np.median(offsets) / width)
