"""Where to look next: the first subset of each hypothesis, and the matches that it may draw on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import _native
from ..arrays import Bools, Ints
from .hypothesis import FEWEST_INLIERS, best_of
from .labelling import Labelling
from .matches import Matches
from .neighbours import Neighbourhood
from .tuning import T


@dataclass(frozen=True)
class Seed:
    subset: Ints
    pool: Bools
    weight: float = 1.0


class ScoreSeeds:
    """The published choice: the best-scoring matches that no structure has taken."""

    def __init__(self, matches: Matches, n: int) -> None:
        self._matches = matches
        self._n = n
        self._untried = np.ones(matches.count, bool)

    def next(self, labelling: Labelling, among_labelled: bool) -> Seed | None:
        pool = labelling.labels == 0
        candidates = np.flatnonzero(pool & self._untried)
        if among_labelled or len(candidates) <= FEWEST_INLIERS:
            return None
        return Seed(best_of(candidates, -self._matches.quality[candidates], self._n), pool)

    def failed(self, seed: Seed, inliers: Ints | None) -> None:
        self._untried[seed.subset] = False


class CoherentSeeds:
    """The neighbours of one match that scores well and is among others that no structure explains."""

    def __init__(self, matches: Matches, neighbourhood: Neighbourhood, graph: _native.Graph, n: int) -> None:
        self._matches = matches
        self._neighbourhood = neighbourhood
        self._graph = graph
        self._n = n
        self._degree = graph.gather(np.ones(matches.count)) + 1e-9
        self._promise = (
            matches.quality**T.seed_score
            / neighbourhood.reach**T.seed_reach
            / neighbourhood.roughness**T.seed_rough
        )
        if matches.model.scale_range:
            self._promise = matches.quality
        self._untried = np.ones((2, matches.count))
        self._among_labelled = False
        self._covered = np.zeros(matches.count, bool)
        self._ranked: tuple[Labelling, bool] | None = None

    def next(self, labelling: Labelling, among_labelled: bool) -> Seed | None:
        if self._ranked is None or self._ranked[0] is not labelling or self._ranked[1] != among_labelled:
            self._ranked = labelling, among_labelled
            self._rank(labelling, among_labelled)
        priority = self._priority * self._untried[int(among_labelled)]
        origin = int(priority.argmax())
        if priority[origin] <= 0:
            return None
        candidates = np.flatnonzero(self._pool)
        if len(candidates) <= FEWEST_INLIERS:
            return None
        distances = self._neighbourhood.squared_distances(origin, candidates)
        subset = best_of(candidates, distances, self._n)
        core = best_of(candidates, distances, T.core)
        self._untried[int(among_labelled), core] = 0
        self._among_labelled = among_labelled
        return Seed(
            subset,
            np.ones_like(self._pool) if among_labelled else self._pool,
            1 if among_labelled or self._neighbourhood.chance[origin] < T.chance else 3,
        )

    def cover(self, inliers):
        self._covered[inliers] = True
        self._ranked = None

    def _rank(self, labelling: Labelling, among_labelled: bool) -> None:
        misfit = np.full(self._matches.count, np.inf)
        for label, structure in enumerate(labelling.structures, 1):
            np.divide(
                structure.squared_residuals,
                structure.estimate.scale**2 * self._matches.model.dimensions,
                out=misfit,
                where=labelling.labels == label,
            )
        if among_labelled:
            badness = np.where(labelling.labels > 0, self.labeller.match_costs(labelling), 0)
            badness -= badness.min()
            self._pool = misfit > T.split_pool
            self._priority = (
                self._graph.gather(badness)
                / (self._degree + T.split_damp * T.potts)
                * (self._pool & (labelling.labels > 0))
            )
        else:
            self._pool = (misfit > T.poor**2) | (~self._covered if T.cover else False)
            company = self._graph.gather(self._pool) / self._degree
            self._priority = self._promise * self._pool * company**T.company * (company > 0.3)

    def failed(self, seed: Seed, inliers: Ints | None) -> None:
        if inliers is not None:
            self._untried[int(self._among_labelled), inliers] *= 0.5
        self._untried[int(self._among_labelled), seed.subset] *= 0.5
