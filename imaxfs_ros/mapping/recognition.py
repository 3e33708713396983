"""Finds the map's surfaces among a frame's structures.

One seam on a blank wall does not make a plane. But if its matches lie on a wall that the map has, the wall is
still there, and the map knows its tilt and its extent.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from ..arrays import Bools, Floats, Ints, Pixels
from ..fitting.labelling import FEWEST_MEMBERS
from ..vision.depth.depth_map import DepthMap
from ..vision.frame import Pose
from ..vision.planes.plane import Plane, inverse_of, is_certain
from ..vision.planes.uncertainty import LEAST_SHARE
from ..vision.planes.visible import bounded, cells_within, projected
from .evidence import OFF_PLANE
from .surface import Surface

SIGMAS = 2.0
MOSTLY = 0.5  # of a structure's matches
LEAST_AGREEMENT = 0.7  # of the measured cells within a boundary
_BESIDE, _RIM = np.ones((3, 3), np.uint8), np.ones((5, 5), np.uint8)


class Expected(NamedTuple):
    """A surface of the map as this frame should see it."""

    surface: Surface
    plane: Plane  # without a boundary
    inverse: Floats  # of each cell's depth
    held: Bools


class Recogniser:
    def __init__(
        self, surfaces: Iterable[tuple[Surface, Plane]], pose: Pose, depth: DepthMap, scale_error: float
    ) -> None:
        """`scale_error` is the sigma of the frame's depths as a whole, as a share of them."""
        self._depth, self._scale_error = depth, scale_error
        self._expected = [each for pair in surfaces if (each := _expected(*pair, pose, depth)).held.any()]

    def planes(
        self,
        cells: tuple[Ints, Ints],
        labels: Ints,
        open_labels: Sequence[int],
        taken: Pixels,
        known: set[int],
    ) -> Iterator[tuple[int, int, Plane]]:
        """Those of `open_labels` whose matches, at `cells`, lie on a surface; its id; and its plane.

        Surfaces whose ids are `known` are left out, and no boundary holds a cell that is `taken`.
        """
        sizes = np.bincount(labels)
        claims = []
        for number, expected in enumerate(self._expected):
            if expected.surface.id in known:
                continue
            on = np.abs(self._misfits(expected, cells)) < self._allowed(expected, cells)
            within = on & (cv2.dilate(expected.held.view(np.uint8), _BESIDE)[cells] > 0)
            agreeing, inside = (np.bincount(labels, each, len(sizes)) for each in (on, within))
            claims += [
                (-inside[label], label, number)
                for label in open_labels
                if agreeing[label] > MOSTLY * sizes[label] and inside[label] >= FEWEST_MEMBERS
            ]
        free, camera, placed, done = taken == 0, self._depth.camera, set[int](), set[int]()
        for _, label, number in sorted(claims):
            if label in placed or number in done:
                continue
            expected, own = self._expected[number], (cells[0][labels == label], cells[1][labels == label])
            region = self._region(expected, own, free)
            plane = bounded(expected.plane, region.view(np.uint8), camera)
            if plane is None or not is_certain(plane.covariance, plane.boundary):
                continue
            bound = cells_within([projected(plane.boundary, camera)], camera)
            # The error of the pose shifts its rim, and little else is left of a small one.
            if cv2.erode(bound, _RIM).mean() > LEAST_SHARE:
                placed, done, free = placed | {label}, done | {number}, free & ~region
                yield label, expected.surface.id, replace(plane, support=int(bound[own].sum()))

    def _misfits(self, expected: Expected, cells: tuple[Ints, Ints]) -> Floats:
        return self._depth.inverse[cells] - expected.inverse[cells]

    def _allowed(self, expected: Expected, cells: tuple[Ints, Ints]) -> Floats:
        rays = self._depth.rays[cells]
        variances = np.einsum("ni,ij,nj->n", rays, inverse_of(expected.plane)[1], rays)
        variances += self._depth.sigma[cells] ** 2 + (self._scale_error * expected.inverse[cells]) ** 2
        return SIGMAS * np.sqrt(variances)

    def _region(self, expected: Expected, own: tuple[Ints, Ints], free: Bools) -> Bools:
        """What the map has of it round those cells, less what this frame sees elsewhere."""
        depth, across = self._depth, OFF_PLANE / expected.plane.distance
        shown = expected.held & free
        for other in self._expected:
            shown &= ~(other.held & (other.inverse > expected.inverse + across))
        misfits = depth.inverse - expected.inverse - np.nanmedian(self._misfits(expected, own))
        measured = np.isfinite(misfits) if depth.smooth is None else depth.smooth
        off = measured & (np.abs(misfits) > across + SIGMAS * depth.sigma)
        if np.count_nonzero(off & shown) > (1 - LEAST_AGREEMENT) * np.count_nonzero(measured & shown):
            return np.zeros_like(shown)
        shown &= cv2.dilate(off.view(np.uint8), _BESIDE) == 0
        count, patches = cv2.connectedComponents(shown.view(np.uint8), connectivity=4)
        seen = np.bincount(patches[own], minlength=count) >= FEWEST_MEMBERS / 2
        return shown & seen[patches]


def _expected(surface: Surface, plane: Plane, pose: Pose, depth: DepthMap) -> Expected:
    extent, to_cells = surface.extent, depth.to_cells
    steps = np.vstack([extent.cell * extent.axes, extent.corner - pose.position]) @ pose.rotation
    rows, columns = depth.inverse.shape
    held = cv2.warpPerspective(
        extent.held.view(np.uint8), to_cells @ steps.T, (columns, rows), flags=cv2.INTER_NEAREST
    )
    across, down, offset = plane.normal / plane.distance @ np.linalg.inv(to_cells)
    inverse = across * np.arange(columns) + (down * np.arange(rows)[:, None] + offset)
    return Expected(surface, plane, inverse, (held > 0) & (inverse > 0))
