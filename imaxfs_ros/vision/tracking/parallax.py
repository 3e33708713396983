"""How much of the image motion a turning camera cannot explain."""

from __future__ import annotations

import numpy as np

from ... import _native
from ...arrays import Floats

LEAST_PARALLAX = 1.0  # pixels; less than this may be calibration error
REFITS = 3


def bearings(centred: Floats, focal: float) -> Floats:
    """Of (2, points) pixels from the principal point: one focal length long, so differences are pixels."""
    x, y = centred
    scales = focal / np.sqrt(x * x + y * y + focal * focal)
    return np.array([x * scales, y * scales, focal * scales]).T


def parallax(before: Floats, after: Floats) -> Floats:
    """For matched bearings, each one's distance from the rotation that suits most of them."""
    if len(before) < 3:
        return np.zeros(len(before))
    return _native.turn_misfits(before, after, REFITS)
