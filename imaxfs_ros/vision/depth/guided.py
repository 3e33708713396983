"""Matches where a known plane says that they should be.

A seam or a shadow on a blank wall has no corner to follow, but it can be matched across itself.
"""

from __future__ import annotations

import cv2
import numpy as np

from ...arrays import Bools, Floats
from ..camera.view import View
from .two_views import TwoViews

HALF_LENGTH, REACH = 6, 3  # pixels along the epipolar line: of a strip, and of the search
ACROSS = np.array([-2.0, 0.0, 2.0])  # the strip's rows
LEAST_LIKENESS = 0.8
LEAST_CHANGE = 0.5  # grey levels a pixel; less is rounding
LEAST_SIGMA = 0.15  # pixels


def guided_matches(
    frames: tuple[View, View], views: TwoViews, points: Floats, slants: Floats
) -> tuple[Bools, Floats, Floats]:
    """Which ideal `points` of the first frame match near their slant; their parallax; and its sigma."""
    levers = views.levers(points)
    lengths = np.hypot(*levers.T) + 1e-9
    along = levers / lengths[:, None]
    corners = np.stack([points, points + along, points + along[:, ::-1] * [1, -1]])
    expected = (corners * slants[:, :2]).sum(axis=2) + slants[:, 2]
    seen = views.second_points(corners.reshape(-1, 2), expected.ravel())
    own = _changes(frames[0], corners.reshape(-1, 2), HALF_LENGTH)
    other = _changes(frames[1], seen, HALF_LENGTH + REACH)
    windows = np.lib.stride_tricks.sliding_window_view(other, own.shape[2], axis=2)
    energy = np.einsum("nrl,nrl->n", own, own)
    likeness = np.einsum("nrl,nrsl->ns", own, windows) / np.sqrt(
        energy[:, None] * np.einsum("nrsl,nrsl->ns", windows, windows) + 1e-9
    )
    best = likeness.argmax(axis=1).clip(1, 2 * REACH - 1)
    before, peak, after = (likeness[np.arange(len(best)), best + step] for step in (-1, 0, 1))
    found = (peak > LEAST_LIKENESS) & (peak > np.maximum(before, after))
    found &= energy > LEAST_CHANGE**2 * own[0].size
    sharpness = np.where(found, 2 * peak - before - after, 1)
    shifts = best - REACH + (after - before) / (2 * sharpness)
    sigmas = np.sqrt(LEAST_SIGMA**2 + np.abs(1 - peak) / (sharpness * own.shape[2]))
    # A slanted plane stretches the strip, which is then longer or shorter in the second frame.
    stretch = np.abs(1 + (expected[1] - expected[0]) * lengths) / lengths
    return found, (expected[0] + shifts * stretch)[found], (sigmas * stretch)[found]


def _changes(frame: View, corners: Floats, half_length: int) -> Floats:
    """(strips, rows, length): the change along each. `corners` has middles, steps on, and steps aside."""
    assert frame.camera
    middle, on, aside = frame.camera.distort(corners).reshape(3, -1, 1, 1, 2)
    steps = np.arange(-half_length - 1, half_length + 2)[:, None]
    places = (middle + steps * (on - middle) + ACROSS[:, None, None] * (aside - middle)).astype(np.float32)
    grid = places.reshape(-1, len(steps), 2)
    values = cv2.remap(frame.image, grid, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    values = values.reshape(places.shape[:3]).astype(np.float32)
    ends = places[:, 1, [0, -1]]
    shown = ((ends >= 0) & (ends <= np.array(frame.image.shape[::-1]) - 1)).all(axis=(1, 2))
    if frame.mask is not None:
        shown &= cv2.remap(frame.mask, grid, None, cv2.INTER_NEAREST).reshape(len(places), -1).min(axis=1) > 0
    return (values[..., 2:] - values[..., :-2]) * (shown[:, None, None] * np.float32(0.5))
