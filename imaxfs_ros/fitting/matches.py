"""The matches in the form that the fitter works on: each once, in an order that the input's can't affect."""

from __future__ import annotations

import math

import numpy as np

from .. import _native
from ..arrays import Floats, Ints
from .models import Model

Estimate = _native.Estimate  # a refitted model: matrix, scale, and its matches' principal spreads
NOISE_TAIL = 2.3  # degrees of freedom of Student's t: the errors of real matches are far from Gaussian


class Matches:
    def __init__(self, table: Floats, scores: Floats | None, model: Model) -> None:
        """`table` has a row (x1, y1, x2, y2) for each match."""
        table = table + 0.0  # -0.0 becomes 0.0
        order = np.lexsort(table.T[::-1])
        ordered = table[order]
        is_new = np.ones(len(table), bool)
        is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
        self.index_of_input = np.empty(len(table), np.int64)
        self.index_of_input[order] = np.cumsum(is_new) - 1
        self.columns = np.ascontiguousarray(ordered[is_new].T)
        self.count = self.columns.shape[1]
        self.quality = (
            np.ones(self.count)
            if scores is None
            else _rank_shares(np.maximum.reduceat(scores[order], np.flatnonzero(is_new)))
        )
        self.model = model
        # Lengths that stand for the image size, which the fitter is not told.
        variances = self.columns.var(axis=1)
        self.spread = math.sqrt(variances.sum() / (4 if model.two_views else 2)) or 1.0
        flow_variance = (self.columns[2:] - self.columns[:2]).var(axis=1).mean()
        self.flow_spread = math.sqrt(flow_variance / 2) if model.two_views else self.spread
        self._own, self._exact = self.geometry(model), self.geometry(model.exact)
        self.costs = self._exact.costs
        self.squared_residuals = self._exact.squared_residuals

    def refit(
        self, members: Ints, start: Estimate | None = None, rounds: int = 1, largest_scale: float = math.inf
    ) -> Estimate:
        """The exact model of `members` under heavy-tailed noise, from `start` or else from least squares."""
        return self._exact.refit(members, start, rounds, largest_scale)

    def refit_as_asked(self, members: Ints, rounds: int = 1) -> Estimate:
        """The same for the model that was asked for, which may approximate the exact one."""
        return self._own.refit(members, None, rounds, math.inf)

    def geometry(self, model: Model) -> _native.Geometry:
        return _native.Geometry(
            model.kind, self.columns, model.dimensions, model.parameters, NOISE_TAIL, 1e-7 * self.spread
        )


def _rank_shares(scores: Floats) -> Floats:
    """The share of matches that score no better. Ranks, because scores come in any unit."""
    return np.searchsorted(np.sort(scores), scores, side="right") / len(scores)
