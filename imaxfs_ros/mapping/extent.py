"""What was seen of a surface: a grid of cells on its plane, each with the votes for it less those against."""

from __future__ import annotations

import math

import cv2
import numpy as np

from .. import _native
from ..arrays import Bools, Floats
from ..vision.frame import Pose
from .evidence import Evidence

HELD = 1.0  # votes from which a cell is part of the surface: one reliable sighting from a new place
ESTABLISHED = 3.0  # from these on, a cell stays however long it is hidden
MOST_VOTES = 4.0  # so that a door that has long been shut goes as soon as any other
CELLS_IN_RANGE = 64  # a cell is about this share of the range that it was seen from
FINEST, COARSEST = 1 / 128, 1 / 2  # metres
MOST_CELLS = 2**18
MARGIN = 8  # cells; a grid that must grow takes these too, so that it seldom has to
FURTHEST = 2.0  # times the depth of a sighting's centroid; beyond that a few pixels would claim a wide area
FLATTEST_VIEW = np.sin(np.radians(4.0))  # at a flatter angle, a small error of the plane moves its cells far


class Extent:
    def __init__(self, corner: Floats, axes: Floats) -> None:
        self.corner = corner  # the middle of the first cell
        self.axes = axes  # (2, 3): along a row, and along a column. Their cross product is the normal
        self.cell = COARSEST
        self.votes = np.zeros((0, 0), np.float32)
        self.held_count = 0
        self.greatest_area = 0.0

    @property
    def area(self) -> float:
        return self.held_count * self.cell**2

    @property
    def held(self) -> Bools:
        return self.votes >= HELD

    def places(self, cells: Floats) -> Floats:
        """Of (column, row) pairs, in the world."""
        return self.corner + self.cell * cells @ self.axes

    def holds(self, points: Floats) -> Bools:
        """Which of them it has any vote for."""
        cells = np.rint((points - self.corner) @ self.axes.T / self.cell).astype(int)
        inside = ((cells >= 0) & (cells < self.votes.shape[::-1])).all(axis=1)
        return inside & (self.votes[cells[:, 1] * inside, cells[:, 0] * inside] > 0)

    def sphere(self) -> tuple[Floats, float]:
        rows, columns = self.votes.shape
        return self.places(np.array([columns, rows]) / 2), self.cell * float(np.hypot(rows, columns)) / 2

    def lay_on(self, plane: Floats, pivot: Floats) -> None:
        """Follows a better estimate of the plane. What lies round `pivot` moves least."""
        normal, flat = plane[:3], self.axes @ (self.corner - pivot)
        along = self.axes[0] - (self.axes[0] @ normal) * normal
        along /= np.sqrt(along @ along)
        self.axes = np.array([along, _cross(normal, along)])
        self.corner = pivot - (pivot @ normal + plane[3]) * normal + flat @ self.axes

    def make_room(self, points: Floats, seen_from: float) -> bool:
        """Grows to hold `points`, with cells that suit that range. False if no grid could."""
        cells = self.axes @ (points - self.corner).T / self.cell
        # For each axis. Arrays of two would take several times as long.
        spans = [
            (min(along), max(along), size - 1)
            for along, size in zip(cells.tolist(), self.votes.shape[::-1], strict=True)
        ]
        cell = min(self.cell, max(2.0 ** round(math.log2(seen_from / CELLS_IN_RANGE) + 0.25), FINEST))
        if 4 * self.votes.size > MOST_CELLS:
            cell = self.cell
        if cell == self.cell and all(low >= 0 and high <= last for low, high, last in spans):
            return True
        if self.votes.size:
            spans = [(min(low, MARGIN), max(high, last - MARGIN), last) for low, high, last in spans]
        needed = math.prod(high - low + 2 * MARGIN + 2 for low, high, _ in spans)
        while needed * (self.cell / cell) ** 2 > MOST_CELLS:
            cell *= 2
        if cell > COARSEST:
            return False
        margin = MARGIN if self.votes.size else MARGIN * cell / self.cell
        (left, right), (top, bottom) = (
            (math.floor((low - margin) * self.cell / cell), math.ceil((high + margin) * self.cell / cell))
            for low, high, _ in spans
        )
        grown = Extent(self.corner + np.array([cell * left, cell * top]) @ self.axes, self.axes)
        grown.cell, grown.votes = cell, np.zeros((bottom - top + 1, right - left + 1), np.float32)
        grown.add(self)
        self.corner, self.cell, self.votes, self.held_count = (
            grown.corner,
            cell,
            grown.votes,
            grown.held_count,
        )
        return True

    def add(self, other: Extent) -> None:
        """Takes the votes of `other`, as far as this grid reaches."""
        if other.votes.size:
            steps = np.column_stack([self.cell * self.axes.T, self.corner - other.corner])
            flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
            taken = cv2.warpAffine(
                other.votes, other.axes @ steps / other.cell, self.votes.shape[::-1], flags=flags
            )
            self.votes = np.where(self.votes > 0, self.votes + np.maximum(taken, 0), taken).clip(
                None, MOST_VOTES
            )
            self.held_count = int(np.count_nonzero(self.held))

    def corners(self) -> Floats:
        rows, columns = self.votes.shape
        return self.places(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * [columns - 1, rows - 1])

    def vote(self, seen: Evidence, pose: Pose, own: Bools, tolerance: float, rival_gap: float) -> Floats:
        """Returns the share of each plane that had cells on it or before it: any with votes, and held ones.

        `own` says which planes are this surface. `tolerance` is across the plane, as a share of the depth.
        """
        steps = np.empty((3, 3))
        steps[:2], steps[2] = self.cell * self.axes, self.corner - pose.position
        distance = max(abs(float(steps[2] @ _cross(*self.axes))), 1e-3)
        least_inverse = max(FLATTEST_VIEW / distance, 1 / (FURTHEST * seen.depths[own].max(initial=1e-3)))
        change, covered = _native.vote_on_cells(
            *(self.votes, seen.matrix @ (steps @ pose.rotation).T, own.view(np.uint8)),
            *(tolerance / distance, rival_gap, least_inverse, HELD, ESTABLISHED, MOST_VOTES),
            *(seen.labels, seen.inverse, seen.sigma, seen.planes, seen.depth_vote, seen.least_inverse),
        )
        self.held_count += change
        self.greatest_area = max(self.greatest_area, self.area)
        return covered / seen.areas


def _cross(first: Floats, second: Floats) -> Floats:
    """numpy's takes twenty times as long."""
    (a, b, c), (x, y, z) = first.tolist(), second.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])
