"""What a later frame can still see of a plane's boundary, on cells of its ideal image."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import cv2
import numpy as np

from ...arrays import Floats, Pixels
from ..camera.model import Camera
from ..depth.cells import CELL, centres
from .boundaries import LEAST_HOLE, LEAST_PATCH, THINNEST
from .outline import outline_of
from .plane import Plane

NEAREST = 0.1  # of a plane's distance; a point of it at a smaller depth is 84 degrees off the axis
_SQUARE = np.ones((THINNEST, THINNEST), np.uint8)


def cells_within(polygons: Iterable[Floats], camera: Camera) -> Pixels:
    """The polygons are in ideal pixels."""
    cells = np.zeros(np.array(camera.size)[::-1] // CELL + 1, np.uint8)
    for polygon in polygons:
        cv2.fillPoly(cells, [np.rint((polygon - centres(np.zeros(1))) / CELL).astype(np.int32)], (1,))
    return cells


def projected(boundary: Floats, camera: Camera) -> Floats:
    """In ideal pixels."""
    seen = boundary @ camera.matrix.T
    return seen[:, :2] / seen[:, 2:]


def visible_part(plane: Plane, camera: Camera, hidden: Pixels | None) -> Plane | None:
    """Without what the camera has passed, and without the `hidden` cells. None if nothing is left."""
    if len(plane.boundary) < 3 or plane.distance <= 0:
        return None
    nearest = NEAREST * plane.distance
    passed = plane.boundary[:, 2].min() < nearest
    if not passed and hidden is None:
        return plane
    ahead = _beyond(plane.boundary, nearest) if passed else plane.boundary
    if len(ahead) < 3:
        return None
    cells = cells_within([projected(ahead, camera)], camera)
    if hidden is not None and (cells & hidden).any():
        cells &= 1 - hidden
    elif not passed:
        return plane
    return bounded(plane, cells, camera)


def bounded(plane: Plane, cells: Pixels, camera: Camera) -> Plane | None:
    """With a boundary round these cells. None if they are too few."""
    # Drawn, a hairline bridge is a cell wide.
    cells = np.asarray(cv2.morphologyEx(cells, cv2.MORPH_OPEN, _SQUARE), np.uint8)
    held, corners = outline_of(cells, None, LEAST_PATCH * cells.size, LEAST_HOLE * cells.size)
    if len(corners) < 3:
        return None
    rays = camera.rays(centres(np.vstack([corners, np.argwhere(held).mean(axis=0)[::-1]])))
    nearness = rays @ plane.normal / plane.distance
    if nearness.min() <= 0:
        return None
    places = rays / nearness[:, None]
    return replace(plane, boundary=places[:-1], centroid=places[-1])


def _beyond(corners: Floats, depth: float) -> Floats:
    """The part of a polygon that has at least this depth. Its pieces are joined along the cut."""
    following, gaps = np.roll(corners, -1, axis=0), corners[:, 2] - depth
    kept, crossing = gaps >= 0, (gaps >= 0) != (following[:, 2] >= depth)
    shares = gaps / np.where(crossing, corners[:, 2] - following[:, 2], 1)
    cuts = corners + shares[:, None] * (following - corners)
    return np.stack([corners, cuts], axis=1)[np.column_stack([kept, crossing])]
