"""Points followed from frame to frame by optical flow."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Bools, Floats, Ints, Pixels

WINDOW = 11  # pixels
COARSE_WINDOW = 8  # OpenCV's vector code takes eight pixels at a time
COARSE_LEVELS = 3
BACKGROUND_WINDOW = 15
MIN_CORNER_STRENGTH = 2e-5  # in OpenCV's units; image noise of 2 grey levels stays below it
MAX_MISMATCH = 0.6  # the difference between a point's two windows, over their contrast
OCCLUDED = 2.0  # times the median difference
FULL = 0.95  # with this share of the tracks alive, looking for more is not worth its time
SMALLEST_SIDE = 32
SAME_EXPOSURE = 0.04  # a smaller change may as well be that of the view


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

    def exposed_like(self, other: FlowImage) -> FlowImage:
        """With the other's brightness and contrast, since optical flow takes a change of those for motion."""
        (level, spread), (wanted_level, wanted_spread) = (
            (value.item() for value in cv2.meanStdDev(image.coarse)) for image in (self, other)
        )
        gain = (wanted_spread + 1) / (spread + 1)
        if abs(gain - 1) < SAME_EXPOSURE and abs(level - wanted_level) < SAME_EXPOSURE * level:
            return self
        coarse = cv2.addWeighted(self.coarse, gain, self.coarse, 0, wanted_level - gain * level)
        detail = cv2.addWeighted(self.detail, gain, self.detail, 0, 128 * (1 - gain))
        return FlowImage(np.asarray(coarse), np.asarray(detail), self.mask)

    def allows(self, points: Floats) -> Bools:
        """Whether a point's window lies inside the image and the mask."""
        height, width = self.detail.shape
        margin = (WINDOW + BACKGROUND_WINDOW) // 2 - 2  # nearer the edge, the local mean is lopsided
        inside = (points >= margin) & (points <= (width - 1 - margin, height - 1 - margin))
        allowed = inside[:, 0] & inside[:, 1]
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
    start, after = tracks.points, after.exposed_like(before)
    guess = start + tracks.steps
    rough, _ = lucas_kanade(before.coarse, after.coarse, start / 2, guess / 2, COARSE_WINDOW, COARSE_LEVELS)
    points, difference = lucas_kanade(before.detail, after.detail, start, 2 * rough, WINDOW, 0)
    contrast = cv2.blur(cv2.convertScaleAbs(before.detail, beta=-128), (WINDOW, WINDOW))
    mismatch = difference / np.maximum(_sample(contrast, start), 1)
    kept = (mismatch < MAX_MISMATCH) & after.allows(points)
    if kept.any():
        # A window on an occluding edge follows neither side, and differs more than noise explains.
        unusual = [values > OCCLUDED * np.median(values[kept]) for values in (difference, mismatch)]
        kept &= ~(unusual[0] & unusual[1] & (mismatch > MAX_MISMATCH / 4))
    scores = np.minimum(tracks.scores, 1 - mismatch)
    return Tracks(tracks.ids[kept], points[kept], (points - start)[kept], scores[kept], tracks.next_id)


def replenish(tracks: Tracks, image: FlowImage, most: int) -> Tracks:
    """Thins out crowded tracks and starts new ones in the gaps, so that weak texture gets its share."""
    if min(image.detail.shape) < SMALLEST_SIDE or FULL * most <= len(tracks.ids) <= most:
        return tracks
    cell = int(np.clip(np.sqrt(image.coarse.size / most), 3, min(image.coarse.shape)))  # coarse pixels
    tree = cKDTree(tracks.points)
    kept = np.arange(len(tracks.ids)) < most
    kept[tree.query_pairs(0.8 * cell, output_type="ndarray")[:, 1]] = False
    corners = _corners(image, cell)
    steps = np.zeros_like(corners)
    if len(tracks.ids):
        gaps, neighbours = tree.query(corners)
        widest = np.argsort(-gaps, kind="stable")[: np.sum(gaps > 1.1 * cell)]
        corners, steps = corners[widest], tracks.steps[neighbours[widest]]
    count = min(len(corners), most - int(kept.sum()))
    return Tracks(
        np.concatenate([tracks.ids[kept], tracks.next_id + np.arange(count)]),
        np.vstack([tracks.points[kept], corners[:count]]),
        np.vstack([tracks.steps[kept], steps[:count]]),
        np.concatenate([tracks.scores[kept], np.ones(count)]),
        tracks.next_id + count,
    )


def _corners(image: FlowImage, cell: int) -> Floats:
    """The best corner of each cell of a grid, strongest first."""
    rows, columns = (side // cell for side in image.coarse.shape)
    top, left = (side % cell // 2 for side in image.coarse.shape)
    strengths = cv2.cornerMinEigenVal(image.coarse, 3)[top:, left:][: rows * cell, : columns * cell]
    # Without their last rows and columns, two cells cannot pick the same corner.
    inner = cell - cell // 3
    cells = strengths.reshape(rows, cell, columns, cell)[:, :inner, :, :inner].swapaxes(1, 2)
    cells = cells.reshape(rows * columns, -1)
    best, numbers = cells.argmax(axis=1), np.arange(len(cells))
    x, y = left + numbers % columns * cell + best % inner, top + numbers // columns * cell + best // inner
    points, strength = 2.0 * np.column_stack([x, y]), cells[numbers, best]
    order = np.argsort(-strength, kind="stable")
    return points[order[(strength[order] > MIN_CORNER_STRENGTH) & image.allows(points[order])]]


def lucas_kanade(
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
