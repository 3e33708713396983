"""What it costs to give a match a label, and to have a structure at all."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .matches import Estimate, Matches
from .neighbours import Neighbourhood
from .scale import inlier_radius
from .tuning import T


@dataclass(frozen=True)
class Label:
    """A structure as the labelling sees it."""

    estimate: Estimate
    squared_residuals: Floats
    data_costs: Floats
    label_cost: float
    optimal: bool


def _student_offset(tail: float, dimensions: int) -> float:
    """Minus the log density of Student's t at its centre, for unit scale."""
    return (
        math.lgamma(tail / 2)
        - math.lgamma((tail + dimensions) / 2)
        + dimensions / 2 * math.log(tail * math.pi)
    )


class LikelihoodCosts:
    """Costs are negative log-likelihoods under a mixture, relative to a uniform false match."""

    def __init__(self, matches: Matches, neighbourhood: Neighbourhood) -> None:
        self._matches = matches
        self.smoothness = T.potts
        self._range = math.sqrt(12) * max(matches.flow_spread, T.least_range * matches.spread)
        self._outlier_costs = T.outlier - T.coherent * matches.model.dimensions * np.log1p(
            self._range / (T.coherent_reach * neighbourhood.roughness)
        )
        self._residual_offset = _student_offset(T.tail, matches.model.dimensions)
        self._parallax_offset = _student_offset(T.parallax_tail, 1)

    def label(self, estimate: Estimate, optimal: bool) -> Label | None:
        matches, model = self._matches, self._matches.model
        long, short, depth, _ = estimate.spreads
        if estimate.scale > T.flat * (short if model.two_views else long):
            return None
        scale = math.hypot(
            estimate.scale,
            T.floor * matches.spread,
            T.noise_floor * min(matches.noise, 0.005 * matches.spread),
        )
        offset = model.dimensions * math.log(scale / self._range) + self._residual_offset
        residual = (T.tail + model.dimensions) / 2, 1 / (T.tail * scale * scale)
        parallax = 0.0, 0.0
        if model.has_parallax:
            depth = math.hypot(depth, T.parallax_floor * short, scale)
            offset += T.parallax * (math.log(depth / self._range) + self._parallax_offset)
            parallax = T.parallax * (T.parallax_tail + 1) / 2, 1 / (T.parallax_tail * depth * depth)
        position = 0.0, 0.0, 0.0
        if model.two_views:
            whole = math.sqrt(2) * matches.spread
            long, short = (math.hypot(spread, T.position_floor * whole) for spread in (long, short))
            offset += T.position * math.log(2 * math.pi * long * short / (12 * whole * whole))
            position = (
                T.position * (T.position_tail + 2) / 2,
                1 / (T.position_tail * long * long),
                1 / (T.position_tail * short * short),
            )
        squared = matches.squared_residuals(estimate)
        costs = matches.costs(estimate, squared, offset, residual, parallax, position)
        label_cost = T.label0 + T.label * model.exact.parameters * max(math.log(self._range / scale), 1)
        label_cost += T.rough * max(math.log(scale / (T.usual * matches.spread)), 0) ** 2
        return Label(estimate, squared, costs, label_cost, optimal)

    def outlier_costs(self, structures: Sequence[Label]) -> Floats:
        return self._outlier_costs

    def share_costs(self, counts: Sequence[int], weight: float = 1.0) -> list[float]:
        """What each match of a label pays for that label being rare. The outliers come first."""
        total = self._matches.count + 1
        costs = [weight * T.share * math.log(total / (count + 1)) for count in counts]
        costs[0] = T.outlier_share * math.log(total / (counts[0] + 1 + T.least_outliers * total))
        return costs


class ResidualCosts:
    """The published costs: a match pays its residual, an outlier the inlier bound of the nearest structure."""

    def __init__(self, matches: Matches, neighbourhood: Neighbourhood) -> None:
        self._matches = matches
        self.smoothness = 0.01

    def label(self, estimate: Estimate, optimal: bool) -> Label | None:
        squared = self._matches.squared_residuals(estimate)
        return Label(estimate, squared, np.sqrt(squared), 10 * estimate.scale, optimal)

    def outlier_costs(self, structures: Sequence[Label]) -> Floats:
        if not structures:
            return np.full(self._matches.count, self._matches.spread)
        nearest = np.argmin([structure.squared_residuals for structure in structures], axis=0)
        scales = np.array([structure.estimate.scale for structure in structures])
        return inlier_radius(self._matches.model.dimensions) * scales[nearest]

    def share_costs(self, counts: Sequence[int], weight: float = 1.0) -> list[float]:
        return [0.0] * len(counts)


Costs = LikelihoodCosts | ResidualCosts
COSTS: dict[str, type[Costs]] = {"likelihood": LikelihoodCosts, "residual": ResidualCosts}
