"""Stripes that are seen through slats seem to slide, as a barber's pole seems to rise.

Both layers are static. But a window sees the two at once, and follows the crossings of their edges.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints, Pixels, median
from ...fitting.matches import spread_over
from ..tracking.tracks import Tracks
from .departure import NEARER, REACH_SHARE, quantile
from .evidence import MotionEvidence

WINDOWS, RADIUS = 48, 5
STRIPED = 0.5  # of a window: three times as much change across the stripes as along them
OTHERS = 0.2  # of the windows; an object has ends, whose edges run another way
_STEPS = np.arange(-RADIUS, RADIUS + 1)


def may_be_moire(tracks: Tracks, members: Ints, evidence: MotionEvidence) -> bool:
    """Whether all its edges run one way, and it moves no more than the parallax of two layers makes it."""
    static = np.abs(evidence.parallax[~evidence.moving])
    if not len(static) or median(np.abs(evidence.parallax[members])) > NEARER * quantile(static, REACH_SHARE):
        return False
    points = tracks.steps.points2[spread_over(members, WINDOWS)]
    return quantile(_alignments(tracks.history[0].view.image, points), OTHERS) > STRIPED


def _alignments(image: Pixels, points: Floats) -> Floats:
    """From -1 to 1: how far each window's edges run the way of the others'."""
    x, y = np.rint(points).astype(int).T[:, :, None, None]
    rows, columns = (y + _STEPS[:, None]).clip(0, len(image) - 1), (x + _STEPS).clip(0, image.shape[1] - 1)
    windows = image[rows, columns].astype(np.float32)
    across, down = windows[:, :, 2:] - windows[:, :, :-2], windows[:, 2:] - windows[:, :-2]
    across = across[:, :-2] + 2 * across[:, 1:-1] + across[:, 2:]
    down = down[:, :, :-2] + 2 * down[:, :, 1:-1] + down[:, :, 2:]
    squares = np.square(across + 1j * down)  # twice the angle, so that an edge's two sides agree
    directions = squares.sum(axis=(1, 2)) / (np.abs(squares).sum(axis=(1, 2)) + 1e-9)
    return (directions * np.exp(-1j * np.angle(directions.sum()))).real
