"""Where to look next: the first subset of each hypothesis, and the matches that it may draw on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .. import _native
from ..arrays import Bools, Floats, Ints
from .hypothesis import FEWEST_INLIERS, Hypothesis, best_of
from .labelling import Labelling
from .matches import Matches
from .neighbours import Neighbourhood
from .scale import INLIER_SIGMAS

_CORE = 12  # matches round a seed that never seed again
_SECOND_CHANCE = 0.5  # of its priority that a match keeps each time a seed near it fails
_LIKELY_CHANCE = 0.1  # false matches expected among a seed's neighbours


@dataclass(frozen=True)
class Seed:
    subset: Ints
    pool: Bools
    weight: int = 1  # how much of the search's patience its failure uses


class Seeds(Protocol):
    def next(self, labelling: Labelling) -> Seed | None: ...

    def tried(self, seed: Seed, hypothesis: Hypothesis | None, gained_structure: bool) -> None: ...


class ScoreSeeds:
    """The published choice: the best-scoring matches that no structure has taken."""

    def __init__(self, matches: Matches, n: int) -> None:
        self._matches = matches
        self._n = n
        self._untried = np.ones(matches.count, bool)

    def next(self, labelling: Labelling) -> Seed | None:
        pool = labelling.labels == 0
        candidates = np.flatnonzero(pool & self._untried)
        if len(candidates) <= FEWEST_INLIERS:
            return None
        return Seed(best_of(candidates, -self._matches.quality[candidates], self._n), pool)

    def tried(self, seed: Seed, hypothesis: Hypothesis | None, gained_structure: bool) -> None:
        if not gained_structure:
            self._untried[seed.subset] = False


class _LocalSeeds:
    """Subsets are the neighbours of one match."""

    def __init__(self, matches: Matches, neighbourhood: Neighbourhood, graph: _native.Graph, n: int) -> None:
        self._matches = matches
        self._neighbourhood = neighbourhood
        self._graph = graph
        self._n = n
        self._degree = graph.gather(np.ones(matches.count)) + 1e-9
        self._untried = np.ones(matches.count)

    def _round_the_best(self, priority: Floats, eligible: Bools) -> tuple[int, Ints] | None:
        priority = priority * self._untried
        origin, candidates = int(priority.argmax()), np.flatnonzero(eligible)
        if priority[origin] <= 0 or len(candidates) <= FEWEST_INLIERS:
            return None
        distances = self._neighbourhood.squared_distances(origin, candidates)
        self._untried[best_of(candidates, distances, _CORE)] = 0
        return origin, best_of(candidates, distances, self._n)

    def _misfit(self, labelling: Labelling) -> Floats:
        """Squared residuals in units of their structure's noise; infinite for outliers."""
        misfit = np.full(self._matches.count, np.inf)
        for label, structure in enumerate(labelling.structures, 1):
            variance = structure.estimate.scale**2 * self._matches.model.dimensions
            np.divide(structure.squared_residuals, variance, out=misfit, where=labelling.labels == label)
        return misfit

    def tried(self, seed: Seed, hypothesis: Hypothesis | None, gained_structure: bool) -> None:
        if not gained_structure:
            self._untried[seed.subset] *= _SECOND_CHANCE
            if hypothesis:
                self._untried[hypothesis.inliers] *= _SECOND_CHANCE


class CoherentSeeds(_LocalSeeds):
    """Round a match that scores well and moves with its neighbours, where no hypothesis has been yet.

    A label alone does not close an area: a structure can spread by chance over a second object.
    """

    def __init__(self, matches: Matches, neighbourhood: Neighbourhood, graph: _native.Graph, n: int) -> None:
        super().__init__(matches, neighbourhood, graph, n)
        self._promise = matches.quality
        if not matches.model.noise:  # else the matches lie on a grid, and are all as dense
            self._promise = np.sqrt(
                np.sqrt(matches.quality) / (neighbourhood.reach * neighbourhood.roughness)
            )
        self._uncovered = np.ones(matches.count, bool)
        self._host: Bools | None = None

    def next(self, labelling: Labelling) -> Seed | None:
        pool = self._uncovered | (self._misfit(labelling) > INLIER_SIGMAS**2)
        company = self._graph.gather(pool) / self._degree
        chosen = self._round_the_best(
            self._promise * (pool & (company > 0.3)) * company * company * company, pool
        )
        if chosen is None:
            return None
        origin, subset = chosen
        label = labelling.labels[origin]
        self._host = labelling.labels == label if label else None
        # Seeds come best first, so once they look like chance, little is left to find.
        return Seed(subset, pool, 1 if self._neighbourhood.chance[origin] < _LIKELY_CHANCE else 3)

    def tried(self, seed: Seed, hypothesis: Hypothesis | None, gained_structure: bool) -> None:
        super().tried(seed, hypothesis, gained_structure)
        if hypothesis:
            self._uncovered[hypothesis.inliers] = False
        # One structure must not use up all the patience.
        if self._host is not None and not gained_structure:
            self._untried[self._host] *= _SECOND_CHANCE


class SplittingSeeds(_LocalSeeds):
    """Round labelled matches that pay most for their label, and may be a structure of their own."""

    _LEAST_MISFIT = 0.5
    _DAMPING = 0.3  # keeps a match with hardly any neighbours from coming first

    def next(self, labelling: Labelling) -> Seed | None:
        paid = np.zeros(self._matches.count)
        for label, structure in enumerate(labelling.structures, 1):
            np.copyto(paid, structure.data_costs, where=labelling.labels == label)
        eligible = self._misfit(labelling) > self._LEAST_MISFIT
        priority = self._graph.gather(paid - paid.min()) / (self._degree + self._DAMPING)
        chosen = self._round_the_best(priority * (eligible & (labelling.labels > 0)), eligible)
        return Seed(chosen[1], np.ones_like(eligible)) if chosen else None
