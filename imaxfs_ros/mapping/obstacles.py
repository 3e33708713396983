"""Parts one depth map into what a robot can drive on and what it can't.

Height over the ground plane would make an obstacle of a ramp. So the ground is followed outwards from the
robot, ring by ring in each direction, for as long as it has neither a step nor a steep slope.
"""

from __future__ import annotations

import cv2
import numpy as np

from .. import _native
from ..arrays import Bools, Floats, Ints
from ..vision.depth.depth_map import DepthMap
from ..vision.odometry.rigid import cross_matrix
from ..vision.planes.plane import Plane

MAX_RANGE = 10.0  # metres along the ground
MAX_DEPTH_SIGMA = 0.05  # as a share of the depth
MAX_STEP = 0.04  # metres
LEAST_OBSTACLE = 0.1  # where one of this height would not show, a point is not called ground
MAX_SLOPE = np.tan(np.radians(8.0))
NOISE_SIGMAS = 2.0
RING, SECTORS = 0.125, 120  # metres; in the whole circle
LEAST_NEIGHBOURS = 4  # of 3 x 3 cells; fewer are a mismatch or a flying pixel
DROP_HEIGHT = 0.15  # a costmap ignores what is under the floor, so a drop is marked this far over it


def obstacles_and_ground(depth: DepthMap, ground: Plane) -> tuple[Floats, Floats]:
    """Two float32 (N, 3) clouds in the optical frame. A drop is marked where the ground should have been."""
    known = depth.sigma < MAX_DEPTH_SIGMA * depth.inverse
    inverse, down = depth.inverse[known], ground.normal
    points = depth.rays.reshape(-1, 3).compress(known.ravel(), axis=0) / inverse[:, None]
    turn = cross_matrix(down)
    across = turn[:, np.argmin(np.abs(down))]
    across = across / np.linalg.norm(across)
    x, y, below = np.einsum("ij,jn->in", np.array([across, turn @ across, down]), points.T.copy())
    heights, ranges = ground.distance - below, np.sqrt(x * x + y * y)
    sectors = ((np.arctan2(y, x) / (2 * np.pi) + 0.5) * SECTORS).astype(int) % SECTORS
    bins = (np.minimum(ranges, MAX_RANGE) / RING).astype(int) * SECTORS + sectors
    noise = NOISE_SIGMAS * np.abs(below) * depth.sigma[known] / inverse
    # Far rows of cells lie wide apart on the ground, which may slope between them.
    reach = ranges * ground.distance / np.maximum(below, ground.distance)  # where the ray meets the plane
    gaps = reach**2 / ground.distance * depth.cell / depth.camera.pinhole[0, 0]
    near = ranges < MAX_RANGE
    levels = _ground_levels(bins[near], heights[near], noise[near], gaps[near])[bins]

    rise = heights - levels
    allowed = MAX_STEP + noise + MAX_SLOPE * (gaps + np.maximum(ranges - MAX_RANGE, 0))
    raised, sunk = _supported(near & (rise > allowed), known), _supported(rise < -allowed, known)
    sunk &= (below > 0) & (reach < MAX_RANGE)
    rims = points[sunk] * ((ground.distance - levels[sunk]) / below[sunk])[:, None] - DROP_HEIGHT * down
    level = _supported(near & (np.abs(rise) <= allowed) & (allowed < LEAST_OBSTACLE), known)
    obstacles = np.vstack([points.compress(raised, axis=0), rims])
    return obstacles.astype(np.float32), points.compress(level, axis=0).astype(np.float32)


def _ground_levels(bins: Ints, heights: Floats, noise: Floats, gaps: Floats) -> Floats:
    """The ground's height in each bin. Where it is hidden or ends, that which it had last."""
    size = (int(MAX_RANGE / RING) + 1) * SECTORS
    counts = np.bincount(bins, minlength=size)
    means, squares, noise, gaps = (
        (np.bincount(bins, each, size) / np.maximum(counts, 1)).reshape(-1, SECTORS)
        for each in (heights, heights**2, noise, gaps)
    )
    flat = (counts > 0).reshape(means.shape) & (squares - means**2 < (MAX_STEP / 4) ** 2 + noise**2)
    means[~flat] = np.inf
    climbs = MAX_SLOPE * (RING + gaps)
    steps = np.maximum(MAX_STEP, noise) + MAX_SLOPE * gaps
    return _native.follow_ground(means, steps, climbs, MAX_STEP / 2).ravel()


def _supported(chosen: Bools, known: Bools) -> Bools:
    """`chosen` is over the known cells."""
    grid = np.zeros(known.shape, np.uint8)
    grid[known] = chosen
    return chosen & (cv2.boxFilter(grid, -1, (3, 3), normalize=False)[known] >= LEAST_NEIGHBOURS)
