"""Makes two frames of one moving camera into a pair like a stereo rig's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from ...arrays import Bools, Floats
from ..camera.model import Camera
from ..odometry.bundle import TrackDepths
from ..odometry.camera_motion import SharedMotion
from ..odometry.epipolar import Rays
from ..odometry.motion_fit import FittedMotion, Motion, fitted_motion
from .anchoring import Anchor, anchor_of
from .cells import CellMatches, ImagePair, match_cells, search_range, survey
from .corners import corners_of, rematched
from .two_views import TwoViews

FEWEST_CORNERS, MOST_CORNERS = 20, 240
NEARER = 5  # a blank wall has no tracks, and may be this many times nearer than they usually are


@dataclass(frozen=True)
class MovedPair:
    """The newer frame is the first view."""

    cells: CellMatches
    views: TwoViews
    motion: FittedMotion
    cameras: tuple[Camera, Camera]
    travel: float  # in the planes' unit of length
    anchor: Anchor | None

    def motion_errors(self, points: Floats, parallax: Floats) -> Floats:
        """(errors, points): the parallax that one sigma of each independent error of the motion adds."""
        if self.anchor:
            inverse = (parallax - self.views.at_infinity) / self.views.per_nearness
            design = np.vstack([inverse, self.views.camera.rays(points).T]) * self.views.per_nearness
            return np.einsum("ij,in->jn", np.linalg.cholesky(self.anchor.covariance), design)
        rays = Rays.of(self.views.second_points(points, parallax), points, self.cameras)
        slopes = self.motion.geometry(rays).nearness_slopes[0] * (self.views.per_nearness / self.travel)
        return np.einsum("ij,in->jn", np.linalg.cholesky(self.motion.covariance), slopes)


def moved_pair(
    images: ImagePair,
    cameras: tuple[Camera, Camera],
    shared: SharedMotion,
    moves: Callable[[Floats], Bools],
    reported: Motion | None,
    pose_miss: float,
    depths: TrackDepths | None,
) -> MovedPair:
    """`images` are rectified, the newer first. Without `reported`, the unit of length is the travel.

    `moves` tells which points of the newer image lie on something that does not share the motion.
    """
    motion, travel = shared.fitted, 1.0 if reported is None else float(np.linalg.norm(reported[1]))
    nearness = shared.nearness[shared.deviations < 2 * shared.tolerance] / travel
    if len(nearness) == 0:
        nearness = np.zeros(1)
    usual, nearest = np.maximum(np.sort(nearness)[[len(nearness) // 2, len(nearness) * 19 // 20]], 0)
    anchor = anchor_of(depths, cameras, motion, travel)
    views, pair = _warped(images, cameras, motion, travel, usual, anchor)
    most = views.at_infinity + max(2 * nearest, NEARER * usual) * views.per_nearness + 16
    rough = survey(pair, views, views.at_infinity - 4, most)

    # Tracks drift from frame to frame. Against the warped image, a corner is matched in one step.
    points, parallax = corners_of(pair.images[0], rough, MOST_CORNERS)
    levers = views.levers(points)
    normals = levers[:, ::-1] * [1, -1] / (np.hypot(*levers.T)[:, None] + 1e-12)
    found, sharpness = rematched(pair, points, views.warped_points(points, parallax), normals)
    kept = np.isfinite(found[:, 0]) & ~moves(points)
    rough = (rough - views.at_infinity) / views.per_nearness
    if kept.sum() >= FEWEST_CORNERS:
        earlier = cv2.perspectiveTransform(found[None, kept], views.to_second)[0]
        rays, start = Rays.of(earlier, points[kept], cameras), (motion.rotation, motion.heading)
        motion = fitted_motion(rays, start, reported, 3, sharpness[kept], pose_miss)
        anchor = anchor_of(depths, cameras, motion, travel)
        views, pair = _warped(images, cameras, motion, travel, usual, anchor)
    views = replace(views, slack=max(views.slack, motion.bias), ripple=motion.bias)
    known = np.append(rough[np.isfinite(rough)], nearness) * views.per_nearness + views.at_infinity
    return MovedPair(
        match_cells(pair, views, *search_range(known, views)), views, motion, cameras, travel, anchor
    )


def _warped(
    images: ImagePair,
    cameras: tuple[Camera, Camera],
    motion: FittedMotion,
    travel: float,
    nearness: float,
    anchor: Anchor | None,
) -> tuple[TwoViews, ImagePair]:
    views = (anchor or Anchor.none(motion)).views(cameras, motion, travel, nearness)
    return views, images.warped(views.to_second)
