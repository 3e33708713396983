"""The part of the image that a plane's matches cover."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from ..arrays import Bools, Floats


@dataclass(frozen=True)
class Support:
    inside: Bools  # the members within the outline
    outline: Floats  # (corners, 2) pixels, a simple polygon
    solid: bool  # connected and two-dimensional


def find_support(points: Floats, members: Bools) -> Support:
    """The patch that `members` form among all the matched `points`."""
    outline = cv2.convexHull(points[members].astype(np.float32)).reshape(-1, 2).astype(float)
    return Support(members, outline, len(outline) >= 3 and members.sum() >= 20)
