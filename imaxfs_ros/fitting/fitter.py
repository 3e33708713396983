"""Fitting and removing (Algorithm 2): one hypothesis at a time, each kept if it lowers the energy."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..config import FitConfig
from .checks import LARGEST_VALUE, checked_array
from .energy import COSTS
from .hypothesis import FEWEST_INLIERS, HypothesisGenerator
from .known_noise import KnownNoiseCosts
from .labelling import Labeller, Labelling
from .matches import Matches
from .models import MODELS, Line, Model
from .neighbours import Neighbourhood
from .result import FitResult, Structure
from .scale import noise_sigma
from .seeds import CoherentSeeds, ScoreSeeds
from .tuning import T

MAX_MATCHES = 200_000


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
    """Finds every structure among the matches x1[i] <-> x2[i], each (N, 2) pixels. Higher scores are better."""
    config = FitConfig(model=model, solver=solver, n=n, s0=s0, M=M, K0=K0).updated(**parameters)
    return fit_matches(x1, x2, scores, config)


def fit_lines(points: ArrayLike, scores: ArrayLike | None = None, **parameters: object) -> FitResult:
    """Finds every line a x + b y + c = 0 among (N, 2) points. A structure's matrix is (a, b, c)."""
    table = checked_array("points", points, ("N", 2), LARGEST_VALUE)
    return _fit_table(np.hstack([table, 0 * table]), scores, FitConfig().updated(**parameters), Line())


def fit_matches(
    x1: ArrayLike, x2: ArrayLike, scores: ArrayLike | None, config: FitConfig, model: Model | None = None
) -> FitResult:
    """As `fit`, with ready parameters. `model` takes the place of the one that they name."""
    first = checked_array("x1", x1, ("N", 2), LARGEST_VALUE)
    second = checked_array("x2", x2, (len(first), 2), LARGEST_VALUE)
    return _fit_table(np.hstack([first, second]), scores, config, model or MODELS[config.model])


def _fit_table(table: Floats, scores: ArrayLike | None, config: FitConfig, model: Model) -> FitResult:
    if len(table) > MAX_MATCHES:
        raise ValueError(f"{len(table):,} matches are more than the limit of {MAX_MATCHES:,}")
    checked_scores = None if scores is None else checked_array("scores", scores, (len(table),))
    matches = Matches(table, checked_scores, model) if len(table) > FEWEST_INLIERS else None
    if matches is None or matches.count <= FEWEST_INLIERS:
        return FitResult([], np.zeros(len(table), np.int32), np.zeros(len(table)))
    return _result(matches, *_find_structures(matches, config))


def _find_structures(matches: Matches, config: FitConfig) -> tuple[Labelling, HypothesisGenerator]:
    neighbourhood = Neighbourhood(matches, config.graph)
    costs = (
        KnownNoiseCosts(matches, matches.model.scale_range)
        if matches.model.scale_range and config.data_cost == "likelihood"
        else COSTS[config.data_cost](matches, neighbourhood)
    )
    graph = neighbourhood.graph(costs.smoothness)
    generator = HypothesisGenerator(matches, graph, config)
    labeller = Labeller(matches, graph, costs, config.refine)
    seeds = (
        CoherentSeeds(matches, neighbourhood, graph, config.n)
        if config.ranking == "coherence"
        else ScoreSeeds(matches, config.n)
    )
    seeds.labeller = labeller
    current = labeller.all_outliers()
    for among_labelled in (False, True):
        failures = 0
        while (
            failures < (T.splits if among_labelled else config.patience)
            and len(current.structures) < config.max_structures
        ):
            seed = seeds.next(current, among_labelled)
            if seed is None:
                break
            hypothesis = generator.from_subset(seed.subset, seed.pool)
            proposed = labeller.with_hypothesis(current, hypothesis) if hypothesis else current
            if hypothesis and config.ranking == "coherence":
                seeds.cover(hypothesis.inliers)
            if proposed.energy < current.energy:
                before = len(current.structures)
                current = (
                    labeller.simplified(proposed, len(proposed.structures)) if config.refine else proposed
                )
                if len(current.structures) > before:
                    failures = 0
                    continue
            failures += seed.weight
            seeds.failed(seed, hypothesis and hypothesis.inliers)
    return labeller.polished(current) if config.refine else current, generator


def _result(matches: Matches, labelling: Labelling, generator: HypothesisGenerator) -> FitResult:
    model = matches.model
    labels = labelling.labels[matches.index_of_input]
    counts = np.bincount(labels, minlength=len(labelling.counts))
    order = np.argsort(-counts[1:], kind="stable") + 1
    found = labelling.structures
    squared = np.min([each.squared_residuals for each in found], axis=0) if found else np.zeros(matches.count)
    structures = []
    for label in order:
        structure, members = found[label - 1], labelling.members(label)
        squared[members] = structure.squared_residuals[members]
        matrix, sigma = model.published(structure.estimate.matrix), noise_sigma(squared[members], model)
        structures.append(Structure(model.name, matrix, sigma, int(counts[label]), structure.optimal))
    renumbered = np.zeros(len(counts), np.int32)
    renumbered[order] = range(1, len(counts))
    residuals = np.sqrt(squared)[matches.index_of_input]
    return FitResult(structures, renumbered[labels], residuals, generator.solves, generator.solves_cut_short)
