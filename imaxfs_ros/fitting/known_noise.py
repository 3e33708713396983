"""Costs for matches whose noise is known, among clutter that is as coherent as any plane."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from .energy import Label
from .matches import Estimate, Matches

_TAIL = 3.0
_GAIN = 2.5  # of a match that lies exactly on a plane of the largest scale
_LABEL_COST = 40.0
_UNUSED = 0.0, 0.0


class KnownNoiseCosts:
    """A free scale would grow until one plane swallowed road, verge and trees."""

    smoothness = 0.6

    def __init__(self, matches: Matches, scale_range: tuple[float, float]) -> None:
        self._matches = matches
        self._least, self._largest = scale_range
        self._outlier_costs = np.zeros(matches.count)

    def label(self, estimate: Estimate, optimal: bool) -> Label | None:
        scale = min(max(estimate.scale, self._least), self._largest)
        squared = self._matches.squared_residuals(estimate)
        offset = math.log(scale / self._largest) - _GAIN
        residual = (_TAIL + 1) / 2, 1 / (_TAIL * scale * scale)
        costs = self._matches.costs(estimate, squared, offset, residual, _UNUSED, (0.0, *_UNUSED))
        return Label(estimate, squared, costs, _LABEL_COST, optimal)

    def outlier_costs(self, structures: Sequence[Label]) -> Floats:
        return self._outlier_costs

    def share_costs(self, counts: Sequence[int], weight: float = 1.0) -> list[float]:
        return [0.0] * len(counts)
