"""Hypotheses as published: subsets are ranked by score and residual alone, wherever the matches lie."""

from __future__ import annotations

import math

import numpy as np

from .. import _native
from ..arrays import Bools, Ints
from ..config import FitConfig
from .hypothesis import FEWEST_INLIERS, Hypothesis, HypothesisGenerator
from .matches import Estimate, Matches
from .neighbours import Neighbourhood
from .problem import MaxFsProblem
from .scale import ikose, inlier_radius

_MAX_SUBSETS = 10
# A subset's bound is at most this many times the one it starts from. A first subset mixes structures, and a
# wide bound would settle between them.
_WIDENING = 2.5
_WIDEST_SCALE = 0.05  # of the matches' spread; beyond it IKOSE has broken down
_REFITS = 3
_RANK_SHARE = 0.8  # of the inliers: K is to be as large as it can be without a breakdown


class RankedGenerator(HypothesisGenerator):
    def __init__(self, matches: Matches, neighbourhood: Neighbourhood, config: FitConfig) -> None:
        super().__init__(matches, neighbourhood, config)
        self._score_cost = -np.log(neighbourhood.scores)
        self._sample = math.ceil(matches.model.parameters / matches.model.dimensions)  # any so many fit

    def from_subset(self, subset: Ints, pool: Bools) -> Hypothesis | None:
        """Lines 5 to 12 of Algorithm 2: estimates and re-ranks until the number of inliers repeats."""
        config, candidates = self._config, np.flatnonzero(pool)
        hypothesis, counts = None, []
        rank, bound = config.K0, config.s0
        for _ in range(_MAX_SUBSETS):
            found = self.imaxfs_ise(subset, rank, bound, _WIDENING * max(bound, config.s0))
            if found and (hypothesis := self._on_all(found, rank, candidates)):
                if len(hypothesis.inliers) in counts:
                    break
                counts.append(len(hypothesis.inliers))
                guide, rank, bound = hypothesis.estimate, len(found.inliers), found.bound
            elif found and len(found.inliers) <= 3 * self._sample:  # too few to show that nothing is there
                guide = found.estimate.with_scale(found.scale)
            elif found or hypothesis or (guide := self._hint(subset)) is None:
                break
            squared = self._matches.squared_residuals(guide)
            improbability = self._improbability(candidates, squared, guide.scale)
            before, subset = subset, _native.best_of(candidates, improbability, config.n)
            if np.array_equal(subset, before) and not hypothesis:
                break
        return hypothesis

    def _hint(self, subset: Ints) -> Estimate | None:
        """The best model of a subset that has too few inliers for a scale. It can still rank the next one."""
        bound, fewest = self._config.s0, self._sample + 2
        rows, gauge = self._matches.constraints(subset)
        inliers = subset[self._solved(MaxFsProblem(rows, bound, gauge, fewest)).inliers]
        return self._matches.refit_as_asked(inliers).with_scale(bound) if len(inliers) > fewest else None

    def _on_all(self, found: Hypothesis, rank: int, candidates: Ints) -> Hypothesis | None:
        """With the scale that IKOSE finds among all matches, and refitted to the candidates within it."""
        matches, model = self._matches, self._matches.model
        estimate, radius = found.estimate, inlier_radius(model.dimensions)
        squared = matches.squared_residuals(estimate)
        scale = max(ikose(squared, rank, model, len(found.inliers)), estimate.scale)
        squared = squared[candidates]
        for refits_left in reversed(range(_REFITS + 1)):
            inliers = candidates[squared <= (radius * scale) ** 2]
            if len(inliers) <= FEWEST_INLIERS or scale > _WIDEST_SCALE * matches.spread:
                return None
            if refits_left:
                estimate = matches.refit(inliers, estimate)
                squared = matches.squared_residuals_of(estimate, candidates)
                scale = max(scale, ikose(squared, int(_RANK_SHARE * len(inliers)), model, len(inliers)))
        return Hypothesis(estimate.with_scale(scale), inliers, found.bound, found.optimal)
