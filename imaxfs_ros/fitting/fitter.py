"""Fitting and removing (Algorithm 2): one hypothesis at a time, kept if it lowers the energy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..config import FitConfig
from .checks import LARGEST_VALUE, checked_array
from .dominant_plane import with_epipoles
from .energy import Costs, LikelihoodCosts, ResidualCosts
from .hypothesis import FEWEST_INLIERS, HypothesisGenerator
from .labelling import Labeller, Labelling
from .matches import Matches
from .merging import merged, polished
from .models import MODELS, Line, Model
from .neighbours import Neighbourhood
from .ranked import RankedGenerator
from .result import FitResult, Structure
from .scale import noise_sigma
from .seeds import CoherentSeeds, ScoreSeeds, Seeds, SplittingSeeds
from .splitting import parted

MAX_MATCHES = 200_000
_DEFAULTS = FitConfig()


def fit(
    x1: ArrayLike,
    x2: ArrayLike,
    scores: ArrayLike | None = None,
    model: str = FitConfig.model,
    solver: str = FitConfig.solver,
    n: int = FitConfig.n,
    s0: float = FitConfig.s0,
    M: float = FitConfig.M,
    K0: int = FitConfig.K0,
    **parameters: object,
) -> FitResult:
    """Finds every structure among matches x1[i] <-> x2[i], each (N, 2) pixels. Higher scores are better."""
    config = _DEFAULTS.updated(model=model, solver=solver, n=n, s0=s0, M=M, K0=K0, **parameters)
    return fit_matches(x1, x2, scores, config)


def fit_lines(points: ArrayLike, scores: ArrayLike | None = None, **parameters: object) -> FitResult:
    """Finds every line a x + b y + c = 0 among (N, 2) points. A structure's matrix is (a, b, c)."""
    table = checked_array("points", points, ("N", 2), LARGEST_VALUE)
    return _fit_table(np.hstack([table, 0 * table]), scores, _DEFAULTS.updated(**parameters), Line(), ())


def fit_matches(
    x1: ArrayLike,
    x2: ArrayLike,
    scores: ArrayLike | None,
    config: FitConfig,
    model: Model | None = None,
    starts: Sequence[Ints] = (),
) -> FitResult:
    """As `fit`, with ready parameters. `model` takes the place of the one that they name.

    Each of `starts` indexes matches that are likely to be one structure. They are tried before the search.
    """
    first = checked_array("x1", x1, ("N", 2), LARGEST_VALUE)
    second = checked_array("x2", x2, (len(first), 2), LARGEST_VALUE)
    return _fit_table(
        np.concatenate([first, second], 1), scores, config, model or MODELS[config.model], starts
    )


def _fit_table(
    table: Floats, scores: ArrayLike | None, config: FitConfig, model: Model, starts: Sequence[Ints]
) -> FitResult:
    if len(table) > MAX_MATCHES:
        raise ValueError(f"{len(table):,} matches are more than the limit of {MAX_MATCHES:,}")
    checked_scores = None if scores is None else checked_array("scores", scores, (len(table),))
    matches = Matches(table, checked_scores, model) if len(table) > FEWEST_INLIERS else None
    if matches is None or matches.count <= FEWEST_INLIERS:
        return FitResult([], np.zeros(len(table), np.int32), np.zeros(len(table)))
    places = matches.index_of_input
    # As np.unique, in a third of its time.
    groups = [np.bincount(places[start]).nonzero()[0] for start in starts[: config.max_structures]]
    return _result(matches, *_find_structures(matches, config, groups))


def _find_structures(
    matches: Matches, config: FitConfig, groups: Sequence[Ints]
) -> tuple[Labelling, HypothesisGenerator]:
    neighbourhood = Neighbourhood(matches, config.graph)
    by_score = config.ranking == "score"
    generator = (RankedGenerator if by_score else HypothesisGenerator)(matches, neighbourhood, config)
    labeller = Labeller(matches, neighbourhood, _costs(matches, neighbourhood, config), config)

    def search(current: Labelling, seeds: Seeds, patience: int) -> Labelling:
        failures = 0.0
        while failures < patience and len(current.structures) < config.max_structures:
            seed = seeds.next(current)
            if seed is None:
                break
            before = len(current.structures)
            hypothesis = generator.from_subset(seed.subset, seed.pool) if seed.promising else None
            proposed = labeller.with_hypothesis(current, hypothesis) if hypothesis else current
            if lower := labeller.is_lower(proposed, current):
                current = merged(labeller, proposed, len(proposed.structures)) if config.refine else proposed
            gained = len(current.structures) > before
            seeds.tried(seed, hypothesis, gained)
            failures = 0 if gained else failures + seed.weights[bool(hypothesis) + lower]
        return current

    started = [hypothesis for group in groups if (hypothesis := generator.from_group(group))]
    seeds: Seeds = (
        ScoreSeeds(neighbourhood.scores, config.n)
        if by_score
        else CoherentSeeds(matches, neighbourhood, config.n, started)
    )
    found = search(labeller.with_all(started) if started else labeller.all_outliers(), seeds, config.patience)
    if config.refine:
        splitting = SplittingSeeds(matches, neighbourhood, config.n)
        # Coherent seeds have already looked inside the structures.
        found = search(found, splitting, config.patience if by_score else matches.model.split_attempts)
        if matches.model.clustered:
            found = parted(labeller, generator, found, config.max_structures)
        found = polished(labeller, found)
        if matches.model.needs_depth:
            found = with_epipoles(labeller, generator, found, config)
    return found, generator


def _costs(matches: Matches, neighbourhood: Neighbourhood, config: FitConfig) -> Costs:
    if config.data_cost == "residual":
        return ResidualCosts(matches)
    if own := matches.model.costs(matches):
        return own
    return LikelihoodCosts(matches, neighbourhood)


def _result(matches: Matches, labelling: Labelling, generator: HypothesisGenerator) -> FitResult:
    model = matches.model
    members = [labelling.members(label) for label in range(1, len(labelling.counts))]
    estimates = [structure.estimate for structure in labelling.structures]
    if model.exact is not model:
        estimates = [matches.refit_as_asked(each, rounds=3) for each in members]
    to_each = [matches.squared_residuals(estimate) for estimate in estimates]
    squared = np.min(to_each, axis=0) if to_each else np.zeros(matches.count)

    labels = labelling.labels[matches.index_of_input]
    counts = np.bincount(labels, minlength=len(labelling.counts))[1:]
    largest_first = np.argsort(-counts, kind="stable")
    structures = []
    for k in largest_first:
        squared[members[k]] = to_each[k][members[k]]
        matrix, sigma = model.published(estimates[k].matrix), noise_sigma(squared[members[k]], model)
        structures.append(
            Structure(model.name, matrix, sigma, int(counts[k]), labelling.structures[k].optimal)
        )
    renumbered = np.zeros(len(counts) + 1, np.int32)
    renumbered[largest_first + 1] = range(1, len(counts) + 1)
    residuals = np.sqrt(squared)[matches.index_of_input]
    return FitResult(structures, renumbered[labels], residuals, generator.solves, generator.solves_cut_short)
