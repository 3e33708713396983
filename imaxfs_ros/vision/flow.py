"""Points followed from frame to frame by optical flow."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints, Pixels

WINDOW = 11  # pixels
COARSE_WINDOW = 9
COARSE_LEVELS = 3
BACKGROUND_WINDOW = 15
MIN_CORNER_STRENGTH = 2e-5  # in OpenCV's units; image noise of 2 grey levels stays below it
MAX_MISMATCH = 0.6  # the difference between a point's two windows, over their contrast
SMALLEST_SIDE = 32


@dataclass(frozen=True)
class FlowImage:
    coarse: Pixels  # half the size
    detail: Pixels  # without the local mean, so that a change of exposure does not shift a point
    mask: Pixels | None

    @classmethod
    def of(cls, image: Pixels, mask: Pixels | None) -> FlowImage:
        background = cv2.blur(image, (BACKGROUND_WINDOW, BACKGROUND_WINDOW))
        detail = cv2.addWeighted(image, 1, background, -1, 128)
        if mask is not None:
            mask = np.asarray(cv2.erode(mask, np.ones((WINDOW, WINDOW), np.uint8)))
        return cls(np.asarray(cv2.pyrDown(image)), np.asarray(detail), mask)

    def allows(self, points: Floats) -> Bools:
        """Whether a point's window lies inside the image and the mask."""
        height, width = self.detail.shape
        margin = WINDOW // 2
        allowed = ((points >= margin) & (points <= (width - 1 - margin, height - 1 - margin))).all(axis=1)
        if self.mask is not None:
            allowed[allowed] = _sample(self.mask, points[allowed]) > 0
        return allowed


@dataclass(frozen=True)
class Tracks:
    """The points of one frame, oldest first."""

    ids: Ints  # ascending
    points: Floats
    steps: Floats  # the motion since the previous frame; for a new point, its neighbour's
    scores: Floats  # 0 to 1: how alike the windows were in the worst step so far
    next_id: int = 0


NO_TRACKS = Tracks(np.empty(0, int), np.empty((0, 2)), np.empty((0, 2)), np.empty(0))


def follow(tracks: Tracks, before: FlowImage, after: FlowImage) -> Tracks:
    """The tracks that can be found again in the next frame."""
    if len(tracks.ids) == 0 or before.detail.shape != after.detail.shape:
        return Tracks(NO_TRACKS.ids, NO_TRACKS.points, NO_TRACKS.steps, NO_TRACKS.scores, tracks.next_id)
    start = tracks.points
    guess = start + tracks.steps
    guess = (
        2 * _lucas_kanade(before.coarse, after.coarse, start / 2, guess / 2, COARSE_WINDOW, COARSE_LEVELS)[0]
    )
    points, difference = _lucas_kanade(before.detail, after.detail, start, guess, WINDOW, 0)
    contrast = cv2.blur(cv2.absdiff(before.detail, 128), (WINDOW, WINDOW))
    mismatch = difference / np.maximum(_sample(contrast, start), 1)
    kept = (mismatch < MAX_MISMATCH) & after.allows(points)
    scores = np.minimum(tracks.scores, 1 - mismatch)
    return Tracks(tracks.ids[kept], points[kept], (points - start)[kept], scores[kept], tracks.next_id)


def replenish(tracks: Tracks, image: FlowImage, most: int) -> Tracks:
    """Thins out crowded tracks and starts new ones in the gaps, so that weak texture gets its share."""
    if min(image.detail.shape) < SMALLEST_SIDE:
        return tracks
    spacing = max(4.0, 0.75 * float(np.sqrt(image.detail.size / most)))
    tree = cKDTree(tracks.points)
    kept = np.arange(len(tracks.ids)) < most
    kept[tree.query_pairs(spacing / 2, output_type="ndarray")[:, 1]] = False
    corners = _corners(image, tracks.points[kept], spacing)[: most - kept.sum()]
    steps = tracks.steps[tree.query(corners)[1]] if len(tracks.ids) else np.zeros_like(corners)
    return Tracks(
        np.concatenate([tracks.ids[kept], tracks.next_id + np.arange(len(corners))]),
        np.vstack([tracks.points[kept], corners]),
        np.vstack([tracks.steps[kept], steps]),
        np.concatenate([tracks.scores[kept], np.ones(len(corners))]),
        tracks.next_id + len(corners),
    )


def _corners(image: FlowImage, taken: Floats, spacing: float) -> Floats:
    """Corners at least `spacing` from each other and from `taken`, strongest first."""
    free = np.full(image.coarse.shape, 255, np.uint8)
    for x, y in np.rint(taken / 2).astype(int).tolist():
        cv2.circle(free, (x, y), round(spacing / 2), (0,), -1)
    corners, strengths = cv2.goodFeaturesToTrackWithQuality(image.coarse, 0, 1e-4, spacing / 2, free)
    if corners is None:
        return np.empty((0, 2))
    points = 2.0 * corners.reshape(-1, 2).astype(float)
    return points[(strengths.ravel() > MIN_CORNER_STRENGTH) & image.allows(points)]


def _lucas_kanade(
    before: Pixels, after: Pixels, start: Floats, guess: Floats, window: int, levels: int
) -> tuple[Floats, Floats]:
    """Where the points went, and the mean difference of their windows; infinite for a lost point."""
    points, found, difference = cv2.calcOpticalFlowPyrLK(
        before,
        after,
        start.astype(np.float32),
        guess.astype(np.float32),
        winSize=(window, window),
        maxLevel=levels,
        criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03 if levels else 0.005),
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return points.astype(float), np.where(found.ravel() > 0, difference.ravel(), np.inf).astype(float)


def _sample(image: np.ndarray, points: Floats) -> np.ndarray:
    columns, rows = np.rint(points).astype(int).T
    return image[rows, columns]
