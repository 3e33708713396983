"""SIFT and ORB features, and their matching by exhaustive search."""

from __future__ import annotations

import threading
from dataclasses import dataclass

import cv2
import numpy as np

from ...arrays import Floats, Pixels
from ...config import Config

MAX_RATIO = 0.85  # of the distances to the nearest and the second nearest descriptor
SIFT_CONTRAST = 0.01  # a quarter of OpenCV's default: `max_features` does the choosing
SIFT_OFFSET = 0.25  # pixels by which OpenCV's doubling of the image shifts every keypoint
SMALLEST_SIDE = 16
ROWS_AT_ONCE = 128
_DETECTING = threading.Lock()  # SIFT's pyramid takes 70 MB at 640x480, too much for each thread to have one


@dataclass(frozen=True)
class Features:
    points: Floats
    descriptors: Pixels  # compared by Euclidean distance; ORB's hold one bit each


@dataclass(frozen=True)
class ImageMatches:
    points1: Floats
    points2: Floats
    scores: Floats  # 0 to 1, higher is better


def match_images(
    image1: Pixels, image2: Pixels, config: Config, mask1: Pixels | None = None, mask2: Pixels | None = None
) -> ImageMatches:
    return match_features(detect_features(image1, config, mask1), detect_features(image2, config, mask2))


def detect_features(image: Pixels, config: Config, mask: Pixels | None = None) -> Features:
    """The strongest keypoints, in an order that does not depend on OpenCV's threads."""
    orb = config.matcher == "orb"
    keypoints, descriptors = (), None
    if min(image.shape) >= SMALLEST_SIDE:
        detector = (
            cv2.ORB_create(config.max_features, fastThreshold=10)
            if orb
            # SIFT applies its own limit before the mask, which could leave nothing outside it.
            else cv2.SIFT_create(config.max_features if mask is None else 0, 3, SIFT_CONTRAST)
        )
        with _DETECTING:
            keypoints, descriptors = detector.detectAndCompute(image, mask)
    if descriptors is None or not keypoints:
        return Features(np.empty((0, 2)), np.empty((0, 0), np.uint8))
    table = np.array([(*point.pt, point.size, point.angle, -point.response) for point in keypoints])
    order = np.lexsort(table.T)[: config.max_features]
    if orb:
        return Features(table[order, :2], np.unpackbits(descriptors[order], axis=1))
    return Features(table[order, :2] - SIFT_OFFSET, _root_sift(descriptors[order]))


def detect_coarse_features(image: Pixels, config: Config, mask: Pixels | None = None) -> Features:
    """Those of the image at half its size, for a quarter of the time, in the whole image's pixels."""
    found = detect_features(cv2.pyrDown(image), config, None if mask is None else mask[::2, ::2].copy())
    return Features(2 * found.points, found.descriptors)


def match_features(first: Features, second: Features) -> ImageMatches:
    """Mutual nearest neighbours that pass the ratio test, best first. The score is one minus the ratio."""
    if min(len(first.points), len(second.points)) < 2:
        return ImageMatches(np.empty((0, 2)), np.empty((0, 2)), np.empty(0))
    nearest, ratios = _nearest(first.descriptors, second.descriptors)
    distinct = np.flatnonzero(ratios < MAX_RATIO)
    back, _ = _nearest(second.descriptors[nearest[distinct]], first.descriptors)
    kept = distinct[back == distinct]
    kept = kept[np.argsort(ratios[kept], kind="stable")]
    pairs = np.hstack([first.points[kept], second.points[nearest[kept]]])
    # A keypoint with two orientations matches twice.
    once = np.sort(np.unique(pairs, axis=0, return_index=True)[1])
    return ImageMatches(pairs[once, :2], pairs[once, 2:], 1.0 - ratios[kept[once]])


def _root_sift(descriptors: Floats) -> Pixels:
    """Square roots of the normalised histograms (Arandjelovic and Zisserman, 2012), as whole numbers."""
    shares = descriptors / np.maximum(descriptors.sum(axis=1, keepdims=True), 1)
    return np.minimum(np.rint(512 * np.sqrt(shares)), 255).astype(np.uint8)


def _nearest(queries: Pixels, candidates: Pixels) -> tuple[np.ndarray, Floats]:
    """Each query's nearest candidate, and the ratio of its distance to the second nearest's."""
    # All sums are whole numbers below 2**24, so float32 is exact in any order and on any thread count.
    targets = candidates.astype(np.float32)
    lengths = (targets**2).sum(axis=1)
    nearest, ratios = np.empty(len(queries), int), np.empty(len(queries))
    for start in range(0, len(queries), ROWS_AT_ONCE):
        rows = slice(start, start + ROWS_AT_ONCE)
        block = queries[rows].astype(np.float32)
        squares = (-2 * block) @ targets.T
        squares += lengths
        own = (block**2).sum(axis=1, dtype=float)
        nearest[rows] = squares.argmin(axis=1)
        at_nearest = np.arange(len(block)), nearest[rows]
        best = squares[at_nearest] + own
        squares[at_nearest] = np.inf
        runner_up = squares.min(axis=1) + own
        ratios[rows] = np.where(runner_up > 0, best / np.maximum(runner_up, 1), 1.0)
    return nearest, np.sqrt(ratios)
