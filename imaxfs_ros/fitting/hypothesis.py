"""Hypotheses: MaxFS with inlier scale estimation (Algorithm 1), on a subset that is updated (equation 8)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import _native
from ..arrays import Bools, Floats, Ints
from ..config import FitConfig
from .matches import Estimate, Matches
from .scale import INLIER_SIGMAS, ikose, inlier_radius
from .solvers import MaxFsProblem, solve
from .tuning import T

FEWEST_INLIERS = 10  # the paper's I_th: MaxFS must find more
_MAX_SCALE_STEPS = 8
_MAX_SUBSETS = 4
_SAME_SCALE = 1.25


@dataclass(frozen=True)
class Hypothesis:
    estimate: Estimate
    inliers: Ints
    bound: float  # that of its last MaxFS problem
    optimal: bool


def best_of(candidates: Ints, badness: Floats, count: int) -> Ints:
    """The `count` candidates of least badness, ties going to the first, in their given order."""
    if len(candidates) <= count:
        return candidates
    limit = np.partition(badness, count - 1)[count - 1]
    chosen = np.flatnonzero(badness <= limit)
    if len(chosen) > count:
        chosen = np.sort(chosen[np.argsort(badness[chosen], kind="stable")[:count]])
    return candidates[chosen]


class HypothesisGenerator:
    def __init__(self, matches: Matches, graph: _native.Graph, config: FitConfig) -> None:
        self._matches = matches
        self._graph = graph
        self._config = config
        self._score_cost = -np.log(matches.quality)
        self.solves = 0
        self.solves_cut_short = 0

    def from_subset(self, subset: Ints, pool: Bools) -> Hypothesis | None:
        """Estimates on the subset and re-ranks the pool by inlier probability, until no inliers are gained."""
        matches, config = self._matches, self._config
        radius = inlier_radius(matches.model.dimensions)
        best: Hypothesis | None = None
        rank, bound = config.K0, config.s0
        for _ in range(T.rounds):
            found = self.imaxfs_ise(subset, rank, bound, best and best.estimate)
            if found is None:
                break
            squared = matches.squared_residuals(found.estimate)
            scale = max(found.bound / INLIER_SIGMAS, found.estimate.scale)
            if config.ranking == "coherence":
                inliers = self._graph.reachable(
                    found.inliers, pool & (squared < (T.grow * scale) ** 2), T.link * T.potts
                )
            else:
                scale = max(ikose(squared, rank, matches.model, len(found.inliers)), found.estimate.scale)
                inliers = np.flatnonzero(pool & (squared < (radius * scale) ** 2))
            if len(inliers) <= (
                len(best.inliers) if best else matches.model.parameters / matches.model.dimensions
            ):
                break
            settled = best is not None and len(inliers) < 1.1 * len(best.inliers)
            best = Hypothesis(matches.refit(inliers, found.estimate), inliers, found.bound, found.optimal)
            if settled:
                break
            squared = matches.squared_residuals(best.estimate)
            if config.ranking == "coherence":
                candidates = self._graph.reachable(
                    inliers, pool & (squared < (T.frontier * T.grow * scale) ** 2), T.link * T.potts
                )
            else:
                candidates = np.flatnonzero(pool)
            updated = best_of(candidates, self._improbability(candidates, squared, scale), config.n)
            if len(candidates) <= len(inliers) and len(inliers) <= len(found.inliers):
                break
            subset, rank, bound = updated, len(found.inliers), found.bound
        return best

    def _improbability(self, candidates: Ints, squared: Floats, scale: float) -> Floats:
        """Minus the logarithm of equation 8."""
        # All residuals within the bound count alike: ranking by them would pick a subset with too little noise.
        excess = np.maximum(squared[candidates] / (2 * scale * scale), INLIER_SIGMAS**2 / 2)
        # Between equals, a low-discrepancy sequence spreads the subset over the structure.
        return excess + self._score_cost[candidates] * T.score + candidates * 0.6180339887498949 % 1

    def imaxfs_ise(self, subset: Ints, rank: int, bound: float, guess: Estimate | None) -> Hypothesis | None:
        """Algorithm 1: MaxFS finds the model for a bound, IKOSE the bound for that model, until they agree."""
        matches, model, config = self._matches, self._matches.model, self._config
        fewest = min(FEWEST_INLIERS, 2 * len(subset) // 3)
        if fewest * model.dimensions <= model.parameters:
            return None
        guess = matches.refit_strictly(subset, rounds=2)
        rows, gauge = model.constraints(matches.columns.take(subset, axis=1), guess.matrix)
        largest_bound = (
            INLIER_SIGMAS * model.scale_range[1] if model.scale_range else T.widest * matches.spread
        )
        bound = min(bound, largest_bound)
        found, theta, tried = None, None, []
        for _ in range(_MAX_SCALE_STEPS):
            problem = MaxFsProblem(rows, bound, gauge, fewest, theta)
            solution = solve(problem, config.solver, config.M, config.node_budget)
            self.solves += 1
            self.solves_cut_short += not solution.optimal
            theta, inliers = solution.theta, subset[solution.inliers]
            tried.append(bound)
            if len(inliers) <= fewest:
                if found or bound >= largest_bound:
                    break
                bound = min(3 * bound, largest_bound)
                continue
            # MaxFS ends on a vertex of the feasible region, which extrapolates badly.
            estimate = matches.refit_strictly(inliers)
            found = Hypothesis(estimate, inliers, bound, solution.optimal)
            squared = matches.squared_residuals(estimate)[subset]
            bound = INLIER_SIGMAS * max(ikose(squared, rank, model, len(inliers)), estimate.scale)
            if len(inliers) == len(subset) and bound > found.bound / T.shrink:
                return Hypothesis(estimate, inliers, bound, solution.optimal)
            bound = min(bound, largest_bound)
            if any(abs(math.log(bound / earlier)) < math.log(T.same) for earlier in tried):  # or a cycle
                break
        return found
