"""The models. Each gives MaxFS its rows and gauge, and names the kernel for its refits and residuals.

Matches are columns (x1, y1, x2, y2). Rows are scaled so that, under the gauge, they measure pixels.
"""

from __future__ import annotations

import math

import numpy as np

from .. import _native
from ..arrays import Floats


class Model:
    name: str
    kind: _native.Kind
    parameters: int  # degrees of freedom
    dimensions = 1  # of a residual
    has_parallax = False  # matches spread along a third axis, depth
    needs_depth = False  # one plane does not determine it
    two_views = True
    noise: float | None = None  # its scale, where the matcher knows it
    split_attempts = 3  # that may fail in a row

    @property
    def exact(self) -> Model:
        """The model that this one approximates, by which matches are told to belong together."""
        return self

    def constraints(self, matches: Floats, guess: Floats) -> tuple[Floats, Floats]:
        """Rows (matches, dimensions, unknowns) and gauge, for a structure that is roughly `guess`."""
        raise NotImplementedError

    def published(self, matrix: Floats) -> Floats:
        """The matrix with unit norm, and its largest entry positive."""
        return matrix / math.copysign(math.hypot(*matrix.flat), matrix.flat[np.abs(matrix).argmax()])


def _normalised(matches: Floats) -> tuple[Floats, Floats, float]:
    """The matches centred and shrunk to unit spread, their centre, and their spread."""
    count = matches.shape[1]
    centre = matches.sum(axis=1) / count
    centred = matches - centre[:, None]
    spread = math.sqrt((centred * centred).sum() / (4 * count)) or 1.0
    return centred / spread, centre, spread


class Homography(Model):
    name = "homography"
    kind = _native.Kind.homography
    parameters = 8
    dimensions = 2

    def constraints(self, matches: Floats, guess: Floats) -> tuple[Floats, Floats]:
        unit, _, spread = _normalised(matches)
        first = np.ones((unit.shape[1], 3))
        first[:, :2] = unit[:2].T
        # An error in the second image, shared between both as Sampson's distance does.
        first *= spread * math.sqrt(max((unit[:2] * unit[:2]).sum() / unit.size, 0.01))
        rows = np.zeros((len(first), 2, 9))
        rows[:, 0, 0:3] = rows[:, 1, 3:6] = first
        rows[:, :, 6:9] = -unit[2:].T[:, :, None] * first[:, None]
        return rows, _LAST_OF_NINE  # the centre has projective depth 1

    def published(self, matrix: Floats) -> Floats:
        """With h33 = 1, as OpenCV has it, unless h33 is next to zero."""
        unit = super().published(matrix)
        return unit / unit[2, 2] if abs(unit[2, 2]) > 1e-8 else unit


_LAST_OF_NINE = np.eye(9)[8]


def _hyperplane_constraints(matches: Floats, normal: Floats) -> tuple[Floats, Floats]:
    """The gauge fixes the normal's share along the guessed one, which suits any orientation and origin."""
    unit, _, spread = _normalised(matches)
    rows = np.full((unit.shape[1], 1, len(normal) + 1), spread)
    rows[:, 0, :-1] = unit[: len(normal)].T * spread
    gauge = np.zeros(len(normal) + 1)
    gauge[:-1] = normal / math.hypot(*normal)
    return rows, gauge


class AffineFundamental(Model):
    name = "affine_fundamental"
    kind = _native.Kind.affine_fundamental
    parameters = 4
    has_parallax = True
    split_attempts = 5

    @property
    def exact(self) -> Model:
        return Fundamental()

    def constraints(self, matches: Floats, guess: Floats) -> tuple[Floats, Floats]:
        return _hyperplane_constraints(matches, guess.take([6, 7, 2, 5]))


class Fundamental(Model):
    """MaxFS sees the nine linear unknowns; the refit imposes rank 2."""

    name = "fundamental"
    kind = _native.Kind.fundamental
    parameters = 7
    has_parallax = needs_depth = True
    split_attempts = 5

    def constraints(self, matches: Floats, guess: Floats) -> tuple[Floats, Floats]:
        unit, _, spread = _normalised(matches)
        first, second = np.ones((2, unit.shape[1], 3))
        first[:, :2], second[:, :2] = unit[:2].T, unit[2:].T
        rows = (second[:, :, None] * first[:, None]).reshape(-1, 1, 9) * spread
        # The gauge fixes the mean gradient along the guess's. Unlike any one entry, it never vanishes.
        along_second = np.einsum("ij,jn->ni", guess[:2, :2], matches[:2]) + guess[:2, 2]
        along_first = np.einsum("ji,jn->ni", guess[:2, :2], matches[2:]) + guess[2, :2]
        gauge = np.zeros((3, 3))
        gauge[:2] += np.einsum("ni,nj->ij", along_second, first)
        gauge[:, :2] += np.einsum("ni,nj->ij", second, along_first)
        length = math.sqrt(len(first) * (along_first * along_first + along_second * along_second).sum())
        return rows, gauge.ravel() / length if length else _LAST_OF_NINE


class StereoPlane(Model):
    """x2 = a x1 + b y1 + c in rectified images, held as the homography [[a, b, c], [0, 1, 0], [0, 0, 1]]."""

    name = "stereo_plane"
    kind = _native.Kind.stereo_plane
    parameters = 3

    def __init__(self, noise: float) -> None:
        self.noise = noise

    def constraints(self, matches: Floats, guess: Floats) -> tuple[Floats, Floats]:
        return _hyperplane_constraints(matches, np.array([guess[0, 0], guess[0, 1], -1]))

    def published(self, matrix: Floats) -> Floats:
        return matrix


class Line(Model):
    """a x + b y + c = 0, on points held as (x, y, 0, 0)."""

    name = "line"
    kind = _native.Kind.line
    parameters = 2
    two_views = False

    def constraints(self, matches: Floats, guess: Floats) -> tuple[Floats, Floats]:
        return _hyperplane_constraints(matches, guess[2, :2])

    def published(self, matrix: Floats) -> Floats:
        a, b, _ = line = matrix[2]
        return line * math.copysign(1.0, a if abs(a) > abs(b) else b)


MODELS = {model.name: model for model in (Homography(), AffineFundamental(), Fundamental())}
