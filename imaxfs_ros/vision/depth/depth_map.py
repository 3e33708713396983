"""Inverse depth with its sigma on a grid of cells, whatever gave it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..camera.model import Camera, scaling


@dataclass(frozen=True)
class DepthMap:
    camera: Camera  # the grid lies over its ideal pixels
    cell: int  # pixels a side
    inverse: Floats  # (rows, columns), one over the depth along the rectified z; NaN where unknown
    sigma: Floats  # of that
    smooth: Bools | None = None  # cells on one surface, not in foliage or across an edge; by default all
    # Where cells are averages: one measurement of each that is not, or NaN, and the sigma of that.
    singles: tuple[Floats, Floats] | None = None

    @cached_property
    def rays(self) -> Floats:
        """(rows, columns, 3): through each cell's centre, in the optical frame, of unit rectified depth."""
        cells = np.indices(self.inverse.shape)[::-1].reshape(2, -1).T
        return self.camera.rays(self.cell * cells + (self.cell - 1) / 2).reshape(*self.inverse.shape, 3)

    @property
    def to_cells(self) -> Floats:
        """Takes a point in the optical frame to its column and row, times its depth."""
        return scaling(1 / self.cell, 1 / self.cell) @ self.camera.matrix

    def cells_at(self, points: Floats) -> tuple[Ints, Ints]:
        """The rows and columns of image pixels."""
        cells = np.rint((self.camera.undistort(points) - (self.cell - 1) / 2) / self.cell).astype(int)
        columns, rows = cells.clip(0, np.array(self.inverse.shape[::-1]) - 1).T
        return rows, columns

    def points(self) -> Floats:
        """(rows, columns, 3) in the optical frame; NaN where unknown, or at infinity."""
        return self.rays / np.where(self.inverse > 1e-6, self.inverse, np.nan)[..., None]
