"""The polygon round an object's matches."""

from __future__ import annotations

import cv2
import numpy as np

from ...arrays import Floats, Ints, median
from ..camera.model import Size
from ..tracking.tracks import NEIGHBOURS, neighbours_of

MARGIN = 3  # pixels: a match stands for its window
BAY = 3.0  # times the usual distance to a neighbour; a narrower gap is chance, or a blank patch
TOLERANCE = 1.0  # pixels
_WINDOW = np.ones((2 * MARGIN + 1,) * 2, np.uint8)


def outline_round(points: Floats, size: Size) -> Floats:
    """A simple polygon within the image, which has an area even if the points lie on a line."""
    pixels = np.rint(points[_concave_hull(points)]).astype(np.int32)
    pixels = np.clip(pixels, 0, np.array(size) - 1)
    corner = np.maximum(pixels.min(axis=0) - MARGIN, 0)
    mask = np.zeros((np.minimum(pixels.max(axis=0) + MARGIN + 1, size) - corner)[::-1], np.uint8)
    cv2.fillPoly(mask, [(pixels - corner).astype(np.int32)], (1,))
    rims = cv2.findContours(cv2.dilate(mask, _WINDOW), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return (cv2.approxPolyDP(rims[0], TOLERANCE, True).reshape(-1, 2) + corner).astype(float)


def _concave_hull(points: Floats) -> Ints:
    """The convex one, less the Delaunay triangle behind each long side (Duckham et al., 2008)."""
    ring: list[int] = cv2.convexHull(points.astype(np.float32), returnPoints=False).ravel().tolist()
    if len(points) <= NEIGHBOURS or len(ring) < 3:
        return np.array(ring)
    places, longest = points[:, 0] + 1j * points[:, 1], BAY * median(neighbours_of(points)[1].ravel())
    side = 0
    while side < len(ring):
        start, end = places[ring[side]], places[ring[(side + 1) % len(ring)]]
        if abs(end - start) > longest:
            turns = (end - places) * (start - places).conjugate()
            angles = np.angle(turns + 1e-9j) * (turns != 0)  # a point on the side itself comes first
            if (behind := int(angles.argmax())) not in ring:
                ring.insert(side + 1, behind)
                continue
        side += 1
    return np.array(ring)


def box_round(outline: Floats) -> Floats:
    """Its least x, least y, greatest x and greatest y."""
    return np.append(outline.min(axis=0), outline.max(axis=0))
