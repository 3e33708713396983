"""Derives the true planes of a depth map. They are model-labelled, and nothing is random.

With q = normal / distance, a plane's inverse depth along the ray (x, y, 1) is q . ray.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

SAMPLES = 80_000  # the depth map is thinned to about this many pixels
SEED_STEP = 8  # thinned pixels between candidate planes
MAX_LOCAL_TILT = np.radians(20.0)  # between a pixel's own normal and its plane's
MAX_BEND = np.radians(4.0)  # r.m.s.; a region that is more curved is no plane
LEAST_PIECE, LEAST_PLANE = 0.002, 0.005  # shares of the image


@dataclass(frozen=True)
class Truth:
    matrix: np.ndarray  # K of the thinned image
    points: np.ndarray  # (H, W, 3), NaN where the depth is unknown
    labels: np.ndarray  # (H, W): 0, or k for planes[k - 1]
    planes: np.ndarray  # rows of normal / distance


def true_planes(depth: np.ndarray, matrix: np.ndarray, tolerance: float, window: int) -> Truth:
    """Takes the largest flat region, again and again.

    `tolerance` is a share of the depth, and `window` the thinned pixels a side that give a local normal.
    """
    step = max(1, round(np.sqrt(depth.size / SAMPLES)))
    depth, matrix = depth[::step, ::step], np.diag([1 / step, 1 / step, 1]) @ matrix
    rows, columns = np.indices(depth.shape)
    rays = np.dstack([columns, rows, np.ones_like(rows)]) @ np.linalg.inv(matrix).T
    points = rays * np.where(depth > 0, depth, np.nan)[..., None]
    local = _local_planes(rays, 1 / points[..., 2], window)
    normals = local / np.linalg.norm(local, axis=2, keepdims=True)
    free = np.isfinite(normals[..., 0] + points[..., 2])

    def members(q: np.ndarray, every: int) -> np.ndarray:
        where = np.s_[::every, ::every]
        aligned = normals[where] @ q > np.cos(MAX_LOCAL_TILT) * np.linalg.norm(q)
        return free[where] & aligned & (offsets_from(points[where], q) < tolerance)

    def grown(seed: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        q, region = local[seed], np.zeros_like(free)
        for turn in range(6):  # from the seed's own piece at first, then from all coplanar ones
            count, pieces, stats, _ = cv2.connectedComponentsWithStats(
                members(q, 1).view(np.uint8), connectivity=4
            )
            kept = stats[:, 4] >= LEAST_PIECE * depth.size if turn > 2 else np.arange(count) == pieces[seed]
            region = kept[pieces] & (pieces > 0)
            if region.sum() < 10:
                break
            q = plane_through(points[region])
        return region, q

    seeds = [tuple(seed) for seed in SEED_STEP * np.argwhere(free[::SEED_STEP, ::SEED_STEP])]
    votes = {seed: int(members(local[seed], 4).sum()) for seed in seeds}
    labels, planes = np.zeros(depth.shape, np.int32), []
    for seed in sorted(seeds, key=votes.__getitem__, reverse=True):
        if not free[seed] or 16 * members(local[seed], 4).sum() < LEAST_PIECE * depth.size:
            continue
        region, q = grown(seed)
        if region.mean() < LEAST_PLANE:
            continue
        free &= ~region
        wide = cv2.erode(region.view(np.uint8), np.ones((5, 5), np.uint8)).sum() > region.sum() / 4
        if wide and _bend(points[region], q) < MAX_BEND:
            # At the rim, the window of the local normal also saw the next surface.
            rim = cv2.dilate(region.view(np.uint8), np.ones((window, window), np.uint8)) > 0
            region |= rim & (labels == 0) & (offsets_from(points, q) < tolerance)
            free &= ~region
            planes.append(q)
            labels[region] = len(planes)
    return Truth(matrix, points, labels, np.reshape(planes, (-1, 3)))


def plane_through(points: np.ndarray) -> np.ndarray:
    return np.linalg.lstsq(points / points[:, 2:], 1 / points[:, 2], rcond=None)[0]


def offsets_from(points: np.ndarray, q: np.ndarray) -> np.ndarray:
    """As shares of the points' depths."""
    return np.abs(points @ q - 1) / (np.linalg.norm(q) * points[..., 2])


def _local_planes(rays: np.ndarray, nearness: np.ndarray, window: int) -> np.ndarray:
    known = np.isfinite(nearness)
    rays, nearness = rays * known[..., None], np.where(known, nearness, 0)
    products = (rays[..., :, None] * rays[..., None, :]).reshape(*known.shape, 9)
    normal = cv2.blur(products, (window, window)).reshape(*known.shape, 3, 3)
    moments = cv2.blur(rays * nearness[..., None], (window, window))
    planes = np.linalg.solve(normal + 1e-12 * np.eye(3), moments[..., None])[..., 0]
    return np.where(normal[..., 2, 2:] > 0.5, planes, np.nan)


def _bend(points: np.ndarray, q: np.ndarray) -> float:
    centred = points - points.mean(axis=0)
    x, y, _ = (centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]).T
    design = np.column_stack([x * x, x * y, y * y, x, y, np.ones_like(x)])
    xx, xy, yy, *_ = np.linalg.lstsq(design, centred @ q / np.linalg.norm(q), rcond=None)[0]
    return float(np.sqrt(np.mean((2 * xx * x + xy * y) ** 2 + (xy * x + 2 * yy * y) ** 2)))
