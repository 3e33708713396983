"""From a grid of parallax to its matches, and to the structures that the fitter finds among them."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import cv2
import numpy as np

from ... import _native
from ...arrays import Bools, Floats, Ints
from ...config import FitConfig
from ...fitting.energy import Label
from ...fitting.fitter import fit_matches
from ...fitting.matches import Estimate, Matches
from ...fitting.models import StereoPlane
from ...fitting.result import FitResult
from ..depth.cells import centres
from ..depth.depth_map import DepthMap
from ..depth.two_views import TwoViews
from .grid import Grid, evenness_of, parallax_of

MATCHES = 1400  # at most this many cells stand for all in the fit and in the result
LEAST_PATCH, LEAST_GROUP = 0.002, 0.005  # shares of the image
_GAIN = 3.3  # of a match that lies on a plane, where two neighbours pay about 1 to differ
_EVEN = 2.3  # sigmas, at which it gains nothing
_LABEL_COST = 6.0 * _GAIN
_MOST_STRAIN = 1.0  # of two structures that may be one: no more than a plane is allowed
_NOISIEST = 0.25  # pixels; a larger scale is that of clutter


class Sample(NamedTuple):
    """The matches."""

    cells: tuple[Ints, Ints]  # rows and columns
    points: Floats  # in ideal pixels
    parallax: Floats
    sigmas: Floats


def sample_of(depth: DepthMap, grid: Grid, views: TwoViews) -> Sample:
    """The surest smooth cell of each block that has one."""
    usable = grid.smooth if depth.singles is None else grid.smooth & np.isfinite(depth.singles[0])
    side = math.ceil(math.sqrt(usable.size / MATCHES))
    rows, columns = (count // side for count in usable.shape)
    blocks = np.where(usable, grid.sigma * _dither(usable.shape), np.inf)[: rows * side, : columns * side]
    blocks = blocks.reshape(rows, side, columns, side).swapaxes(1, 2).reshape(rows * columns, side * side)
    best = blocks.argmin(axis=1)
    kept = np.flatnonzero(np.isfinite(blocks[np.arange(len(best)), best]))
    cells = kept // columns * side + best[kept] // side, kept % columns * side + best[kept] % side
    points = centres(np.column_stack(cells[::-1]))
    if depth.singles is None:
        return Sample(cells, points, grid.parallax[cells].astype(float), grid.sigma[cells].astype(float))
    inverse, sigmas = (layer[cells].astype(float) for layer in depth.singles)
    return Sample(cells, points, parallax_of(inverse, views).astype(float), sigmas * views.per_nearness)


@functools.lru_cache(maxsize=4)
def _dither(shape: tuple[int, int]) -> Floats:
    """Decides among cells that are about as sure. Matches in one row would not show a tread's slope."""
    rows, columns = np.indices(shape)
    return (1 + 0.2 * ((0.7549 * columns + 0.5698 * rows) % 1)).astype(np.float32)


def fit_structures(grid: Grid, sample: Sample, views: TwoViews, config: FitConfig) -> FitResult:
    """A match's second point is its first, shifted along the row by its parallax."""
    evenness = evenness_of(views)
    least = max(int(LEAST_PATCH * grid.sigma.size), 9), int(LEAST_GROUP * grid.sigma.size)
    groups = _native.group_patches(grid, evenness, *least)[sample.cells]
    starts = [np.flatnonzero(groups == number) for number in range(1, groups.max(initial=0) + 1)]
    slopes = grid.across[sample.cells], grid.down[sample.cells]
    # Beside a lone edge the cells are unsure, and say nothing of the slope across it.
    beside = cv2.dilate(grid.sigma, np.ones((3, 3), np.uint8))[sample.cells]
    trust = np.minimum(1.5 * grid.sigma[sample.cells] / beside, 1) ** 2
    shifted = sample.points + sample.parallax[:, None] * [1, 0]
    model = ParallaxPlane(
        np.column_stack([sample.points, sample.parallax, *slopes, sample.sigmas**2, trust]), evenness
    )
    starts = [start for start in starts if len(start) > 5]
    return fit_matches(sample.points, shifted, -sample.sigmas, config, model, starts)


def slant_of(matrix: Floats) -> Floats:
    """Of a structure: parallax = slant . (x, y, 1)."""
    return matrix[0] - [1.0, 0.0, 0.0]


class ParallaxPlane(StereoPlane):
    """For one fit. A row of `table` is a match's x, y, parallax, slopes, variance and trust in the slopes."""

    split_attempts = 1  # the starts have been parted by their shape

    def __init__(self, table: Floats, evenness: Any) -> None:
        super().__init__(_NOISIEST)
        self._table, self._evenness = table, evenness
        self._kernels: Any = None

    def _kernels_of(self, matches: Matches) -> Any:
        self._kernels = self._kernels or _native.GridMatches(matches.distinct(self._table).T, self._evenness)
        return self._kernels

    def costs(self, matches: Matches) -> _KnownNoiseCosts:
        return _KnownNoiseCosts(matches, self._kernels_of(matches))

    def may_merge(self, matches: Matches, labels: Ints, count: int) -> Bools:
        return self._kernels_of(matches).strains(labels, count) < _MOST_STRAIN


class _KnownNoiseCosts:
    """Clutter is as coherent as any plane, so a free scale would grow until one plane swallowed it all.

    The cost is flat within a match's noise: errors are alike among neighbours, and many matches would
    otherwise pay for cutting a road or a far wall into facets.
    """

    smoothness = 1.0
    least_gain = _LABEL_COST / 2

    def __init__(self, matches: Matches, kernels: Any) -> None:
        self._matches, self._kernels = matches, kernels
        self._outlier_costs = np.zeros(matches.count)

    def label(self, estimate: Estimate, optimal: bool) -> Label | None:
        stretch, down, offset = estimate.matrix[0].tolist()
        costs = self._kernels.costs(stretch - 1, down, offset, _EVEN, _GAIN)
        return Label(estimate, self._matches.squared_residuals(estimate), costs, _LABEL_COST, optimal)

    def outlier_costs(self, structures: Sequence[Label]) -> Floats:
        return self._outlier_costs

    def share_costs(self, counts: Sequence[int], weight: float = 1.0) -> list[float]:
        return [0.0] * len(counts)
