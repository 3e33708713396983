"""Costs for matches whose noise is known, among clutter that is as coherent as any plane."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from .energy import Label
from .matches import Estimate, Matches

_TAIL = 3.0
_GAIN = 2.5  # of a match that lies exactly on a plane
_LABEL_COST = 40.0
_UNUSED = 0.0, 0.0


class KnownNoiseCosts:
    """A free scale would grow until one plane swallowed road, verge and trees."""

    smoothness = 0.6
    least_gain = _LABEL_COST / 2

    def __init__(self, matches: Matches, scale: float) -> None:
        self._matches = matches
        self._residual = (_TAIL + 1) / 2, 1 / (_TAIL * scale * scale)
        self._outlier_costs = np.zeros(matches.count)

    def label(self, estimate: Estimate, optimal: bool) -> Label | None:
        squared = self._matches.squared_residuals(estimate)
        costs = self._matches.costs(estimate, squared, -_GAIN, self._residual, _UNUSED, (0.0, *_UNUSED))
        return Label(estimate, squared, costs, _LABEL_COST, optimal)

    def outlier_costs(self, structures: Sequence[Label]) -> Floats:
        return self._outlier_costs

    def share_costs(self, counts: Sequence[int], weight: float = 1.0) -> list[float]:
        return [0.0] * len(counts)
